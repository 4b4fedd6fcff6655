//! Short ways through a circuit: up from the subject, and down from the resource.

use std::collections::VecDeque;

use crate::{
    circuit::{Circuit, GateId, Meaning, PerGate},
    index::Link,
};

/// For each gate reached, the gate that it was first reached from. A start points to itself.
pub(super) struct Trails<'a> {
    circuit: &'a Circuit,
    previous: PerGate<Option<GateId>>,
    /// The gates reached, nearest first.
    pub order: Vec<GateId>,
}

impl<'a> Trails<'a> {
    fn search<N: Iterator<Item = GateId>>(
        circuit: &'a Circuit,
        starts: impl Iterator<Item = GateId>,
        next: impl Fn(GateId) -> N,
    ) -> Self {
        let mut trails =
            Self { circuit, previous: circuit.meanings.map(|_| None), order: Vec::new() };
        let mut queue: VecDeque<_> = starts.map(|start| (start, start)).collect();
        while let Some((from, id)) = queue.pop_front() {
            if trails.previous[id].is_none() {
                trails.previous[id] = Some(from);
                trails.order.push(id);
                queue.extend(next(id).map(|next| (id, next)));
            }
        }
        trails
    }

    /// From the subject through the gates that `admits`, never across a negation.
    pub fn up(circuit: &'a Circuit, admits: impl Fn(GateId) -> bool) -> Self {
        let admits = &admits;
        let starts = circuit.meanings.iter().filter(|(id, meaning)| {
            matches!(meaning, Meaning::Relationship(_) | Meaning::Identity) && admits(*id)
        });
        Self::search(circuit, starts.map(|(id, _)| id), |id| {
            let outputs = circuit.logic.gates[id].outputs.iter().copied();
            outputs.filter(move |&output| match circuit.meanings[output] {
                Meaning::Negation => false,
                Meaning::Hop { beyond, .. } if beyond != id => false,
                _ => admits(output),
            })
        })
    }

    /// From the root through the gates that `admits`.
    pub fn down(circuit: &'a Circuit, root: GateId, admits: impl Fn(GateId) -> bool) -> Self {
        let inputs = |id| circuit.logic.gates[id].inputs.iter().copied().filter(|id| admits(*id));
        Self::search(circuit, [root].into_iter(), inputs)
    }

    pub fn reach(&self, id: GateId) -> bool {
        self.previous[id].is_some()
    }

    /// The relationships on the way from a gate back to the start, the gate's own included.
    pub fn back_from(&self, id: GateId) -> Vec<Link> {
        let way =
            std::iter::successors(Some(id), |&id| self.previous[id].filter(|from| *from != id));
        way.filter_map(|id| match self.circuit.meanings[id] {
            Meaning::Relationship(link) | Meaning::Hop { link, .. } => Some(link),
            _ => None,
        })
        .collect()
    }
}
