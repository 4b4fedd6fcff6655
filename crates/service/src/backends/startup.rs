//! Taking up the backend in the settings, and adopting one that already has data.

use std::time::Duration;

use whocan_backend::{Contents, Probe};
use whocan_store::Progress;
use whocan_types::{BackendAddress, BackendKind, BackendRole, BindingOverrides, ProblemCode};

use super::{is_at, tidied};
use crate::{
    Caller, Result, Service,
    authority::Look,
    models::{INSTALLER, add_version, compile},
    names::counted,
};

/// A server that is started beside Whocan gets this many seconds to come up.
const ATTEMPTS: usize = 20;

/// As it is stored: the token stays in the settings.
fn without_token(address: BackendAddress) -> BackendAddress {
    address.without_secrets()
}

async fn probe_patiently(address: &BackendAddress) -> Result<Probe> {
    for _ in 1..ATTEMPTS {
        match Probe::of(address).await {
            Err(problem) if problem.code == ProblemCode::Unavailable => {
                tracing::warn!(%problem, "waiting for the backend, to see whether it has data");
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
            answered => return answered,
        }
    }
    Probe::of(address).await
}

impl Service {
    fn configured_backend(&self) -> Option<BackendAddress> {
        self.backends_in_use().configured().map(tidied)
    }

    async fn probe_configured(&self, address: &BackendAddress) -> Result<Probe> {
        let mut probe = probe_patiently(address).await?;
        if let Some(id) = self.backends_in_use().pinned_model_id() {
            probe.pin(id).await?;
        }
        Ok(probe)
    }

    /// On a new database, imports the model and relationships of the backend in the settings, all
    /// or nothing, and changes nothing there. Returns how many there were, if it had a model.
    ///
    /// With a model file, the backend must have that model. `progress` hears of each relationship.
    pub async fn adopt_backend(
        &self,
        file: Option<&str>,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Option<usize>> {
        let Some(address) =
            self.configured_backend().filter(|address| address.kind != BackendKind::Builtin)
        else {
            return Ok(None);
        };
        if !self.is_new().await? {
            return Ok(None);
        }
        let probe = self.probe_configured(&address).await?;
        let Some(theirs) = &probe.model else { return Ok(None) };
        let (source, overrides) = (file.unwrap_or(&theirs.source), BindingOverrides::default());
        let schema = compile(1, source, &overrides).await?;
        let Contents { relationships, ignored, cursor } = probe.contents(&schema, progress).await?;

        let Some(mut edit) = self.first_edit(INSTALLER, schema).await? else { return Ok(None) };
        add_version(&mut edit.db, source, &overrides, 0).await?;
        let related = edit.relate(relationships, &[]).await?;
        edit.audit_relationships(&related).await?;

        for builtin in edit.db.backends().await? {
            edit.db.delete_backend(&builtin.id).await?;
        }
        let id = edit
            .attach(&without_token(probe.address.clone()), BackendRole::Primary, Some(&cursor))
            .await?;
        let progress = Progress {
            revision: edit.db.revision(),
            model_version: 1,
            offered_version: 1,
            model_id: theirs.id.clone(),
        };
        edit.db.set_progress(&id, &progress).await?;
        edit.db.set_adopted(&id, &ignored).await?;
        if ignored.count > 0 {
            let summary = format!(
                "left out {} on {} that the model has no place for, such as {}",
                counted(ignored.count as usize, "relationship", "relationships"),
                super::title(&address),
                ignored.examples.first().map_or("", String::as_str),
            );
            tracing::warn!(examples = ?ignored.examples, "Whocan {summary}");
            edit.audit_backend("backend.drift_found", summary, &id, &probe.address).await?;
        }
        edit.db.set_configured_backend(&without_token(address)).await?;
        edit.commit().await?;
        Ok(Some(related.applied.written.len()))
    }

    /// Makes the backend in the settings the primary, if the settings have changed.
    ///
    /// Settings that are as they were at the last start leave a later promotion alone.
    pub async fn take_up_backend(&self) -> Result<()> {
        let installer = Caller::system(INSTALLER);
        let Some(configured) = self.configured_backend() else { return Ok(()) };
        let named = without_token(configured.clone());
        let mut view = self.oversee(&installer, Look::at("the backends")).await?;
        if view.db.configured_backend().await?.as_ref() == Some(&named) {
            return Ok(());
        }
        let is_new = !view.db.backends().await?.iter().any(|known| is_at(known, &named));
        let mut address = named.clone();
        if is_new && named.kind != BackendKind::Builtin {
            let probe = self.probe_configured(&configured).await?;
            probe.admits(&view.schema)?;
            probe.check_limits(&view.schema).await?;
            if probe.model.is_some() && view.db.head().await?.history_from > 0 {
                return Err(super::conflict(
                    "That backend may hold grants whose revokes are older than the history. Attach it as a shadow on the Backends page, repair its drift, and promote it.",
                ));
            }
            address = without_token(probe.address);
        }

        let mut edit = self.operate(&installer).await?;
        let known = edit.db.backends().await?;
        match known.iter().find(|known| is_at(known, &address)) {
            Some(shadow) if shadow.role == BackendRole::Shadow => edit.promote(shadow).await?,
            Some(primary) => {
                let summary = format!("confirmed {} as the backend", super::title(&address));
                edit.audit_backend("backend.attached", summary, &primary.id, &address).await?;
            }
            None => {
                for primary in known.iter().filter(|known| known.role == BackendRole::Primary) {
                    edit.db.delete_backend(&primary.id).await?;
                }
                edit.attach(&address, BackendRole::Primary, None).await?;
            }
        }
        edit.db.set_configured_backend(&named).await?;
        edit.commit().await.map(drop)
    }
}
