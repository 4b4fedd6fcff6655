//! Loads just the relationships that bear on a question, so that no full index is needed.

use std::collections::{BTreeSet, HashMap, HashSet};

use whocan_engine::Engine;
use whocan_model::{Model, RelationId, Rule};
use whocan_store::Db;
use whocan_types::{
    CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, ObjectRef, Relationship,
    SubjectRef, WILDCARD,
};

use super::External;
use crate::{At, Result};

/// A slice takes several reads, so it is read again if a change came in between.
const ATTEMPTS: usize = 3;

/// Whose relationships a walk from the resources takes, besides those that lead further.
#[derive(Clone, Copy)]
enum Whose<'a> {
    /// These subjects', as they are stored.
    Only(&'a [String]),
    Everyones,
}

/// A subject's object, and the wildcard that covers it.
fn stored_forms(subject: &SubjectRef) -> [String; 2] {
    [subject.id(), WILDCARD].map(|id| format!("{}:{id}", subject.type_name()))
}

fn both_sides(relationships: &[Relationship]) -> impl Iterator<Item = ObjectRef> {
    relationships.iter().flat_map(|given| {
        given.key.subject.object().into_iter().chain([given.key.resource.clone()])
    })
}

fn operands(model: &Model) -> impl Iterator<Item = (RelationId, &Rule)> {
    model.relations().flat_map(|(id, relation)| {
        relation.rule.operands().into_iter().map(move |(operand, _)| (id, operand))
    })
}

impl External {
    pub(super) async fn slice_for_checks(&self, checks: &[CheckRequest]) -> Result<At<Engine>> {
        let subjects: BTreeSet<String> =
            checks.iter().flat_map(|check| stored_forms(&check.subject)).collect();
        let starts = checks.iter().flat_map(|check| {
            both_sides(&check.contextual_relationships).chain([check.resource.clone()])
        });
        self.slice_from(starts.collect(), Whose::Only(&Vec::from_iter(subjects))).await
    }

    pub(super) async fn slice_for_sources(&self, resource: &ObjectRef) -> Result<Engine> {
        Ok(self.slice_from([resource.clone()].into(), Whose::Only(&[])).await?.answer)
    }

    pub(super) async fn slice_for_subjects(
        &self,
        lookup: &LookupSubjectsRequest,
    ) -> Result<Engine> {
        let starts = both_sides(&lookup.contextual_relationships).chain([lookup.resource.clone()]);
        Ok(self.slice_from(starts.collect(), Whose::Everyones).await?.answer)
    }

    pub(super) async fn slice_for_resources(
        &self,
        lookup: &LookupResourcesRequest,
    ) -> Result<Engine> {
        let model = self.schemas.current().await?.model.clone();
        let found = walk_from_subject(&mut self.store.read(), &model, lookup).await?;
        // `.all()` also depends on links that do not lead from the subject.
        if operands(&model).any(|(_, operand)| matches!(operand, Rule::Arrow(arrow) if arrow.all)) {
            let starts = found
                .into_iter()
                .map(|r| r.key.resource)
                .chain(both_sides(&lookup.contextual_relationships));
            return Ok(self
                .slice_from(starts.collect(), Whose::Only(&stored_forms(&lookup.subject)))
                .await?
                .answer);
        }
        let mut engine = Engine::new(model);
        found.iter().for_each(|relationship| engine.insert(relationship));
        Ok(engine)
    }

    async fn slice_from(&self, starts: HashSet<ObjectRef>, whose: Whose<'_>) -> Result<At<Engine>> {
        let mut attempt = 1;
        loop {
            let head = self.store.head().await?;
            let mut engine =
                Engine::new(self.schemas.version(head.model_version).await?.model.clone());
            walk_from_resources(&mut self.store.read(), &mut engine, starts.clone(), whose).await?;
            if attempt == ATTEMPTS || self.store.head().await? == head {
                return Ok(At { revision: head.revision, answer: engine });
            }
            attempt += 1;
        }
    }
}

async fn walk_from_resources(
    db: &mut Db,
    engine: &mut Engine,
    mut seen: HashSet<ObjectRef>,
    whose: Whose<'_>,
) -> Result<()> {
    let model = engine.model().clone();
    let tuplesets = operands(&model).filter_map(|(_, operand)| match operand {
        Rule::Arrow(arrow) => Some(model.relation(arrow.tupleset).name.as_str()),
        _ => None,
    });
    let links = Vec::from_iter(tuplesets.collect::<BTreeSet<_>>());
    let mut frontier: Vec<ObjectRef> = seen.iter().cloned().collect();
    while !frontier.is_empty() {
        let resources: Vec<&ObjectRef> = frontier.iter().collect();
        let found = match whose {
            Whose::Only(subjects) => db.step_from_resources(&resources, &links, subjects).await?,
            Whose::Everyones => db.relationships_on(&resources).await?,
        };
        frontier.clear();
        for relationship in found {
            engine.insert(&relationship);
            let key = relationship.key;
            if key.subject.relation().is_some() || links.contains(&key.relation.as_str()) {
                frontier.extend(key.subject.object().filter(|object| seen.insert(object.clone())));
            }
        }
    }
    Ok(())
}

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
async fn walk_from_subject(
    db: &mut Db,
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
        db.step_from_subjects(&forms.each_ref().map(String::as_str), &[""], &[]).await?;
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
