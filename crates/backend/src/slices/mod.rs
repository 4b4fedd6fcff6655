//! Loads just the relationships that bear on a question, at any revision, so that neither an
//! external backend nor the past needs a full index.

mod reach;

use std::collections::{BTreeSet, HashSet};

use whocan_engine::Engine;
use whocan_model::{Model, RelationId, Rule};
use whocan_store::{Db, Life, Span, Store};
use whocan_types::{
    CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, ObjectRef, Relationship,
    RelationshipKey, Revision, SubjectRef, WILDCARD,
};

use crate::{Result, Schema};

/// What an evaluation will read.
pub enum Need {
    /// All that leads from these resources to these subjects or, with none, to anyone.
    Below { resources: Vec<ObjectRef>, subjects: Option<Vec<SubjectRef>> },
    /// All that leads from a subject to a permission.
    Reach(LookupResourcesRequest),
    /// All that decides the access to whatever these relationships bear on.
    Around(Vec<RelationshipKey>),
}

/// A subject's object, and the wildcard that covers it.
pub(crate) fn stored_forms(subject: &SubjectRef) -> [String; 2] {
    [subject.id(), WILDCARD].map(|id| format!("{}:{id}", subject.type_name()))
}

fn sides(key: &RelationshipKey) -> impl Iterator<Item = ObjectRef> + use<> {
    key.subject.object().into_iter().chain([key.resource.clone()])
}

fn with_sides(resource: &ObjectRef, given: &[Relationship]) -> Vec<ObjectRef> {
    given.iter().flat_map(|given| sides(&given.key)).chain([resource.clone()]).collect()
}

fn operands(model: &Model) -> impl Iterator<Item = (RelationId, &Rule)> {
    model.relations().flat_map(|(id, relation)| {
        relation.rule.operands().into_iter().map(move |(operand, _)| (id, operand))
    })
}

/// The relations that arrows follow.
pub(crate) fn links(model: &Model) -> BTreeSet<&str> {
    let followed = operands(model).filter_map(|(_, operand)| match operand {
        Rule::Arrow(arrow) => Some(model.relation(arrow.tupleset).name.as_str()),
        _ => None,
    });
    followed.collect()
}

impl Need {
    pub fn of_checks(checks: &[CheckRequest]) -> Self {
        let resources = checks
            .iter()
            .flat_map(|check| with_sides(&check.resource, &check.contextual_relationships));
        let subjects = Some(checks.iter().map(|check| check.subject.clone()).collect());
        Self::Below { resources: resources.collect(), subjects }
    }

    pub fn of_subjects(lookup: &LookupSubjectsRequest) -> Self {
        Self::Below {
            resources: with_sides(&lookup.resource, &lookup.contextual_relationships),
            subjects: None,
        }
    }

    /// Every relationship in the history that has ever borne on these checks.
    pub(crate) async fn history_of(
        checks: &[CheckRequest],
        store: &Store,
        schema: &Schema,
    ) -> Result<Vec<Life>> {
        let starts = checks
            .iter()
            .flat_map(|check| with_sides(&check.resource, &check.contextual_relationships));
        let subjects: BTreeSet<_> =
            checks.iter().flat_map(|check| stored_forms(&check.subject)).collect();
        let (links, subjects) = (Vec::from_iter(links(&schema.model)), Vec::from_iter(subjects));
        walk_down(&mut store.read(), Span::Ever, &links, starts.collect(), Some(&subjects)).await
    }

    pub(crate) async fn load(self, store: &Store, schema: &Schema, at: Revision) -> Result<Engine> {
        let (mut db, model) = (store.read(), &schema.model);
        let (mut engine, links) = (Engine::new(model.clone()), Vec::from_iter(links(model)));
        let (starts, subjects) = match self {
            Self::Below { resources, subjects } => (resources, subjects),
            Self::Around(keys) => (walk_up(&mut db, at, model, &links, &keys).await?, None),
            Self::Reach(lookup) => {
                let found = reach::walk_from_subject(&mut db, at, model, &lookup).await?;
                // Only `.all()` also depends on links that do not lead from the subject.
                if !operands(model)
                    .any(|(_, operand)| matches!(operand, Rule::Arrow(arrow) if arrow.all))
                {
                    found.iter().for_each(|relationship| engine.insert(relationship));
                    return Ok(engine);
                }
                let starts = found
                    .iter()
                    .chain(&lookup.contextual_relationships)
                    .flat_map(|it| sides(&it.key));
                (starts.collect(), Some(vec![lookup.subject]))
            }
        };
        let subjects = subjects
            .map(|all| Vec::from_iter(all.iter().flat_map(stored_forms).collect::<BTreeSet<_>>()));
        let found = walk_down(&mut db, Span::At(at), &links, starts, subjects.as_deref()).await?;
        found.iter().for_each(|life| engine.insert(&life.relationship));
        Ok(engine)
    }
}

pub(crate) async fn walk_down(
    db: &mut Db,
    span: Span,
    links: &[&str],
    starts: Vec<ObjectRef>,
    subjects: Option<&[String]>,
) -> Result<Vec<Life>> {
    let (mut found, mut seen, mut frontier) = (Vec::new(), HashSet::new(), starts);
    loop {
        frontier.retain(|object| seen.insert(object.clone()));
        if frontier.is_empty() {
            return Ok(found);
        }
        let step = db
            .step_from_resources(span, &frontier.iter().collect::<Vec<_>>(), links, subjects)
            .await?;
        let keys = step.iter().map(|life| &life.relationship.key);
        let leading = keys.filter(|key| {
            key.subject.relation().is_some() || links.contains(&key.relation.as_str())
        });
        frontier = leading.filter_map(|key| key.subject.object()).collect();
        found.extend(step);
    }
}

/// Both sides of the keys, and every object whose access rests on their resources.
async fn walk_up(
    db: &mut Db,
    at: Revision,
    model: &Model,
    links: &[&str],
    keys: &[RelationshipKey],
) -> Result<Vec<ObjectRef>> {
    let usersets: Vec<&str> =
        model.relations().map(|(_, relation)| relation.name.as_str()).collect();
    let (mut seen, mut frontier) =
        (HashSet::new(), Vec::from_iter(keys.iter().map(|key| key.resource.clone())));
    loop {
        frontier.retain(|object| seen.insert(object.clone()));
        if frontier.is_empty() {
            return Ok(seen.into_iter().chain(keys.iter().flat_map(sides)).collect());
        }
        let objects: Vec<&str> = frontier.iter().map(ObjectRef::as_str).collect();
        let step = db.step_from_subjects(at, &objects, &usersets, links).await?;
        frontier = step.into_iter().map(|relationship| relationship.key.resource).collect();
    }
}
