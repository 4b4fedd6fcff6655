//! The naive evaluator: recompute every relation of every object until nothing changes. It reads
//! the generator's own tree, and shares no code with the parsers or the engine.

use std::collections::BTreeMap;

use whocan_types::{ObjectRef, Relationship, SubjectRef};

use crate::generate::{Case, NAMES, Operator, Term, now};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    False,
    Unknown,
    True,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Cycles {
    HoldNobody,
    Undecided,
}

type Place = (ObjectRef, &'static str);
type Table = BTreeMap<Place, Truth>;

#[derive(Clone, Copy)]
pub struct Reference<'a> {
    case: &'a Case,
    subject: &'a SubjectRef,
    /// What a condition comes to without its parameter.
    if_missing: Truth,
}

fn truth(holds: bool) -> Truth {
    if holds { Truth::True } else { Truth::False }
}

fn settle(mut table: Table, step: impl Fn(&Table) -> Table) -> Table {
    loop {
        let next = step(&table);
        if next == table {
            return table;
        }
        table = next;
    }
}

impl<'a> Reference<'a> {
    pub fn new(case: &'a Case, subject: &'a SubjectRef) -> Self {
        Self { case, subject, if_missing: Truth::Unknown }
    }

    /// Whether something denies itself, so that it is unknown even with all context given.
    pub fn has_paradox(&self) -> bool {
        let complete = Self { if_missing: Truth::True, ..*self };
        complete.solve(Cycles::HoldNobody).values().any(|truth| *truth == Truth::Unknown)
    }

    pub fn solve(&self, cycles: Cycles) -> Table {
        let all = |truth| self.case.places().map(|place| (place, truth)).collect::<Table>();
        settle(all(Truth::Unknown), |assumed| match cycles {
            Cycles::Undecided => self.step(assumed, assumed),
            Cycles::HoldNobody => settle(all(Truth::False), |grown| self.step(grown, assumed)),
        })
    }

    /// What is subtracted is read from `assumed`, and the rest from `grown`.
    fn step(&self, grown: &Table, assumed: &Table) -> Table {
        let value = |place: &Place| {
            let term = &self.case.definitions[&(place.0.type_name(), place.1)].term;
            let is_itself = place.0.userset(place.1).unwrap() == *self.subject;
            self.term(place, term, grown, assumed).max(truth(is_itself))
        };
        grown.keys().map(|place| (place.clone(), value(place))).collect()
    }

    fn written(&self, object: &ObjectRef, relation: &str) -> Vec<(&'a SubjectRef, Truth)> {
        let is_here = |each: &&Relationship| {
            each.key.relation == relation
                && each.key.resource == *object
                && each.expires_at.is_none_or(|expiry| now() < expiry)
        };
        let counts = |each: &Relationship| {
            let Some(condition) = &each.condition else { return Truth::True };
            let name = format!("is_{}", condition.name);
            let given = condition.context.get(&name).or(self.case.context.get(&name));
            given.map_or(self.if_missing, |value| truth(value == true))
        };
        self.case
            .relationships
            .iter()
            .filter(is_here)
            .map(|each| (&each.key.subject, counts(each)))
            .collect()
    }

    fn term(&self, place: &Place, term: &Term, grown: &Table, assumed: &Table) -> Truth {
        let (object, subject) = (&place.0, self.subject);
        let on = |other: &SubjectRef, name: &str| {
            grown[&(other.object().unwrap(), *NAMES.iter().find(|known| **known == name).unwrap())]
        };
        let part = |term| self.term(place, term, grown, assumed);
        match term {
            Term::Nil => Truth::False,
            Term::Itself => truth(subject.as_str() == object.as_str()),
            Term::Name(name) => grown[&(object.clone(), *name)],
            Term::Direct => {
                let holds = |other: &SubjectRef| match other.relation() {
                    Some(name) => on(other, name),
                    None if other.is_wildcard() => truth(subject.type_name() == other.type_name()),
                    None => truth(other == subject),
                };
                let each = self.written(object, place.1).into_iter();
                each.map(|(other, counts)| counts.min(holds(other))).max().unwrap_or(Truth::False)
            }
            Term::Arrow { target, all } => {
                let each = self.written(object, "parent").into_iter();
                let each = each.map(|(parent, counts)| counts.min(on(parent, target)));
                if *all { each.min() } else { each.max() }.unwrap_or(Truth::False)
            }
            Term::Join(Operator::Or, left, right) => part(left).max(part(right)),
            Term::Join(Operator::And, left, right) => part(left).min(part(right)),
            Term::Join(Operator::ButNot, left, right) => {
                match self.term(place, right, assumed, assumed) {
                    Truth::False => part(left),
                    Truth::Unknown => part(left).min(Truth::Unknown),
                    Truth::True => Truth::False,
                }
            }
        }
    }
}
