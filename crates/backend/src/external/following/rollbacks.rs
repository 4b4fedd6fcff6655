//! Tells a server that went back in time from one that another application has changed.
//!
//! Both leave it different from what was delivered. But an application's change is in the server's
//! history, as an entry of its feed or between two of its revisions, and a restore is not.

use std::{collections::HashSet, sync::Arc, time::Duration};

use tokio::time::{Instant, sleep};
use whocan_model::Model;
use whocan_remote::{Dialect, Pinned, RemoteModel};
use whocan_store::BackendRecord;
use whocan_types::{BackendKind, Problem, ProblemCode, RelationshipKey, Revision};

use super::{Follower, LONGEST_PAUSE, SHORTEST_PAUSE, intake::STEP, revisions::restores_access};
use crate::{Comparison, Result};

/// A marker that has not shown in the feed by then is written again, after twice as long each time.
const MARKER_WAIT: Duration = Duration::from_secs(4);
/// Hosted services show a change only after about a minute.
const LONGEST_FEED_DELAY: Duration = Duration::from_secs(180);

/// The differences of one comparison, by what is behind them. Any others are left as drift.
#[derive(Default)]
pub(super) struct Causes {
    /// Another application's changes.
    pub foreign: Vec<RelationshipKey>,
    /// Changes that the server had, and lost.
    pub lost: Vec<RelationshipKey>,
    /// What was removed with a model, stayed on the server, and counts again under a later one.
    pub revived: Vec<RelationshipKey>,
    /// It could be either, so an operator must judge.
    pub unexplained: Vec<RelationshipKey>,
    /// The server's model, if it comes before the one that it was given.
    pub earlier_model: Option<RemoteModel>,
    pub has_lost_model: bool,
}

impl Follower {
    pub(super) async fn find_causes(
        &mut self,
        record: &BackendRecord,
        comparison: &Comparison,
    ) -> Result<Causes> {
        let (backend, mut causes) = (self.backend.clone(), Causes::default());
        let (mut known, mut unknown) = (Vec::new(), Vec::new());
        let stored = self.ever_changed(record, comparison).await?;
        let has_whole_history = backend.store.head().await?.history_from == 0;
        let compared_model = match record.following.compared_version {
            Some(version) => Some(backend.schemas.version(version).await?.model.clone()),
            None => None,
        };
        for (key, difference) in &comparison.differences {
            // The feed skipped what the earlier model had no place for.
            let is_newly_valid = (compared_model.as_ref().zip(difference.in_backend.as_ref()))
                .is_some_and(|(model, theirs)| {
                    difference.in_whocan.is_none() && model.validate(theirs).is_err()
                });
            let list = match (stored.contains(key), is_newly_valid) {
                (false, true) if has_whole_history => &mut causes.foreign,
                // An operator may have removed it with a model, before the history begins.
                (false, true) => &mut causes.unexplained,
                (false, false) => &mut unknown,
                (true, true) => &mut causes.revived,
                (true, false) => &mut known,
            };
            list.push(key.clone());
        }
        if let Some(theirs) = comparison.their_model.as_ref().filter(|_| comparison.model_differs) {
            let is_earlier = self.is_earlier_model(&record.progress, theirs).await?;
            causes.earlier_model = is_earlier.then(|| theirs.clone());
        }

        let has_feed = self.feed_fault.is_none();
        if !has_feed {
            self.ask_revisions(record, comparison, known, &mut causes).await?;
        } else if !known.is_empty() || causes.earlier_model.is_some() {
            self.ask_feed(record, comparison, known, &mut causes).await?;
        }
        // SpiceDB's feed skips what was written between a restore and our noticing it.
        if has_feed && backend.server.keeps_revisions() && compared_model.is_some() {
            let schema = backend.schemas.version(record.progress.model_version).await?;
            let gives_access =
                |key: &mut RelationshipKey| restores_access(&schema, comparison, key);
            let unproven = causes.lost.extract_if(.., gives_access).collect();
            self.ask_revisions(record, comparison, unproven, &mut causes).await?;
        }
        // After a gap in the feed, that it does not have a change says nothing.
        if compared_model.is_none() {
            causes.unexplained.append(&mut causes.lost);
        }
        // OpenFGA's models cannot be deleted. SpiceDB's schema may have been put back on purpose.
        let is_immutable = backend.kind == BackendKind::OpenFga && has_feed;
        causes.has_lost_model =
            causes.earlier_model.is_some() && (is_immutable || !causes.lost.is_empty());
        if compared_model.is_none() || !causes.lost.is_empty() {
            // They were written while the feed was not heard, or revoked before the history begins.
            let taken_in =
                backend.store.read().touched_between(comparison.revision, Revision::MAX).await?;
            causes
                .unexplained
                .extend(unknown.into_iter().filter(|key| !taken_in.contains_key(key)));
        } else if !has_feed {
            causes.foreign.append(&mut unknown);
        }
        Ok(causes)
    }

