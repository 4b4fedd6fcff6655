//! The people whom a change can affect otherwise than it affects a stranger.

use foldhash::HashSet;
use whocan_model::Rule;

use super::{Budget, Comparison, above::Uses, beyond};
use crate::{
    QueryError,
    index::{EdgeRange, Kind, Link, ObjectId, Relationships},
    query::{Place, Query, Subject},
    walk::Walk,
};

impl Comparison<'_> {
    /// A relationship matters only to those at its far end. If a stranger may be there, or its mere
    /// presence matters, that is anyone: then all who are named below the asked places are tried.
    pub(super) fn candidates(
        &self,
        uses: &Uses,
        changed: &[Link],
        asked: &[Place],
    ) -> Result<Vec<ObjectId>, QueryError> {
        let model = self.after.model;
        let wildcard = ObjectId::wildcard(self.subject.type_id(model));
        let (mut people, mut far_ends, mut is_anyone) = (Vec::new(), HashSet::default(), false);
        for &link in changed {
            let kind = link.edge.kind();
            for (_, arrow) in uses.readers(link) {
                let target = arrow.map_or(kind.relation(), |a| a.target_on(kind.type_id(model)));
                far_ends.extend(beyond(link.edge, target));
                people.extend((arrow.is_none() && kind == self.subject).then(|| link.edge.other()));
                is_anyone |= arrow.is_some_and(|arrow| arrow.all);
            }
        }
        let far_ends = Vec::from_iter(far_ends);
        let stranger = Subject { kind: self.subject, object: wildcard };
        is_anyone = is_anyone
            || people.contains(&wildcard)
            || may_be_in(&self.before, stranger, &far_ends)
            || may_be_in(&self.after, stranger, &far_ends);
        let starts = if is_anyone { asked } else { &far_ends };
        name_below(&self.before, self.subject, starts, &mut people)?;
        name_below(&self.after, self.subject, starts, &mut people)?;
        people.retain(|person| *person != wildcard);
        people.sort_unstable();
        people.dedup();
        people.insert(0, wildcard);
        Ok(people)
    }
}

fn may_be_in(query: &Query<impl Relationships>, subject: Subject, places: &[Place]) -> bool {
    let mut walk = Walk::new(query, subject);
    let rule = |place: &Place| &query.model.relation(place.relation).rule;
    places.iter().any(|place| walk.part_holds(*place, rule(place)) != Some(false))
}

fn name_below(
    query: &Query<impl Relationships>,
    subject: Kind,
    starts: &[Place],
    people: &mut Vec<ObjectId>,
) -> Result<(), QueryError> {
    let (mut seen, mut pending, mut budget) = (HashSet::default(), starts.to_vec(), Budget::new());
    let mut operands = foldhash::HashMap::default();
    while let Some(place) = pending.pop() {
        budget.spend(1)?;
        if !seen.insert(place) {
            continue;
        }
        let relation = query.model.relation(place.relation);
        let edges = |range| query.relationships.forward(place.object, range);
        for (operand, _) in
            operands.entry(place.relation).or_insert_with(|| relation.rule.operands())
        {
            match operand {
                Rule::Direct => {
                    let named = edges(EdgeRange::of_kind(place.relation, subject));
                    people.extend(named.map(|edge| edge.other()));
                    let usersets = edges(EdgeRange::of_usersets(place.relation));
                    pending
                        .extend(usersets.filter_map(|edge| beyond(edge, edge.kind().relation())));
                }
                Rule::Arrow(arrow) => {
                    let target = |kind: Kind| arrow.target_on(kind.type_id(query.model));
                    let links = edges(EdgeRange::of_relation(arrow.tupleset));
                    pending.extend(links.filter_map(|edge| beyond(edge, target(edge.kind()))));
                }
                Rule::Computed(other) => pending.push(Place { relation: *other, ..place }),
                Rule::Itself(_) if subject.plain_type() == Some(relation.owner) => {
                    people.push(place.object);
                }
                _ => {}
            }
        }
    }
    Ok(())
}
