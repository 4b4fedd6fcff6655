//! Reading and changing the permission model.

mod reconcile;
mod stranded;

use std::sync::Arc;

use serde_json::json;
pub(crate) use stranded::describe_stranded;
use whocan_backend::Schema;
use whocan_store::{Change, ModelRecord, NewEvent};
use whocan_types::{
    BindingOverrides, Bindings, ListQuery, ModelDocument, ModelUpdate, ModelVersion, Page, Problem,
    ProblemCode,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, not_found},
    input,
};

/// The job in whose name the settings are taken up.
pub(crate) const INSTALLER: &str = "start-up";

/// The model of a deployment that was given none.
pub const DEFAULT_MODEL: &str = include_str!("default.zed");

fn present(record: ModelRecord, schema: &Schema) -> ModelDocument {
    ModelDocument {
        version: record.version,
        language: schema.model.language(),
        source: record.source,
        created_by: record.created_by.name,
        created_at: record.created_at,
        types: schema.model.outline(),
        bindings: schema.bindings.clone(),
        overrides: record.overrides,
        warnings: Vec::new(),
    }
}

/// Away from the async threads, as a model may be large.
pub(crate) async fn compile(
    version: u64,
    source: &str,
    overrides: &BindingOverrides,
) -> Result<Schema> {
    if source.contains('\0') {
        return Err(Problem::invalid(
            "source",
            "The model holds a NUL character. Save it as UTF-8 text.",
        ));
    }
    let (source, overrides) = (source.to_owned(), overrides.clone());
    let compiled =
        tokio::task::spawn_blocking(move || Schema::compile(version, &source, &overrides)).await;
    compiled.map_err(|error| {
        Problem::new(ProblemCode::Internal, format!("The model could not be read: {error}"))
    })?
}

pub(crate) async fn add_version(
    change: &mut Change,
    source: &str,
    overrides: &BindingOverrides,
    removed: usize,
) -> Result<ModelRecord> {
    let record = change.add_model(source, overrides).await?;
    let mut summary = format!("saved version {} of the model", record.version);
    if removed > 0 {
        summary += &format!(
            ", removing {}",
            crate::names::counted(removed, "relationship", "relationships")
        );
    }
    let after = json!({ "version": record.version, "removed_relationships": removed });
    change.audit(NewEvent::new(None, "model.changed", summary).after(after)).await?;
    Ok(record)
}

impl Service {
    /// What the console takes the model to mean.
    pub async fn bindings(&self, caller: &Caller) -> Result<Bindings> {
        caller.identified()?;
        Ok(self.schema().await?.bindings.clone())
    }

    /// One version of the model, or the present one.
    pub async fn model(&self, caller: &Caller, version: Option<u64>) -> Result<ModelDocument> {
        let mut view = self.study(caller).await?;
        let version = version.unwrap_or(view.schema.version);
        let record =
            view.db.model(version).await?.ok_or_else(|| not_found("model version", &version))?;
        let schema = match version == view.schema.version {
            true => view.schema,
            false => Arc::new(compile(version, &record.source, &record.overrides).await?),
        };
        Ok(present(record, &schema))
    }

    /// Newest first.
    pub async fn model_versions(
        &self,
        caller: &Caller,
        query: &ListQuery,
    ) -> Result<Page<ModelVersion>> {
        Ok(self.study(caller).await?.db.model_versions(&input::window(query)?).await?)
    }

    /// Makes a new version the present one. Each decision sees the old model or the new, with the
    /// relationships that go with it.
    pub async fn update_model(
        &self,
        caller: &Caller,
        update: ModelUpdate,
    ) -> Result<ModelDocument> {
        let warnings = self.check_with_backends(caller, &update.source).await?;
        let (mut edit, is_trial) = (self.operate(caller).await?, update.dry_run);
        let document = edit.change_model(update).await?;
        if !is_trial {
            edit.commit().await?;
        }
        Ok(ModelDocument { warnings, ..document })
    }

    /// Finds the faults in a source as it is typed. No backend is asked, as that may be rationed.
    pub async fn check_model_source(&self, caller: &Caller, source: String) -> Result<()> {
        let trial = ModelUpdate { source, remove_stranded: true, ..ModelUpdate::default() };
        self.operate(caller).await?.change_model(trial).await.map(drop)
    }

    /// At start-up: gives a new database its first model, or takes up a model file's changes.
    ///
    /// A file that is as it was at the last start leaves later edits in the console alone.
    pub async fn install_model(&self, file: Option<&str>) -> Result<()> {
        self.installing(file).await?.commit().await.map(drop)
    }

    /// The edit that installs the model, for more to be done in the same revision.
    pub(crate) async fn installing(&self, file: Option<&str>) -> Result<Edit> {
        if self.is_new().await? {
            let (source, overrides) = (file.unwrap_or(DEFAULT_MODEL), BindingOverrides::default());
            if let Some(mut edit) =
                self.first_edit(INSTALLER, compile(1, source, &overrides).await?).await?
            {
                add_version(&mut edit.db, source, &overrides, 0).await?;
                return Ok(edit);
            }
        }
        let installer = Caller::system(INSTALLER);
        if let Some(source) = file {
            let mut view = self.oversee(&installer, Look::at("the model")).await?;
            let installed = view.db.latest_model_by(&installer.actor()?).await?;
            // The stored backend is not asked if the settings are about to replace it.
            let configured = self.backends_in_use().configured().cloned();
            let last = view.db.configured_backend().await?;
            let stays = configured.is_none_or(|it| Some(it.without_secrets()) == last);
            if stays && installed.is_none_or(|it| it.source != source) {
                self.check_with_backends(&installer, source).await?;
            }
        }
        let mut edit = self.operate(&installer).await?;
        let installed = edit.db.latest_model_by(&installer.actor()?).await?;
        if let Some(source) = file.filter(|source| installed.is_none_or(|it| it.source != *source))
        {
            edit.change_model(ModelUpdate { source: source.to_owned(), ..ModelUpdate::default() })
                .await?;
        }
        Ok(edit)
    }
}

impl Edit {
    pub(crate) async fn change_model(&mut self, update: ModelUpdate) -> Result<ModelDocument> {
        let old = self.schema.clone();
        if let Some(expected) = update.expected_version.filter(|expected| *expected != old.version)
        {
            let detail = format!(
                "The model is at version {}, not {expected}. Read it again, and redo your change on that.",
                old.version
            );
            return Err(Problem::new(ProblemCode::Conflict, detail));
        }
        let stored = self
            .db
            .model(old.version)
            .await?
            .ok_or_else(|| not_found("model version", &old.version))?;
        let overrides = update.overrides.unwrap_or_else(|| stored.overrides.clone());
        // A browser sends a form's line breaks as CRLF.
        let source = update.source.replace("\r\n", "\n");
        if source == stored.source && overrides == stored.overrides {
            return Ok(present(stored, &old));
        }
        let new = Arc::new(compile(old.version + 1, &source, &overrides).await?);
        for backend in self.db.backends().await? {
            whocan_backend::dialect(&new, backend.address.kind)?;
        }
        let stranded = self.stranded_by(&new).await?;
        if !update.remove_stranded {
            stranded::refuse(&stranded)?;
        }
        let record = add_version(&mut self.db, &source, &overrides, stranded.len()).await?;
        self.adopt(new.clone(), stranded).await?;
        Ok(present(record, &new))
    }
}
