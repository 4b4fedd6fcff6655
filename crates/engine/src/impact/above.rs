//! The places that are computed from some relationships, however indirectly.

use foldhash::{HashMap, HashSet};
use whocan_model::{Arrow, Model, RelationId, Rule};

use super::Budget;
use crate::{
    QueryError,
    index::{EdgeRange, Index, Kind, Link, Relationships},
    query::Place,
};

/// A relation that takes another in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Dependent {
    relation: RelationId,
    /// The relationships to follow backwards. Without any, it is on the same object.
    over: Option<(RelationId, Kind)>,
}

/// The part of the model that some permissions rest on, read backwards.
#[derive(Default)]
pub(super) struct Uses<'a> {
    dependents: HashMap<RelationId, Vec<Dependent>>,
    /// For each writable relation, the relations that read its relationships, and by which arrow.
    readers: HashMap<RelationId, Vec<(RelationId, Option<&'a Arrow>)>>,
}

impl<'a> Uses<'a> {
    pub fn new(model: &'a Model, permissions: &[RelationId]) -> Self {
        let (mut uses, mut seen) = (Self::default(), HashSet::default());
        let mut pending = permissions.to_vec();
        while let Some(relation) = pending.pop() {
            if !seen.insert(relation) {
                continue;
            }
            let mut depend = |input, over| {
                uses.dependents.entry(input).or_default().push(Dependent { relation, over });
                pending.push(input);
            };
            for (operand, _) in model.relation(relation).rule.operands() {
                let (written, arrow) = match operand {
                    Rule::Direct => (relation, None),
                    Rule::Arrow(arrow) => (arrow.tupleset, Some(arrow)),
                    Rule::Computed(input) => {
                        depend(*input, None);
                        continue;
                    }
                    _ => continue,
                };
                uses.readers.entry(written).or_default().push((relation, arrow));
                for subject in &model.relation(written).subjects {
                    let kind = Kind::new(subject.type_id, subject.form);
                    if let Some(input) =
                        arrow.map_or(kind.relation(), |a| a.target_on(subject.type_id))
                    {
                        depend(input, Some((written, kind)));
                    }
                }
            }
        }
        for dependents in uses.dependents.values_mut() {
            dependents.sort_unstable();
            dependents.dedup();
        }
        uses
    }

    pub fn is_input(&self, relation: RelationId) -> bool {
        self.dependents.contains_key(&relation)
    }

    pub fn readers(&self, link: Link) -> &[(RelationId, Option<&'a Arrow>)] {
        self.readers.get(&link.edge.relation()).map_or(&[], Vec::as_slice)
    }

    /// Only stored relationships are followed, since each added one is a start of its own.
    pub fn above(&self, index: &Index, changed: &[Link]) -> Result<HashSet<Place>, QueryError> {
        let (mut found, mut pending, mut budget) = (HashSet::default(), Vec::new(), Budget::new());
        for link in changed {
            let readers = self.readers(*link).iter();
            pending.extend(readers.map(|&(relation, _)| Place { object: link.resource, relation }));
        }
        while let Some(place) = pending.pop() {
            budget.spend(1)?;
            if !found.insert(place) {
                continue;
            }
            for &Dependent { relation, over } in
                self.dependents.get(&place.relation).into_iter().flatten()
            {
                let Some((written, kind)) = over else {
                    pending.push(Place { relation, ..place });
                    continue;
                };
                let edges = index.reverse(place.object, EdgeRange::of_kind(written, kind));
                pending.extend(edges.map(|edge| Place { object: edge.other(), relation }));
            }
        }
        Ok(found)
    }
}
