//! Clients for SpiceDB (gRPC) and OpenFGA (HTTP) behind one trait.
//!
//! A [`Server`] is spoken to in the names and ids of the user's model, and a [`Dialect`] translates
//! them. Every read is fully consistent, and every call has a time limit.

mod api;
mod client;
mod deep_contexts;
mod dialect;
mod endpoint;
mod examiner;
mod history;
mod openfga;
mod spicedb;
#[cfg(feature = "testing")]
pub mod testing;
mod throttle;
mod tokens;

use std::sync::Arc;

use async_trait::async_trait;
pub use dialect::Dialect;
pub use examiner::{Examiner, Version, examine};
pub use history::{CursorState, Event, RemotePosition};
pub use whocan_engine::{Found, Verdict};
use whocan_types::{
    BackendAddress, BackendKind, CheckRequest, IgnoredRelationships, LookupResourcesRequest,
    LookupSubjectsRequest, Relationship, RelationshipKey, Timestamp,
};

use crate::{client::Client, openfga::OpenFga, spicedb::SpiceDb};

/// The text is for operators: it may name a host, and never holds a token.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum RemoteError {
    /// Nothing is wrong with the request, so it may work later. This covers a wrong token and a
    /// missing store. A write may have taken effect all the same.
    #[error("{0}")]
    Unavailable(String),
    /// Something in the request will never be taken.
    #[error("{0}")]
    Refused(String),
}

type Result<T, E = RemoteError> = std::result::Result<T, E>;

/// The model that a server has.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RemoteModel {
    /// In the server's own language.
    pub source: String,
    /// OpenFGA's id for it, or a digest of SpiceDB's schema.
    pub id: String,
}

/// A model that is on the server, and its id there.
#[derive(Debug, Clone)]
pub struct Pinned {
    pub dialect: Arc<Dialect>,
    pub model_id: String,
}

/// Hears of each relationship in an export.
pub type Visitor<'a> = dyn FnMut(Relationship) + Send + 'a;

#[async_trait]
pub trait Server: Send + Sync {
    /// The OpenFGA store in use: the one in the address, else the only one, else a new one. It is
    /// refused if the named one is missing, or if none is named and there are several.
    async fn store(&self) -> Result<Option<String>>;

    /// The latest model, if there is one.
    async fn model(&self) -> Result<Option<RemoteModel>>;

    /// A model that may no longer be the latest. SpiceDB keeps only the latest.
    async fn model_with_id(&self, id: &str) -> Result<Option<RemoteModel>>;

    /// Replaces the model, and returns the new one's id once the server can be asked with it.
    async fn write_model(&self, dialect: &Dialect) -> Result<String>;

    /// How many changes go into one request.
    fn write_limit(&self) -> usize;

    /// Sets and deletes relationships, whatever was there before. Repeating it changes nothing.
    /// More than the limit is sent in parts, deletes first.
    async fn write(
        &self,
        pinned: &Pinned,
        write: &[Relationship],
        delete: &[RelationshipKey],
    ) -> Result<()>;

    /// Those of these relationships that the server has.
    async fn read(&self, pinned: &Pinned, keys: &[RelationshipKey]) -> Result<Vec<Relationship>>;

    /// Whether it has revisions, at which it can be read and in whose order its feed is. Such a
    /// server has only one model at a time.
    fn keeps_revisions(&self) -> bool;

    /// Those of these relationships that the server had at a position. It is refused if the server
    /// does not keep that past, as OpenFGA never does.
    async fn read_at(
        &self,
        pinned: &Pinned,
        keys: &[RelationshipKey],
        position: &RemotePosition,
    ) -> Result<Vec<Relationship>>;

    /// A position that no confirmed write of this client is later than. It takes no request.
    fn position(&self) -> Option<RemotePosition>;

    /// The position of a cursor, if the server can be read there.
    fn position_of(&self, cursor: &str) -> Option<RemotePosition>;

    /// The present end of the change feed. A server needs no model for it.
    async fn cursor(&self) -> Result<String>;

    async fn cursor_state(&self, cursor: &str) -> Result<CursorState>;

    /// A cursor from which no change can be missed that was still being committed when the feed
    /// was read up to this one. It also gives up any open stream.
    fn rewind(&self, cursor: &str) -> String;

    /// Reads every relationship that the model has a place for, and says what it had none for.
    /// It reads the present, or a position that [`Server::position_of`] has just given.
    async fn export(
        &self,
        pinned: &Pinned,
        at: Option<&RemotePosition>,
        visit: &mut Visitor<'_>,
    ) -> Result<IgnoredRelationships>;

    /// Some of the changes after a cursor, and the cursor after them. With none, SpiceDB waits up
    /// to a second. It is refused if the feed is off, or cannot be resumed from there.
    async fn changes(&self, pinned: &Pinned, cursor: &str) -> Result<(Vec<Event>, String)>;

    fn takes_contextual_relationships(&self) -> bool;

    /// If not, a list may stop short, and does not say whom a wildcard leaves out.
    fn lists_are_complete(&self) -> bool;

    /// One outcome for each check, in order. `now` is the time for expiry on OpenFGA; SpiceDB goes
    /// by its own clock.
    async fn check(
        &self,
        pinned: &Pinned,
        checks: &[CheckRequest],
        now: Timestamp,
    ) -> Result<Vec<Result<Verdict>>>;

    /// The request's `limit` and `cursor` play no part.
    async fn lookup_resources(
        &self,
        pinned: &Pinned,
        lookup: &LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<Found>;

    /// The request's `limit` and `cursor` play no part.
    async fn lookup_subjects(
        &self,
        pinned: &Pinned,
        lookup: &LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<Found>;
}

/// Checks the address, and sends nothing yet. Call it within a Tokio runtime.
pub fn connect(address: &BackendAddress) -> Result<Arc<dyn Server>> {
    match address.kind {
        BackendKind::SpiceDb => Ok(Arc::new(Client(SpiceDb::new(address)?))),
        BackendKind::OpenFga => Ok(Arc::new(Client(OpenFga::new(address)?))),
        BackendKind::Builtin => {
            Err(RemoteError::Refused("The built-in engine has no address.".into()))
        }
    }
}
