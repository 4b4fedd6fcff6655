//! Keeps a server that went back in time from allowing what was revoked.
//!
//! A restored server gives no sign of it, so each "allowed" is also worked out from the database.
//! Where only the server allows, it is believed if it could know something that Whocan has not
//! heard yet, and never if it contradicts what Whocan has delivered.

use std::{collections::BTreeSet, time::Duration};

use tokio::time::{Instant, sleep};
use whocan_types::{CheckRequest, Problem, RelationshipKey, Timestamp};

use super::{External, LONGEST_PAUSE, PATIENCE, Standing};
use crate::{
    Engine, Need, Result, Verdict,
    evaluation::{self, aside},
};

/// If more relationships than this bear on the checks, they are not read one by one.
const MOST_READ: usize = 200;
/// How many differing relationships the leading replica is told of, and how often.
const MOST_REPORTED: usize = 20;
const BETWEEN_REPORTS: Duration = Duration::from_millis(500);

/// What to make of checks that the server allows, and our own evaluation does not.
pub(super) enum Finding {
    /// Something that bears on them changed meanwhile, so our own verdict is a right one.
    Changed,
    /// The server has what was delivered. It must know of something more.
    Consistent,
    /// The server lacks a change that it was given, or another application has just undone one.
    Contradicted,
}

impl External {
    pub(super) fn contradicted(&self) -> Problem {
        self.unavailable("allows something that was revoked, and is being checked")
    }

    pub(super) async fn examine(
        &self,
        standing: &Standing,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<Finding> {
        let head = self.store.head().await?;
        let schema = self.schemas.version(head.model_version).await?;
        let lives = Need::history_of(&checks, &self.store, &schema).await?;
        let is_recent = |revision| revision > standing.revision;
        if head.model_version != standing.model_version
            || lives
                .iter()
                .any(|life| is_recent(life.created) || life.removed.is_some_and(is_recent))
        {
            return Ok(Finding::Changed);
        }

        let mut keys: BTreeSet<_> =
            lives.iter().map(|life| life.relationship.key.clone()).collect();
        keys.extend(self.unlogged_deletes(&checks, &keys).await?);
        if head.history_from > 0 {
            // The revoke may be forgotten. A restore that old has also lost the latest changes.
            keys.extend(self.store.read().latest_changed(standing.revision, 1).await?);
        }
        let (keys, is_whole) = (Vec::from_iter(keys), |keys: &[_]| keys.len() <= MOST_READ);
        let differing = self.differing(keys.get(..MOST_READ).unwrap_or(&keys), now).await;
        let differing = differing.map_err(|problem| self.down(&problem.detail))?;
        let has_our_model = !self.server.keeps_revisions() || {
            let theirs =
                self.server.model().await.map_err(|error| self.down(&error.to_string()))?;
            theirs.is_some_and(|theirs| standing.pinned.dialect.matches(&theirs))
        };

        // SpiceDB caches by revision, and a restored database gives the same revisions out again.
        let was_once_allowed = aside(move || {
            let mut engine = Engine::new(schema.model.clone());
            let grants = lives.iter().filter(|life| !schema.is_block(&life.relationship.key));
            grants.for_each(|life| engine.insert(&life.relationship));
            Ok(evaluation::check(&engine, &checks, now).contains(&Ok(Verdict::Allowed)))
        });
        if differing.is_empty() && is_whole(&keys) && has_our_model && !was_once_allowed.await? {
            return Ok(Finding::Consistent);
        }
        self.report_suspicion(differing);
        Ok(Finding::Contradicted)
    }

    /// The revokes that could bear on these checks, and that only the server was told of.
    async fn unlogged_deletes(
        &self,
        checks: &[CheckRequest],
        logged: &BTreeSet<RelationshipKey>,
    ) -> Result<Vec<RelationshipKey>> {
        let reached = logged.iter().filter_map(|key| key.subject.object());
        let resources: BTreeSet<_> =
            reached.chain(checks.iter().map(|it| it.resource.clone())).collect();
        let mut keys =
            self.store.read().unlogged_deletes(&self.id, &Vec::from_iter(&resources)).await?;
        let is_another_subject = |key: &RelationshipKey| {
            let is_plain = key.subject.relation().is_none() && !key.subject.is_wildcard();
            let is_of_asked_type =
                checks.iter().any(|it| it.subject.type_name() == key.subject.type_name());
            is_plain && is_of_asked_type && checks.iter().all(|it| it.subject != key.subject)
        };
        keys.retain(|key| !is_another_subject(key));
        Ok(keys)
    }

    /// Has the leading replica, which may be another process, look into these keys.
    fn report_suspicion(&self, mut keys: Vec<RelationshipKey>) {
        if super::peek(&self.last_report).is_some_and(|at| at.elapsed() < BETWEEN_REPORTS) {
            return;
        }
        super::keep(&self.last_report, Instant::now());
        keys.truncate(MOST_REPORTED);
        tracing::warn!(
            backend = self.id,
            differing = ?Vec::from_iter(keys.iter().map(ToString::to_string)),
            "the backend allows something that was revoked; if this goes on, look for drift"
        );
        let (store, id, wake) = (self.store.clone(), self.id.clone(), self.wake_follower.clone());
        tokio::spawn(async move {
            if let Err(error) = store.record_suspicion(&id, Some(&keys)).await {
                tracing::warn!(%error, "a suspicious answer of the backend could not be noted");
            }
            wake.notify_one();
        });
    }

    /// Waits for the follower to settle a contradiction, which takes a revision either way.
    /// Returns whether it is worth asking again.
    pub(super) async fn wait_for_change(
        &self,
        standing: &Standing,
        since: Instant,
    ) -> Result<bool> {
        while since.elapsed() < PATIENCE {
            sleep(LONGEST_PAUSE).await;
            if self.store.head().await?.revision != standing.revision {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
