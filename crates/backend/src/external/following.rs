//! Takes in what other applications write straight to a server.
//!
//! The feed only says where to look. A change counts as another's when the server differs from
//! what was delivered to it, so our own writes never echo, and a repeated event does no harm.

use std::{collections::HashMap, time::Duration};

use async_trait::async_trait;
use tokio::time::Instant;
use whocan_remote::{Event, Pinned, RemoteError, RemoteModel};
use whocan_store::BackendRecord;
use whocan_types::{Relationship, RelationshipKey, Revision};

use super::{Courier, courier::Feed, delivery::MODEL, drift::alike, failure};
use crate::Result;

const MODEL_WATCH: Duration = Duration::from_secs(2);

/// Writes to the database what is found on a backend. Only the service can, as the directory and
/// the audit log must follow.
#[async_trait]
pub trait Recorder: Send + Sync {
    /// Sets these relationships, except those that have changed here after `since`.
    async fn record_relationships(
        &self,
        backend: &BackendRecord,
        since: Revision,
        found: Vec<(RelationshipKey, Option<Relationship>)>,
    ) -> Result<()>;

    /// Makes the backend's model the present one.
    async fn record_model(&self, backend: &BackendRecord, model: RemoteModel) -> Result<()>;

    /// Takes a revision, so that every replica learns to doubt what a foreign model allows.
    async fn record_foreign_model(&self, backend: &BackendRecord) -> Result<()>;

    /// Has the backend filled again from the start, in this store.
    async fn record_loss(&self, backend: &BackendRecord, store: Option<&str>) -> Result<()>;

    /// Has these sent again, as a late write of our own has landed on a newer one.
    async fn record_straggler(
        &self,
        backend: &BackendRecord,
        keys: Vec<RelationshipKey>,
    ) -> Result<()>;
}

impl Courier {
    /// Handles what was heard, and goes on listening. Everything up to the head was just delivered.
    pub(super) async fn follow(&mut self, heard: Option<Feed>) -> Result<()> {
        let is_model_due = self.model_seen.is_none_or(|seen| seen.elapsed() >= MODEL_WATCH);
        if heard.is_none() && !self.listening.is_empty() {
            return Ok(());
        }
        let backend = self.backend.clone();
        let record = backend.record().await?;
        let pinned = backend.pinned(&record.progress).await?;
        let cursor = match (heard, record.cursor.clone()) {
            (Some(Ok((events, cursor))), _) => {
                self.take_in(&record, &pinned, events).await?;
                cursor
            }
            (Some(Err(RemoteError::Refused(cause))), _) => {
                // The server may be a different one, so what differs is for an operator to judge.
                let warning = format!(
                    "Its change feed cannot be resumed, so changes made there may have been missed. Look for drift. {cause}"
                );
                backend
                    .store
                    .record_health(&backend.id, false, Some(&warning), (self.now)())
                    .await?;
                self.model_seen = None;
                tokio::time::sleep(MODEL_WATCH / 10).await;
                backend.server.cursor().await.map_err(failure)?
            }
            (Some(Err(error)), _) => return Err(failure(error)),
            (None, Some(cursor)) => cursor,
            (None, None) => backend.server.cursor().await.map_err(failure)?,
        };
        if record.cursor.as_ref() != Some(&cursor) {
            backend.store.record_cursor(&backend.id, &cursor).await?;
        }
        self.listening.spawn(async move { backend.server.changes(&pinned, &cursor).await });
        if is_model_due {
            self.watch_model().await?;
        }
        Ok(())
    }

