//! The relationships that have expired or been deleted, and that may be why a check fails.

use std::collections::{HashMap, HashSet};

use whocan_backend::Through;
use whocan_store::{Life, RevisionRecord};
use whocan_types::{CheckRequest, ObjectRef, Relationship, RelationshipKey, Revision};

use crate::{
    Result,
    authority::{Reads, View},
};

/// How many are tried, for each side of a denial.
const MOST_TRIED: u64 = 200;

/// A revision for each relationship: the one that wrote it, or the one that deleted it.
pub(crate) type Revisions = HashMap<RelationshipKey, RevisionRecord>;

#[derive(Default)]
pub(crate) struct Endings {
    /// Each expires when it ended, so it can add a reason but never change a verdict.
    pub relationships: Vec<Relationship>,
    /// Those that someone deleted before their time.
    pub deletions: Revisions,
}

impl<D: Reads> View<D> {
    pub(super) async fn endings(&mut self, check: &CheckRequest, at: Revision) -> Result<Endings> {
        let sources =
            self.backend.sources(check.resource.clone(), Through::Arrows, self.now).await?;
        let resources: Vec<&ObjectRef> =
            sources.iter().map(|source| &source.object).chain([&check.resource]).collect();
        let subject = check.subject.object().map(String::from).unwrap_or_default();
        let mut ended = self
            .db
            .ended_lives(at, &resources, &subject, &self.schema.bindings.person, MOST_TRIED)
            .await?;
        let held = self
            .db
            .lives_of(at, &ended.iter().map(|life| &life.relationship.key).collect::<Vec<_>>())
            .await?;
        let present =
            held.iter().map(|life| &life.relationship).chain(&check.contextual_relationships);
        let mut seen: HashSet<_> = present.map(|relationship| relationship.key.clone()).collect();
        ended.retain(|Life { relationship, .. }| {
            self.schema.model.validate(relationship).is_ok()
                && seen.insert(relationship.key.clone())
        });

        let mut removals = self.revisions_of(&ended, |life| life.removed).await?;
        let mut endings = Endings::default();
        for Life { mut relationship, .. } in ended {
            let Some(removal) = removals.remove(&relationship.key) else { continue };
            if relationship.expires_at.is_none_or(|end| end > removal.at) {
                relationship.expires_at = Some(removal.at.min(self.now));
                endings.deletions.insert(relationship.key.clone(), removal);
            }
            endings.relationships.push(relationship);
        }
        Ok(endings)
    }

    pub(super) async fn revisions_of(
        &mut self,
        lives: &[Life],
        which: fn(&Life) -> Option<Revision>,
    ) -> Result<Revisions> {
        if lives.is_empty() {
            return Ok(Revisions::new());
        }
        let records =
            self.db.revisions(&lives.iter().filter_map(which).collect::<Vec<_>>()).await?;
        let records: HashMap<_, _> =
            records.into_iter().map(|record| (record.revision, record)).collect();
        Ok(lives
            .iter()
            .filter_map(|life| {
                Some((life.relationship.key.clone(), records.get(&which(life)?)?.clone()))
            })
            .collect())
    }
}
