//! What a courier finds on a backend, written to the directory and the audit log.

use std::collections::HashSet;

use async_trait::async_trait;
use whocan_backend::{MODEL, Recorder, RemoteModel};
use whocan_store::{BackendRecord, Progress, RedeliveryState};
use whocan_types::{ModelUpdate, ProblemCode, Relationship, RelationshipKey, Revision};

use super::{conflict, title};
use crate::{Caller, Result, Service, authority::Edit, names::counted};

/// Of the forms of relationship that a model would strand. The drift lists them all.
const FORMS_NAMED: usize = 3;
const UNEXPLAINED: &str = "It differs there, and the change feed does not say why. Another application may have changed it, or the server or Whocan's own database may have been restored.";

fn texts(keys: &[RelationshipKey]) -> Vec<String> {
    keys.iter().map(ToString::to_string).collect()
}

#[async_trait]
impl Recorder for Service {
    async fn record_relationships(
        &self,
        backend: &BackendRecord,
        since: Revision,
        found: Vec<(RelationshipKey, Option<Relationship>)>,
    ) -> Result<()> {
        let mut edit = self.operate(&Caller::external(backend)).await?;
        edit.take_relationships(backend, since, found).await?;
        edit.commit().await.map(drop)
    }

    async fn record_model(&self, backend: &BackendRecord, model: RemoteModel) -> Result<()> {
        let mut edit = self.operate(&Caller::external(backend)).await?;
        edit.take_model(backend, model, false).await?;
        edit.commit().await.map(drop)
    }

    async fn record_foreign_model(&self, backend: &BackendRecord, reason: &str) -> Result<()> {
        let mut edit = self.operate(&Caller::external(backend)).await?;
        let waiting = edit.db.redeliveries(&backend.id).await?;
        let known = waiting.iter().find(|it| it.what == MODEL);
        if known.is_some_and(|it| {
            it.state != RedeliveryState::Held || it.reason.as_deref() == Some(reason)
        }) {
            return Ok(());
        }
        tracing::warn!(backend = backend.id, reason, "the backend's model waits for an operator");
        edit.db.hold(&backend.id, vec![MODEL.to_owned()], reason).await?;
        let summary = "changed the model there, and Whocan did not take it in".to_owned();
        edit.audit_backend("backend.model_changed", summary, &backend.id, &backend.address).await?;
        edit.commit().await.map(drop)
    }

    async fn record_unexplained(
        &self,
        backend: &BackendRecord,
        keys: Vec<RelationshipKey>,
    ) -> Result<()> {
        let mut edit = self.operate(&Caller::system("delivery")).await?;
        let waiting = edit.db.redeliveries(&backend.id).await?;
        let waiting: HashSet<_> = waiting.into_iter().map(|it| it.what).collect();
        let mut what = texts(&keys);
        what.retain(|key| !waiting.contains(key));
        if what.is_empty() {
            return Ok(());
        }
        tracing::warn!(
            backend = backend.id,
            count = what.len(),
            "differences with the backend wait for an operator"
        );
        let summary = format!(
            "found {} with {} that an operator must judge",
            counted(what.len(), "difference", "differences"),
            title(&backend.address)
        );
        edit.db.hold(&backend.id, what, UNEXPLAINED).await?;
        edit.audit_backend("backend.drift_found", summary, &backend.id, &backend.address).await?;
        edit.commit().await.map(drop)
    }

    async fn record_rollback(
        &self,
        backend: &BackendRecord,
        keys: Vec<RelationshipKey>,
        has_lost_model: bool,
    ) -> Result<()> {
        let mut edit = self.operate(&Caller::system("delivery")).await?;
        let mut what = texts(&keys);
        what.extend(has_lost_model.then(|| MODEL.to_owned()));
        edit.db.queue_redeliveries(&backend.id, what).await?;
        edit.db.count_rollback(&backend.id).await?;
        let summary = format!(
            "found that {} had gone back to an earlier state, and sent {}{} again",
            title(&backend.address),
            if has_lost_model { "the model and " } else { "" },
            counted(keys.len(), "relationship", "relationships"),
        );
        tracing::error!(backend = backend.id, "Whocan {summary}");
        edit.audit_backend("backend.rolled_back", summary, &backend.id, &backend.address).await?;
        edit.commit().await.map(drop)
    }

    async fn record_loss(&self, backend: &BackendRecord, store: Option<&str>) -> Result<()> {
        let mut edit = self.operate(&Caller::system("delivery")).await?;
        edit.db.reset_backend(&backend.id, store).await?;
        edit.db.count_rollback(&backend.id).await?;
        let summary =
            format!("found {} empty, and began to fill it again", title(&backend.address));
        edit.audit_backend("backend.refilled", summary, &backend.id, &backend.address).await?;
        edit.commit().await.map(drop)
    }

