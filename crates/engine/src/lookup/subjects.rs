//! Who can reach a resource.
//!
//! The circuit is solved once for a stranger, whom only wildcards name. Everyone else differs from
//! the stranger by the seats they hold in it, and those with the same seats get the same verdict.

use foldhash::HashMap;
use whocan_types::ConditionalItem;

use super::cone::{Cones, Effect};
use crate::{
    Found, QueryError, Verdict,
    circuit::{Circuit, Purpose, Truth},
    index::{Kind, ObjectId, Relationships},
    query::{Place, Query, Subject},
};

pub(crate) fn subjects<R: Relationships>(
    query: &Query<R>,
    place: Place,
    kind: Kind,
) -> Result<Found, QueryError> {
    let object = kind.plain_type().map_or(ObjectId::STRANGER, ObjectId::wildcard);
    let (mut circuit, root) = Circuit::of(query, Subject { kind, object }, Purpose::List, place)?;
    let solution = circuit.logic.solve()?;
    let everyone = circuit.verdict(query, &solution, root)?;
    let mut found = Found::default();
    if everyone != Verdict::Denied {
        add(&mut found, query.reference(kind, object), everyone.clone());
    }

    let mut seats = std::mem::take(&mut circuit.seats);
    seats.sort_unstable_by_key(|seat| seat.object);
    let mut cones = Cones::new(&circuit.logic, &solution, root);
    let mut verdicts: HashMap<Vec<_>, (Verdict, bool)> = HashMap::default();
    let mut held = Vec::new();
    for seats in seats.chunk_by(|a, b| a.object == b.object) {
        let Some(object) = seats.first().map(|seat| seat.object) else { continue };
        held.clear();
        for seat in seats {
            held.push((cones.lift(seat.gate), seat.doubt.map(|link| query.outcome(link))));
        }
        held.sort_unstable();
        held.dedup();
        let (verdict, is_by_name) = match verdicts.get(&held) {
            Some(known) => known.clone(),
            None => {
                let truth = |is_doubtful| if is_doubtful { Truth::Unknown } else { Truth::True };
                let inputs: Vec<_> =
                    held.iter().map(|(gate, doubt)| (*gate, truth(doubt.is_some()))).collect();
                let Effect { value, is_by_name } = cones.effect(&inputs)?;
                let verdict = match value {
                    Truth::True => Verdict::Allowed,
                    Truth::False => Verdict::Denied,
                    Truth::Unknown => query.check(Subject { kind, object }, place)?,
                };
                verdicts.insert(held.clone(), (verdict.clone(), is_by_name));
                (verdict, is_by_name)
            }
        };
        let is_worth_listing = match verdict {
            Verdict::Allowed => is_by_name || everyone != Verdict::Allowed,
            Verdict::Denied => everyone != Verdict::Denied,
            Verdict::Conditional(_) => true,
        };
        if is_worth_listing {
            add(&mut found, query.reference(kind, object), verdict);
        }
    }
    Ok(found.sorted())
}

fn add(found: &mut Found, item: String, verdict: Verdict) {
    match verdict {
        Verdict::Allowed => found.allowed.push(item),
        Verdict::Denied => found.excluded.push(item),
        Verdict::Conditional(missing_context) => {
            found.conditional.push(ConditionalItem { item, missing_context });
        }
    }
}
