//! The one task that writes to a server. It also reads the server's change feed, in turns with
//! writing, and so always knows what the server should hold.

use std::{sync::Arc, time::Duration};

use tokio::{task::JoinSet, time::Instant};
use whocan_remote::{Event, RemoteError};
use whocan_store::Leadership;

use super::{External, Recorder};
use crate::{Now, Result};

const FIRST_RETRY: Duration = Duration::from_millis(50);
const LONGEST_RETRY: Duration = Duration::from_secs(2);
/// A commit is announced, so this only matters when an announcement is lost.
const IDLE: Duration = Duration::from_secs(1);

pub(super) type Feed = std::result::Result<(Vec<Event>, String), RemoteError>;

pub(crate) struct Courier {
    pub(super) backend: Arc<External>,
    pub(super) leadership: Arc<Leadership>,
    pub(super) recorder: Arc<dyn Recorder>,
    pub(super) now: Now,
    /// The read of the change feed that is under way, which must not hold up a delivery.
    pub(super) listening: JoinSet<Feed>,
    /// When the server's model was last seen to be ours. None until it has been.
    pub(super) model_seen: Option<Instant>,
    /// What the database was last told, at first unknown.
    reported: Option<Option<String>>,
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
            listening: JoinSet::new(),
            model_seen: None,
            reported: None,
        }
    }

    pub async fn run(mut self) {
        let mut changes = self.backend.store.changes();
        let (mut heard, mut retry) = (None, FIRST_RETRY);
        loop {
            changes.mark_unchanged();
            let outcome = self.round(heard.take()).await;
            self.report(outcome.as_ref().err().map(ToString::to_string)).await;
            if outcome.is_err() {
                // Whatever was heard is heard again, as the cursor has not moved.
                self.listening = JoinSet::new();
                self.model_seen = None;
                tokio::time::sleep(retry).await;
                retry = (retry * 2).min(LONGEST_RETRY);
                continue;
            }
            retry = FIRST_RETRY;
            tokio::select! {
                biased;
                Some(feed) = self.listening.join_next() => heard = feed.ok(),
                _ = changes.changed() => {}
                () = tokio::time::sleep(IDLE) => {}
            }
        }
    }

    async fn round(&mut self, heard: Option<Feed>) -> Result<()> {
        // After a failure the server may be another one, or empty: look before writing.
        if self.model_seen.is_none() {
            self.watch_model().await?;
        }
        self.deliver().await?;
        self.backend.delivered.notify_waiters();
        self.follow(heard).await
    }

    async fn report(&mut self, error: Option<String>) {
        if self.reported.as_ref() == Some(&error) {
            return;
        }
        match &error {
            Some(cause) => tracing::warn!(
                backend = self.backend.id,
                cause,
                "delivery is failing, and will be tried again"
            ),
            None => tracing::info!(backend = self.backend.id, "the backend is up to date"),
        }
        let External { store, id, .. } = &*self.backend;
        if store.record_health(id, error.is_some(), error.as_deref(), (self.now)()).await.is_ok() {
            self.reported = Some(error);
        }
    }
}
