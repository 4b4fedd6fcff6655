//! Where a resource inherits from: the writable relations that its arrows reach on other objects.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use whocan_model::{Rule, TypeId};

use crate::{
    QueryError, Source,
    circuit::Truth,
    index::{EdgeRange, Link, ObjectId, Relationships},
    query::{Place, Query},
};

/// A place, and whether it subtracts.
type Signed = (Place, bool);

pub(crate) fn sources<R: Relationships>(
    query: &Query<R>,
    type_id: TypeId,
    resource: ObjectId,
) -> Result<Vec<Source>, QueryError> {
    let mut fed: HashMap<Signed, (usize, Vec<String>)> = HashMap::default();
    for (relation, definition) in query.model.relations_of(type_id) {
        for (source, distance) in reach(query, Place { object: resource, relation }) {
            let (nearest, names) = fed.entry(source).or_insert((distance, Vec::new()));
            *nearest = distance.min(*nearest);
            names.push(definition.name.clone());
        }
    }
    let mut sources = Vec::new();
    for ((place, subtracts), (distance, names)) in fed {
        let object = query.object_ref(place)?;
        let relation = query.model.relation(place.relation).name.clone();
        let order = (distance, object.clone(), place.relation, subtracts);
        sources.push((order, Source { object, relation, names, subtracts }));
    }
    sources.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    Ok(sources.into_iter().map(|(_, source)| source).collect())
}

/// Each writable place on another object, with how many arrows away it is.
fn reach<R: Relationships>(query: &Query<R>, start: Place) -> Vec<(Signed, usize)> {
    let (mut seen, mut found) = (HashSet::default(), Vec::new());
    let mut queue = VecDeque::from([(start, false, 0)]);
    while let Some((place, subtracts, distance)) = queue.pop_front() {
        if !seen.insert((place, subtracts)) {
            continue;
        }
        for (operand, position) in query.model.relation(place.relation).rule.operands() {
            let subtracts = subtracts != position.subtracts;
            match operand {
                Rule::Direct if place.object != start.object => {
                    found.push(((place, subtracts), distance))
                }
                Rule::Computed(relation) => {
                    queue.push_front((Place { relation: *relation, ..place }, subtracts, distance));
                }
                Rule::Arrow(arrow) => {
                    let range = EdgeRange::of_relation(arrow.tupleset);
                    for edge in query.relationships.forward(place.object, range) {
                        let counts =
                            query.truth(Link { resource: place.object, edge }) != Truth::False;
                        let target = arrow.target_on(edge.kind().type_id(query.model));
                        if let Some(relation) = target.filter(|_| counts) {
                            queue.push_back((
                                Place { object: edge.other(), relation },
                                subtracts,
                                distance + 1,
                            ));
                        }
                    }
                }
                _ => {}
            }
        }
    }
    found
}
