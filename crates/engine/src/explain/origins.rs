//! Where a subject is named, among everything that a permission takes in.

use std::collections::{BTreeSet, VecDeque};

use foldhash::HashSet;

use crate::{
    Origin, QueryError,
    circuit::{Circuit, Meaning, Purpose, Truth},
    index::Relationships,
    query::{Place, Query, Subject},
};

pub(crate) fn origins<R: Relationships>(
    query: &Query<R>,
    subject: Subject,
    place: Place,
) -> Result<Vec<Origin>, QueryError> {
    let (circuit, root) = Circuit::of(query, subject, Purpose::Explain, place)?;
    let values = circuit.logic.solve()?.values;
    let (mut seen, mut found) = (HashSet::default(), BTreeSet::new());
    let mut queue = VecDeque::from([(root, place, 0)]);
    while let Some((id, mut place, exclusions)) = queue.pop_front() {
        if (exclusions == 0 && values[id] == Truth::False) || !seen.insert((id, place, exclusions))
        {
            continue;
        }
        let mut deeper = exclusions;
        let is_named = match circuit.meanings[id] {
            Meaning::Place(here) | Meaning::Direct(here) | Meaning::Arrow(here) => {
                place = here;
                false
            }
            Meaning::Negation => {
                deeper = if exclusions == 1 { 2 } else { 1 };
                false
            }
            Meaning::Hop { link, fact, beyond } => {
                if values[fact] != Truth::False {
                    queue.push_back((beyond, place, exclusions));
                }
                let is_it = link.edge.kind() == subject.kind && link.edge.other() == subject.object;
                let leads_to_it =
                    matches!(circuit.meanings[beyond], Meaning::Place(to) if subject.is(to));
                is_it && leads_to_it && values[fact] != Truth::False
            }
            Meaning::Relationship(link) => {
                link.edge.other() == subject.object && values[id] != Truth::False
            }
            Meaning::Identity => subject.kind.relation().is_none(),
            _ => false,
        };
        if is_named {
            let relation = query.model.relation(place.relation).name.clone();
            found.insert(Origin { exclusions, object: query.object_ref(place)?, relation });
        }
        if !matches!(circuit.meanings[id], Meaning::Hop { .. }) {
            queue
                .extend(circuit.logic.gates[id].inputs.iter().map(|&input| (input, place, deeper)));
        }
    }
    Ok(found.into_iter().collect())
}
