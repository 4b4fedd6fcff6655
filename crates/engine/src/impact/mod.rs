//! What if: who would gain and lose what through a change.
//!
//! The places that can change lie above the changed relationships, and the people who can be
//! affected lie below them. Each place is evaluated for all of those people at once, as a set.

mod above;
mod below;
mod members;
mod sets;

use std::collections::{BTreeMap, HashSet};

use whocan_model::{RelationId, SubjectForm};

use crate::{
    QueryError,
    index::{Edge, Index, Kind, ObjectId, Relationships},
    overlay::Overlay,
    query::{Place, Query},
};
use above::Uses;
use members::{Evaluation, People};
use sets::{SetId, Sets};

/// Which effects of a change are wanted.
#[derive(Debug, Clone, Copy)]
pub struct ImpactQuestion<'a> {
    /// Such as `user`.
    pub subject_type: &'a str,
    /// Each a type, and one of its permissions or relations.
    pub permissions: &'a [(String, String)],
    /// Resources to leave out, as `type:id`.
    pub ignored: &'a HashSet<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Direction {
    Loss,
    Gain,
}

/// The pairs of a subject and a resource that become allowed, or stop being so, for a permission.
///
/// `user:*` is a subject like the others: someone whom no relationship names. On a resource where
/// it gains, it stands for all who gain there, and they make no pairs of their own; likewise for
/// a loss. Every other pair that changes is counted.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Effect {
    pub type_name: String,
    pub permission: String,
    pub direction: Direction,
    /// Those in any pair, as sorted full references.
    pub subjects: Vec<String>,
    pub resources: Vec<String>,
    pub pairs: u64,
}

/// The stored relationships, and the same with the change.
pub(crate) struct Comparison<'a> {
    pub before: Query<'a, Index>,
    pub after: Query<'a, Overlay<'a>>,
    pub subject: Kind,
}

impl Comparison<'_> {
    pub fn effects(
        &self,
        permissions: &[RelationId],
        ignored: &HashSet<String>,
    ) -> Result<Vec<Effect>, QueryError> {
        let uses = Uses::new(self.after.model, permissions);
        let changed: Vec<_> = self.after.relationships.changed().collect();
        let affected = uses.above(self.before.relationships, &changed)?;
        let is_asked = |place: &&Place| {
            permissions.contains(&place.relation)
                && (ignored.is_empty() || !ignored.contains(&self.resource(**place)))
        };
        let mut asked: Vec<Place> = affected.iter().filter(is_asked).copied().collect();
        asked.sort_unstable_by_key(|place| (place.object, place.relation));

        let people = People::new(self.subject, self.candidates(&uses, &changed, &asked)?);
        let mut evaluation = Evaluation::new(&people, &uses);
        let before = evaluation.allowed(&self.before, &asked)?;
        evaluation.forget(&affected);
        let after = evaluation.allowed(&self.after, &asked)?;

        let mut sets = evaluation.sets;
        let mut changes = BTreeMap::<_, Vec<_>>::new();
        let answers = asked.iter().zip(before).zip(after);
        let answers: Vec<_> = answers.filter(|((_, before), after)| before != after).collect();
        let mut by_object: Vec<_> =
            answers.chunk_by(|((a, _), _), ((b, _), _)| a.object == b.object).collect();
        let name = |((place, _), _): &((&Place, _), _)| self.after.relationships.name(place.object);
        by_object.sort_by_cached_key(|answers| answers.first().map(name));
        for &((place, before), after) in by_object.into_iter().flatten() {
            for (direction, had, lacks) in
                [(Direction::Loss, before, after), (Direction::Gain, after, before)]
            {
                let who = sets.without(had, lacks)?;
                if who != SetId::NOBODY {
                    changes.entry((place.relation, direction)).or_default().push((who, *place));
                }
            }
        }
        let keys =
            permissions.iter().flat_map(|id| [(*id, Direction::Loss), (*id, Direction::Gain)]);
        let found = keys.filter_map(|key| Some((key, changes.remove(&key)?)));
        found.map(|(key, changes)| self.effect(key, changes, &people, &mut sets)).collect()
    }

    /// `changes` come in the order of their resources' names.
    fn effect(
        &self,
        (permission, direction): (RelationId, Direction),
        mut changes: Vec<(SetId, Place)>,
        people: &People,
        sets: &mut Sets,
    ) -> Result<Effect, QueryError> {
        let resources = changes.iter().map(|(_, at)| self.resource(*at)).collect();
        changes.sort_unstable_by_key(|(who, _)| *who);
        let (mut anyone, mut pairs) = (SetId::NOBODY, 0);
        for alike in changes.chunk_by(|a, b| a.0 == b.0) {
            let Some(&(mut who, _)) = alike.first() else { continue };
            if sets.members(who).next() == Some(People::STRANGER) {
                who = sets.of([People::STRANGER])?;
            }
            pairs += sets.len(who) * alike.len() as u64;
            anyone = sets.union(anyone, who)?;
        }
        let objects = sets.members(anyone).filter_map(|position| people.at(position));
        let reference = |object: ObjectId| self.after.reference(self.subject, object);
        let mut subjects: Vec<_> = objects.map(reference).collect();
        subjects.sort_unstable();
        let relation = self.after.model.relation(permission);
        let type_name = self.after.model.object_type(relation.owner).name.clone();
        let permission = relation.name.clone();
        Ok(Effect { type_name, permission, direction, subjects, resources, pairs })
    }

    fn resource(&self, Place { object, relation }: Place) -> String {
        let owner = self.after.model.relation(relation).owner;
        self.after.reference(Kind::new(owner, SubjectForm::Object), object)
    }
}

/// Counts the relationships and places that one part of the work visits.
struct Budget(usize);

impl Budget {
    const MOST_STEPS: usize = 20_000_000;

    fn new() -> Self {
        Self(Self::MOST_STEPS)
    }

    #[inline]
    fn spend(&mut self, steps: usize) -> Result<(), QueryError> {
        self.0 = self.0.checked_sub(steps).ok_or_else(|| {
            let most = Self::MOST_STEPS;
            QueryError::limit(format!("the change's effects take over {most} steps to work out"))
        })?;
        Ok(())
    }
}

/// The place that a relationship leads to, if its subject is a userset or an arrow follows it.
fn beyond(edge: Edge, relation: Option<RelationId>) -> Option<Place> {
    Some(Place { object: edge.other(), relation: relation? })
}
