//! Takes in what other applications write straight to a server.
//!
//! An event only says where to look. A change counts as another's when the server differs from
//! what was delivered to it, so our own writes never echo, and a repeated event does no harm.

use std::collections::{BTreeMap, HashMap};

use whocan_remote::{Event, RemotePosition};
use whocan_store::RedeliveryState;
use whocan_types::{BackendKind, RelationshipKey, Revision};

use super::Follower;
use crate::{
    Result,
    external::{
        drift::{alike, by_key},
        failure,
        marker::is_marker,
    },
};

/// How many relationships are read again and recorded while delivery waits.
pub(super) const STEP: usize = 200;

/// Whether an event is from before the change that made a relationship what Whocan has now. If the
/// server still agrees with such an event, it has lost that change.
fn is_superseded(event: &Event, changed_at: &RemotePosition, gives_access: bool) -> bool {
    let (RemotePosition::Time(at), RemotePosition::Time(changed_at)) =
        (&event.position, changed_at)
    else {
        return false;
    };
    // MySQL keeps whole seconds. Within the same second, the side with less access is believed.
    let is_rounded = at.timestamp_subsec_nanos() == 0;
    match (is_rounded, gives_access) {
        (false, _) => at < changed_at,
        (true, true) => at.timestamp() <= changed_at.timestamp(),
        (true, false) => at.timestamp() < changed_at.timestamp(),
    }
}

impl Follower {
    pub(super) async fn take_in(&mut self, events: Vec<Event>) -> Result<()> {
        let events = events.into_iter().filter(|event| !is_marker(&event.key));
        let latest: BTreeMap<_, _> = events.map(|event| (event.key.clone(), event)).collect();
        if latest.is_empty() {
            return Ok(());
        }
        let (backend, now) = (self.backend.clone(), (self.courier.now)());
        let dialect = backend.pinned(&backend.record().await?.progress).await?.dialect;
        let ours =
            by_key(backend.store.read().relationships(&Vec::from_iter(latest.keys())).await?);
        let is_news =
            |event: &Event| !alike(&dialect, ours.get(&event.key), event.now.as_ref(), now);
        let news: Vec<Event> = latest.into_values().filter(is_news).collect();
        for (index, step) in news.chunks(STEP).enumerate() {
            if index > 0 {
                // Checks wait for the last step's revision to be delivered, so that goes first.
                drop(backend.reached(backend.store.head().await?.revision).await);
            }
            self.take_in_step(step).await?;
        }
        Ok(())
    }

    async fn take_in_step(&mut self, events: &[Event]) -> Result<()> {
        let (backend, turn) = (self.backend.clone(), self.courier.turn.clone());
        let _turn = turn.lock().await;
        backend.store.record_rollback(|| (self.courier.now)()).await?;
        let (record, now) = (backend.record().await?, (self.courier.now)());
        let (pinned, mut db) = (backend.pinned(&record.progress).await?, backend.store.read());
        let schema = backend.schemas.version(record.progress.model_version).await?;

        let mut events: HashMap<_, _> = events.iter().map(|event| (&event.key, event)).collect();
        for waiting in db.redeliveries(&record.id).await? {
            let key = waiting.what.parse::<RelationshipKey>().ok();
            key.filter(|_| waiting.state != RedeliveryState::Held).map(|key| events.remove(&key));
        }
        let keys: Vec<RelationshipKey> = events.keys().map(|key| (*key).clone()).collect();
        let mut present = by_key(backend.server.read(&pinned, &keys).await.map_err(failure)?);
        let ours = by_key(db.relationships(&Vec::from_iter(&keys)).await?);
        let changed_at = db.positions(&record.id, &Vec::from_iter(&keys)).await?;
        let on_their_way = db.touched_between(record.progress.revision, Revision::MAX).await?;

        let (mut found, mut positions, mut stragglers) = (Vec::new(), Vec::new(), Vec::new());
        // After Whocan's own database went back, the changes that it lost look like another
        // application's, except in SpiceDB's feed, which says who wrote them.
        let names_writers = backend.kind == BackendKind::SpiceDb && self.feed_fault.is_none();
        let may_be_lost_write = record.following.database_rollback.is_some() && !names_writers;
        let mut unexplained = Vec::new();
        for (key, event) in events {
            let theirs = present.remove(key);
            let is_alike = |other| alike(&pinned.dialect, other, theirs.as_ref(), now);
            let is_overtaken = on_their_way
                .get(key)
                .is_some_and(|touch| touch.from_backend.as_ref() != Some(&record.id));
            // If it has moved on since the event, a later event is on its way.
            if is_overtaken || is_alike(ours.get(key)) || !is_alike(event.now.as_ref()) {
                continue;
            }
            let gives_access = theirs.is_some() != schema.is_block(key);
            let changed_at = changed_at.get(key).and_then(|text| RemotePosition::parse(text));
            if event.is_own || (gives_access && self.courier.late_writes.may_land(key)) {
                stragglers.push(key.clone());
            } else if changed_at.is_some_and(|at| is_superseded(event, &at, gives_access)) {
                self.schedule.suspect(vec![key.clone()]);
            } else if gives_access && may_be_lost_write {
                unexplained.push(key.clone());
            } else {
                positions.push((key, event.position.to_string()));
                found.push((key.clone(), theirs));
            }
        }
        let recorder = &self.courier.recorder;
        if !stragglers.is_empty() {
            recorder.record_straggler(&record, stragglers).await?;
        }
        if record.followed && !unexplained.is_empty() {
            // From the present position, so that the same events count as old if they are read again.
            if let Some(present) = backend.server.position().map(|at| at.to_string()) {
                let positions = Vec::from_iter(unexplained.iter().map(|key| (key, &*present)));
                backend.store.record_positions(&record.id, &positions, now).await?;
            }
            recorder.record_unexplained(&record, unexplained).await?;
        }
        if record.followed && !found.is_empty() {
            self.models.note_deletions(found.iter().any(|(_, theirs)| theirs.is_none()));
            recorder.record_relationships(&record, record.progress.revision, found).await?;
            let positions: Vec<_> = positions.iter().map(|(key, at)| (*key, at.as_str())).collect();
            backend.store.record_positions(&record.id, &positions, now).await?;
        }
        Ok(())
    }
}
