//! The sorted edges of one object. Most objects have a handful; a few have a hundred thousand.

use std::{
    collections::{BTreeSet, btree_set},
    sync::Arc,
};

use smallvec::SmallVec;

use super::{Edge, EdgeRange};

/// Past this, shifting an array on every write costs more than a tree does.
const MOST_IN_ARRAY: usize = 1024;

#[derive(Debug, Clone)]
pub(super) enum EdgeSet {
    Array(SmallVec<[Edge; 3]>),
    /// Shared, so that copying its page does not copy it.
    Tree(Arc<BTreeSet<Edge>>),
}

impl Default for EdgeSet {
    fn default() -> Self {
        Self::Array(SmallVec::new())
    }
}

impl EdgeSet {
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Array(edges) => edges.is_empty(),
            Self::Tree(edges) => edges.is_empty(),
        }
    }

    /// Adds an edge, replacing its limited or unlimited twin. Returns the one that was there.
    pub fn insert(&mut self, edge: Edge) -> Option<Edge> {
        let replaced = self.remove(edge);
        match self {
            Self::Array(edges) if edges.len() < MOST_IN_ARRAY => {
                edges.insert(edges.partition_point(|other| *other < edge), edge);
            }
            Self::Array(edges) => {
                *self = Self::Tree(Arc::new(edges.iter().copied().chain([edge]).collect()));
            }
            Self::Tree(edges) => drop(Arc::make_mut(edges).insert(edge)),
        }
        replaced
    }

    /// Removes an edge, limited or not, and returns it.
    pub fn remove(&mut self, edge: Edge) -> Option<Edge> {
        let found = self.range(EdgeRange::only(edge)).next()?;
        match self {
            Self::Array(edges) => edges.retain(|other| *other != found),
            Self::Tree(edges) => drop(Arc::make_mut(edges).remove(&found)),
        }
        Some(found)
    }

    #[inline]
    pub fn range(&self, EdgeRange { first, last }: EdgeRange) -> Edges<'_> {
        match self {
            Self::Array(edges) => {
                let (_, rest) = edges.split_at(edges.partition_point(|edge| *edge < first));
                Edges::Array(rest.split_at(rest.partition_point(|edge| *edge <= last)).0.iter())
            }
            Self::Tree(edges) => Edges::Tree(edges.range(first..=last)),
        }
    }
}

pub(super) enum Edges<'a> {
    Array(std::slice::Iter<'a, Edge>),
    Tree(btree_set::Range<'a, Edge>),
}

impl Default for Edges<'_> {
    fn default() -> Self {
        Self::Array([].iter())
    }
}

impl Iterator for Edges<'_> {
    type Item = Edge;

    #[inline]
    fn next(&mut self) -> Option<Edge> {
        match self {
            Self::Array(edges) => edges.next().copied(),
            Self::Tree(edges) => edges.next().copied(),
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        match self {
            Self::Array(edges) => edges.size_hint(),
            Self::Tree(_) => (0, None),
        }
    }
}
