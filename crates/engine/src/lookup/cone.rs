//! What a few more inputs would do to a solved circuit, found by solving only the gates above them.

use foldhash::{HashMap, HashSet};

use crate::{
    QueryError,
    circuit::{GateId, Logic, Operator, PerGate, Solution, Truth},
};

const MOST_GATES_SOLVED: usize = 50_000_000;

pub(super) struct Effect {
    pub value: Truth,
    /// Whether one of the new inputs carries through to the root.
    pub is_by_name: bool,
}

/// How many of a gate's inputs have each value.
#[derive(Clone, Copy, Default)]
struct Tally {
    false_inputs: isize,
    unknown_inputs: isize,
    true_inputs: isize,
}

impl Tally {
    fn count(&mut self, value: Truth, change: isize) {
        match value {
            Truth::False => self.false_inputs += change,
            Truth::Unknown => self.unknown_inputs += change,
            Truth::True => self.true_inputs += change,
        }
    }

    /// The one input that could replace them all; none if they make no difference.
    fn summary(self, operator: Operator) -> Option<Truth> {
        match operator {
            Operator::Any if self.true_inputs > 0 => Some(Truth::True),
            Operator::All if self.false_inputs > 0 => Some(Truth::False),
            _ => (self.unknown_inputs > 0).then_some(Truth::Unknown),
        }
    }
}

pub(super) struct Cones<'a> {
    logic: &'a Logic,
    solution: &'a Solution,
    root: GateId,
    tallies: PerGate<Tally>,
    lifted: PerGate<Option<GateId>>,
    gates_solved: usize,
}

impl<'a> Cones<'a> {
    pub fn new(logic: &'a Logic, solution: &'a Solution, root: GateId) -> Self {
        let tallies = logic.gates.map(|gate| {
            let mut tally = Tally::default();
            gate.inputs.iter().for_each(|&input| tally.count(solution.values[input], 1));
            tally
        });
        Self { logic, solution, root, tallies, lifted: logic.gates.map(|_| None), gates_solved: 0 }
    }

    /// The highest gate at which an input does the same as it would at this one.
    pub fn lift(&mut self, start: GateId) -> GateId {
        let gates = &self.logic.gates;
        let (mut top, mut passed) = (start, Vec::new());
        while self.lifted[top].is_none() {
            passed.push(top);
            match gates[top].outputs.as_slice() {
                [only] if top != self.root && gates[*only].operator == Operator::Any => top = *only,
                _ => self.lifted[top] = Some(top),
            }
        }
        let top = self.lifted[top].unwrap_or(top);
        passed.into_iter().for_each(|gate| self.lifted[gate] = Some(top));
        top
    }

    pub fn effect(&mut self, inputs: &[(GateId, Truth)]) -> Result<Effect, QueryError> {
        let (mut cone, copies) = self.cone(inputs.iter().map(|(gate, _)| *gate));
        self.gates_solved += cone.gates.len();
        if self.gates_solved > MOST_GATES_SOLVED {
            return Err(QueryError::limit(
                "too many subjects reach this in too many different ways",
            ));
        }
        let mut facts = Vec::new();
        for (copy, truth) in
            inputs.iter().filter_map(|(gate, truth)| Some((copies.get(gate)?, truth)))
        {
            let fact = cone.add(Operator::Fact(*truth));
            cone.connect(fact, *copy);
            facts.push(fact);
        }
        let Some(&root) = copies.get(&self.root) else {
            return Ok(Effect { value: self.solution.values[self.root], is_by_name: false });
        };
        let values = cone.solve()?.values;
        let mut carried = HashSet::default();
        while let Some(input) = facts.pop() {
            let passes = |output: &GateId| {
                values[*output] == values[input] || cone.gates[*output].operator == Operator::Not
            };
            let outputs = cone.gates[input].outputs.iter().copied();
            facts.extend(outputs.filter(|output| passes(output) && carried.insert(*output)));
        }
        Ok(Effect { value: values[root], is_by_name: carried.contains(&root) })
    }

    /// A copy of some gates and all above them, with every input from outside made a fact.
    fn cone(&self, feet: impl Iterator<Item = GateId>) -> (Logic, HashMap<GateId, GateId>) {
        let gates = &self.logic.gates;
        let (mut cone, mut copies) = (Logic::default(), HashMap::default());
        let mut pending: Vec<GateId> = feet.collect();
        while let Some(id) = pending.pop() {
            copies.entry(id).or_insert_with(|| {
                pending.extend(&gates[id].outputs);
                let copy = cone.add(gates[id].operator);
                cone.gates[copy].doubts_cycles = gates[id].doubts_cycles;
                copy
            });
        }
        let mut inside = cone.gates.map(|_| Vec::new());
        for (&id, &copy) in &copies {
            for &output in gates[id].outputs.iter().filter_map(|output| copies.get(output)) {
                cone.connect(copy, output);
                inside[output].push(self.solution.values[id]);
            }
        }
        for (&id, &copy) in &copies {
            let mut outside = self.tallies[id];
            inside[copy].iter().for_each(|value| outside.count(*value, -1));
            if let Some(truth) = outside.summary(gates[id].operator) {
                let fact = cone.add(Operator::Fact(truth));
                cone.connect(fact, copy);
            }
        }
        (cone, copies)
    }
}
