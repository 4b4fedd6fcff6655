//! Compares everything that a server holds with what was delivered to it.

use std::collections::{BTreeMap, HashMap};

use whocan_remote::{Dialect, RemoteModel};
use whocan_types::{Difference, Relationship, RelationshipKey, Revision, Timestamp};

use super::{External, failure};
use crate::Result;

pub struct Comparison {
    /// The revision that the server was compared with.
    pub revision: Revision,
    pub compared: u64,
    pub differences: BTreeMap<RelationshipKey, Difference>,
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

impl External {
    pub async fn compare(&self, now: Timestamp) -> Result<Comparison> {
        let (record, mut db) = (self.record().await?, self.store.read());
        if record.progress.model_version == 0 {
            return Err(self.unavailable("is still being filled"));
        }
        let (revision, pinned) = (record.progress.revision, self.pinned(&record.progress).await?);
        let their_model = self.server.model().await.map_err(failure)?;
        let mut ours = HashMap::new();
        db.each_relationship(revision, &mut |r| drop(ours.insert(r.key.clone(), r))).await?;

        let (mut compared, mut differences) = (0, BTreeMap::new());
        let mut compare = |key: RelationshipKey,
                           in_whocan: Option<Relationship>,
                           in_backend: Option<Relationship>| {
            compared += 1;
            if !alike(&pinned.dialect, in_whocan.as_ref(), in_backend.as_ref(), now) {
                differences.insert(
                    key.clone(),
                    Difference { relationship: key.to_string(), in_whocan, in_backend },
                );
            }
        };
        let mut visit = |theirs: Relationship| {
            compare(theirs.key.clone(), ours.remove(&theirs.key), Some(theirs))
        };
        self.server.export(&pinned, &mut visit).await.map_err(failure)?;
        ours.into_iter().for_each(|(key, ours)| compare(key, Some(ours), None));

        // Read last, so that it covers whatever was delivered during the export.
        let on_their_way = db.touched_between(revision, Revision::MAX).await?;
        differences.retain(|key, _| !on_their_way.contains_key(key));
        let is_ours = their_model.as_ref().is_some_and(|theirs| pinned.dialect.matches(theirs));
        let model_differs =
            !is_ours || record.progress.model_version != record.progress.offered_version;
        Ok(Comparison { revision, compared, differences, model_differs, their_model })
    }
}
