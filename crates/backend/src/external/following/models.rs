//! Notices a server that has lost its model, or been given another.

use std::time::Duration;

use tokio::time::Instant;
use whocan_remote::{RemoteError, RemoteModel};
use whocan_store::{BackendRecord, Delivery, Progress, RedeliveryState};
use whocan_types::{BackendKind, Problem, ProblemCode};

use super::Follower;
use crate::{
    Result,
    external::{MODEL, Probe, remote_dialect},
};

/// How often SpiceDB's schema is read. Its checks use whatever schema it has.
const SPICEDB_INTERVAL: Duration = Duration::from_secs(2);
/// OpenFGA's checks name their model, and hosted services allow only 30 such reads a minute.
const OPENFGA_INTERVAL: Duration = Duration::from_secs(10);
/// How many of our earlier versions a SpiceDB's schema is compared with.
const EARLIER_VERSIONS: u64 = 20;
const MAY_BE_LOST: &str = "It may be a version that Whocan's own database has lost.";

#[derive(Default)]
pub(super) struct ModelWatch {
    looked: Option<Instant>,
    is_urgent: bool,
    /// The id of the model that was last left for an operator, which is not tried again and again.
    held: Option<String>,
    /// Why the latest look failed.
    pub error: Option<Problem>,
}

impl ModelWatch {
    pub fn look_soon(&mut self) {
        self.is_urgent = true;
    }

    /// A model that stranded something may not any more.
    pub fn note_deletions(&mut self, has_any: bool) {
        self.held.take_if(|_| has_any);
    }

    fn is_due(&self, kind: BackendKind) -> bool {
        let usual = if kind == BackendKind::OpenFga { OPENFGA_INTERVAL } else { SPICEDB_INTERVAL };
        let interval = if self.is_urgent || self.error.is_some() { usual / 4 } else { usual };
        self.looked.is_none_or(|looked| looked.elapsed() >= interval)
    }
}

impl Follower {
    /// A failure is kept for the report, and does not keep the feed from being read.
    pub(super) async fn watch_model(&mut self) {
        if self.models.is_due(self.backend.kind) {
            self.models.is_urgent = false;
            self.models.error = self.look_at_model().await.err();
            self.models.looked = Some(Instant::now());
            if self.models.error.is_some() {
                self.backend.may_be_down.notify_one();
            }
        }
    }

    async fn look_at_model(&mut self) -> Result<()> {
        let (backend, record) = (self.backend.clone(), self.backend.record().await?);
        let theirs = match backend.their_model(&record.progress).await {
            Ok(theirs) => theirs,
            Err(problem) => return self.look_for_another_store(&record).await.and(Err(problem)),
        };
        // With a model of ours on its way, the delivery finds out whose the one there is.
        let is_replacing =
            backend.store.head().await?.model_version != record.progress.offered_version;
        match theirs {
            _ if record.progress.model_version == 0 => Ok(()),
            None => self.record_loss(&record, record.address.store.as_deref()).await,
            Some(_) if is_replacing => Ok(()),
            Some(theirs) => self.meet_model(&record, theirs).await,
        }
    }

    /// If its store is gone and the settings name none, a new courier takes over with a new one.
    async fn look_for_another_store(&self, record: &BackendRecord) -> Result<()> {
        if let Some(address) = &self.backend.fallback
            && let Err(RemoteError::Refused(_)) = self.backend.server.store().await
        {
            let store = Probe::of(address).await?.address.store;
            if store != record.address.store {
                self.record_loss(record, store.as_deref()).await?;
            }
        }
        Ok(())
    }

    async fn record_loss(&self, record: &BackendRecord, store: Option<&str>) -> Result<()> {
        let _turn = self.courier.turn.lock().await;
        self.courier.recorder.record_loss(record, store).await
    }

