//! What each server's protocol offers, in the server's own names and ids.

use std::time::Duration;

use async_trait::async_trait;
use whocan_types::{
    CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, Relationship, RelationshipKey,
    SubjectRef,
};

use crate::{CursorState, Dialect, Event, RemoteModel, RemotePosition, Result, Verdict, Visitor};

pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// For a check, or a small read.
pub(crate) const SHORT_TIMEOUT: Duration = Duration::from_secs(10);
/// For a write, or the next part of a list or an export.
pub(crate) const LONG_TIMEOUT: Duration = Duration::from_secs(30);
/// A reading of the change feed stops once it has this many.
pub(crate) const MOST_EVENTS: usize = 5_000;

#[derive(Debug, PartialEq)]
pub(crate) enum Written {
    Done,
    /// Nothing was changed, because of what is already stored.
    Conflict,
}

/// One row of a lookup. An item may have several.
pub(crate) struct Listed {
    pub item: SubjectRef,
    /// None if only a check can tell.
    pub verdict: Option<Verdict>,
}

#[async_trait]
pub(crate) trait Api: Send + Sync {
    const MOST_WRITES: usize;
    const MOST_CHECKS: usize;
    const TAKES_CONTEXTUAL_RELATIONSHIPS: bool;
    const LISTS_ARE_COMPLETE: bool;
    const KEEPS_REVISIONS: bool;

    async fn store(&self) -> Result<Option<String>>;

    async fn model(&self) -> Result<Option<RemoteModel>>;

    async fn model_with_id(&self, id: &str) -> Result<Option<RemoteModel>>;

    async fn write_model(&self, dialect: &Dialect) -> Result<String>;

    /// All or nothing.
    async fn write(
        &self,
        model_id: &str,
        write: &[Relationship],
        delete: &[RelationshipKey],
    ) -> Result<Written>;

    /// At least the relationship with this key, if it is there.
    async fn read(
        &self,
        key: &RelationshipKey,
        at: Option<&RemotePosition>,
    ) -> Result<Vec<Relationship>>;

    fn position(&self) -> Option<RemotePosition>;

    fn position_of(&self, cursor: &str) -> Option<RemotePosition>;

    async fn cursor(&self) -> Result<String>;

    async fn cursor_state(&self, cursor: &str) -> Result<CursorState>;

    fn rewind(&self, cursor: &str) -> String;

    async fn export(&self, at: Option<&RemotePosition>, visit: &mut Visitor<'_>) -> Result<()>;

    async fn changes(&self, cursor: &str) -> Result<(Vec<Event>, String)>;

    /// Exactly one outcome for each check, in order.
    async fn check(&self, model_id: &str, checks: &[CheckRequest]) -> Result<Vec<Result<Verdict>>>;

    async fn lookup_resources(
        &self,
        model_id: &str,
        lookup: &LookupResourcesRequest,
    ) -> Result<Vec<Listed>>;

    async fn lookup_subjects(
        &self,
        model_id: &str,
        lookup: &LookupSubjectsRequest,
    ) -> Result<Vec<Listed>>;
}
