//! Who, of some people, is in each place: a check for all of them at once.

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};
use whocan_model::{Arrow, Rule};

use super::{
    Budget,
    above::Uses,
    beyond,
    sets::{SetId, Sets},
};
use crate::{
    QueryError,
    circuit::{Circuit, Purpose, Truth},
    index::{Edge, EdgeRange, Kind, Link, ObjectId, Relationships},
    query::{Place, Query, Subject},
};

/// A deeper place is evaluated from a fresh start, to spare the stack.
const MOST_DEPTH: u32 = 100;
const FEW_EDGES: usize = 4;

/// The subjects in question, sorted, which puts their wildcard first. Sets hold their positions.
pub(super) struct People {
    kind: Kind,
    objects: Vec<ObjectId>,
}

impl People {
    pub const STRANGER: usize = 0;

    pub fn new(kind: Kind, objects: Vec<ObjectId>) -> Self {
        Self { kind, objects }
    }

    pub fn at(&self, position: usize) -> Option<ObjectId> {
        self.objects.get(position).copied()
    }

    fn position(&self, object: ObjectId) -> Option<usize> {
        self.objects.binary_search(&object).ok()
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Members {
    certain: SetId,
    /// Also those who depend on missing context or an undecided cycle.
    possible: SetId,
}

const NOBODY: Members = Members { certain: SetId::NOBODY, possible: SetId::NOBODY };

enum Stop {
    TooDeep(Place),
    Failed(Box<QueryError>),
}

impl From<QueryError> for Stop {
    fn from(error: QueryError) -> Self {
        Self::Failed(error.into())
    }
}

type Evaluated = Result<Members, Stop>;

pub(super) struct Evaluation<'a> {
    people: &'a People,
    uses: &'a Uses<'a>,
    pub sets: Sets,
    /// None while a place is being evaluated.
    known: HashMap<Place, Option<Members>>,
    budget: Budget,
}

impl<'a> Evaluation<'a> {
    pub fn new(people: &'a People, uses: &'a Uses<'a>) -> Self {
        Self { people, uses, sets: Sets::new(), known: HashMap::default(), budget: Budget::new() }
    }

    pub fn forget(&mut self, places: &HashSet<Place>) {
        self.known.retain(|place, _| !places.contains(place));
    }

    /// Who is certain to be in each place.
    pub fn allowed(
        &mut self,
        query: &Query<impl Relationships>,
        places: &[Place],
    ) -> Result<Vec<SetId>, QueryError> {
        let (mut found, mut waiting) = (Vec::with_capacity(places.len()), Vec::new());
        for &asked in places {
            let mut place = asked;
            loop {
                match self.place(query, place, 0) {
                    Ok(members) => {
                        let Some(above) = waiting.pop() else { break found.push(members.certain) };
                        if self.known.get(&above) == Some(&None) {
                            self.known.remove(&above);
                        }
                        place = above;
                    }
                    Err(Stop::TooDeep(deeper)) => {
                        self.known.entry(place).or_insert(None);
                        waiting.push(std::mem::replace(&mut place, deeper));
                    }
                    Err(Stop::Failed(error)) => return Err(*error),
                }
            }
        }
        Ok(found)
    }

    fn place(&mut self, query: &Query<impl Relationships>, place: Place, depth: u32) -> Evaluated {
        self.budget.spend(1)?;
        let rule = &query.model.relation(place.relation).rule;
        // Most places hold a few people or nobody, or are read only once: not worth remembering.
        if matches!(rule, Rule::Direct) {
            let all = EdgeRange::of_relation(place.relation);
            let mut edges = query.relationships.forward(place.object, all).peekable();
            let is_plain = |edge: Edge| edge.kind().relation().is_none();
            if edges.peek().is_none() {
                return Ok(NOBODY);
            } else if edges.by_ref().take(FEW_EDGES).all(is_plain) && edges.next().is_none() {
                return self.named(query, place);
            }
        } else if depth == 0 && !self.uses.is_input(place.relation) {
            return self.rule(query, place, rule, 1);
        }
        let members = match self.known.entry(place) {
            Entry::Occupied(entry) => match *entry.get() {
                Some(members) => return Ok(members),
                None => self.one_by_one(query, place),
            },
            Entry::Vacant(_) if depth > MOST_DEPTH => return Err(Stop::TooDeep(place)),
            Entry::Vacant(entry) => {
                entry.insert(None);
                self.rule(query, place, rule, depth + 1)
            }
        };
        match members {
            Ok(members) => drop(self.known.insert(place, Some(members))),
            Err(_) if self.known.get(&place) == Some(&None) => drop(self.known.remove(&place)),
            Err(_) => {}
        }
        members
    }

    /// A place that leads back to itself is left to the circuit.
    fn one_by_one(&mut self, query: &Query<impl Relationships>, place: Place) -> Evaluated {
        let mut truths = Vec::new();
        for (position, &object) in self.people.objects.iter().enumerate() {
            let subject = Subject { kind: self.people.kind, object };
            let (circuit, root) = Circuit::of(query, subject, Purpose::Decide, place)?;
            self.budget.spend(circuit.logic.gates.iter().map(|(_, g)| 1 + g.inputs.len()).sum())?;
            truths.push((position, circuit.logic.solve()?.values[root]));
        }
        self.holding(&truths)
    }