    async fn meet_model(&mut self, record: &BackendRecord, theirs: RemoteModel) -> Result<()> {
        let (backend, progress) = (self.backend.clone(), &record.progress);
        let waiting = backend.store.read().redeliveries(&record.id).await?;
        let waiting = waiting.into_iter().find(|it| it.what == MODEL);
        let reason = waiting.as_ref().and_then(|it| it.reason.as_deref());
        let may_be_lost = reason.is_some_and(|reason| reason.ends_with(MAY_BE_LOST));
        let waiting = waiting.map(|it| it.state);
        let dialect = backend.pinned(progress).await?.dialect;
        if theirs.id == progress.model_id || dialect.matches(&theirs) {
            self.models.held = None;
            if waiting == Some(RedeliveryState::Held) {
                backend.store.release_held(&record.id, &[MODEL.to_owned()]).await?;
            }
            return self.use_model_id(progress, theirs.id).await;
        }
        let is_held = may_be_lost || self.models.held.as_ref() == Some(&theirs.id);
        if waiting.is_some_and(|state| is_held || state != RedeliveryState::Held) {
            return Ok(());
        }
        if !record.followed
            || (!dialect.is_native() && !self.is_earlier_model(progress, &theirs).await?)
        {
            let cause = "It is a shadow, or its model is a translation of Whocan's.";
            return self.hold_model(record, &theirs, cause).await;
        }
        if self.is_earlier_model(progress, &theirs).await? {
            // A comparison shows whether the server has gone back, or only a replica's view of it.
            self.schedule.compare_soon();
            return Ok(());
        }
        backend.store.record_rollback(|| (self.courier.now)()).await?;
        if backend.record().await?.following.database_rollback.is_some() {
            return self.hold_model(record, &theirs, MAY_BE_LOST).await;
        }
        // An application deletes what its new model has no place for first.
        self.read_feed().await?;
        let taken = {
            let _turn = self.courier.turn.lock().await;
            match backend.record().await?.progress.model_id == progress.model_id {
                true => self.courier.recorder.record_model(record, theirs.clone()).await,
                false => Ok(()),
            }
        };
        match taken {
            Err(problem) if problem.code != ProblemCode::Unavailable => {
                self.hold_model(record, &theirs, &problem.detail).await
            }
            outcome => outcome,
        }
    }

    /// Goes by another id for the same model, unless a delivery has moved on meanwhile.
    async fn use_model_id(&self, seen: &Progress, model_id: String) -> Result<()> {
        if model_id == seen.model_id {
            return Ok(());
        }
        let _turn = self.courier.turn.lock().await;
        let head = self.backend.store.head().await?;
        let (backend, present) = (&self.backend, self.backend.record().await?.progress);
        if present.model_id == seen.model_id {
            let delivery =
                Delivery { progress: Progress { model_id, ..present }, ..Delivery::default() };
            backend
                .store
                .record_delivery(&backend.id, head, delivery, (self.courier.now)())
                .await?;
        }
        Ok(())
    }

    pub(super) async fn hold_model(
        &mut self,
        record: &BackendRecord,
        theirs: &RemoteModel,
        cause: &str,
    ) -> Result<()> {
        let name = match self.backend.kind {
            BackendKind::OpenFga => format!("The latest model there, `{}`,", theirs.id),
            _ => "The schema there".to_owned(),
        };
        let reason = format!("{name} is not Whocan's, and was not taken in. {cause}");
        let _turn = self.courier.turn.lock().await;
        // A delivery may have written the very model that was read.
        if self.backend.record().await?.progress.model_id == record.progress.model_id {
            self.courier.recorder.record_foreign_model(record, &reason).await?;
            self.models.held = Some(theirs.id.clone());
        }
        Ok(())
    }

    /// Whether the server's model comes before the one that it was given.
    pub(super) async fn is_earlier_model(
        &self,
        progress: &Progress,
        theirs: &RemoteModel,
    ) -> Result<bool> {
        if self.backend.kind == BackendKind::OpenFga {
            // Its ids are ULIDs, which sort by time.
            return Ok(theirs.id < progress.model_id);
        }
        let first = progress.model_version.saturating_sub(EARLIER_VERSIONS).max(1);
        for version in (first..progress.model_version).rev() {
            let schema = self.backend.schemas.version(version).await?;
            if remote_dialect(&schema, self.backend.kind).is_ok_and(|it| it.matches(theirs)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
