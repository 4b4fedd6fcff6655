//! Asks SpiceDB's own past what became of a relationship.
//!
//! Each one is read at a revision at which the server had it as Whocan does. If the server still
//! says so, someone has changed it since. If not, that part of its history is gone.

use std::collections::HashMap;

use whocan_remote::{CursorState, Pinned, RemoteError, RemotePosition};
use whocan_store::BackendRecord;
use whocan_types::{Relationship, RelationshipKey};

use super::{Follower, rollbacks::Causes};
use crate::{
    Comparison, Result, Schema,
    external::{
        drift::{alike, by_key},
        failure,
    },
};

/// What a server says of some relationships at an earlier revision.
enum Past {
    /// At the revision of their own last change.
    Own(HashMap<RelationshipKey, Relationship>),
    /// At the cursor, which may be from after a restore.
    AtCursor(HashMap<RelationshipKey, Relationship>),
    /// The server never reached that revision, or its schema then had no place for them.
    Gone,
    Unreadable,
}

/// Whether sending a relationship again as Whocan has it could let someone in.
pub(super) fn restores_access(
    schema: &Schema,
    comparison: &Comparison,
    key: &RelationshipKey,
) -> bool {
    let ours = comparison.differences.get(key).and_then(|it| it.in_whocan.as_ref());
    ours.is_some() != schema.is_block(key)
}

impl Follower {
    /// Access is given again only on proof that the server lost it, since another application may
    /// have revoked it after the restore.
    pub(super) async fn ask_revisions(
        &self,
        record: &BackendRecord,
        comparison: &Comparison,
        keys: Vec<RelationshipKey>,
        causes: &mut Causes,
    ) -> Result<()> {
        let (backend, now) = (&self.backend, (self.courier.now)());
        let pinned = backend.pinned(&record.progress).await?;
        let schema = backend.schemas.version(record.progress.model_version).await?;
        let changed_at = backend.store.read().positions(&record.id, &Vec::from_iter(&keys)).await?;
        let mut by_position: HashMap<Option<&String>, Vec<RelationshipKey>> = HashMap::new();
        for key in keys {
            by_position.entry(changed_at.get(&key)).or_default().push(key);
        }
        for (position, keys) in by_position {
            let position = position.and_then(|text| RemotePosition::parse(text));
            let past = self.read_past(record, &pinned, &keys, position).await?;
            for key in keys {
                let ours = comparison.differences.get(&key).and_then(|it| it.in_whocan.as_ref());
                let list = match &past {
                    Past::Own(then) | Past::AtCursor(then)
                        if alike(&pinned.dialect, ours, then.get(&key), now) =>
                    {
                        &mut causes.foreign
                    }
                    Past::Own(_) | Past::Gone => &mut causes.lost,
                    Past::AtCursor(_) if !restores_access(&schema, comparison, &key) => {
                        &mut causes.lost
                    }
                    Past::AtCursor(_) | Past::Unreadable => &mut causes.unexplained,
                };
                list.push(key);
            }
        }
        Ok(())
    }

    async fn read_past(
        &self,
        record: &BackendRecord,
        pinned: &Pinned,
        keys: &[RelationshipKey],
        own: Option<RemotePosition>,
    ) -> Result<Past> {
        let server = &self.backend.server;
        let readable = |outcome| match outcome {
            Ok(found) => Ok(Some(by_key(found))),
            Err(RemoteError::Refused(_)) => Ok(None),
            Err(unavailable) => Err(failure(unavailable)),
        };
        if let Some(position @ RemotePosition::Revision(token)) = &own {
            match server.cursor_state(token).await.map_err(failure)? {
                CursorState::Valid => {
                    return Ok(readable(server.read_at(pinned, keys, position).await)?
                        .map_or(Past::Gone, Past::Own));
                }
                CursorState::Unknown => return Ok(Past::Gone),
                CursorState::Expired => {}
            }
        }
        match record.cursor.as_deref().and_then(|cursor| server.position_of(cursor)) {
            Some(position) => Ok(readable(server.read_at(pinned, keys, &position).await)?
                .map_or(Past::Unreadable, Past::AtCursor)),
            None => Ok(Past::Unreadable),
        }
    }
}
