//! The backends that make decisions. Each follows the store's log, and never answers from before
//! an acknowledged change: when it cannot catch up, it fails instead.

mod builtin;
mod evaluation;
mod external;
mod roster;
mod schema;
mod shadow;
mod vocabulary;

use async_trait::async_trait;
pub use external::{Comparison, Contents, MODEL, Probe, Recorder, dialect};
pub use roster::{Backends, Dissent};
pub use schema::{Schema, Schemas};
pub use whocan_engine::{Found, Obstacle, Path, Source, Trace, Verdict};
pub use whocan_remote::RemoteModel;
use whocan_types::{
    CheckRequest, Decision, LookupResourcesRequest, LookupSubjectsRequest, ObjectRef, Problem,
    RelationshipKey, Revision, Timestamp,
};

type Result<T> = std::result::Result<T, Problem>;

/// The time, from whoever keeps it.
pub type Now = std::sync::Arc<dyn Fn() -> Timestamp + Send + Sync>;

/// An answer, and the revision that it rests on.
#[derive(Debug)]
pub struct At<T> {
    pub revision: Revision,
    pub answer: T,
}

/// A verdict as callers get it: the decision, and the context that it lacks.
pub fn decision(verdict: Verdict) -> (Decision, Vec<String>) {
    match verdict {
        Verdict::Allowed => (Decision::Allowed, Vec::new()),
        Verdict::Denied => (Decision::Denied, Vec::new()),
        Verdict::Conditional(missing) => (Decision::Conditional, missing),
    }
}

/// Where decisions come from. `now` is the time that expiries are compared with.
#[async_trait]
pub trait Backend: Send + Sync {
    /// Succeeds once it has every change that is committed.
    async fn catch_up(&self, now: Timestamp) -> Result<Revision>;

    /// One verdict or failure for each check, in order.
    async fn check(
        &self,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<At<Vec<Result<Verdict>>>>;

    /// The whole list; paging is the caller's.
    async fn lookup_resources(
        &self,
        lookup: LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<At<Found>>;

    /// The whole list; paging is the caller's.
    async fn lookup_subjects(
        &self,
        lookup: LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<At<Found>>;

    /// Our own evaluation of each check, as it would be without some relationships. Like `sources`
    /// it needs only the database, so a change can ask it, and it works while a server is down.
    async fn trace(
        &self,
        checks: Vec<CheckRequest>,
        without: Vec<RelationshipKey>,
        now: Timestamp,
    ) -> Result<At<Vec<Trace>>>;

    /// The relations of other objects that a resource inherits from.
    async fn sources(&self, resource: ObjectRef, now: Timestamp) -> Result<Vec<Source>>;
}
