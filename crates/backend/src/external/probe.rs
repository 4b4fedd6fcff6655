//! A first look at a server, before it is made a backend.

use std::sync::Arc;

use whocan_remote::{Pinned, RemoteError, RemoteModel, Server};
use whocan_types::{
    BackendAddress, BackendKind, IgnoredRelationships, Problem, ProblemCode, Relationship,
};

use super::{failure, remote_dialect};
use crate::{Result, Schema, examination};

pub(super) fn other_model(kind: BackendKind) -> String {
    format!(
        "{} already has another model, which is never overwritten. Use an empty one, or start Whocan on a new database and without `--model` to adopt it.",
        kind.label()
    )
}

/// Names the field at fault in an address that cannot be used.
fn malformed(address: &BackendAddress, error: RemoteError) -> Problem {
    let rest = BackendAddress { client_credentials: None, ..address.clone() };
    let field = if whocan_remote::connect(&rest).is_ok() { "client_credentials" } else { "url" };
    Problem::invalid(field, error.to_string())
}

pub struct Probe {
    server: Arc<dyn Server>,
    /// With the store that it turned out to mean.
    pub address: BackendAddress,
    pub model: Option<RemoteModel>,
}

/// Everything that a server holds.
pub struct Contents {
    pub relationships: Vec<Relationship>,
    pub ignored: IgnoredRelationships,
    /// A place in its change feed from before they were read.
    pub cursor: String,
}

impl Probe {
    pub async fn of(address: &BackendAddress) -> Result<Self> {
        let server = whocan_remote::connect(address).map_err(|error| malformed(address, error))?;
        // First, so that no store is made on a server that cannot be used.
        let examiner = whocan_remote::examine(address).map_err(failure)?;
        examination::accept(Some(examiner.version().await.map_err(failure)?))?;
        let store = server.store().await.map_err(|error| match error {
            RemoteError::Refused(cause) => Problem::invalid("store", cause),
            unavailable => failure(unavailable),
        })?;
        let model = server.model().await.map_err(failure)?;
        Ok(Self { server, address: BackendAddress { store, ..address.clone() }, model })
    }

    /// Goes by the model with this id instead of the latest.
    pub async fn pin(&mut self, id: &str) -> Result<()> {
        let Some(model) = self.server.model_with_id(id).await.map_err(failure)? else {
            let detail = format!("The OpenFGA store has no model {id}. Check `backend_model_id`.");
            return Err(Problem::new(ProblemCode::Conflict, detail));
        };
        self.model = Some(model);
        Ok(())
    }

    /// Whether the server can have this model: it can express it, and has no other.
    pub fn admits(&self, schema: &Schema) -> Result<()> {
        let dialect = remote_dialect(schema, self.address.kind)?;
        match self.model.as_ref().is_none_or(|theirs| dialect.matches(theirs)) {
            true => Ok(()),
            false => Err(Problem::new(ProblemCode::Conflict, other_model(self.address.kind))),
        }
    }

    /// Refuses a model that the server would refuse. One that it has already is not asked about.
    pub async fn check_limits(&self, schema: &Schema) -> Result<()> {
        let dialect = remote_dialect(schema, self.address.kind)?;
        let warnings = match self.model.as_ref().is_some_and(|theirs| dialect.matches(theirs)) {
            true => dialect.cost_warnings(),
            false => examination::model_fit(&self.address, &dialect).await?.warnings,
        };
        for warning in warnings {
            tracing::warn!("{warning}");
        }
        Ok(())
    }

    /// Reads everything, and changes nothing. `progress` hears of each relationship.
    pub async fn contents(
        &self,
        schema: &Schema,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Contents> {
        self.admits(schema)?;
        let model_id = self.model.as_ref().map(|model| model.id.clone()).unwrap_or_default();
        let pinned = Pinned { dialect: remote_dialect(schema, self.address.kind)?, model_id };
        let (cursor, mut relationships) =
            (self.server.cursor().await.map_err(failure)?, Vec::new());
        let mut keep = |relationship: Relationship| {
            if !super::marker::is_marker(&relationship.key) {
                relationships.push(relationship);
            }
            progress();
        };
        let ignored = self.server.export(&pinned, None, &mut keep).await.map_err(failure)?;
        Ok(Contents { relationships, ignored, cursor })
    }
}
