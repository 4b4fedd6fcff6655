//! The thorough way to decide: everything that a question depends on, as a logic circuit.
//!
//! Each place is wired once however many ways lead to it, and nothing recurses over the data, so
//! cycles, diamonds and depth cost time in proportion to the relationships involved.

mod build;
mod logic;

use std::collections::BTreeSet;

use foldhash::HashSet;
use whocan_model::ConditionOutcome;

pub(crate) use logic::{GateId, Logic, Operator, PerGate, Solution, Truth};

use crate::{
    QueryError, Verdict,
    index::{Link, ObjectId, Relationships},
    query::{Place, Query},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Decide,
    /// Keeps every relationship, even those that do not count, in an order that names alone fix.
    Explain,
    /// Also notes where each other subject of the same kind would come in.
    List,
}

/// What a gate stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    Nobody,
    /// The subject is the very object or userset in question.
    Identity,
    Relationship(Link),
    /// A relationship, and the place that it leads to.
    Hop {
        link: Link,
        fact: GateId,
        beyond: GateId,
    },
    Place(Place),
    /// What is written to a place.
    Direct(Place),
    /// An arrow over the place's relation.
    Arrow(Place),
    Union,
    Intersection,
    Exclusion {
        base: GateId,
        subtracted: GateId,
    },
    Negation,
}

/// An `Any` gate that one more input would feed if the subject were `object`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Seat {
    pub object: ObjectId,
    pub gate: GateId,
    /// The relationship, if it is not certain that it counts.
    pub doubt: Option<Link>,
}

#[derive(Debug, Default)]
pub(crate) struct Circuit {
    pub logic: Logic,
    pub meanings: PerGate<Meaning>,
    pub seats: Vec<Seat>,
}

impl Circuit {
    pub fn verdict(
        &self,
        query: &Query<impl Relationships>,
        solution: &Solution,
        root: GateId,
    ) -> Result<Verdict, QueryError> {
        if solution.values[root] == Truth::True {
            return Ok(Verdict::Allowed);
        } else if !solution.is_possible(root) {
            return Ok(Verdict::Denied);
        }
        let (mut seen, mut pending) = (HashSet::from_iter([root]), vec![root]);
        let mut outcomes = BTreeSet::new();
        while let Some(id) = pending.pop() {
            if let Meaning::Relationship(link) = self.meanings[id] {
                outcomes.insert(query.outcome(link));
            }
            let inputs = self.logic.gates[id].inputs.iter().copied();
            pending.extend(
                inputs.filter(|&id| solution.values[id] == Truth::Unknown && seen.insert(id)),
            );
        }
        let mut missing = BTreeSet::new();
        for outcome in outcomes {
            match outcome {
                ConditionOutcome::Missing(names) => missing.extend(names),
                ConditionOutcome::BadValue(why) => return Err(QueryError::input("context", why)),
                ConditionOutcome::Failed(why) => return Err(QueryError::limit(why)),
                ConditionOutcome::True | ConditionOutcome::False => {}
            }
        }
        // With nothing missing, only a cycle left it unknown.
        Ok(if missing.is_empty() {
            Verdict::Denied
        } else {
            Verdict::Conditional(Vec::from_iter(missing))
        })
    }
}