    async fn record_straggler(
        &self,
        backend: &BackendRecord,
        keys: Vec<RelationshipKey>,
    ) -> Result<()> {
        let mut edit = self.operate(&Caller::system("delivery")).await?;
        edit.db.queue_redeliveries(&backend.id, texts(&keys)).await?;
        let summary = format!(
            "sent {} to {} again",
            counted(keys.len(), "relationship", "relationships"),
            title(&backend.address)
        );
        edit.audit_backend("backend.repaired", summary, &backend.id, &backend.address).await?;
        edit.commit().await.map(drop)
    }
}

impl Edit {
    /// Sets these relationships as a backend has them, except those that have changed here after
    /// `since`, or that Whocan is still to send.
    pub(super) async fn take_relationships(
        &mut self,
        backend: &BackendRecord,
        since: Revision,
        mut found: Vec<(RelationshipKey, Option<Relationship>)>,
    ) -> Result<()> {
        let revision = self.db.revision();
        let newer = self.db.touched_between(since, revision).await?;
        let waiting = self.db.redeliveries(&backend.id).await?.into_iter();
        let (held, unsent): (Vec<_>, Vec<_>) =
            waiting.partition(|it| it.state == RedeliveryState::Held);
        let unsent: HashSet<_> = unsent.into_iter().map(|it| it.what).collect();
        found.retain(|(key, _)| {
            !unsent.contains(&key.to_string())
                && newer
                    .get(key)
                    .is_none_or(|touch| touch.from_backend.as_ref() == Some(&backend.id))
        });
        if !held.is_empty() {
            let explained: Vec<_> = found.iter().map(|(key, _)| key.to_string()).collect();
            self.db.forget_redeliveries(&backend.id, &explained).await?;
        }
        let (mut write, mut delete) = (Vec::new(), Vec::new());
        for (key, now) in found {
            match now.filter(|now| self.schema.model.validate(now).is_ok()) {
                Some(relationship) => write.push(relationship),
                None => delete.push(key),
            }
        }
        let related = self.relate(write, &delete).await?;
        self.audit_relationships(&related).await
    }

    /// Makes a backend's model the present one.
    pub(super) async fn take_model(
        &mut self,
        backend: &BackendRecord,
        model: RemoteModel,
        remove_stranded: bool,
    ) -> Result<()> {
        let ours = whocan_backend::dialect(&self.schema, backend.address.kind)?;
        if ours.is_some_and(|dialect| !dialect.is_native()) {
            return Err(conflict(
                "The model there is a translation of Whocan's. Make the change on the model page instead.",
            ));
        }
        let progress = self.backend_record(&backend.id).await?.progress;
        let update =
            ModelUpdate { source: model.source, remove_stranded, ..ModelUpdate::default() };
        let version = self
            .change_model(update)
            .await
            .map_err(|problem| match problem.code {
                ProblemCode::StrandedRelationships => conflict(format!(
                    "It has no place for some of Whocan's relationships: {}.",
                    Vec::from_iter(problem.errors.iter().take(FORMS_NAMED).map(|it| &*it.message))
                        .join("; ")
                )),
                _ => problem,
            })?
            .version;
        let progress = Progress {
            model_version: version,
            offered_version: version,
            model_id: model.id,
            ..progress
        };
        self.db.set_progress(&backend.id, &progress).await?;
        self.db.forget_redeliveries(&backend.id, &[MODEL.to_owned()]).await?;
        let summary = "changed the model there".to_owned();
        self.audit_backend("backend.model_changed", summary, &backend.id, &backend.address).await
    }

    /// Deletes on the backends what the database lacks, as another application may have just
    /// written it there. A key of one organization reaches only the resources that it has.
    pub(crate) async fn delete_unheard_of(
        &mut self,
        mut keys: Vec<&RelationshipKey>,
    ) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let mut backends = self.db.backends().await?;
        backends.retain(|it| it.followed && it.address.kind != whocan_types::BackendKind::Builtin);
        if !backends.is_empty() && !self.sight().covers(None) {
            let known =
                self.db.objects(&Vec::from_iter(keys.iter().map(|key| &key.resource))).await?;
            let known: HashSet<_> = known.into_iter().map(|record| record.object).collect();
            keys.retain(|key| known.contains(&key.resource));
        }
        for BackendRecord { id, address, .. } in backends.iter().filter(|_| !keys.is_empty()) {
            self.db.queue_redeliveries(id, keys.iter().map(ToString::to_string).collect()).await?;
            self.db.add_unlogged_deletes(id, &keys).await?;
            let count = counted(keys.len(), "relationship", "relationships");
            let summary = format!("deleted {count} that only {} could have had", title(address));
            self.audit_backend("backend.repaired", summary, id, address).await?;
        }
        Ok(())
    }
}
