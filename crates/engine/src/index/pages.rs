//! Objects by id, in pages that are copied on their first write while a clone holds them.

use std::sync::Arc;

use foldhash::HashMap;
use prefetch_index::prefetch_index;
use smallvec::SmallVec;

use super::{Limits, Link, ObjectId, edge_set::EdgeSet};

const OBJECTS_PER_PAGE: usize = 256;
const EDGES_PER_LINE: usize = 8;
const MOST_LINES_PREFETCHED: usize = 16;

/// One cache line, so finding an object by name brings along the edges that a check reads next.
#[derive(Debug, Clone, Default)]
#[repr(align(64))]
struct Object {
    name: SmallVec<[u8; 16]>,
    forward: EdgeSet,
}

#[derive(Debug, Clone)]
struct Page {
    objects: [Object; OBJECTS_PER_PAGE],
    reverse: [EdgeSet; OBJECTS_PER_PAGE],
    /// Of the relationships whose resource is here.
    limits: HashMap<Link, Limits>,
}

impl Default for Page {
    fn default() -> Self {
        Self {
            objects: std::array::from_fn(|_| Object::default()),
            reverse: std::array::from_fn(|_| EdgeSet::default()),
            limits: HashMap::default(),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Pages(Vec<Arc<Page>>);

fn slot(id: ObjectId) -> usize {
    id.index() % OBJECTS_PER_PAGE
}

#[expect(clippy::indexing_slicing, reason = "a slot is less than a page's size")]
impl Pages {
    #[inline]
    fn page(&self, id: ObjectId) -> Option<&Page> {
        self.0.get(id.index() / OBJECTS_PER_PAGE).map(|page| &**page)
    }

    fn page_mut(&mut self, id: ObjectId) -> &mut Page {
        let number = id.index() / OBJECTS_PER_PAGE;
        if self.0.len() <= number {
            self.0.resize_with(number + 1, Arc::default);
        }
        Arc::make_mut(&mut self.0[number])
    }

    #[inline]
    pub fn name(&self, id: ObjectId) -> &[u8] {
        self.page(id).map_or(&[], |page| &page.objects[slot(id)].name)
    }

    #[inline]
    pub fn forward(&self, id: ObjectId) -> Option<&EdgeSet> {
        Some(&self.page(id)?.objects[slot(id)].forward)
    }

    #[inline]
    pub fn reverse(&self, id: ObjectId) -> Option<&EdgeSet> {
        Some(&self.page(id)?.reverse[slot(id)])
    }

    /// A check spends most of its time waiting for memory, and this lets the waits overlap.
    #[inline]
    pub fn prefetch_around(&self, id: ObjectId) {
        let Some(EdgeSet::Array(edges)) = self.forward(id) else { return };
        if edges.len() > EDGES_PER_LINE {
            let lines = (0..edges.len()).step_by(EDGES_PER_LINE).take(MOST_LINES_PREFETCHED);
            return lines.for_each(|start| prefetch_index(edges, start));
        }
        for other in edges.iter().map(|edge| edge.other()) {
            self.page(other).inspect(|page| prefetch_index(&page.objects, slot(other)));
        }
    }

    pub fn has_edges(&self, id: ObjectId) -> bool {
        self.forward(id).into_iter().chain(self.reverse(id)).any(|edges| !edges.is_empty())
    }

    pub fn limits(&self, link: Link) -> Option<&Limits> {
        self.page(link.resource)?.limits.get(&link)
    }

    /// Makes an id stand for a new object, with no edges.
    pub fn reset(&mut self, id: ObjectId, name: &[u8]) {
        let page = self.page_mut(id);
        page.objects[slot(id)] = Object { name: name.into(), forward: EdgeSet::default() };
        page.reverse[slot(id)] = EdgeSet::default();
    }

    /// Returns whether the relationship is new.
    pub fn insert(&mut self, link: Link, limits: Option<Limits>) -> bool {
        let link = link.limited(limits.is_some());
        let subject = link.edge.other();
        self.page_mut(subject).reverse[slot(subject)].insert(link.edge.towards(link.resource));
        let page = self.page_mut(link.resource);
        let replaced = page.objects[slot(link.resource)].forward.insert(link.edge);
        if let Some(edge) = replaced {
            page.limits.remove(&Link { edge, ..link });
        }
        if let Some(limits) = limits {
            page.limits.insert(link, limits);
        }
        replaced.is_none()
    }

    /// Returns whether the relationship was there.
    pub fn remove(&mut self, link: Link) -> bool {
        let subject = link.edge.other();
        self.page_mut(subject).reverse[slot(subject)].remove(link.edge.towards(link.resource));
        let page = self.page_mut(link.resource);
        let removed = page.objects[slot(link.resource)].forward.remove(link.edge);
        if let Some(edge) = removed {
            page.limits.remove(&Link { edge, ..link });
        }
        removed.is_some()
    }
}
