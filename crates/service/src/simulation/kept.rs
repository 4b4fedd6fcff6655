//! Those who lose a path to a resource, and keep the access by another.

use whocan_backend::{Circumstances, Engine, Need, Schema, Trace, Verdict};
use whocan_store::ObjectKind;
use whocan_types::{CheckRequest, ExplainedPath, ObjectRef, Revision, SubjectRef, Timestamp};

use super::Delta;
use crate::{Result, authority::View, explanations::Told};

const MOST_KEPT: usize = 5;
/// Of the resources that a deleted relationship bears on, and of each one's people.
const MOST_RESOURCES: usize = 10;
const MOST_PEOPLE: usize = 200;

/// The resource's first permission for which the person loses a path and has another.
fn keeps(
    engine: &Engine,
    schema: &Schema,
    delta: &Delta,
    person: &SubjectRef,
    resource: &ObjectRef,
    now: Timestamp,
) -> Option<(CheckRequest, Trace)> {
    schema.permissions(resource.type_name()).find_map(|permission| {
        let explain =
            |then: &Circumstances| engine.explain(person, permission, resource, then).ok();
        (engine.check(person, permission, resource, &delta.at(now)) == Ok(Verdict::Allowed))
            .then_some(())?;
        let before = explain(&Circumstances::at(now))?;
        before
            .paths
            .iter()
            .flat_map(|path| path.chains.iter().flatten())
            .find(|step| delta.removed.contains(&step.key))?;
        let mut after = explain(&delta.at(now))?;
        // A path that the change itself makes is no surprise.
        after
            .paths
            .retain(|path| !path.chains.iter().flatten().any(|step| delta.added.contains(step)));
        after.paths.truncate(1);
        (!after.paths.is_empty())
            .then(|| (CheckRequest::new(person.clone(), permission, resource.clone()), after))
    })
}

impl View {
    pub(super) async fn kept(
        &mut self,
        delta: Delta,
        revision: Revision,
    ) -> Result<Vec<ExplainedPath>> {
        let (schema, now) = (self.schema.clone(), self.now);
        let is_group =
            |object: &ObjectRef| schema.kind_of(object.type_name()) == Some(ObjectKind::Group);
        let mut at_stake: Vec<(ObjectRef, SubjectRef)> = Vec::new();
        for key in delta.removed.iter().filter(|key| !schema.is_block(key)).take(MOST_RESOURCES) {
            if is_group(&key.resource) {
                let set = schema.group_subject(&key.resource)?;
                let granted = self
                    .db
                    .step_from_subjects(
                        revision,
                        &[key.resource.as_str()],
                        set.relation().as_slice(),
                        &[],
                    )
                    .await?;
                at_stake
                    .extend(granted.into_iter().map(|it| (it.key.resource, key.subject.clone())));
            } else {
                at_stake.push((key.resource.clone(), key.subject.clone()));
            }
        }
        at_stake.retain(|(resource, _)| {
            schema.kind_of(resource.type_name()) == Some(ObjectKind::Resource)
        });
        at_stake.truncate(MOST_RESOURCES);
        let sides = at_stake
            .iter()
            .flat_map(|(resource, holder)| holder.object().into_iter().chain([resource.clone()]));
        let new = delta.added.iter().flat_map(|it| it.key.subject.object());
        let need = Need::Below { resources: sides.chain(new).collect(), subjects: None };
        let work = move |engine: &Engine| {
            let mut found: Vec<(CheckRequest, Trace)> = Vec::new();
            for (resource, holder) in at_stake {
                let people = match holder.object().zip(holder.relation()) {
                    Some((set, relation)) => engine
                        .lookup_subjects(
                            &set,
                            relation,
                            &schema.bindings.person,
                            &Circumstances::at(now),
                        )
                        .map(|it| it.allowed)
                        .unwrap_or_default(),
                    None => Vec::from_iter(schema.person_id(&holder).map(|_| holder.to_string())),
                };
                for person in
                    people.iter().take(MOST_PEOPLE).filter_map(|it| it.parse::<SubjectRef>().ok())
                {
                    if found.len() < MOST_KEPT && found.iter().all(|(it, _)| it.subject != person) {
                        found.extend(keeps(engine, &schema, &delta, &person, &resource, now));
                    }
                }
            }
            Ok(found)
        };
        let found = self.backend.evaluate(need, work).await?.answer;
        let owners = self
            .db
            .objects(&found.iter().map(|(check, _)| &check.resource).collect::<Vec<_>>())
            .await?;
        let in_sight = |check: &CheckRequest| {
            owners.iter().any(|it| {
                it.object == check.resource && self.sight().covers(it.organization.as_deref())
            })
        };
        let told = found
            .into_iter()
            .filter(|(check, _)| in_sight(check))
            .map(|(check, trace)| Told { is_kept: true, ..Told::new(check, trace) })
            .collect();
        Ok(self
            .narrate(told, revision, &Default::default())
            .await?
            .into_iter()
            .flat_map(|it| it.paths)
            .collect())
    }
}
