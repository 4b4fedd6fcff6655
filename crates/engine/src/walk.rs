//! The quick way to decide: depth first, remembering nothing and allocating nothing.
//!
//! It gives up (`None`) on a condition that it cannot settle, and when it runs out of depth or
//! steps, which is how it leaves cycles and diamonds to the circuit.

use whocan_model::{Arrow, Rule};

use crate::{
    circuit::Truth,
    index::{Edge, EdgeRange, Link, ObjectId, Relationships},
    query::{Place, Query, Subject},
};

const MOST_DEPTH: u32 = 200;
const MOST_STEPS: u32 = 20_000;
/// Reading this many edges is quicker than searching them three times.
const FEW_EDGES: usize = 8;

pub(crate) struct Walk<'a, R> {
    query: &'a Query<'a, R>,
    subject: Subject,
    steps_left: u32,
}

impl<'a, R: Relationships> Walk<'a, R> {
    pub fn new(query: &'a Query<'a, R>, subject: Subject) -> Self {
        Self { query, subject, steps_left: MOST_STEPS }
    }

    pub fn holds(&mut self, place: Place) -> Option<bool> {
        self.enter(place, 0)
    }

    /// Decides one part of a place's rule. Each call earns a few more steps, so that the work of
    /// many calls stays in proportion to their number.
    pub fn part_holds(&mut self, place: Place, part: &Rule) -> Option<bool> {
        self.steps_left = self.steps_left.saturating_add(64);
        self.rule(place, part, 0)
    }

    /// A place of another object than the last.
    #[inline]
    fn enter(&mut self, place: Place, depth: u32) -> Option<bool> {
        self.query.relationships.prefetch_around(place.object);
        self.place(place, depth)
    }

    #[inline]
    fn place(&mut self, place: Place, depth: u32) -> Option<bool> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        if self.subject.is(place) {
            return Some(true);
        }
        self.rule(place, &self.query.model.relation(place.relation).rule, depth + 1)
    }

    fn rule(&mut self, place: Place, rule: &Rule, depth: u32) -> Option<bool> {
        if depth > MOST_DEPTH {
            return None;
        }
        match rule {
            Rule::Direct => self.direct(place, depth),
            Rule::Nil => Some(false),
            Rule::Itself(_) => {
                Some(self.subject.object == place.object && self.subject.kind.relation().is_none())
            }
            Rule::Computed(relation) => self.place(Place { relation: *relation, ..place }, depth),
            Rule::Arrow(arrow) => self.arrow(place.object, arrow, depth),
            Rule::Union(parts) => self.any_is(true, place, parts, depth),
            Rule::Intersection(parts) => self.any_is(false, place, parts, depth).map(|any| !any),
            Rule::Exclusion(base, subtracted) => Some(
                self.rule(place, base, depth + 1)? && !self.rule(place, subtracted, depth + 1)?,
            ),
        }
    }

    fn any_is(&mut self, wanted: bool, place: Place, parts: &[Rule], depth: u32) -> Option<bool> {
        for part in parts {
            if self.rule(place, part, depth + 1)? == wanted {
                return Some(true);
            }
        }
        Some(false)
    }

    #[inline]
    fn counts(&self, resource: ObjectId, edge: Edge) -> Option<bool> {
        match self.query.truth(Link { resource, edge }) {
            Truth::True => Some(true),
            Truth::False => Some(false),
            Truth::Unknown => None,
        }
    }

    fn direct(&mut self, Place { object, relation }: Place, depth: u32) -> Option<bool> {
        let relationships = self.query.relationships;
        let all = relationships.forward(object, EdgeRange::of_relation(relation));
        if all.size_hint().1.is_some_and(|count| count <= FEW_EDGES) {
            return self.any_edge(object, all, depth);
        }
        let ranges = self.subject.ranges(relation).chain([EdgeRange::of_usersets(relation)]);
        for range in ranges {
            if self.any_edge(object, relationships.forward(object, range), depth)? {
                return Some(true);
            }
        }
        Some(false)
    }

    #[inline]
    fn any_edge(
        &mut self,
        object: ObjectId,
        edges: impl Iterator<Item = Edge>,
        depth: u32,
    ) -> Option<bool> {
        for edge in edges {
            let leads_to_subject = match edge.kind().relation() {
                Some(relation) => {
                    self.counts(object, edge)?
                        && self.enter(Place { object: edge.other(), relation }, depth)?
                }
                None => {
                    edge.kind() == self.subject.kind
                        && self.subject.stand_ins().any(|stand_in| stand_in == edge.other())
                        && self.counts(object, edge)?
                }
            };
            if leads_to_subject {
                return Some(true);
            }
        }
        Some(false)
    }

    fn arrow(&mut self, resource: ObjectId, arrow: &Arrow, depth: u32) -> Option<bool> {
        let query = self.query;
        let mut has_any = false;
        for edge in query.relationships.forward(resource, EdgeRange::of_relation(arrow.tupleset)) {
            if query.is_expired(Link { resource, edge }) {
                continue;
            }
            let grants = match arrow.target_on(edge.kind().type_id(query.model)) {
                Some(relation) => {
                    self.counts(resource, edge)?
                        && self.enter(Place { object: edge.other(), relation }, depth)?
                }
                None => false,
            };
            if grants != arrow.all {
                return Some(grants);
            }
            has_any = true;
        }
        Some(arrow.all && has_any)
    }
}
