//! Compares what a server holds with what was delivered to it.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    hash::{BuildHasher, RandomState},
};

use whocan_remote::{Dialect, RemoteModel, RemotePosition};
use whocan_store::Progress;
use whocan_types::{
    Difference, IgnoredRelationships, Relationship, RelationshipKey, Revision, Timestamp,
};

use super::{External, failure, marker::is_marker};
use crate::Result;

/// SpiceDB ends a relationship by its own clock, which may be this many seconds ahead of ours.
const CLOCK_TOLERANCE: i64 = 60;

pub struct Comparison {
    /// The revision that the server was compared with.
    pub revision: Revision,
    pub compared: u64,
    pub differences: BTreeMap<RelationshipKey, Difference>,
    pub ignored: IgnoredRelationships,
    /// Markers whose delete never arrived.
    pub(super) markers: Vec<RelationshipKey>,
    pub model_differs: bool,
    pub their_model: Option<RemoteModel>,
}

/// Whether two sides have a relationship alike, as far as the server can store it.
pub(super) fn alike(
    dialect: &Dialect,
    ours: Option<&Relationship>,
    theirs: Option<&Relationship>,
    now: Timestamp,
) -> bool {
    let has_expired =
        |relationship: &Relationship| relationship.expires_at.is_some_and(|end| end <= now);
    let stored = |side: Option<&Relationship>| {
        side.filter(|r| !has_expired(r)).map(|r| dialect.as_read_back(r))
    };
    // What has just expired may still be there, stored without its expiry, until its delete comes.
    stored(ours) == stored(theirs) || ours.is_some_and(has_expired)
}

/// Whether a relationship may be missing on the server only because it is about to expire.
pub(super) fn is_expiring(difference: &Difference, now: Timestamp) -> bool {
    let end = difference.in_whocan.as_ref().and_then(|ours| ours.expires_at);
    difference.in_backend.is_none()
        && end.is_some_and(|end| (end - now).num_seconds() < CLOCK_TOLERANCE)
}

pub(super) fn by_key(relationships: Vec<Relationship>) -> HashMap<RelationshipKey, Relationship> {
    relationships.into_iter().map(|relationship| (relationship.key.clone(), relationship)).collect()
}

fn difference(key: &RelationshipKey) -> Difference {
    Difference { relationship: key.to_string(), in_whocan: None, in_backend: None }
}

impl External {
    pub async fn compare(&self, now: Timestamp) -> Result<Comparison> {
        self.compare_at(&self.record().await?.progress, None, now).await
    }

    /// Reads all of both sides. Only a hash is kept of what they have alike.
    pub(super) async fn compare_at(
        &self,
        progress: &Progress,
        at: Option<&RemotePosition>,
        now: Timestamp,
    ) -> Result<Comparison> {
        if progress.model_version == 0 {
            return Err(self.unavailable("is still being filled"));
        }
        let (revision, pinned) = (progress.revision, self.pinned(progress).await?);
        let their_model = self.their_model(progress).await?;
        let (mut db, hasher) = (self.store.read(), RandomState::new());
        let hash = |relationship: &Relationship| match relationship {
            Relationship { key, expires_at: None, condition: None } => hasher.hash_one(key),
            limited => hasher.hash_one(format!("{:?}", pinned.dialect.as_read_back(limited))),
        };
        let mut unmatched = HashSet::new();
        db.each_relationship(revision, &mut |ours| _ = unmatched.insert(hash(&ours))).await?;
        let mut compared = unmatched.len() as u64;

        let (mut differences, mut markers) = (BTreeMap::new(), Vec::new());
        let mut visit = |theirs: Relationship| {
            if is_marker(&theirs.key) {
                markers.push(theirs.key);
            } else if !unmatched.remove(&hash(&theirs)) {
                let key = theirs.key.clone();
                differences.insert(
                    key.clone(),
                    Difference { in_backend: Some(theirs), ..difference(&key) },
                );
            }
        };
        let ignored = self.server.export(&pinned, at, &mut visit).await.map_err(failure)?;
        if !unmatched.is_empty() {
            let mut visit = |ours: Relationship| {
                if unmatched.contains(&hash(&ours)) {
                    let sides = differences.entry(ours.key.clone()).or_insert_with_key(difference);
                    sides.in_whocan = Some(ours);
                }
            };
            db.each_relationship(revision, &mut visit).await?;
        }
        compared += differences.values().filter(|sides| sides.in_whocan.is_none()).count() as u64;

        // Read last, so that it covers whatever was delivered during the export.
        let on_their_way = db.touched_between(revision, Revision::MAX).await?;
        differences.retain(|key, Difference { in_whocan, in_backend, .. }| {
            !on_their_way.contains_key(key)
                && !alike(&pinned.dialect, in_whocan.as_ref(), in_backend.as_ref(), now)
        });
        let is_ours = their_model.as_ref().is_some_and(|theirs| pinned.dialect.matches(theirs));
        let model_differs = !is_ours || progress.model_version != progress.offered_version;
        Ok(Comparison {
            revision,
            compared,
            differences,
            ignored,
            markers,
            model_differs,
            their_model,
        })
    }

    /// Those of a few keys that the server does not have as they were delivered. Each takes a request.
    pub(super) async fn differing(
        &self,
        keys: &[RelationshipKey],
        now: Timestamp,
    ) -> Result<Vec<RelationshipKey>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let progress = self.record().await?.progress;
        let (pinned, mut db) = (self.pinned(&progress).await?, self.store.read());
        let theirs = by_key(self.server.read(&pinned, keys).await.map_err(failure)?);
        let ours = by_key(db.relationships(&Vec::from_iter(keys)).await?);
        let on_their_way = db.touched_between(progress.revision, Revision::MAX).await?;
        let differs = |key: &&RelationshipKey| {
            !on_their_way.contains_key(key)
                && !alike(&pinned.dialect, ours.get(key), theirs.get(key), now)
        };
        Ok(keys.iter().filter(differs).cloned().collect())
    }
}
