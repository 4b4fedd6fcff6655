//! SpiceDB's expected relations: everyone in a permission, and where each is written.
//!
//! These lists are not decisions. SpiceDB makes them by set algebra that never evaluates a caveat
//! and only marks what passes through one, so they are made the same way here.

mod line;
mod roster;

use std::collections::{BTreeMap, BTreeSet};

pub use line::ExpectedSubject;
use roster::{Entry, Roster};
use whocan_model::{Arrow, Model, RelationId, Rule};
use whocan_types::{ObjectRef, Relationship, SubjectRef, Timestamp};

/// SpiceDB's own limit, which is also how it meets a cycle.
const MOST_DEPTH: usize = 50;
/// Counts operators too, to bound the stack.
const MOST_NESTING: usize = 300;

type Expansion = Result<Roster, String>;

pub(crate) struct Expander<'a> {
    model: &'a Model,
    written: BTreeMap<(ObjectRef, &'a str), Vec<&'a Relationship>>,
    done: BTreeMap<(ObjectRef, RelationId), Roster>,
}

#[derive(Clone, Copy, Default)]
struct Depth {
    relations: usize,
    operators: usize,
}

impl<'a> Expander<'a> {
    pub fn new(model: &'a Model, relationships: &'a [Relationship], now: Timestamp) -> Self {
        let mut written = BTreeMap::<_, Vec<_>>::new();
        for each in relationships.iter().filter(|each| each.expires_at.is_none_or(|end| now < end))
        {
            written
                .entry((each.key.resource.clone(), each.key.relation.as_str()))
                .or_default()
                .push(each);
        }
        Self { model, written, done: BTreeMap::new() }
    }

    pub fn expand(
        &mut self,
        object: &ObjectRef,
        name: &str,
    ) -> Result<BTreeSet<ExpectedSubject>, String> {
        let owner = self.model.find_type(object.type_name());
        let id = owner.and_then(|owner| self.model.find_relation(owner, name));
        Ok(self.relation(object, id.map_err(|error| error.to_string())?, Depth::default())?.lines())
    }

    fn relation(&mut self, object: &ObjectRef, id: RelationId, depth: Depth) -> Expansion {
        let key = (object.clone(), id);
        if let Some(roster) = self.done.get(&key) {
            return Ok(roster.clone());
        }
        let depth = Depth { relations: depth.relations + 1, ..depth };
        let roster = self.rule(object, id, &self.model.relation(id).rule, depth)?;
        self.done.insert(key, roster.clone());
        Ok(roster)
    }

    fn rule(&mut self, object: &ObjectRef, id: RelationId, rule: &Rule, depth: Depth) -> Expansion {
        let depth = Depth { operators: depth.operators + 1, ..depth };
        if depth.relations > MOST_DEPTH || depth.operators > MOST_NESTING {
            return Err(format!(
                "it leads into a cycle or over {MOST_DEPTH} deep, which SpiceDB cannot list"
            ));
        }
        let mut each = |parts: &[Rule]| -> Result<Vec<_>, _> {
            parts.iter().map(|part| self.rule(object, id, part, depth)).collect()
        };
        match rule {
            Rule::Union(parts) => each(parts).map(Roster::any_of),
            Rule::Intersection(parts) => each(parts).map(Roster::all_of),
            Rule::Exclusion(base, subtracted) => Ok(self
                .rule(object, id, base, depth)?
                .without(self.rule(object, id, subtracted, depth)?)),
            Rule::Nil => Ok(Roster::default()),
            Rule::Itself(_) => Ok(Roster::of(object.clone().into(), self.entry(object, id))),
            Rule::Computed(other) => self.relation(object, *other, depth),
            Rule::Direct => self.direct(object, id, depth),
            Rule::Arrow(arrow) => self.arrow(object, arrow, depth),
        }
    }

    fn entry(&self, object: &ObjectRef, id: RelationId) -> Entry {
        let origin = format!("{object}#{}", self.model.relation(id).name);
        Entry { is_caveated: false, origins: BTreeSet::from([origin]) }
    }

    fn written(&self, object: &ObjectRef, id: RelationId) -> Vec<&'a Relationship> {
        let key = (object.clone(), self.model.relation(id).name.as_str());
        self.written.get(&key).cloned().unwrap_or_default()
    }

    /// A relation of the object that a subject names; nobody if it has none of that name.
    fn beyond(&mut self, subject: &SubjectRef, name: &str, depth: Depth) -> Expansion {
        let id =
            self.model.type_id(subject.type_name()).and_then(|t| self.model.relation_id(t, name));
        match subject.object().zip(id) {
            Some((object, id)) => self.relation(&object, id, depth),
            None => Ok(Roster::default()),
        }
    }

    fn direct(&mut self, object: &ObjectRef, id: RelationId, depth: Depth) -> Expansion {
        let mut rosters = Vec::new();
        for Relationship { key, condition, .. } in self.written(object, id) {
            if let Some(name) = key.subject.relation() {
                rosters.push(self.beyond(&key.subject, name, depth)?.caveated(condition.is_some()));
            }
            rosters.push(
                Roster::of(key.subject.clone(), self.entry(object, id))
                    .caveated(condition.is_some()),
            );
        }
        Ok(Roster::any_of(rosters))
    }

    fn arrow(&mut self, object: &ObjectRef, arrow: &Arrow, depth: Depth) -> Expansion {
        let mut rosters = Vec::new();
        for Relationship { key, condition, .. } in self.written(object, arrow.tupleset) {
            rosters.push(
                self.beyond(&key.subject, &arrow.target, depth)?.caveated(condition.is_some()),
            );
        }
        Ok(if arrow.all { Roster::all_of(rosters) } else { Roster::any_of(rosters) })
    }
}
