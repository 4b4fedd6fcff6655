//! Three-valued logic gates that may be wired in cycles, and their well-founded solution.

use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

use crate::QueryError;

/// Bounds the rounds that cycles and exclusions, taking turns, can ask for.
const MOST_GATE_VISITS: usize = 100_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Truth {
    False,
    Unknown,
    True,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct GateId(u32);

pub(crate) type Gates = SmallVec<[GateId; 4]>;

/// One value for each gate.
#[derive(Debug, Clone)]
pub(crate) struct PerGate<T>(Vec<T>);

impl<T> Default for PerGate<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> PerGate<T> {
    pub fn push(&mut self, value: T) -> GateId {
        self.0.push(value);
        GateId(self.0.len() as u32 - 1)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (GateId, &T)> {
        (0..).map(GateId).zip(&self.0)
    }

    pub fn map<U>(&self, each: impl FnMut(&T) -> U) -> PerGate<U> {
        PerGate(self.0.iter().map(each).collect())
    }
}

#[expect(clippy::indexing_slicing, reason = "a gate's id is its position in its circuit")]
impl<T> Index<GateId> for PerGate<T> {
    type Output = T;

    fn index(&self, id: GateId) -> &T {
        &self.0[id.0 as usize]
    }
}

#[expect(clippy::indexing_slicing, reason = "a gate's id is its position in its circuit")]
impl<T> IndexMut<GateId> for PerGate<T> {
    fn index_mut(&mut self, id: GateId) -> &mut T {
        &mut self.0[id.0 as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Fact(Truth),
    Any,
    All,
    Not,
}

#[derive(Debug)]
pub(crate) struct Gate {
    pub operator: Operator,
    pub inputs: Gates,
    pub outputs: Gates,
    /// Whether it stays unknown, not false, when only a cycle holds it up.
    pub doubts_cycles: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Logic {
    pub gates: PerGate<Gate>,
}

pub(crate) struct Solution {
    pub values: PerGate<Truth>,
    /// Which gates more than a cycle holds up. Only worked out if something is unknown.
    founded: Option<PerGate<bool>>,
}

impl Solution {
    /// Whether a gate is true, or would be if the unknowns fell its way.
    pub fn is_possible(&self, id: GateId) -> bool {
        self.values[id] != Truth::False && self.founded.as_ref().is_none_or(|founded| founded[id])
    }
}

impl Logic {
    pub fn add(&mut self, operator: Operator) -> GateId {
        let (inputs, outputs) = Default::default();
        self.gates.push(Gate { operator, inputs, outputs, doubts_cycles: false })
    }

    pub fn connect(&mut self, input: GateId, output: GateId) {
        self.gates[input].outputs.push(output);
        self.gates[output].inputs.push(input);
    }

    /// Propagates what is certain; makes false what only a cycle holds up; and repeats. What is
    /// left unknown rests on an unknown fact, or denies itself through a `Not`.
    pub fn solve(&self) -> Result<Solution, QueryError> {
        let mut values = self.gates.map(|gate| match gate.operator {
            Operator::Fact(truth) => truth,
            Operator::Any if gate.inputs.is_empty() => Truth::False,
            _ => Truth::Unknown,
        });
        let mut waiting = self.gates.map(|gate| gate.inputs.len());
        let known = values.iter().filter(|(_, value)| **value != Truth::Unknown);
        let mut decided: Vec<GateId> = known.map(|(id, _)| id).collect();
        for _ in 0..=MOST_GATE_VISITS / self.gates.len().max(1) {
            self.propagate(&mut decided, &mut values, &mut waiting);
            if values.iter().all(|(_, value)| *value != Truth::Unknown) {
                return Ok(Solution { values, founded: None });
            }
            for (id, &is_founded) in self.founded(&values, true).iter() {
                if !is_founded && values[id] == Truth::Unknown {
                    values[id] = Truth::False;
                    decided.push(id);
                }
            }
            if decided.is_empty() {
                return Ok(Solution { founded: Some(self.founded(&values, false)), values });
            }
        }
        Err(QueryError::limit("the answer rests on too many cycles within exclusions"))
    }

    fn propagate(
        &self,
        decided: &mut Vec<GateId>,
        values: &mut PerGate<Truth>,
        waiting: &mut PerGate<usize>,
    ) {
        while let Some(input) = decided.pop() {
            let value = values[input];
            for &output in &self.gates[input].outputs {
                if values[output] != Truth::Unknown {
                    continue;
                }
                waiting[output] -= 1;
                values[output] = match (self.gates[output].operator, value) {
                    (Operator::Not, Truth::True) => Truth::False,
                    (Operator::Not, _) => Truth::True,
                    (Operator::Any, Truth::True) | (Operator::All, Truth::False) => value,
                    _ if waiting[output] == 0 => value,
                    _ => continue,
                };
                decided.push(output);
            }
        }
    }

    /// The gates that could be true without leaning on themselves.
    fn founded(&self, values: &PerGate<Truth>, honour_doubts: bool) -> PerGate<bool> {
        let mut founded = self.gates.map(|_| false);
        let mut needed = self
            .gates
            .map(|gate| if gate.operator == Operator::All { gate.inputs.len() } else { 1 });
        let stands_alone = |(id, gate): &(GateId, &Gate)| match values[*id] {
            Truth::Unknown => {
                matches!(gate.operator, Operator::Fact(_) | Operator::Not)
                    || (honour_doubts && gate.doubts_cycles)
            }
            value => value == Truth::True,
        };
        let mut pending: Vec<GateId> =
            self.gates.iter().filter(stands_alone).map(|(id, _)| id).collect();
        pending.iter().for_each(|&id| founded[id] = true);
        while let Some(input) = pending.pop() {
            for &output in &self.gates[input].outputs {
                if !founded[output] && values[output] == Truth::Unknown {
                    needed[output] -= 1;
                    if needed[output] == 0 {
                        founded[output] = true;
                        pending.push(output);
                    }
                }
            }
        }
        founded
    }
}
