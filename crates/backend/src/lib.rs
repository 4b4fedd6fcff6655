//! The backends that make decisions. Each follows the store's log, and never answers from before
//! an acknowledged change: when it cannot catch up, it fails instead.

mod builtin;
mod decider;
pub mod evaluation;
mod examination;
mod external;
mod roster;
mod schema;
mod shadow;
mod slices;
mod timeline;
mod vocabulary;

use async_trait::async_trait;
pub use decider::{Decider, Dissent};
pub use examination::{ModelFit, model_fit, supported_version};
pub use external::{Comparison, Contents, MODEL, Probe, Recorder, dialect};
pub use roster::Backends;
pub use schema::{Schema, Schemas};
pub use slices::Need;
pub use timeline::Turn;
pub use whocan_engine::{
    Circumstances, Direction, Effect, Engine, Found, ImpactQuestion, Obstacle, Path, Source,
    Through, Trace, Verdict,
};
pub use whocan_remote::RemoteModel;
use whocan_store::Head;
use whocan_types::{
    CheckRequest, Decision, LookupResourcesRequest, LookupSubjectsRequest, Problem, Revision,
    Timestamp,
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
pub(crate) trait Backend: Send + Sync {
    /// Succeeds once it has every change that is committed.
    async fn catch_up(&self, now: Timestamp) -> Result<Revision>;

    /// One verdict or failure for each check, in order, from `head` or later.
    async fn check(
        &self,
        head: Head,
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
}
