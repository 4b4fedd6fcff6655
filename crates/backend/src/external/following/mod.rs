//! Follows what happens on a server: other applications' writes and models, and restores.
//!
//! The change feed is the usual source. When it is off or broken, everything is compared on a
//! timer instead. Nothing here holds up delivery for longer than one small step.

mod comparing;
mod intake;
mod models;
mod revisions;
mod rollbacks;

use std::{sync::Arc, time::Duration};

use tokio::time::{Instant, sleep, timeout};
use whocan_remote::{CursorState, Event, RemoteError};
use whocan_store::BackendRecord;
use whocan_types::{BackendKind, FollowingState, Revision};

use super::{Courier, External, failure};
use crate::Result;

/// The pause between readings of the feed doubles while nothing happens, from one to the other.
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// The feed counts as broken when it fails this often, while the server answers other requests.
const FEED_FAILURES: u32 = 3;
/// A failure of the feed is forgotten after this long.
const FEED_FAILURE_WINDOW: Duration = Duration::from_secs(20);

pub(super) struct Follower {
    courier: Courier,
    backend: Arc<External>,
    /// How often the feed has failed lately, and when it last did.
    feed_failures: (u32, Instant),
    /// Why the feed is not used, while it is not.
    feed_fault: Option<String>,
    schedule: comparing::Schedule,
    models: models::ModelWatch,
}

impl Follower {
    pub async fn new(courier: Courier) -> Result<Self> {
        let (backend, now) = (courier.backend.clone(), Instant::now());
        let (progress, mut db) = (backend.record().await?.progress, backend.store.read());
        if progress.model_version != 0 {
            if let Some(pinned) =
                backend.pinned_model_id.as_ref().filter(|id| **id != progress.model_id)
            {
                tracing::warn!(
                    pinned,
                    in_use = progress.model_id,
                    "the pinned model is not the one in use; it is taken in only if it is newer and the store has it"
                );
            }
            // An earlier leader may have been sending these when it stopped.
            let undelivered = db.touched_between(progress.revision, Revision::MAX).await?;
            courier.late_writes.expect(undelivered.into_keys());
        }
        Ok(Self {
            schedule: comparing::Schedule::new(db.relationships_ever().await?),
            models: models::ModelWatch::default(),
            courier,
            backend,
            feed_failures: (0, now),
            feed_fault: None,
        })
    }

    pub async fn run(mut self) {
        let (mut pause, mut reported) = (SHORTEST_PAUSE, None);
        loop {
            let started = Instant::now();
            let outcome = self.round().await;
            self.report(&outcome, &mut reported).await;
            pause =
                if outcome == Ok(true) { SHORTEST_PAUSE } else { (pause * 2).min(LONGEST_PAUSE) };
            // SpiceDB's feed does its own waiting, and must be read on at once.
            let is_streaming = self.backend.kind == BackendKind::SpiceDb
                && outcome.is_ok()
                && self.feed_failures.0 == 0;
            sleep(SHORTEST_PAUSE.saturating_sub(started.elapsed())).await;
            let rest =
                if is_streaming { Duration::ZERO } else { pause.saturating_sub(started.elapsed()) };
            if timeout(rest, self.backend.wake_follower.notified()).await.is_ok() {
                self.models.look_soon();
            }
        }
    }

    /// Returns whether anything has happened on the server.
    async fn round(&mut self) -> Result<bool> {
        if let Some(keys) = self.backend.record().await?.following.suspected {
            self.backend.store.record_suspicion(&self.backend.id, None).await?;
            self.schedule.suspect(keys);
            self.models.look_soon();
        }
        self.watch_model().await;
        let record = self.backend.record().await?;
        let mut is_busy = false;
        if record.progress.model_version != 0 {
            is_busy = self.read_feed().await?.is_some_and(|events| !events.is_empty());
            if record.followed {
                self.compare_if_due().await?;
            }
        }
        self.models.error.clone().map_or(Ok(is_busy), Err)
    }

