//! Requests put to the engine, whether it holds every relationship or a slice of them.

use whocan_engine::{Circumstances, Engine, QueryError};
use whocan_types::{
    CheckRequest, Context, LookupResourcesRequest, LookupSubjectsRequest, ObjectRef, Problem,
    ProblemCode, Relationship, RelationshipKey, Timestamp,
};

use crate::{Found, Result, Source, Through, Trace, Verdict};

pub fn refused(error: QueryError) -> Problem {
    match error.field {
        Some(field) => Problem::invalid(field, error.message),
        None => Problem::new(ProblemCode::Undecidable, error.message),
    }
}

fn given<'a>(now: Timestamp, context: &'a Context, added: &'a [Relationship]) -> Circumstances<'a> {
    Circumstances { context: Some(context), added, ..Circumstances::at(now) }
}

pub fn check(engine: &Engine, checks: &[CheckRequest], now: Timestamp) -> Vec<Result<Verdict>> {
    let one = |check: &CheckRequest| {
        let given = given(now, &check.context, &check.contextual_relationships);
        engine.check(&check.subject, &check.permission, &check.resource, &given).map_err(refused)
    };
    checks.iter().map(one).collect()
}

pub fn trace(
    engine: &Engine,
    checks: &[CheckRequest],
    without: &[RelationshipKey],
    now: Timestamp,
) -> Result<Vec<Trace>> {
    let one = |check: &CheckRequest| {
        let given = Circumstances {
            removed: without,
            ..given(now, &check.context, &check.contextual_relationships)
        };
        engine.explain(&check.subject, &check.permission, &check.resource, &given).map_err(refused)
    };
    checks.iter().map(one).collect()
}

pub fn resources(
    engine: &Engine,
    lookup: &LookupResourcesRequest,
    now: Timestamp,
) -> Result<Found> {
    let given = given(now, &lookup.context, &lookup.contextual_relationships);
    engine
        .lookup_resources(&lookup.subject, &lookup.permission, &lookup.type_name, &given)
        .map_err(refused)
}

pub fn subjects(engine: &Engine, lookup: &LookupSubjectsRequest, now: Timestamp) -> Result<Found> {
    let given = given(now, &lookup.context, &lookup.contextual_relationships);
    engine
        .lookup_subjects(&lookup.resource, &lookup.permission, &lookup.type_name, &given)
        .map_err(refused)
}

pub fn sources(
    engine: &Engine,
    resource: &ObjectRef,
    through: Through,
    now: Timestamp,
) -> Result<Vec<Source>> {
    engine.sources(resource, through, &Circumstances::at(now)).map_err(refused)
}

/// Runs what may take long away from the async threads.
pub(crate) async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(crashed)?
}

pub(crate) fn crashed(error: tokio::task::JoinError) -> Problem {
    tracing::error!(%error, "the engine failed");
    Problem::new(
        ProblemCode::Internal,
        "The engine failed, so nothing is allowed. See the server's log.",
    )
}
