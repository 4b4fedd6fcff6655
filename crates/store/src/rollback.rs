//! Saying that the database went back in time: in the log, in a counter and in the audit log.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::Instant,
};

use serde_json::json;
use whocan_types::{Actor, ActorKind, AuditEvent, Revision, Timestamp};

use crate::{Db, NewEvent, Result, Store, audit::read_event, sql::sql};

/// The migration that indexes these events names the action too.
const ACTION: &str = "database.rolled_back";

#[derive(Clone, Copy, PartialEq, Eq)]
struct Rollback {
    /// The latest revision that this process had seen, and that is gone.
    lost: Revision,
    /// The head when that was noticed. Other replicas may have written since the rollback.
    found: Revision,
    /// When the lost revision was last seen.
    after: Option<Instant>,
}

#[derive(Default)]
struct State {
    count: u64,
    intact_at: Option<Instant>,
    unrecorded: Option<Rollback>,
}

/// The rollbacks that this process has noticed.
#[derive(Default)]
pub(crate) struct Rollbacks(Mutex<State>);

impl Rollbacks {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note_intact(&self) {
        self.state().intact_at = Some(Instant::now());
    }

    pub fn note(&self, lost: Revision, found: Revision) {
        tracing::error!(
            lost_revision = lost,
            found_revision = found,
            "the database went back in time and has lost changes, which may include revokes; everything is read from it again"
        );
        let mut state = self.state();
        state.count += 1;
        state.unrecorded = Some(Rollback { lost, found, after: state.intact_at });
    }
}

impl Db {
    /// The audit event of the latest time that the database was found to have gone back.
    pub async fn latest_rollback(&mut self) -> Result<Option<AuditEvent>> {
        let text = format!(
            "SELECT * FROM audit_events WHERE action = '{ACTION}' ORDER BY id DESC LIMIT 1"
        );
        self.first(sql!(text), read_event).await
    }
}

impl Store {
    /// How often this process has found that the database went back.
    pub fn rollbacks(&self) -> u64 {
        self.known_head.rollbacks.state().count
    }

    /// Whether this process has noticed a rollback that the database may not know of yet.
    pub fn has_unrecorded_rollback(&self) -> bool {
        self.known_head.rollbacks.state().unrecorded.is_some()
    }

    /// Notes that a backend holds nothing unaccounted for from before this rollback was recorded.
    pub async fn settle_rollback(&self, backend: &str, recorded_in: Revision) -> Result<()> {
        let text =
            "UPDATE backends SET database_rollback = NULL WHERE id = ? AND database_rollback = ?";
        self.write().execute(sql!(text, backend, recorded_in)).await.map(drop)
    }

    /// Writes the audit event for a rollback that this process has noticed, unless another replica
    /// has written one since the lost revision was last seen.
    pub async fn record_rollback(&self, now: impl FnOnce() -> Timestamp) -> Result<()> {
        let Some(rollback) = self.known_head.rollbacks.state().unrecorded else { return Ok(()) };
        // An empty database may be about to take a backup, which a revision would prevent.
        if self.head().await?.model_version == 0 {
            return Ok(());
        }
        let Rollback { lost, found, after } = rollback;
        let actor = Actor { kind: ActorKind::System, id: "database".into(), name: "Whocan".into() };
        let mut change = self.begin(actor, now).await?;
        let since = change.at() - after.map(|after| after.elapsed()).unwrap_or_default();
        if change.latest_rollback().await?.is_none_or(|event| event.at < since) {
            let summary = format!(
                "found that the database had gone back in time: revision {lost} and perhaps earlier changes are lost, including any revokes among them"
            );
            let event = NewEvent::new(None, ACTION, summary)
                .before(json!({ "revision": lost }))
                .after(json!({ "revision": found }));
            change.audit(event).await?;
            let mark = "UPDATE backends SET database_rollback = ? WHERE url IS NOT NULL";
            let revision = change.revision();
            change.execute(sql!(mark, revision)).await?;
            change.commit().await?;
        }
        self.known_head.rollbacks.state().unrecorded.take_if(|latest| *latest == rollback);
        Ok(())
    }
}
