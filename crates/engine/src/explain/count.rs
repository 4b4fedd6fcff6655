//! How many chains of relationships lead to a gate, without listing them.

use crate::circuit::{Circuit, GateId, Meaning, PerGate, Truth};

/// It errs low: the sides of a union may share chains, so only the larger counts, and an
/// intersection counts once. A step back into a cycle counts for nothing.
pub(super) fn at_least(circuit: &Circuit, values: &PerGate<Truth>, root: GateId) -> u64 {
    let (mut counts, mut is_seen) = (values.map(|_| 0_u64), values.map(|_| false));
    let mut pending = vec![(root, false)];
    while let Some((id, has_inputs_counted)) = pending.pop() {
        let inputs = circuit.logic.gates[id].inputs.iter();
        if has_inputs_counted {
            let each = inputs.map(|input| counts[*input]);
            counts[id] = match circuit.meanings[id] {
                Meaning::Direct(_) | Meaning::Arrow(_) => each.fold(0, u64::saturating_add),
                Meaning::Place(_) | Meaning::Union => each.max().unwrap_or(0),
                Meaning::Hop { beyond: only, .. } | Meaning::Exclusion { base: only, .. } => {
                    counts[only]
                }
                Meaning::Intersection => each.min().unwrap_or(0).min(1),
                Meaning::Relationship(_) | Meaning::Identity => 1,
                Meaning::Nobody | Meaning::Negation => 0,
            };
        } else if values[id] == Truth::True && !std::mem::replace(&mut is_seen[id], true) {
            pending.push((id, true));
            pending.extend(inputs.map(|input| (*input, false)));
        }
    }
    counts[root]
}