    /// Takes in the next part of the feed, and returns it. None if the feed itself has failed.
    async fn read_feed(&mut self) -> Result<Option<Vec<Event>>> {
        let (backend, record) = (self.backend.clone(), self.backend.record().await?);
        let Some(cursor) = &record.cursor else { return self.skip_gap().await.map(|()| None) };
        let pinned = backend.pinned(&record.progress).await?;
        let (events, next) = match backend.server.changes(&pinned, cursor).await {
            Ok(read) => read,
            Err(error) => return self.feed_failed(&record, cursor, error).await.map(|()| None),
        };
        self.take_in(events.clone()).await?;
        if next != *cursor {
            backend.store.record_cursor(&backend.id, &next).await?;
        }
        if next != *cursor || self.feed_failures.1.elapsed() > FEED_FAILURE_WINDOW {
            (self.feed_failures.0, self.feed_fault) = (0, None);
        }
        Ok(Some(events))
    }

    /// Tells an outage, a cursor that is no good and a broken feed apart.
    async fn feed_failed(
        &mut self,
        record: &BackendRecord,
        cursor: &str,
        error: RemoteError,
    ) -> Result<()> {
        let backend = self.backend.clone();
        if self.feed_fault.is_none() {
            self.models.look_soon();
        }
        if let Err(down) = backend.ping().await {
            backend.may_be_down.notify_one();
            // It may come back from a backup.
            self.schedule.compare_soon();
            return Err(down);
        }
        match backend.server.cursor_state(cursor).await.map_err(failure)? {
            CursorState::Expired => self.skip_gap().await?,
            CursorState::Unknown => {
                let cursor = backend.server.cursor().await.map_err(failure)?;
                backend.store.record_cursor(&record.id, &cursor).await?;
                self.schedule.compare_soon();
            }
            CursorState::Valid => {
                self.feed_failures = (self.feed_failures.0.saturating_add(1), Instant::now());
                if self.feed_failures.0 >= FEED_FAILURES && self.feed_fault.is_none() {
                    self.schedule.lose_feed(backend.kind);
                    self.feed_fault = Some(error.to_string());
                }
            }
        }
        Ok(())
    }

    /// Goes on from the present end of the feed. What was missed shows in the next comparison.
    async fn skip_gap(&mut self) -> Result<()> {
        let External { server, store, id, .. } = &*self.backend;
        store.record_feed_gap(id, &server.cursor().await.map_err(failure)?).await?;
        tracing::warn!(
            backend = id,
            "the change feed cannot be resumed, so everything is compared"
        );
        Ok(())
    }

    /// `reported` is what the database was last told.
    async fn report(
        &self,
        outcome: &Result<bool>,
        reported: &mut Option<(FollowingState, Option<String>)>,
    ) {
        let present = match (outcome, &self.feed_fault) {
            (Err(problem), _) => (FollowingState::Failing, Some(problem.to_string())),
            (Ok(_), Some(fault)) => (FollowingState::Comparing, Some(fault.clone())),
            (Ok(_), None) => (FollowingState::Feed, None),
        };
        // An earlier leader that wakes from a freeze may have written its own failure over ours.
        let is_as_stored = |record: BackendRecord| record.following.status.state == present.0;
        if reported.as_ref() == Some(&present)
            && self.backend.record().await.ok().is_none_or(is_as_stored)
        {
            return;
        }
        if self.courier.leadership.confirm().await.is_err() {
            return;
        }
        let (External { store, id, .. }, (state, cause)) = (&*self.backend, &present);
        match state {
            FollowingState::Feed => tracing::info!(backend = id, "following the change feed"),
            FollowingState::Comparing => tracing::warn!(
                backend = id,
                cause,
                "the change feed does not work, so everything is compared on a timer"
            ),
            FollowingState::Failing => {
                tracing::warn!(
                    backend = id,
                    cause,
                    "following is failing, and will be tried again"
                );
            }
        }
        if store.record_following(id, *state, cause.as_deref()).await.is_ok() {
            *reported = Some(present);
        }
    }
}
