//! What stays the same throughout one question, and whether a relationship counts in it.

use std::cell::RefCell;

use foldhash::HashMap;
use whocan_model::{ConditionOutcome, Model, RelationId, TypeId};
use whocan_types::{Condition, Context, ObjectRef, Relationship, RelationshipKey, Timestamp};

use crate::{
    QueryError, Verdict,
    circuit::{Circuit, Purpose, Truth},
    cycles::CycleRule,
    index::{Edge, EdgeRange, Kind, Link, ObjectId, Relationships},
    walk::Walk,
};

/// A relation of one object: the set of subjects who have it there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub object: ObjectId,
    pub relation: RelationId,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Subject {
    pub kind: Kind,
    pub object: ObjectId,
}

impl Subject {
    /// Whether the subject is this very userset.
    pub fn is(self, place: Place) -> bool {
        self.object == place.object && self.kind == Kind::userset(place.relation)
    }

    /// The objects that stand for a plain subject in a relationship: itself and its wildcard.
    pub fn stand_ins(self) -> impl Iterator<Item = ObjectId> {
        let wildcard = self.kind.plain_type().map(ObjectId::wildcard);
        let itself = wildcard.and(Some(self.object)).filter(|object| Some(*object) != wildcard);
        itself.into_iter().chain(wildcard)
    }

    /// The edges of a relation that name a plain subject.
    pub fn ranges(self, relation: RelationId) -> impl Iterator<Item = EdgeRange> {
        self.stand_ins().map(move |object| EdgeRange::only(Edge::new(relation, self.kind, object)))
    }
}

pub(crate) struct Query<'a, R> {
    pub model: &'a Model,
    pub cycles: &'a CycleRule,
    pub relationships: &'a R,
    pub now: Timestamp,
    pub context: Option<&'a Context>,
    pub outcomes: RefCell<HashMap<Link, ConditionOutcome>>,
}

impl<R: Relationships> Query<'_, R> {
    pub fn check(&self, subject: Subject, place: Place) -> Result<Verdict, QueryError> {
        match Walk::new(self, subject).holds(place) {
            Some(true) => Ok(Verdict::Allowed),
            Some(false) => Ok(Verdict::Denied),
            None => {
                let (circuit, root) = Circuit::of(self, subject, Purpose::Decide, place)?;
                circuit.verdict(self, &circuit.logic.solve()?, root)
            }
        }
    }

    /// Whether a relationship counts now, in this context.
    #[inline]
    pub fn truth(&self, link: Link) -> Truth {
        if !link.edge.is_limited() {
            return Truth::True;
        }
        match self.outcome(link) {
            ConditionOutcome::True => Truth::True,
            ConditionOutcome::False => Truth::False,
            _ => Truth::Unknown,
        }
    }

    pub fn is_expired(&self, link: Link) -> bool {
        let expiry = || self.relationships.limits(link)?.expires_at;
        link.edge.is_limited() && expiry().is_some_and(|expiry| expiry <= self.now)
    }

    pub fn outcome(&self, link: Link) -> ConditionOutcome {
        if self.is_expired(link) {
            return ConditionOutcome::False;
        }
        let limits = self.relationships.limits(link);
        let Some((condition, stored)) = limits.and_then(|limits| limits.condition.as_ref()) else {
            return ConditionOutcome::True;
        };
        let evaluate = || self.model.condition(*condition).evaluate(stored, self.context);
        self.outcomes.borrow_mut().entry(link).or_insert_with(evaluate).clone()
    }

    /// `user:anne`, `user:*` or `group:eng#member`.
    pub fn reference(&self, kind: Kind, object: ObjectId) -> String {
        let type_name = self.model.object_type(kind.type_id(self.model)).name.as_str();
        let name = self.relationships.name(object);
        match kind.relation() {
            Some(id) => [type_name, ":", name, "#", &self.model.relation(id).name].concat(),
            None => [type_name, ":", name].concat(),
        }
    }

    /// References to objects of one type, sorted. Their first bytes, as a number, settle almost
    /// every comparison without reading a name again.
    pub fn sorted_references(&self, type_id: TypeId, objects: &[ObjectId]) -> Vec<String> {
        let keyed = |object: &ObjectId| {
            let (name, mut start) = (self.relationships.name(*object), [0; 16]);
            start.iter_mut().zip(name.bytes()).for_each(|(slot, byte)| *slot = byte);
            (u128::from_be_bytes(start), name)
        };
        let mut names: Vec<_> = objects.iter().map(keyed).collect();
        names.sort_unstable();
        let type_name = self.model.object_type(type_id).name.as_str();
        names.into_iter().map(|(_, name)| [type_name, ":", name].concat()).collect()
    }

    pub fn object_ref(&self, Place { object, relation }: Place) -> Result<ObjectRef, QueryError> {
        let object_type = self.model.object_type(self.model.relation(relation).owner);
        ObjectRef::new(&object_type.name, self.relationships.name(object))
            .map_err(QueryError::limit)
    }

    pub fn relationship(&self, link: Link) -> Result<Relationship, QueryError> {
        let Link { resource, edge } = link;
        let subject = self.reference(edge.kind(), edge.other()).try_into();
        let key = RelationshipKey {
            resource: self.object_ref(Place { object: resource, relation: edge.relation() })?,
            relation: self.model.relation(edge.relation()).name.clone(),
            subject: subject.map_err(QueryError::limit)?,
        };
        let limits = self.relationships.limits(link);
        let condition = limits.and_then(|limits| limits.condition.as_ref()).map(|(id, stored)| {
            Condition { name: self.model.condition(*id).name.clone(), context: stored.clone() }
        });
        Ok(Relationship { key, expires_at: limits.and_then(|limits| limits.expires_at), condition })
    }
}
