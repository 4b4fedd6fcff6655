//! Brings a server from the revision that it has to the head.
//!
//! Each key that changed is set to how it stands at the head, so a delivery can be cut off and
//! repeated at any point.

use std::collections::HashSet;

use whocan_remote::{Pinned, RemoteError, RemoteModel};
use whocan_store::{BackendRecord, Delivery, Head, Progress, RedeliveryState};
use whocan_types::{BackendKind, Problem, ProblemCode, Relationship, RelationshipKey};

use super::{
    Courier, failure, remote_dialect,
    sending::{Refused, Wanted},
};
use crate::{Result, Schema};

/// What stands for the model among redeliveries. No relationship is spelt so.
pub const MODEL: &str = "model";

impl Courier {
    /// Returns whether the server took anything. See [`Courier::send`] for `isolates_faults`.
    pub(super) async fn deliver(&self, isolates_faults: bool) -> Result<bool> {
        let (backend, mut db) = (self.backend.clone(), self.backend.store.read());
        // The head first: whatever a revision queued is then in the record too.
        let head = db.head().await?;
        let record = backend.record().await?;
        if record.progress.revision >= head.revision {
            return Ok(false);
        }
        let schema = backend.schemas.version(head.model_version).await?;
        let redeliveries = db.redeliveries(&backend.id).await?;
        let is_model_forced =
            redeliveries.iter().any(|it| it.what == MODEL && it.state == RedeliveryState::Queued);
        let is_model_due = is_model_forced || record.progress.offered_version != head.model_version;

        let mut progress = Progress {
            revision: head.revision,
            offered_version: head.model_version,
            ..record.progress.clone()
        };
        let mut wanted = if record.progress.model_version == 0 {
            let (model_id, was_empty) = self.install_first_model(&record, &schema).await?;
            (progress.model_id, progress.model_version) = (model_id, schema.version);
            self.everything(&schema, head, was_empty).await?
        } else {
            self.changes(&record, head).await?
        };
        // A new model may have a place for what the old one had none.
        let again = redeliveries.iter().filter(|it| match it.state {
            RedeliveryState::Queued => true,
            RedeliveryState::Refused => is_model_due,
            RedeliveryState::Held => false,
        });
        self.add_redeliveries(&mut wanted, again.filter_map(|it| it.what.parse().ok()).collect())
            .await?;

        let (mut refused, mut respelt) = (Refused::new(), Vec::new());
        if is_model_due && record.progress.model_version != 0 {
            match self
                .replace_model(&record, &schema, head, &mut wanted, &mut respelt, is_model_forced)
                .await?
            {
                Ok(id) => {
                    (progress.model_id, progress.model_version) = (id, schema.version);
                    self.add_stranded(&record, &schema, head, &mut wanted).await?;
                }
                Err(reason) => refused.push((MODEL.to_owned(), reason)),
            }
        }
        let pinned = backend.pinned(&progress).await?;
        refused.extend(self.send(&pinned, &schema, &wanted, isolates_faults).await?);
        let position = backend.server.position().map(|position| position.to_string());

        let still_refused: HashSet<&String> = refused.iter().map(|(what, _)| what).collect();
        let was_sent =
            |what: &String| what.parse().map_or(is_model_due, |key| wanted.contains_key(&key));
        let settled: Vec<_> = redeliveries
            .into_iter()
            .map(|it| it.what)
            .chain(respelt)
            .filter(|what| was_sent(what) && !still_refused.contains(what))
            .collect();
        let sent = position.iter().flat_map(|at| wanted.keys().map(|key| (key, at.as_str())));
        let delivery = Delivery { progress, refused, settled, sent: sent.collect() };
        self.leadership.confirm().await?;
        backend.store.record_delivery(&backend.id, head, delivery, (self.now)()).await?;
        Ok(is_model_due || !wanted.is_empty())
    }

    /// What has changed since the last delivery.
    async fn changes(&self, record: &BackendRecord, head: Head) -> Result<Wanted> {
        let touched = self
            .backend
            .store
            .read()
            .touched_between(record.progress.revision, head.revision)
            .await?;
        // Sent back, another application's write could undo its next one.
        let ours = touched
            .into_iter()
            .filter(|(_, touch)| touch.from_backend.as_ref() != Some(&record.id));
        Ok(ours.map(|(key, touch)| (key, touch.now)).collect())
    }

    /// All there is. A server that has had the model before may still hold what has been revoked.
    async fn everything(&self, schema: &Schema, head: Head, is_empty: bool) -> Result<Wanted> {
        let (mut db, mut wanted) = (self.backend.store.read(), Wanted::new());
        if !is_empty {
            let ever = db.touched_between(0, head.revision).await?.into_keys();
            wanted.extend(
                ever.filter(|key| schema.model.validate_key(key).is_ok()).map(|key| (key, None)),
            );
        }
        db.each_relationship(head.revision, &mut |r| drop(wanted.insert(r.key.clone(), Some(r))))
            .await?;
        Ok(wanted)
    }

