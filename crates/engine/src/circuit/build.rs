//! Wires a circuit, breadth first from the places in question.

use std::collections::VecDeque;

use foldhash::HashMap;
use whocan_model::{Arrow, Rule};

use super::{Circuit, GateId, Meaning, Operator, Purpose, Seat, Truth, logic::Gates};
use crate::{
    QueryError,
    index::{EdgeRange, Link, Relationships},
    query::{Place, Query, Subject},
};

const MOST_GATES: usize = 2_000_000;

struct Builder<'a, R> {
    query: &'a Query<'a, R>,
    subject: Subject,
    purpose: Purpose,
    circuit: Circuit,
    places: HashMap<Place, GateId>,
    facts: HashMap<Link, GateId>,
    unwired: VecDeque<(Place, GateId)>,
    nobody: GateId,
    identity: GateId,
}

impl Circuit {
    /// A circuit, and its gate for whether the subject is in the place.
    pub fn of<R: Relationships>(
        query: &Query<R>,
        subject: Subject,
        purpose: Purpose,
        place: Place,
    ) -> Result<(Self, GateId), QueryError> {
        let mut builder = Builder::new(query, subject, purpose);
        let root = builder.place(place);
        Ok((builder.finish()?, root))
    }

    /// One circuit that decides several places, sharing what they have in common.
    pub fn of_each<R: Relationships>(
        query: &Query<R>,
        subject: Subject,
        places: &[Place],
    ) -> Result<(Self, Vec<GateId>), QueryError> {
        let mut builder = Builder::new(query, subject, Purpose::Decide);
        let roots = places.iter().map(|place| builder.place(*place)).collect();
        Ok((builder.finish()?, roots))
    }

    fn add(&mut self, operator: Operator, meaning: Meaning, inputs: &[GateId]) -> GateId {
        let id = self.logic.add(operator);
        self.meanings.push(meaning);
        inputs.iter().for_each(|&input| self.logic.connect(input, id));
        id
    }
}

impl<'a, R: Relationships> Builder<'a, R> {
    fn new(query: &'a Query<'a, R>, subject: Subject, purpose: Purpose) -> Self {
        let mut circuit = Circuit::default();
        let nobody = circuit.add(Operator::Fact(Truth::False), Meaning::Nobody, &[]);
        let identity = circuit.add(Operator::Fact(Truth::True), Meaning::Identity, &[]);
        let (places, facts, unwired) = Default::default();
        Self { query, subject, purpose, circuit, places, facts, unwired, nobody, identity }
    }

    fn finish(mut self) -> Result<Circuit, QueryError> {
        while let Some((place, gate)) = self.unwired.pop_front() {
            if self.circuit.meanings.len() > MOST_GATES {
                let message =
                    format!("the answer takes over {MOST_GATES} steps through the relationships");
                return Err(QueryError::limit(message));
            }
            let input = if self.subject.is(place) {
                self.identity
            } else {
                self.rule(place, &self.query.model.relation(place.relation).rule)
            };
            self.circuit.logic.connect(input, gate);
        }
        Ok(self.circuit)
    }

    fn place(&mut self, place: Place) -> GateId {
        *self.places.entry(place).or_insert_with(|| {
            let gate = self.circuit.add(Operator::Any, Meaning::Place(place), &[]);
            self.circuit.logic.gates[gate].doubts_cycles =
                self.query.cycles.leaves_undecided(place.relation);
            if self.purpose == Purpose::List && self.subject.kind.relation() == Some(place.relation)
            {
                self.circuit.seats.push(Seat { object: place.object, gate, doubt: None });
            }
            self.unwired.push_back((place, gate));
            gate
        })
    }

    fn rule(&mut self, place: Place, rule: &Rule) -> GateId {
        match rule {
            Rule::Direct => self.direct(place),
            Rule::Nil => self.nobody,
            Rule::Itself(_) => self.itself(place),
            Rule::Computed(relation) => self.place(Place { relation: *relation, ..place }),
            Rule::Arrow(arrow) => self.arrow(place, arrow),
            Rule::Union(parts) => {
                let inputs = parts.iter().map(|part| self.rule(place, part)).collect();
                self.any(Meaning::Union, inputs)
            }
            Rule::Intersection(parts) => {
                let inputs: Gates = parts.iter().map(|part| self.rule(place, part)).collect();
                self.all(&inputs)
            }
            Rule::Exclusion(base, subtracted) => {
                let (base, subtracted) = (self.rule(place, base), self.rule(place, subtracted));
                let negation = self.circuit.add(Operator::Not, Meaning::Negation, &[subtracted]);
                let meaning = Meaning::Exclusion { base, subtracted };
                self.circuit.add(Operator::All, meaning, &[base, negation])
            }
        }
    }