    async fn take_in(
        &self,
        record: &BackendRecord,
        pinned: &Pinned,
        events: Vec<Event>,
    ) -> Result<()> {
        let mut latest: HashMap<RelationshipKey, Event> =
            events.into_iter().map(|event| (event.key.clone(), event)).collect();
        if latest.is_empty() {
            return Ok(());
        }
        let (mut db, now) = (self.backend.store.read(), (self.now)());
        for (what, _) in db.redeliveries(&record.id).await? {
            what.parse().ok().and_then(|key: RelationshipKey| latest.remove(&key));
        }
        let stored = db.relationships(&latest.keys().collect::<Vec<_>>()).await?;
        let ours: HashMap<_, _> =
            stored.iter().map(|relationship| (&relationship.key, relationship)).collect();
        let differs = |key: &RelationshipKey, theirs: Option<&Relationship>| {
            !alike(&pinned.dialect, ours.get(key).copied(), theirs, now)
        };
        latest.retain(|key, event| differs(key, event.now.as_ref()));
        if latest.is_empty() {
            return Ok(());
        }

        let keys: Vec<RelationshipKey> = latest.keys().cloned().collect();
        let present = self.backend.server.read(pinned, &keys).await.map_err(failure)?;
        let mut present: HashMap<_, _> = present
            .into_iter()
            .map(|relationship| (relationship.key.clone(), relationship))
            .collect();
        let (mut found, mut stragglers) = (Vec::new(), Vec::new());
        for (key, event) in latest {
            let theirs = present.remove(&key);
            // If it has moved on since the event, a later event is on its way.
            if !differs(&key, theirs.as_ref())
                || !alike(&pinned.dialect, event.now.as_ref(), theirs.as_ref(), now)
            {
                continue;
            }
            if event.is_own { stragglers.push(key) } else { found.push((key, theirs)) }
        }
        if !stragglers.is_empty() {
            let pending = db.touched_between(record.progress.revision, Revision::MAX).await?;
            stragglers.retain(|key| !pending.contains_key(key));
        }
        if !stragglers.is_empty() {
            self.recorder.record_straggler(record, stragglers).await?;
        }
        if record.followed && !found.is_empty() {
            self.recorder.record_relationships(record, record.progress.revision, found).await?;
        }
        Ok(())
    }

    /// Notices a server that has lost its model, or been given another.
    pub(super) async fn watch_model(&mut self) -> Result<()> {
        let backend = self.backend.clone();
        let record = backend.record().await?;
        if let Some(address) = backend.fallback.as_ref().filter(|_| self.model_seen.is_none())
            && let Err(gone @ RemoteError::Refused(_)) = backend.server.store().await
        {
            let store = super::Probe::of(address).await?.address.store;
            if store != record.address.store {
                self.recorder.record_loss(&record, store.as_deref()).await?;
            }
            // A new courier takes over, with a client for the new store.
            return Err(failure(gone));
        }
        if record.progress.model_version != 0 {
            let head = backend.store.read().head().await?;
            match backend.server.model().await.map_err(failure)? {
                None => {
                    self.listening = tokio::task::JoinSet::new();
                    self.recorder.record_loss(&record, record.address.store.as_deref()).await?;
                }
                // With a model of ours on its way, the delivery finds out whose the new one is.
                Some(theirs)
                    if theirs.id == record.progress.model_id
                        || head.model_version != record.progress.offered_version => {}
                Some(theirs) => self.meet_model(&record, theirs).await?,
            }
        }
        self.model_seen = Some(Instant::now());
        Ok(())
    }

    async fn meet_model(&mut self, record: &BackendRecord, theirs: RemoteModel) -> Result<()> {
        let (backend, now) = (self.backend.clone(), (self.now)());
        let dialect = backend.pinned(&record.progress).await?.dialect;
        if dialect.matches(&theirs) {
            let progress =
                whocan_store::Progress { model_id: theirs.id, ..record.progress.clone() };
            return Ok(backend
                .store
                .record_delivery(&record.id, &progress, Vec::new(), &[], now)
                .await?);
        }
        if backend
            .store
            .read()
            .redeliveries(&record.id)
            .await?
            .iter()
            .any(|(what, _)| what == MODEL)
        {
            return Ok(());
        }
        let taken = match record.followed && dialect.is_native() {
            true => self.recorder.record_model(record, theirs).await,
            false => Err(failure(RemoteError::Refused(
                "It is a shadow, or its model is a translation of ours.".to_owned(),
            ))),
        };
        match taken {
            Err(problem) if problem.code == whocan_types::ProblemCode::Unavailable => Err(problem),
            Err(problem) => {
                let reason = format!(
                    "Someone else has changed the model there, and it was not taken in. {problem}"
                );
                let refused = vec![(MODEL.to_owned(), reason)];
                backend
                    .store
                    .record_delivery(&record.id, &record.progress, refused, &[], now)
                    .await?;
                self.recorder.record_foreign_model(record).await
            }
            // The feed skipped what the old model had no place for.
            Ok(()) => {
                self.listening = tokio::task::JoinSet::new();
                let comparison = backend.compare(now).await?;
                let new = comparison
                    .differences
                    .into_iter()
                    .filter(|(_, sides)| sides.in_whocan.is_none());
                let found = new.map(|(key, sides)| (key, sides.in_backend)).collect();
                self.recorder.record_relationships(record, comparison.revision, found).await
            }
        }
    }
}
