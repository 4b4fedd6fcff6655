//! When a server is compared with the database, and what becomes of each difference.

use std::{collections::HashSet, time::Duration};

use tokio::time::Instant;
use whocan_remote::{Event, RemotePosition};
use whocan_store::{BackendRecord, RedeliveryState};
use whocan_types::{BackendKind, Difference, Relationship, RelationshipKey, Timestamp};

use super::{Follower, intake::STEP, rollbacks::Causes};
use crate::{
    Comparison, Result,
    external::{MODEL, drift::is_expiring, failure},
};

/// How often the latest changes are looked up on the server, and how many of each kind.
const SAMPLE_INTERVAL: Duration = Duration::from_secs(10);
const SAMPLE_SIZE: u64 = 1;
/// With a feed, everything is compared this often for each relationship, within the two limits.
/// On OpenFGA that comes to one request in five seconds.
const INTERVAL_PER_RELATIONSHIP: Duration = Duration::from_millis(50);
const SHORTEST_INTERVAL: Duration = Duration::from_secs(30);
const LONGEST_INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);
/// Without a feed, the pause is this many times as long as the comparison took.
const PAUSE_FACTOR: u32 = 10;
/// How long it is remembered where in the server's history each change was made, in seconds.
const POSITIONS_KEPT: i64 = 7 * 24 * 60 * 60;

fn interval_with_feed(relationships: u64) -> Duration {
    let count = u32::try_from(relationships).unwrap_or(u32::MAX);
    INTERVAL_PER_RELATIONSHIP.saturating_mul(count).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)
}

/// OpenFGA always has a feed, so there it is an outage or a rate limit, which a comparison adds to.
fn interval_without_feed(kind: BackendKind) -> Duration {
    Duration::from_secs(if kind == BackendKind::OpenFga { 60 } else { 3 })
}

pub(super) struct Schedule {
    /// Keys that seemed to differ. They are read again once the feed has had its chance.
    suspects: Vec<RelationshipKey>,
    sample_due: Instant,
    comparison_due: Instant,
    /// However urgent, comparisons leave the server some time in between.
    not_before: Instant,
}

impl Schedule {
    pub fn new(relationships: u64) -> Self {
        let now = Instant::now();
        let comparison_due = now + interval_with_feed(relationships);
        Self { suspects: Vec::new(), sample_due: now, comparison_due, not_before: now }
    }

    pub fn suspect(&mut self, keys: Vec<RelationshipKey>) {
        self.suspects.extend(keys);
        self.suspects.truncate(STEP);
    }

    pub fn compare_soon(&mut self) {
        self.comparison_due = Instant::now();
    }

    pub fn lose_feed(&mut self, kind: BackendKind) {
        self.comparison_due = self.comparison_due.min(Instant::now() + interval_without_feed(kind));
    }
}

impl Follower {
    pub(super) async fn compare_if_due(&mut self) -> Result<()> {
        let (backend, now) = (self.backend.clone(), (self.courier.now)());
        let record = backend.record().await?;
        if !backend.differing(&std::mem::take(&mut self.schedule.suspects), now).await?.is_empty() {
            self.schedule.compare_soon();
        }
        if Instant::now() >= self.schedule.sample_due {
            self.schedule.sample_due = Instant::now() + SAMPLE_INTERVAL;
            let mut db = backend.store.read();
            let mut latest = db.latest_changed(record.progress.revision, SAMPLE_SIZE).await?;
            let waiting = db.redeliveries(&record.id).await?;
            latest.retain(|key| waiting.iter().all(|it| it.what != key.to_string()));
            self.schedule.suspects = backend.differing(&latest, now).await?;
        }

        let is_new_model = record.following.compared_version != Some(record.progress.model_version);
        let (started, Schedule { comparison_due, not_before, .. }) =
            (Instant::now(), &self.schedule);
        let is_urgent = is_new_model || record.following.database_rollback.is_some();
        if started < *not_before || (started < *comparison_due && !is_urgent) {
            return Ok(());
        }
        let outcome = self.compare_everything(&record).await;
        let ended = Instant::now();
        let Ok((compared, took)) = outcome else {
            self.schedule.not_before = ended + super::LONGEST_PAUSE;
            return outcome.map(drop);
        };
        self.schedule.not_before = ended + took;
        self.schedule.comparison_due = ended
            + match self.feed_fault {
                Some(_) => interval_without_feed(backend.kind).max(took * PAUSE_FACTOR),
                None => interval_with_feed(compared),
            };
        Ok(())
    }

