//! The smallest sets of relationships that make a gate true.
//!
//! Proofs spread upwards smallest first, as in Dijkstra's algorithm, and each gate keeps only as
//! many as were asked for. That is what keeps a graph with exponentially many paths cheap.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, BinaryHeap},
    rc::Rc,
};

use crate::{
    circuit::{Circuit, GateId, Meaning, PerGate, Truth},
    index::Link,
};

/// Counted in relationships copied into proofs.
const MOST_WORK: usize = 20_000_000;

/// Relationships are named by their gates, whose order does not depend on that of insertion.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Proof {
    size: usize,
    /// Sorted.
    facts: Vec<GateId>,
    chains: Vec<Vec<GateId>>,
}

impl Proof {
    fn new(chains: Vec<Vec<GateId>>) -> Self {
        // A chain that adds nothing is dropped, or there could be exponentially many.
        let (mut facts, mut kept) = (BTreeSet::new(), Vec::new());
        let is_identity = chains.iter().all(Vec::is_empty);
        for chain in chains {
            let before = facts.len();
            facts.extend(chain.iter().copied());
            if facts.len() > before {
                kept.push(chain);
            }
        }
        kept.extend(is_identity.then(Vec::new));
        Self { size: facts.len(), facts: facts.into_iter().collect(), chains: kept }
    }

    fn then(&self, fact: GateId) -> Self {
        let mut facts = self.facts.clone();
        if let Err(position) = facts.binary_search(&fact) {
            facts.insert(position, fact);
        }
        let chains = self.chains.iter().map(|chain| [chain.as_slice(), &[fact]].concat());
        Self { size: facts.len(), facts, chains: chains.collect() }
    }

    fn is_within(&self, other: &Self) -> bool {
        self.facts.iter().all(|fact| other.facts.binary_search(fact).is_ok())
    }

    fn weight(&self) -> usize {
        16 + self.size + self.chains.iter().map(Vec::len).sum::<usize>()
    }
}

/// The true gates that the root's truth rests on.
fn supporting(circuit: &Circuit, values: &PerGate<Truth>, root: GateId) -> PerGate<bool> {
    let (mut supports, mut pending) = (values.map(|_| false), vec![root]);
    while let Some(id) = pending.pop() {
        if values[id] == Truth::True && !std::mem::replace(&mut supports[id], true) {
            pending.extend(&circuit.logic.gates[id].inputs);
        }
    }
    supports
}

/// The chains of up to `most` proofs, none containing another. None if that is too much work.
pub(super) fn shortest(
    circuit: &Circuit,
    values: &PerGate<Truth>,
    root: GateId,
    most: usize,
) -> Option<Vec<Vec<Vec<Link>>>> {
    let supports = supporting(circuit, values, root);
    let mut queue = BinaryHeap::new();
    for (id, meaning) in circuit.meanings.iter().filter(|(id, _)| supports[*id]) {
        let chains = match meaning {
            Meaning::Relationship(_) => vec![vec![id]],
            Meaning::Identity => vec![Vec::new()],
            _ => continue,
        };
        queue.push(Reverse((Rc::new(Proof::new(chains)), id)));
    }
    let mut proofs: PerGate<Vec<Rc<Proof>>> = values.map(|_| Vec::new());
    let mut work_left = MOST_WORK;
    while let Some(Reverse((proof, id))) = queue.pop().filter(|_| proofs[root].len() < most) {
        // Going round a cycle only ever adds to an earlier proof, so this also ends cycles.
        if proofs[id].len() == most || proofs[id].iter().any(|earlier| earlier.is_within(&proof)) {
            continue;
        }
        proofs[id].push(proof.clone());
        for &output in circuit.logic.gates[id].outputs.iter().filter(|output| supports[**output]) {
            let gate = &circuit.logic.gates[output];
            let made = match circuit.meanings[output] {
                Meaning::Hop { fact, beyond, .. } if id == beyond => vec![proof.then(fact)],
                Meaning::Hop { .. } => continue,
                Meaning::Intersection => {
                    let [left, right] = *gate.inputs.as_slice() else { continue };
                    let both =
                        |a: &Proof, b: &Proof| Proof::new([&a.chains[..], &b.chains[..]].concat());
                    if id == left {
                        proofs[right].iter().map(|other| both(&proof, other)).collect()
                    } else {
                        proofs[left].iter().map(|other| both(other, &proof)).collect()
                    }
                }
                _ => {
                    work_left = work_left.checked_sub(4)?;
                    queue.push(Reverse((proof.clone(), output)));
                    continue;
                }
            };
            for proof in made {
                work_left = work_left.checked_sub(proof.weight())?;
                queue.push(Reverse((Rc::new(proof), output)));
            }
        }
    }
    let link = |fact: &GateId| match circuit.meanings[*fact] {
        Meaning::Relationship(link) => Some(link),
        _ => None,
    };
    let links = |chain: &Vec<GateId>| chain.iter().filter_map(link).collect();
    Some(proofs[root].iter().map(|proof| proof.chains.iter().map(links).collect()).collect())
}