    /// The differing keys that Whocan has, has had, or has deleted on the server.
    async fn ever_changed(
        &self,
        record: &BackendRecord,
        comparison: &Comparison,
    ) -> Result<HashSet<RelationshipKey>> {
        let (absent, present): (Vec<_>, Vec<_>) =
            comparison.differences.iter().partition(|(_, sides)| sides.in_whocan.is_none());
        let absent: Vec<_> = absent.into_iter().map(|(key, _)| key).collect();
        let mut db = self.backend.store.read();
        let mut found = db.ever_stored(&absent).await?;
        let resources = Vec::from_iter(absent.iter().map(|key| &key.resource));
        found.extend(db.unlogged_deletes(&record.id, &resources).await?);
        found.extend(db.positions(&record.id, &absent).await?.into_keys());
        found.extend(present.into_iter().map(|(key, _)| key.clone()));
        Ok(found)
    }

    /// Reads the feed up to the present. What it has not explained by then was lost.
    async fn ask_feed(
        &mut self,
        record: &BackendRecord,
        comparison: &Comparison,
        mut keys: Vec<RelationshipKey>,
        causes: &mut Causes,
    ) -> Result<()> {
        let (backend, now) = (self.backend.clone(), (self.courier.now)());
        let Some(theirs) = &comparison.their_model else {
            return Err(Problem::new(ProblemCode::Unavailable, "It has lost its model."));
        };
        self.read_feed_to_present(record, theirs).await?;
        let present = backend.record().await?;
        if present.progress.model_id != record.progress.model_id {
            return Err(Problem::new(
                ProblemCode::Unavailable,
                "The model changed during a comparison.",
            ));
        }
        // What the feed explained has been taken in, and so has changed here.
        let mut db = backend.store.read();
        let changed = db.touched_between(comparison.revision, Revision::MAX).await?;
        let waiting: HashSet<_> =
            db.redeliveries(&record.id).await?.into_iter().map(|it| it.what).collect();
        keys.retain(|key| !changed.contains_key(key) && !waiting.contains(&key.to_string()));
        for step in keys.chunks(STEP) {
            let _turn = self.courier.turn.lock().await;
            if !backend.differing(step, now).await?.is_empty() {
                causes.lost = keys.clone();
                break;
            }
        }
        // The feed and the models are read from the same replica, which has now caught up.
        if causes.earlier_model.is_some() {
            let latest = backend.their_model(&record.progress).await?;
            causes.earlier_model.take_if(|earlier| latest.is_none_or(|it| it.id != earlier.id));
        }
        Ok(())
    }

    /// Writes a marker, and reads the feed until that shows, however far behind the feed is.
    pub(super) async fn read_feed_to_present(
        &mut self,
        record: &BackendRecord,
        theirs: &RemoteModel,
    ) -> Result<()> {
        let (backend, started) = (self.backend.clone(), Instant::now());
        let behind =
            |why: &str| Problem::new(ProblemCode::Unavailable, format!("Its change feed {why}."));
        // Under the server's own model, as it may have lost ours.
        let model = Model::parse(&theirs.source).ok().map(Arc::new);
        let pinned = match model.and_then(|model| Dialect::new(model, backend.kind).ok()) {
            Some(dialect) => Pinned { dialect: Arc::new(dialect), model_id: theirs.id.clone() },
            None => backend.pinned(&record.progress).await?,
        };
        let (mut markers, mut wait, mut pause) = (HashSet::new(), Duration::ZERO, SHORTEST_PAUSE);
        let mut has_rewound = false;
        loop {
            if started.elapsed() >= wait && !has_rewound {
                if started.elapsed() >= LONGEST_FEED_DELAY {
                    return Err(behind("is more than three minutes behind"));
                }
                self.courier.leadership.confirm().await?;
                markers.insert(backend.write_marker(&pinned).await?.resource.id().to_owned());
                wait = (wait * 2).max(MARKER_WAIT).min(LONGEST_FEED_DELAY);
                self.rewind_feed().await?;
            }
            let events =
                self.read_feed().await?.ok_or_else(|| behind("failed during a comparison"))?;
            let has_marker = events.iter().any(|event| markers.contains(event.key.resource.id()));
            // A write can commit behind the reader, so the last stretch is read once more.
            match (has_marker, has_rewound) {
                (true, false) if !backend.server.keeps_revisions() => {
                    self.rewind_feed().await?;
                    has_rewound = true;
                }
                (true, _) => return Ok(()),
                (false, true) if events.is_empty() => return Ok(()),
                (false, _) if events.is_empty() => {
                    sleep(pause).await;
                    pause = (pause * 2).min(LONGEST_PAUSE);
                }
                (false, _) => {}
            }
        }
    }

    async fn rewind_feed(&self) -> Result<()> {
        let backend = &self.backend;
        if let Some(cursor) = backend.record().await?.cursor {
            backend.store.record_cursor(&backend.id, &backend.server.rewind(&cursor)).await?;
        }
        Ok(())
    }
}
