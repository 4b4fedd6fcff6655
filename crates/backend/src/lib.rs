//! The backends that make decisions. Each follows the store's log, and never answers from before
//! an acknowledged change: when it cannot catch up, it fails instead.

mod builtin;
mod schema;
mod vocabulary;

use async_trait::async_trait;
pub use builtin::Builtin;
pub use schema::{Schema, Schemas};
pub use whocan_engine::{Found, Obstacle, Path, Source, Trace, Verdict};
use whocan_types::{
    CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, ObjectRef, Problem,
    RelationshipKey, Revision, Timestamp,
};

type Result<T> = std::result::Result<T, Problem>;

/// An answer, and the revision that it rests on.
#[derive(Debug)]
pub struct At<T> {
    pub revision: Revision,
    pub answer: T,
}

/// Where decisions come from. `now` is the time that expiries are compared with.
#[async_trait]
pub trait Backend: Send + Sync {
    /// Takes in every change that is committed.
    async fn catch_up(&self) -> Result<Revision>;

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

    /// Explains each check as it would be without some relationships.
    async fn explain(
        &self,
        checks: Vec<CheckRequest>,
        without: Vec<RelationshipKey>,
        now: Timestamp,
    ) -> Result<At<Vec<Trace>>>;

    /// The relations of other objects that a resource inherits from.
    async fn sources(&self, resource: ObjectRef, now: Timestamp) -> Result<Vec<Source>>;
}
