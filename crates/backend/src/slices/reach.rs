//! The relationships that lead from a subject to a permission.

use std::collections::{BTreeSet, HashMap, HashSet};

use whocan_model::{Model, RelationId, Rule};
use whocan_store::Db;
use whocan_types::{LookupResourcesRequest, ObjectRef, Relationship, Revision};

use super::{operands, stored_forms};
use crate::Result;

/// How holding one relation can count towards others, among those that a permission depends on.
struct Consequences<'m> {
    model: &'m Model,
    relevant: HashSet<RelationId>,
    /// On the same object.
    computed: HashMap<RelationId, Vec<RelationId>>,
    /// On the objects that link to it: each link's relation, and what it leads to.
    linked: HashMap<RelationId, Vec<(RelationId, RelationId)>>,
    /// The relations that an object has on itself.
    reflexive: Vec<RelationId>,
}

impl<'m> Consequences<'m> {
    fn towards(model: &'m Model, permission: Option<RelationId>) -> Self {
        let (mut relevant, mut pending) = (HashSet::new(), Vec::from_iter(permission));
        while let Some(relation) = pending.pop() {
            if relevant.insert(relation) {
                pending.extend(model.dependencies(relation).into_iter().map(|(input, _)| input));
            }
        }
        let (computed, linked, reflexive) = Default::default();
        let mut this = Self { model, relevant, computed, linked, reflexive };
        for (owner, operand) in operands(model).filter(|(owner, _)| this.relevant.contains(owner)) {
            match operand {
                Rule::Computed(input) => this.computed.entry(*input).or_default().push(owner),
                Rule::Itself(_) => this.reflexive.push(owner),
                Rule::Arrow(arrow) => {
                    arrow.targets.iter().for_each(|(_, target)| {
                        this.linked.entry(*target).or_default().push((arrow.tupleset, owner))
                    });
                }
                _ => {}
            }
        }
        this
    }

    fn id(&self, type_name: &str, relation: &str) -> Option<RelationId> {
        self.model.relation_id(self.model.type_id(type_name)?, relation)
    }

    fn name(&self, relation: RelationId) -> &'m str {
        &self.model.relation(relation).name
    }

    /// What a relationship gives on its resource to whoever holds `held` on its subject.
    fn through(&self, relationship: &Relationship, held: RelationId) -> Vec<RelationId> {
        let key = &relationship.key;
        let written = self.id(key.resource.type_name(), &key.relation);
        let by_link = self
            .linked
            .get(&held)
            .into_iter()
            .flatten()
            .filter(|(link, _)| Some(*link) == written)
            .map(|(_, given)| *given);
        by_link.chain(written.filter(|_| key.subject.relation() == Some(self.name(held)))).collect()
    }
}

/// Every relationship on a way from the subject to the permission, on either side of an exclusion.
pub(super) async fn walk_from_subject(
    db: &mut Db,
    at: Revision,
    model: &Model,
    lookup: &LookupResourcesRequest,
) -> Result<Vec<Relationship>> {
    let permission = model
        .type_id(&lookup.type_name)
        .and_then(|owner| model.relation_id(owner, &lookup.permission));
    let rules = Consequences::towards(model, permission);
    let (subject, contextual) = (&lookup.subject, &lookup.contextual_relationships);

    let forms = stored_forms(subject);
    let mut found =
        db.step_from_subjects(at, &forms.each_ref().map(String::as_str), &[""], &[]).await?;
    let is_direct =
        |given: &&Relationship| forms.iter().any(|form| form == given.key.subject.as_str());
    let written = |r: &Relationship| {
        Some((r.key.resource.clone(), rules.id(r.key.resource.type_name(), &r.key.relation)?))
    };
    let mut pending: Vec<(ObjectRef, RelationId)> =
        found.iter().chain(contextual.iter().filter(is_direct)).filter_map(written).collect();
    if let Some(object) = subject.object() {
        let own = rules
            .reflexive
            .iter()
            .copied()
            .filter(|id| rules.id(object.type_name(), rules.name(*id)) == Some(*id));
        let named = subject.relation().and_then(|relation| rules.id(object.type_name(), relation));
        pending.extend(own.chain(named).map(|relation| (object.clone(), relation)));
    }

    let mut seen = HashSet::new();
    while !pending.is_empty() {
        let mut held: HashMap<ObjectRef, Vec<RelationId>> = HashMap::new();
        while let Some((object, relation)) = pending.pop() {
            if rules.relevant.contains(&relation) && seen.insert((object.clone(), relation)) {
                pending.extend(
                    rules
                        .computed
                        .get(&relation)
                        .into_iter()
                        .flatten()
                        .map(|next| (object.clone(), *next)),
                );
                held.entry(object).or_default().push(relation);
            }
        }
        let relations: BTreeSet<RelationId> = held.values().flatten().copied().collect();
        let usersets: Vec<&str> = relations.iter().map(|relation| rules.name(*relation)).collect();
        let links: Vec<&str> = relations
            .iter()
            .filter_map(|relation| rules.linked.get(relation))
            .flatten()
            .map(|(link, _)| rules.name(*link))
            .collect();
        let step = db
            .step_from_subjects(
                at,
                &held.keys().map(ObjectRef::as_str).collect::<Vec<_>>(),
                &usersets,
                &links,
            )
            .await?;
        for relationship in step.iter().chain(contextual) {
            let holding = relationship.key.subject.object().and_then(|object| held.get(&object));
            let given =
                holding.into_iter().flatten().flat_map(|held| rules.through(relationship, *held));
            pending.extend(given.map(|relation| (relationship.key.resource.clone(), relation)));
        }
        found.extend(step);
    }
    Ok(found)
}
