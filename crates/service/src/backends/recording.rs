//! What a courier finds on a backend, written to the directory and the audit log.

use std::collections::HashSet;

use async_trait::async_trait;
use whocan_backend::{Recorder, RemoteModel};
use whocan_store::{BackendRecord, Progress};
use whocan_types::{ModelUpdate, Relationship, RelationshipKey, Revision};

use super::{conflict, title};
use crate::{Caller, Result, Service, authority::Edit, names::counted};

#[async_trait]
impl Recorder for Service {
    async fn record_relationships(
        &self,
        backend: &BackendRecord,
        since: Revision,
        found: Vec<(RelationshipKey, Option<Relationship>)>,
    ) -> Result<()> {
        let mut edit = self.operate(&Caller::external(backend)).await?;
        let revision = edit.db.revision();
        let newer = edit.db.touched_between(since, revision).await?;
        let queued: HashSet<_> =
            edit.db.redeliveries(&backend.id).await?.into_iter().map(|(what, _)| what).collect();
        let is_overtaken = |key: &RelationshipKey| {
            queued.contains(&key.to_string())
                || newer
                    .get(key)
                    .is_some_and(|touch| touch.from_backend.as_ref() != Some(&backend.id))
        };
        let (mut write, mut delete) = (Vec::new(), Vec::new());
        for (key, now) in found.into_iter().filter(|(key, _)| !is_overtaken(key)) {
            match now.filter(|now| edit.schema.model.validate(now).is_ok()) {
                Some(relationship) => write.push(relationship),
                None => delete.push(key),
            }
        }
        let related = edit.relate(write, &delete).await?;
        edit.audit_relationships(&related).await?;
        edit.commit().await.map(drop)
    }

    async fn record_model(&self, backend: &BackendRecord, model: RemoteModel) -> Result<()> {
        let mut edit = self.operate(&Caller::external(backend)).await?;
        let ours = whocan_backend::dialect(&edit.schema, backend.address.kind)?;
        if ours.is_some_and(|dialect| !dialect.is_native()) {
            return Err(conflict(
                "The model there is a translation of Whocan's. Make the change on the model page instead.",
            ));
        }
        let progress = edit.backend_record(&backend.id).await?.progress;
        // OpenFGA keeps what a model strands, but it counts for nothing there either.
        let update =
            ModelUpdate { source: model.source, remove_stranded: true, ..ModelUpdate::default() };
        let version = edit.change_model(update).await?.version;
        let progress = Progress {
            model_version: version,
            offered_version: version,
            model_id: model.id,
            ..progress
        };
        edit.db.set_progress(&backend.id, &progress).await?;
        edit.audit_backend(
            "backend.model_changed",
            "changed the model there".to_owned(),
            &backend.id,
            &backend.address,
        )
        .await?;
        edit.commit().await.map(drop)
    }

    async fn record_foreign_model(&self, backend: &BackendRecord) -> Result<()> {
        let mut edit = self.operate(&Caller::external(backend)).await?;
        let summary = "changed the model there, and Whocan did not take it in".to_owned();
        edit.audit_backend("backend.model_changed", summary, &backend.id, &backend.address).await?;
        edit.commit().await.map(drop)
    }

    async fn record_loss(&self, backend: &BackendRecord, store: Option<&str>) -> Result<()> {
        let mut edit = self.operate(&Caller::system("delivery")).await?;
        edit.db.reset_backend(&backend.id, store).await?;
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
        edit.db
            .queue_redeliveries(&backend.id, keys.iter().map(ToString::to_string).collect())
            .await?;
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
            let count = counted(keys.len(), "relationship", "relationships");
            let summary = format!("deleted {count} that only {} could have had", title(address));
            self.audit_backend("backend.repaired", summary, id, address).await?;
        }
        Ok(())
    }
}