    fn holding(&mut self, truths: &[(usize, Truth)]) -> Evaluated {
        let at_least = |least| truths.iter().filter(move |each| each.1 >= least).map(|each| each.0);
        let possible = self.sets.of(at_least(Truth::Unknown))?;
        let is_certain = truths.iter().all(|(_, truth)| *truth != Truth::Unknown);
        let certain = if is_certain { possible } else { self.sets.of(at_least(Truth::True))? };
        Ok(Members { certain, possible })
    }

    fn either(&mut self, a: Members, b: Members) -> Evaluated {
        let certain = self.sets.union(a.certain, b.certain)?;
        Ok(Members { certain, possible: self.sets.union(a.possible, b.possible)? })
    }

    fn both(&mut self, a: Option<Members>, b: Members) -> Evaluated {
        let Some(a) = a else { return Ok(b) };
        let certain = self.sets.intersection(a.certain, b.certain)?;
        Ok(Members { certain, possible: self.sets.intersection(a.possible, b.possible)? })
    }

    fn rule(
        &mut self,
        query: &Query<impl Relationships>,
        place: Place,
        rule: &Rule,
        depth: u32,
    ) -> Evaluated {
        match rule {
            Rule::Nil => Ok(NOBODY),
            Rule::Direct => self.direct(query, place, depth),
            Rule::Itself(_) => {
                let itself = self.people.position(place.object).map(|at| (at, Truth::True));
                self.holding(itself.as_slice())
            }
            Rule::Computed(other) => self.place(query, Place { relation: *other, ..place }, depth),
            Rule::Arrow(arrow) => self.arrow(query, place.object, arrow, depth),
            Rule::Union(parts) => parts.iter().try_fold(NOBODY, |all, part| {
                let members = self.rule(query, place, part, depth + 1)?;
                self.either(all, members)
            }),
            Rule::Intersection(parts) => {
                let mut common = None;
                for part in parts {
                    let members = self.rule(query, place, part, depth + 1)?;
                    common = Some(self.both(common, members)?);
                }
                Ok(common.unwrap_or(NOBODY))
            }
            Rule::Exclusion(base, subtracted) => {
                let base = self.rule(query, place, base, depth + 1)?;
                let subtracted = self.rule(query, place, subtracted, depth + 1)?;
                let certain = self.sets.without(base.certain, subtracted.possible)?;
                Ok(Members {
                    certain,
                    possible: self.sets.without(base.possible, subtracted.certain)?,
                })
            }
        }
    }

    fn direct(&mut self, query: &Query<impl Relationships>, place: Place, depth: u32) -> Evaluated {
        let mut members = self.named(query, place)?;
        for edge in
            query.relationships.forward(place.object, EdgeRange::of_usersets(place.relation))
        {
            let link = Link { resource: place.object, edge };
            let through = self.hop(query, link, beyond(edge, edge.kind().relation()), depth)?;
            members = self.either(members, through)?;
        }
        Ok(members)
    }

    /// Those who are written to a place, by name or by their wildcard.
    fn named(
        &mut self,
        query: &Query<impl Relationships>,
        Place { object, relation }: Place,
    ) -> Evaluated {
        let People { kind, objects } = self.people;
        let edges = |range| query.relationships.forward(object, range);
        let truth = |edge| query.truth(Link { resource: object, edge });
        let of_person = |edge: Edge| Some((self.people.position(edge.other())?, truth(edge)));
        let mut written = edges(EdgeRange::of_kind(relation, *kind));
        let mut truths: Vec<_> =
            written.by_ref().take(objects.len()).filter_map(of_person).collect();
        // In a large group it is quicker to look for each of a few people.
        if written.next().is_some() {
            let only = |person: &ObjectId| EdgeRange::only(Edge::new(relation, *kind, *person));
            truths = objects.iter().map(only).flat_map(edges).filter_map(of_person).collect();
        }
        if let Some(&(_, wildcard)) = truths.iter().find(|each| each.0 == People::STRANGER) {
            truths.extend((0..objects.len()).map(|position| (position, wildcard)));
        }
        self.budget.spend(truths.len() / 64)?;
        self.holding(&truths)
    }

    fn hop(
        &mut self,
        query: &Query<impl Relationships>,
        link: Link,
        to: Option<Place>,
        depth: u32,
    ) -> Evaluated {
        let (Some(to), truth @ (Truth::True | Truth::Unknown)) = (to, query.truth(link)) else {
            return Ok(NOBODY);
        };
        let members = self.place(query, to, depth)?;
        Ok(if truth == Truth::True {
            members
        } else {
            Members { certain: SetId::NOBODY, ..members }
        })
    }

    fn arrow(
        &mut self,
        query: &Query<impl Relationships>,
        resource: ObjectId,
        arrow: &Arrow,
        depth: u32,
    ) -> Evaluated {
        let mut found = None;
        let edges = query.relationships.forward(resource, EdgeRange::of_relation(arrow.tupleset));
        for link in
            edges.map(|edge| Link { resource, edge }).filter(|link| !query.is_expired(*link))
        {
            let target = arrow.target_on(link.edge.kind().type_id(query.model));
            let members = self.hop(query, link, beyond(link.edge, target), depth)?;
            found = Some(if arrow.all {
                self.both(found, members)?
            } else {
                self.either(found.unwrap_or(NOBODY), members)?
            });
        }
        Ok(found.unwrap_or(NOBODY))
    }
}
