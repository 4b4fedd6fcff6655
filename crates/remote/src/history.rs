//! Places in a server's own history, by which a restore is told from another application's write.

use serde::{Deserialize, Serialize};
use whocan_types::{Relationship, RelationshipKey, Timestamp};

/// A point in a server's history.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RemotePosition {
    /// A ZedToken. SpiceDB can still be read as it was then.
    Revision(String),
    /// A time on OpenFGA's clock, which has no revisions.
    Time(Timestamp),
}

impl RemotePosition {
    pub fn parse(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }
}

impl std::fmt::Display for RemotePosition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        serde_json::json!(self).fmt(f)
    }
}

/// One entry of a change feed. It may be a repeat, and may be out of date.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Event {
    pub key: RelationshipKey,
    /// None if it was deleted.
    pub now: Option<Relationship>,
    /// Whether Whocan wrote it. OpenFGA records no author, so there this is true only of a recent
    /// write by this client that was never confirmed.
    pub is_own: bool,
    pub position: RemotePosition,
}

/// Whether a change feed can be read on from a cursor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CursorState {
    Valid,
    /// The changes after it have been cleared away, so some may never be heard of.
    Expired,
    /// The server has never been there: it was restored, or replaced.
    Unknown,
}
