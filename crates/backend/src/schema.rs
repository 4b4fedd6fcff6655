//! The present model, compiled, with its bindings.

use std::sync::{Arc, PoisonError, RwLock};

use whocan_model::Model;
use whocan_store::Store;
use whocan_types::{BindingOverrides, Bindings, Problem, ProblemCode};

use crate::Result;

const VERSIONS_KEPT: usize = 4;

/// One version of the model, ready to use.
pub struct Schema {
    pub version: u64,
    pub model: Arc<Model>,
    pub bindings: Bindings,
}

impl Schema {
    pub fn compile(version: u64, source: &str, overrides: &BindingOverrides) -> Result<Self> {
        let model = Model::parse(source).map_err(|errors| {
            let detail = match errors.diagnostics.as_slice() {
                [only] => format!("The model has an error on line {}: {}", only.line, only.message),
                all => format!("The model has {} errors.", all.len()),
            };
            let problem = Problem::new(ProblemCode::InvalidModel, detail).at("source");
            Problem { diagnostics: errors.diagnostics, ..problem }
        })?;
        let bindings = model.bindings(overrides).map_err(|errors| {
            let causes: Vec<_> = errors.iter().map(|error| error.message.as_str()).collect();
            let detail = format!("The overrides do not fit the model: {}", causes.join("; "));
            Problem { errors, ..Problem::new(ProblemCode::InvalidInput, detail) }
        })?;
        Ok(Self { version, model: Arc::new(model), bindings })
    }
}

/// Compiles each version of the model once, when the head reaches it.
pub struct Schemas {
    store: Store,
    /// Oldest first. A backend that is behind may still need an earlier version. Each has the epoch
    /// in which it was read, since a database that went back gives out its number again.
    recent: RwLock<Vec<(u64, Arc<Schema>)>>,
}

impl Schemas {
    pub fn new(store: Store) -> Self {
        Self { store, recent: RwLock::default() }
    }

    pub async fn current(&self) -> Result<Arc<Schema>> {
        self.version(self.store.head().await?.model_version).await
    }

    pub(crate) async fn version(&self, version: u64) -> Result<Arc<Schema>> {
        let epoch = self.store.epoch();
        let find = |recent: &[(u64, Arc<Schema>)]| {
            let found =
                recent.iter().rfind(|(read_in, it)| (*read_in, it.version) == (epoch, version));
            found.map(|(_, schema)| schema.clone())
        };
        let known = find(&self.recent.read().unwrap_or_else(PoisonError::into_inner));
        if let Some(schema) = known {
            return Ok(schema);
        }
        let Some(record) = self.store.read().model(version).await? else {
            return Err(Problem::new(ProblemCode::Unavailable, "There is no model yet."));
        };
        let schema =
            Schema::compile(version, &record.source, &record.overrides).map_err(|cause| {
                tracing::error!(version, %cause, "the stored model does not compile");
                Problem::new(
                    ProblemCode::Internal,
                    format!("The stored model is unusable. {cause}"),
                )
            })?;
        let schema = Arc::new(schema);
        let mut recent = self.recent.write().unwrap_or_else(PoisonError::into_inner);
        if recent.len() == VERSIONS_KEPT {
            recent.remove(0);
        }
        recent.push((epoch, schema.clone()));
        Ok(schema)
    }
}
