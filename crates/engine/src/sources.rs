//! Where a resource inherits from: the writable relations that its arrows reach on other objects.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use whocan_model::{RelationId, Rule, TypeId};

use crate::{
    QueryError, Source, Through,
    circuit::Truth,
    index::{EdgeRange, Kind, Link, ObjectId, Relationships},
    query::{Place, Query},
};

/// A place, and whether it subtracts.
type Signed = (Place, bool);

pub(crate) fn sources<R: Relationships>(
    query: &Query<R>,
    type_id: TypeId,
    resource: ObjectId,
    through: Through,
) -> Result<Vec<Source>, QueryError> {
    let mut fed: HashMap<Signed, (usize, Vec<String>)> = HashMap::default();
    for (relation, definition) in query.model.relations_of(type_id) {
        for (source, distance) in reach(query, Place { object: resource, relation }, through) {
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

/// Each writable place on another object, with how many steps away it is.
fn reach<R: Relationships>(
    query: &Query<R>,
    start: Place,
    through: Through,
) -> Vec<(Signed, usize)> {
    let (mut seen, mut found) = (HashSet::default(), Vec::new());
    let mut queue = VecDeque::from([(start, false, 0)]);
    while let Some((place, subtracts, distance)) = queue.pop_front() {
        if !seen.insert((place, subtracts)) {
            continue;
        }
        for (operand, position) in query.model.relation(place.relation).rule.operands() {
            let subtracts = subtracts != position.subtracts;
            let further = |place| (place, subtracts, distance + 1);
            match operand {
                Rule::Direct => {
                    if place.object != start.object {
                        found.push(((place, subtracts), distance));
                    }
                    if through == Through::ArrowsAndUsersets {
                        let range = EdgeRange::of_usersets(place.relation);
                        queue.extend(onward(query, place, range, Kind::relation).map(further));
                    }
                }
                Rule::Computed(relation) => {
                    queue.push_front((Place { relation: *relation, ..place }, subtracts, distance));
                }
                Rule::Arrow(arrow) => {
                    let range = EdgeRange::of_relation(arrow.tupleset);
                    let target = |kind: Kind| arrow.target_on(kind.type_id(query.model));
                    queue.extend(onward(query, place, range, target).map(further));
                }
                _ => {}
            }
        }
    }
    found
}

/// Where the relationships in a range lead, unless they have ended.
fn onward<R: Relationships>(
    query: &Query<R>,
    from: Place,
    range: EdgeRange,
    target: impl Fn(Kind) -> Option<RelationId>,
) -> impl Iterator<Item = Place> {
    let edges = query.relationships.forward(from.object, range);
    edges
        .filter(move |&edge| query.truth(Link { resource: from.object, edge }) != Truth::False)
        .filter_map(move |edge| {
            Some(Place { object: edge.other(), relation: target(edge.kind())? })
        })
}
