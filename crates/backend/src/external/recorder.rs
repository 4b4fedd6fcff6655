//! How the follower writes down what it finds.

use async_trait::async_trait;
use whocan_remote::RemoteModel;
use whocan_store::BackendRecord;
use whocan_types::{Relationship, RelationshipKey, Revision};

use crate::Result;

/// Writes to the database what is found on a backend. Only the service can, as the directory and
/// the audit log must follow. Each of these takes a revision, so every replica learns of it.
#[async_trait]
pub trait Recorder: Send + Sync {
    /// Sets these relationships, except those that have changed here after `since`.
    async fn record_relationships(
        &self,
        backend: &BackendRecord,
        since: Revision,
        found: Vec<(RelationshipKey, Option<Relationship>)>,
    ) -> Result<()>;

    /// Makes the backend's model the present one. It fails if that would strand a relationship.
    async fn record_model(&self, backend: &BackendRecord, model: RemoteModel) -> Result<()>;

    /// Leaves the backend's model for an operator to take or overwrite.
    async fn record_foreign_model(&self, backend: &BackendRecord, reason: &str) -> Result<()>;

    /// Leaves these differences for an operator to judge.
    async fn record_unexplained(
        &self,
        backend: &BackendRecord,
        keys: Vec<RelationshipKey>,
    ) -> Result<()>;

    /// Has the backend filled again from the start, in this store.
    async fn record_loss(&self, backend: &BackendRecord, store: Option<&str>) -> Result<()>;

    /// Has these, and perhaps the model, sent again to a backend that went back in time.
    async fn record_rollback(
        &self,
        backend: &BackendRecord,
        keys: Vec<RelationshipKey>,
        has_lost_model: bool,
    ) -> Result<()>;

    /// Has these sent again, as an earlier write has come back over a later one.
    async fn record_straggler(
        &self,
        backend: &BackendRecord,
        keys: Vec<RelationshipKey>,
    ) -> Result<()>;
}
