//! Every relationship in memory, reachable from both of its ends.
//!
//! It is kept in pages that clones share until one of them writes. So a long question can keep
//! the index as it was, while checks and writes go on.

mod edge;
mod edge_set;
mod pages;

use std::{hash::BuildHasher, sync::Arc};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use whocan_model::{ConditionId, TypeId};
use whocan_types::{Context, Relationship, Timestamp, WILDCARD};

pub(crate) use edge::{Edge, EdgeRange, Kind, Link, ObjectId};
use edge_set::Edges;
use pages::Pages;

/// All that the evaluator knows of relationships.
pub(crate) trait Relationships {
    /// Edges from a resource to its subjects.
    fn forward(&self, resource: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge>;

    /// Edges from a subject to the resources that name it.
    fn reverse(&self, subject: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge>;

    fn limits(&self, link: Link) -> Option<&Limits>;

    /// An object's id as text, without its type.
    fn name(&self, object: ObjectId) -> &str;

    /// A hint that this object's edges, and its neighbours', are about to be read.
    fn prefetch_around(&self, _: ObjectId) {}
}

#[derive(Debug, Clone)]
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

/// An object in the table of names. With part of its hash, the table grows without reading names.
#[derive(Debug, Clone, Copy)]
struct Named {
    id: ObjectId,
    hash: u32,
}

/// The table takes the bucket from the low bits and its tag from the high ones.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Index {
    pages: Pages,
    /// For each type, its objects by name.
    names: Vec<Arc<HashTable<Named>>>,
    hasher: RandomState,
    /// Ids of objects that lost their last relationship.
    vacant: Arc<Vec<ObjectId>>,
    next_id: u32,
    len: usize,
}

impl Index {
    pub fn new(types: impl Iterator<Item = TypeId>) -> Self {
        let mut index = Self::default();
        for type_id in types {
            index.names.push(Arc::default());
            index.intern(type_id, WILDCARD);
        }
        index
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The first id that has never been handed out.
    pub fn next_id(&self) -> ObjectId {
        ObjectId(self.next_id)
    }

    fn hash(&self, name: &[u8]) -> u32 {
        self.hasher.hash_one(name) as u32
    }

    pub fn find(&self, type_id: TypeId, name: &str) -> Option<ObjectId> {
        let (name, hash) = (name.as_bytes(), self.hash(name.as_bytes()));
        let is_it = |named: &Named| named.hash == hash && self.pages.name(named.id) == name;
        Some(self.names.get(type_id.index())?.find(widened(hash), is_it)?.id)
    }

    pub fn intern(&mut self, type_id: TypeId, name: &str) -> ObjectId {
        if let Some(id) = self.find(type_id, name) {
            return id;
        }
        let id = Arc::make_mut(&mut self.vacant).pop().unwrap_or_else(|| {
            self.next_id += 1;
            ObjectId(self.next_id - 1)
        });
        self.pages.reset(id, name.as_bytes());
        let hash = self.hash(name.as_bytes());
        if let Some(names) = self.names.get_mut(type_id.index()).map(Arc::make_mut) {
            names.insert_unique(widened(hash), Named { id, hash }, |named| widened(named.hash));
        }
        id
    }

    /// Forgets an object if no relationship names it any more.
    pub fn release(&mut self, type_id: TypeId, id: ObjectId) {
        if id == ObjectId::wildcard(type_id) || self.pages.has_edges(id) {
            return;
        }
        let hash = widened(self.hash(self.pages.name(id)));
        let names = self.names.get_mut(type_id.index()).map(Arc::make_mut);
        if let Some(Ok(entry)) = names.map(|names| names.find_entry(hash, |named| named.id == id)) {
            entry.remove();
            self.pages.reset(id, &[]);
            Arc::make_mut(&mut self.vacant).push(id);
        }
    }

    pub fn insert(&mut self, link: Link, limits: Option<Limits>) {
        self.len += usize::from(self.pages.insert(link, limits));
    }

    pub fn remove(&mut self, link: Link) {
        self.len -= usize::from(self.pages.remove(link));
    }
}

impl Relationships for Index {
    #[inline]
    fn forward(&self, resource: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge> {
        self.pages.forward(resource).map_or_else(Edges::default, |edges| edges.range(range))
    }

    #[inline]
    fn reverse(&self, subject: ObjectId, range: EdgeRange) -> impl Iterator<Item = Edge> {
        self.pages.reverse(subject).map_or_else(Edges::default, |edges| edges.range(range))
    }

    fn limits(&self, link: Link) -> Option<&Limits> {
        self.pages.limits(link)
    }

    fn name(&self, object: ObjectId) -> &str {
        std::str::from_utf8(self.pages.name(object)).unwrap_or_default()
    }

    #[inline]
    fn prefetch_around(&self, object: ObjectId) {
        self.pages.prefetch_around(object);
    }
}