    /// Returns how many relationships there are, and how long it took to read them.
    async fn compare_everything(&mut self, record: &BackendRecord) -> Result<(u64, Duration)> {
        let database_rollback = record.following.database_rollback;
        if database_rollback.is_some()
            && self.feed_fault.is_none()
            && let Some(theirs) = self.backend.their_model(&record.progress).await?
        {
            self.read_feed_to_present(record, &theirs).await?;
        }
        let (backend, now, started) = (self.backend.clone(), (self.courier.now)(), Instant::now());
        let cursor = match backend.server.keeps_revisions() {
            true => Some(backend.server.cursor().await.map_err(failure)?),
            false => None,
        };
        let is_without_feed = self.feed_fault.is_some();
        let at = cursor.as_deref().and_then(|cursor| backend.server.position_of(cursor));
        let mut comparison = backend.compare_at(&record.progress, at.as_ref(), now).await?;
        let took = started.elapsed();
        if !comparison.markers.is_empty() {
            let pinned = backend.pinned(&record.progress).await?;
            backend.server.write(&pinned, &[], &comparison.markers).await.map_err(failure)?;
        }
        self.leave_out_what_waits(record, &mut comparison, now).await?;
        let causes = self.find_causes(record, &comparison).await?;
        self.settle(record, &comparison, causes, at.or_else(|| backend.server.position())).await?;

        let (store, version) = (&backend.store, record.progress.model_version);
        // Without a feed, the cursor marks the moment that was last compared.
        if let Some(cursor) = cursor.filter(|_| is_without_feed) {
            store.record_cursor(&record.id, &cursor).await?;
        }
        if comparison.ignored.count > record.following.ignored.count {
            let (count, examples) = (comparison.ignored.count, &comparison.ignored.examples);
            tracing::warn!(
                count,
                ?examples,
                "the backend has relationships that do not fit the model"
            );
        }
        store.record_full_comparison(&record.id, version, &comparison.ignored, now).await?;
        if let Some(revision) = database_rollback {
            store.settle_rollback(&record.id, revision).await?;
        }
        let kept_from = Timestamp::from_timestamp(now.timestamp() - POSITIONS_KEPT, 0);
        store.forget_positions(&record.id, kept_from.unwrap_or_default()).await?;
        Ok((comparison.compared, took))
    }

    /// Drops the differences that are known already, and releases those that are gone.
    async fn leave_out_what_waits(
        &self,
        record: &BackendRecord,
        comparison: &mut Comparison,
        now: Timestamp,
    ) -> Result<()> {
        let mut gone = Vec::new();
        for waiting in self.backend.store.read().redeliveries(&record.id).await? {
            let key = waiting.what.parse::<RelationshipKey>();
            let differs = key.is_ok_and(|key| comparison.differences.remove(&key).is_some());
            if waiting.what == MODEL {
                comparison.model_differs &= waiting.state != RedeliveryState::Queued;
            } else if !differs && waiting.state == RedeliveryState::Held {
                gone.push(waiting.what);
            }
        }
        comparison.differences.retain(|_, difference| !is_expiring(difference, now));
        Ok(self.backend.store.release_held(&record.id, &gone).await?)
    }

    /// Acts on each difference by its cause.
    async fn settle(
        &mut self,
        record: &BackendRecord,
        comparison: &Comparison,
        causes: Causes,
        position: Option<RemotePosition>,
    ) -> Result<()> {
        let Causes { foreign, lost, revived, unexplained, earlier_model, has_lost_model } = causes;
        let recorder = self.courier.recorder.clone();
        if !lost.is_empty() || has_lost_model {
            let _turn = self.courier.turn.lock().await;
            recorder.record_rollback(record, lost, has_lost_model).await?;
        }
        if let Some(theirs) = earlier_model.filter(|_| !has_lost_model) {
            let cause = "It is an earlier version, so the server may have been restored.";
            self.hold_model(record, &theirs, cause).await?;
        }
        if !revived.is_empty() {
            recorder.record_straggler(record, revived).await?;
        }
        if !unexplained.is_empty() {
            recorder.record_unexplained(record, unexplained).await?;
        }
        // Only a SpiceDB without a schema has no position, and then it has no relationships either.
        let Some(position) = position else { return Ok(()) };
        let foreign: HashSet<_> = foreign.into_iter().collect();
        let event = |(key, Difference { in_backend, .. }): (&RelationshipKey, &Difference)| {
            let now: Option<Relationship> = in_backend.clone();
            Event { key: key.clone(), now, is_own: false, position: position.clone() }
        };
        let differences = comparison.differences.iter().filter(|(key, _)| foreign.contains(key));
        self.take_in(differences.map(event).collect()).await
    }
}
