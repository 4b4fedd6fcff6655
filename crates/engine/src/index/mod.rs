//! Every relationship in memory, reachable from both of its ends.

mod edge;
mod edge_set;

use std::hash::BuildHasher;

use foldhash::{HashMap, fast::RandomState};
use hashbrown::HashTable;
use smallvec::SmallVec;
use whocan_model::{ConditionId, TypeId};
use whocan_types::{Context, Relationship, Timestamp, WILDCARD};

pub(crate) use edge::{Edge, EdgeRange, Kind, Link, ObjectId};
use edge_set::{EdgeSet, Edges};

/// All that the evaluator knows of relationships.
pub(crate) trait Relationships {
    /// Edges from a resource to its subjects.
    fn forward(&self, resource: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge>;

    /// Edges from a subject to the resources that name it.
    fn reverse(&self, subject: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge>;

    fn limits(&self, link: Link) -> Option<&Limits>;

    /// An object's id as text, without its type.
    fn name(&self, object: ObjectId) -> &str;
}

#[derive(Debug)]
pub(crate) struct Limits {
    pub expires_at: Option<Timestamp>,
    pub condition: Option<(ConditionId, Context)>,
}

impl Limits {
    pub fn of(relationship: &Relationship, condition: Option<ConditionId>) -> Option<Self> {
        let stored = relationship.condition.as_ref().map(|named| named.context.clone());
        let limits = Self { expires_at: relationship.expires_at, condition: condition.zip(stored) };
        (limits.expires_at.is_some() || limits.condition.is_some()).then_some(limits)
    }
}

/// Finding an object by name brings the edges that a check reads next into the cache with it.
#[derive(Debug, Default)]
struct Object {
    name: SmallVec<[u8; 16]>,
    forward: EdgeSet,
}

#[derive(Debug, Default)]
pub(crate) struct Index {
    objects: Vec<Object>,
    reverse: Vec<EdgeSet>,
    /// For each type, its objects by name.
    names: Vec<HashTable<ObjectId>>,
    hasher: RandomState,
    /// Ids of objects that lost their last relationship.
    vacant: Vec<ObjectId>,
    limits: HashMap<Link, Limits>,
    len: usize,
}

fn name_of(objects: &[Object], id: ObjectId) -> &[u8] {
    objects.get(id.index()).map_or(&[], |object| &object.name)
}

impl Index {
    pub fn new(types: impl Iterator<Item = TypeId>) -> Self {
        let mut index = Self::default();
        for type_id in types {
            index.names.push(HashTable::new());
            index.intern(type_id, WILDCARD);
        }
        index
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The first id that has never been handed out.
    pub fn next_id(&self) -> ObjectId {
        ObjectId(self.objects.len() as u32)
    }

    pub fn find(&self, type_id: TypeId, name: &str) -> Option<ObjectId> {
        let name = name.as_bytes();
        let is_it = |id: &ObjectId| name_of(&self.objects, *id) == name;
        self.names.get(type_id.index())?.find(self.hasher.hash_one(name), is_it).copied()
    }

    pub fn intern(&mut self, type_id: TypeId, name: &str) -> ObjectId {
        if let Some(id) = self.find(type_id, name) {
            return id;
        }
        let name = name.as_bytes();
        let id = self.vacant.pop().unwrap_or_else(|| self.next_id());
        let object = Object { name: SmallVec::from_slice(name), forward: EdgeSet::default() };
        match self.objects.get_mut(id.index()) {
            Some(vacant) => *vacant = object,
            None => {
                self.objects.push(object);
                self.reverse.push(EdgeSet::default());
            }
        }
        if let Some(names) = self.names.get_mut(type_id.index()) {
            let rehash = |id: &ObjectId| self.hasher.hash_one(name_of(&self.objects, *id));
            names.insert_unique(self.hasher.hash_one(name), id, rehash);
        }
        id
    }

    /// Forgets an object if no relationship names it any more.
    pub fn release(&mut self, type_id: TypeId, id: ObjectId) {
        let Some((object, reverse)) =
            self.objects.get_mut(id.index()).zip(self.reverse.get_mut(id.index()))
        else {
            return;
        };
        if id == ObjectId::wildcard(type_id) || !object.forward.is_empty() || !reverse.is_empty() {
            return;
        }
        let hash = self.hasher.hash_one(object.name.as_slice());
        let names = self.names.get_mut(type_id.index());
        if let Some(Ok(entry)) = names.map(|names| names.find_entry(hash, |other| *other == id)) {
            entry.remove();
            (*object, *reverse) = Default::default();
            self.vacant.push(id);
        }
    }

    fn ends(&mut self, link: Link) -> Option<(&mut EdgeSet, &mut EdgeSet)> {
        let resource = self.objects.get_mut(link.resource.index())?;
        Some((&mut resource.forward, self.reverse.get_mut(link.edge.other().index())?))
    }

    pub fn insert(&mut self, link: Link, limits: Option<Limits>) {
        let link = link.limited(limits.is_some());
        let Some((forward, reverse)) = self.ends(link) else { return };
        reverse.insert(link.edge.towards(link.resource));
        match forward.insert(link.edge) {
            None => self.len += 1,
            Some(edge) => drop(self.limits.remove(&Link { edge, ..link })),
        }
        self.limits.extend(limits.map(|limits| (link, limits)));
    }

    pub fn remove(&mut self, link: Link) {
        let Some((forward, reverse)) = self.ends(link) else { return };
        reverse.remove(link.edge.towards(link.resource));
        if let Some(edge) = forward.remove(link.edge) {
            self.len -= 1;
            self.limits.remove(&Link { edge, ..link });
        }
    }
}

impl Relationships for Index {
    #[inline]
    fn forward(&self, resource: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge> {
        let object = self.objects.get(resource.index());
        object.map_or_else(Edges::default, |object| object.forward.range(range))
    }

    #[inline]
    fn reverse(&self, subject: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge> {
        self.reverse.get(subject.index()).map_or_else(Edges::default, |edges| edges.range(range))
    }

    fn limits(&self, link: Link) -> Option<&Limits> {
        self.limits.get(&link)
    }

    fn name(&self, object: ObjectId) -> &str {
        std::str::from_utf8(name_of(&self.objects, object)).unwrap_or_default()
    }
}