    fn any(&mut self, meaning: Meaning, mut inputs: Gates) -> GateId {
        inputs.retain(|input| *input != self.nobody);
        match inputs.as_slice() {
            [] if self.purpose != Purpose::Explain => self.nobody,
            [only] if self.purpose != Purpose::Explain => *only,
            inputs => self.circuit.add(Operator::Any, meaning, inputs),
        }
    }

    /// A balanced tree of two-input gates, which is what explanations can combine.
    fn all(&mut self, inputs: &[GateId]) -> GateId {
        match inputs {
            [] => self.nobody,
            [only] => *only,
            _ => {
                let (left, right) = inputs.split_at(inputs.len() / 2);
                let halves = [self.all(left), self.all(right)];
                self.circuit.add(Operator::All, Meaning::Intersection, &halves)
            }
        }
    }

    fn itself(&mut self, Place { object, relation }: Place) -> GateId {
        if self.subject.kind.plain_type() != Some(self.query.model.relation(relation).owner) {
            self.nobody
        } else if self.purpose == Purpose::List {
            let gate = self.circuit.add(Operator::Any, Meaning::Union, &[]);
            self.circuit.seats.push(Seat { object, gate, doubt: None });
            gate
        } else if self.subject.object == object {
            self.identity
        } else {
            self.nobody
        }
    }

    fn links(&self, place: Place, range: EdgeRange) -> Vec<Link> {
        let relationships = self.query.relationships;
        let edges = relationships.forward(place.object, range);
        let mut links: Vec<Link> =
            edges.map(|edge| Link { resource: place.object, edge }).collect();
        if self.purpose == Purpose::Explain {
            links.sort_by_key(|link| (link.edge.kind(), relationships.name(link.edge.other())));
        }
        links
    }

    fn fact(&mut self, link: Link) -> GateId {
        match self.query.truth(link) {
            Truth::True if self.purpose != Purpose::Explain => self.identity,
            Truth::False if self.purpose != Purpose::Explain => self.nobody,
            truth => *self.facts.entry(link).or_insert_with(|| {
                self.circuit.add(Operator::Fact(truth), Meaning::Relationship(link), &[])
            }),
        }
    }

    fn hop(&mut self, link: Link, relation: Option<whocan_model::RelationId>) -> GateId {
        let Some(relation) = relation else { return self.nobody };
        let fact = self.fact(link);
        if fact == self.nobody {
            return self.nobody;
        }
        let beyond = self.place(Place { object: link.edge.other(), relation });
        if fact == self.identity {
            return beyond;
        }
        self.circuit.add(Operator::All, Meaning::Hop { link, fact, beyond }, &[fact, beyond])
    }

    fn direct(&mut self, place: Place) -> GateId {
        let mut inputs = Gates::new();
        for range in self.subject.ranges(place.relation) {
            inputs.extend(self.links(place, range).into_iter().map(|link| self.fact(link)));
        }
        for link in self.links(place, EdgeRange::of_usersets(place.relation)) {
            inputs.push(self.hop(link, link.edge.kind().relation()));
        }
        let mut others = Vec::new();
        if self.purpose == Purpose::List && self.subject.kind.relation().is_none() {
            others = self.links(place, EdgeRange::of_kind(place.relation, self.subject.kind));
            others.retain(|link| link.edge.other() != self.subject.object);
        }
        if others.is_empty() {
            return self.any(Meaning::Direct(place), inputs);
        }
        let gate = self.circuit.add(Operator::Any, Meaning::Direct(place), &inputs);
        self.circuit.seats.extend(others.into_iter().filter_map(|link| {
            let truth = self.query.truth(link);
            let doubt = (truth == Truth::Unknown).then_some(link);
            (truth != Truth::False).then_some(Seat { object: link.edge.other(), gate, doubt })
        }));
        gate
    }

    fn arrow(&mut self, place: Place, arrow: &Arrow) -> GateId {
        let place = Place { relation: arrow.tupleset, ..place };
        let mut hops = Gates::new();
        for link in self.links(place, EdgeRange::of_relation(arrow.tupleset)) {
            // An expired link is as good as gone, but `.all()` fails on one whose caveat is false.
            if !(arrow.all && self.query.is_expired(link)) {
                let target = arrow.target_on(link.edge.kind().type_id(self.query.model));
                hops.push(self.hop(link, target));
            }
        }
        if arrow.all {
            hops = Gates::from_slice(&[self.all(&hops)]);
        }
        self.any(Meaning::Arrow(place), hops)
    }
}
