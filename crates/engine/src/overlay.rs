//! The index as one question sees it: with relationships added and hidden, and new objects named.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use whocan_model::{Model, ResolvedKey, TypeId};
use whocan_types::RelationshipKey;

use crate::{
    Circumstances, QueryError,
    index::{Edge, EdgeRange, Index, Kind, Limits, Link, ObjectId, Relationships},
};

type AddedEdges = BTreeSet<(ObjectId, Edge)>;

pub(crate) struct Overlay<'a> {
    index: &'a Index,
    /// Objects that the index does not have. Their ids continue from its last.
    new_names: Vec<&'a str>,
    new_ids: HashMap<(TypeId, &'a str), ObjectId>,
    forward: AddedEdges,
    reverse: AddedEdges,
    /// What is added, with its limits, and what is removed. Either hides the index's own.
    changed: BTreeMap<Link, Option<Limits>>,
}

impl<'a> Overlay<'a> {
    pub fn new(
        model: &Model,
        index: &'a Index,
        circumstances: &Circumstances<'a>,
    ) -> Result<Self, QueryError> {
        let mut overlay = Self {
            index,
            new_names: Vec::new(),
            new_ids: HashMap::default(),
            forward: BTreeSet::new(),
            reverse: BTreeSet::new(),
            changed: BTreeMap::new(),
        };
        for key in circumstances.removed {
            if let Ok(resolved) = model.resolve_key(key) {
                let link = overlay.link(model, key, resolved);
                overlay.changed.insert(link, None);
            }
        }
        let mut added = BTreeMap::new();
        for relationship in circumstances.added {
            let (resolved, condition) = model
                .resolve(relationship)
                .map_err(|error| QueryError::input("contextual_relationships", error))?;
            let link = overlay.link(model, &relationship.key, resolved);
            added.insert(link, Limits::of(relationship, condition));
        }
        for (link, limits) in added {
            let edge = link.edge.limited(limits.is_some());
            overlay.forward.insert((link.resource, edge));
            overlay.reverse.insert((edge.other(), edge.towards(link.resource)));
            overlay.changed.insert(link, limits);
        }
        Ok(overlay)
    }

    pub fn intern(&mut self, type_id: TypeId, name: &'a str) -> ObjectId {
        self.index.find(type_id, name).unwrap_or_else(|| {
            *self.new_ids.entry((type_id, name)).or_insert_with(|| {
                let id = ObjectId(self.index.next_id().0 + self.new_names.len() as u32);
                self.new_names.push(name);
                id
            })
        })
    }

    fn link(&mut self, model: &Model, key: &'a RelationshipKey, resolved: ResolvedKey) -> Link {
        let ResolvedKey { relation, subject_type, form } = resolved;
        let resource = self.intern(model.relation(relation).owner, key.resource.id());
        let subject = self.intern(subject_type, key.subject.id());
        Link { resource, edge: Edge::new(relation, Kind::new(subject_type, form), subject) }
    }

    /// What is added or removed.
    pub fn changed(&self) -> impl Iterator<Item = Link> {
        self.changed.keys().copied()
    }

    fn shows(&self, link: Link) -> bool {
        !self.changed.contains_key(&link.limited(false))
    }
}

fn added(edges: &AddedEdges, object: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge> {
    edges.range((object, range.first)..=(object, range.last)).map(|(_, edge)| *edge)
}

impl Relationships for Overlay<'_> {
    fn forward(&self, resource: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge> {
        let stored = self.index.forward(resource, range);
        let shown = stored.filter(move |&edge| self.shows(Link { resource, edge }));
        shown.chain(added(&self.forward, resource, range))
    }

    fn reverse(&self, subject: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge> {
        let stored = self.index.reverse(subject, range);
        let shown = stored.filter(move |&edge| self.shows(Link::reversed(subject, edge)));
        shown.chain(added(&self.reverse, subject, range))
    }

    fn limits(&self, link: Link) -> Option<&Limits> {
        match self.changed.get(&link.limited(false)) {
            Some(limits) => limits.as_ref(),
            None => self.index.limits(link),
        }
    }

    fn name(&self, object: ObjectId) -> &str {
        match object.index().checked_sub(self.index.next_id().index()) {
            Some(offset) => self.new_names.get(offset).copied().unwrap_or_default(),
            None => self.index.name(object),
        }
    }
}
