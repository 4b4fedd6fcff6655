//! The leading replica's work for one server: one task delivers the log to it, and another follows
//! what happens there. Each has its own health, so that trouble in one does not stop the other.

use std::{sync::Arc, time::Duration};

use tokio::{sync::Mutex, task::JoinSet};
use whocan_store::{BackendRecord, Leadership};

use super::{External, Recorder, following::Follower, late_writes::LateWrites};
use crate::{Now, Result};

const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(2);
/// A commit is announced, so this only matters when an announcement is lost.
const IDLE: Duration = Duration::from_secs(1);
/// After this many failed deliveries in a row, the fault is looked for in the changes themselves.
const FAILURES_BEFORE_SEARCH: u32 = 2;

#[derive(Clone)]
pub(crate) struct Courier {
    pub(super) backend: Arc<External>,
    pub(super) leadership: Arc<Leadership>,
    pub(super) recorder: Arc<dyn Recorder>,
    pub(super) now: Now,
    /// Held for a delivery, and for each short step in which the follower compares the server with
    /// what was delivered. So the follower never takes a write of our own for another's.
    pub(super) turn: Arc<Mutex<()>>,
    pub(super) late_writes: Arc<LateWrites>,
}

impl Courier {
    pub fn new(
        backend: Arc<External>,
        leadership: Arc<Leadership>,
        recorder: Arc<dyn Recorder>,
        now: Now,
    ) -> Self {
        Self {
            backend,
            leadership,
            recorder,
            now,
            turn: Arc::default(),
            late_writes: Arc::default(),
        }
    }

    /// Returns only if something has failed, for the caller to start it again.
    pub async fn run(self) {
        // Before the first delivery, which would hide what an earlier leader left unfinished.
        let follower = match Follower::new(self.clone()).await {
            Ok(follower) => follower,
            Err(problem) => return tracing::warn!(%problem, "delivery could not begin"),
        };
        let mut tasks = JoinSet::new();
        tasks.spawn(follower.run());
        tasks.spawn(self.keep_delivering());
        if let Some(Err(error)) = tasks.join_next().await {
            tracing::error!(%error, "delivery or following has crashed, and will start again");
        }
    }

    async fn keep_delivering(self) {
        let mut changes = self.backend.store.changes();
        let (mut failures, mut is_known_up, mut reported) = (0, false, None);
        loop {
            changes.mark_unchanged();
            let outcome = self.round(failures >= FAILURES_BEFORE_SEARCH, is_known_up).await;
            self.backend.delivered.notify_waiters();
            self.report(outcome.as_ref().err().map(ToString::to_string), &mut reported).await;
            is_known_up = outcome.is_ok();
            if outcome.is_err() {
                // The server may have lost its store or its model, which the follower can tell.
                self.backend.wake_follower.notify_one();
                let pause = FIRST_RETRY.saturating_mul(2_u32.saturating_pow(failures));
                failures += 1;
                tokio::time::sleep(pause.min(LONGEST_RETRY)).await;
                continue;
            }
            failures = 0;
            tokio::select! {
                _ = changes.changed() => {}
                () = self.backend.may_be_down.notified() => is_known_up = false,
                () = tokio::time::sleep(IDLE) => {}
            }
        }
    }

    async fn round(&self, isolates_faults: bool, is_known_up: bool) -> Result<()> {
        let has_sent = {
            let _turn = self.turn.lock().await;
            self.deliver(isolates_faults).await?
        };
        if has_sent || is_known_up { Ok(()) } else { self.backend.ping().await }
    }

    /// `reported` is what the database was last told.
    async fn report(&self, error: Option<String>, reported: &mut Option<Option<String>>) {
        // An earlier leader that wakes from a freeze may have written its own failure over ours.
        let is_as_stored = |record: BackendRecord| record.is_failing == error.is_some();
        if reported.as_ref() == Some(&error)
            && self.backend.record().await.ok().is_none_or(is_as_stored)
        {
            return;
        }
        if self.leadership.confirm().await.is_err() {
            return;
        }
        let External { store, id, .. } = &*self.backend;
        match &error {
            Some(cause) => {
                tracing::warn!(backend = id, cause, "delivery is failing, and will be tried again");
            }
            None => tracing::info!(backend = id, "the backend is up to date"),
        }
        if store.record_health(id, error.is_some(), error.as_deref(), (self.now)()).await.is_ok() {
            *reported = Some(error);
        }
    }
}