    /// OpenFGA keeps what another's model stranded, and would count it again under a new one.
    async fn add_stranded(
        &self,
        record: &BackendRecord,
        new: &Schema,
        head: Head,
        wanted: &mut Wanted,
    ) -> Result<()> {
        if self.backend.kind != BackendKind::OpenFga {
            return Ok(());
        }
        let old = self.backend.schemas.version(record.progress.model_version).await?;
        for (key, touch) in self.backend.store.read().touched_between(0, head.revision).await? {
            if touch.now.is_none()
                && touch.from_backend.as_ref() == Some(&record.id)
                && old.model.validate(&key.clone().into()).is_err()
                && new.model.validate_key(&key).is_ok()
            {
                wanted.entry(key).or_insert(None);
            }
        }
        Ok(())
    }

    async fn add_redeliveries(
        &self,
        wanted: &mut Wanted,
        mut keys: Vec<RelationshipKey>,
    ) -> Result<()> {
        keys.retain(|key| !wanted.contains_key(key));
        let stored =
            self.backend.store.read().relationships(&keys.iter().collect::<Vec<_>>()).await?;
        wanted.extend(keys.into_iter().map(|key| (key, None)));
        wanted.extend(
            stored.into_iter().map(|relationship| (relationship.key.clone(), Some(relationship))),
        );
        Ok(())
    }

    /// Returns the model's id there, and whether it had to be written. Another is never replaced.
    async fn install_first_model(
        &self,
        record: &BackendRecord,
        schema: &Schema,
    ) -> Result<(String, bool)> {
        let (backend, server) = (&self.backend, &self.backend.server);
        let dialect = remote_dialect(schema, backend.kind)?;

        if record.cursor.is_none() {
            let cursor = server.cursor().await.map_err(failure)?;
            backend.store.record_first_cursor(&backend.id, &cursor, schema.version).await?;
        }
        match backend.their_model(&record.progress).await? {
            None => Ok((server.write_model(&dialect).await.map_err(failure)?, true)),
            Some(theirs) if dialect.matches(&theirs) => Ok((theirs.id, false)),
            Some(_) => {
                Err(Problem::new(ProblemCode::Conflict, super::probe::other_model(backend.kind)))
            }
        }
    }

    /// Returns the new model's id there, or why the server keeps the old one.
    async fn replace_model(
        &self,
        record: &BackendRecord,
        schema: &Schema,
        head: Head,
        wanted: &mut Wanted,
        respelt: &mut Vec<String>,
        is_forced: bool,
    ) -> Result<std::result::Result<String, String>> {
        let (backend, old) = (&self.backend, self.backend.pinned(&record.progress).await?);
        let new = match remote_dialect(schema, backend.kind) {
            Ok(dialect) => dialect,
            Err(problem) => return Ok(Err(problem.detail)),
        };
        let theirs = backend.their_model(&record.progress).await?;
        // OpenFGA's ids sort by time, and its replica may not have the latest yet.
        let is_earlier = |id: &String| backend.kind == BackendKind::OpenFga && *id < old.model_id;
        let is_known = |theirs: &RemoteModel| {
            theirs.id == old.model_id || is_earlier(&theirs.id) || new.matches(theirs)
        };
        if !is_forced && theirs.as_ref().is_some_and(|theirs| !is_known(theirs)) {
            return Ok(Err(
                "Someone else has changed the model there, and it is not overwritten unasked."
                    .to_owned(),
            ));
        }

        // SpiceDB keeps a schema while anything stored needs it, so such things go first.
        let old_schema = backend.schemas.version(record.progress.model_version).await?;
        let is_stale = |now: &Option<Relationship>| {
            now.as_ref().is_none_or(|now| old_schema.model.validate(now).is_err())
        };
        let mut stale: Wanted = wanted
            .iter()
            .filter(|(_, now)| is_stale(now))
            .map(|(key, _)| (key.clone(), None))
            .collect();
        let mut respell = |relationship: Relationship| {
            if old.dialect.wire(&relationship).ok() != new.wire(&relationship).ok() {
                respelt.push(relationship.key.to_string());
                stale.insert(relationship.key.clone(), None);
                wanted.insert(relationship.key.clone(), Some(relationship));
            }
        };
        backend.store.read().each_relationship(head.revision, &mut respell).await?;
        backend.store.record_doubt(&backend.id, respelt, (self.now)()).await?;
        // A restored OpenFGA lacks the old model, and takes deletes under any other.
        let model_id = theirs.as_ref().map_or(&old.model_id, |theirs| &theirs.id).clone();
        self.send(&Pinned { model_id, ..old }, &old_schema, &stale, false).await?;

        match theirs.filter(|theirs| new.matches(theirs)) {
            Some(theirs) => Ok(Ok(theirs.id)),
            None => match backend.server.write_model(&new).await {
                Ok(id) => Ok(Ok(id)),
                Err(RemoteError::Refused(reason)) => Ok(Err(reason)),
                Err(error) => Err(failure(error)),
            },
        }
    }
}
