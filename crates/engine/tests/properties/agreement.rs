//! Check, both lookups and explain must tell one story, for every subject and every resource.

use std::collections::{BTreeMap, BTreeSet};

use whocan_engine::{Circumstances, Engine, Found, Obstacle, Trace, Verdict};
use whocan_types::{ObjectRef, Relationship, SubjectRef};

/// The objects that relationships name, and one more of each type that none does.
pub fn objects(engine: &Engine, relationships: &[Relationship]) -> BTreeSet<ObjectRef> {
    let named =
        relationships.iter().flat_map(|r| [Some(r.key.resource.clone()), r.key.subject.object()]);
    let strangers =
        engine.model().types().map(|(_, each)| ObjectRef::new(&each.name, "stranger").ok());
    named.chain(strangers).flatten().collect()
}

/// Those objects, and the wildcards and usersets that relationships name.
pub fn subjects(engine: &Engine, relationships: &[Relationship]) -> BTreeSet<SubjectRef> {
    let named = relationships.iter().map(|each| each.key.subject.clone());
    objects(engine, relationships).into_iter().map(SubjectRef::from).chain(named).collect()
}

fn listed(found: &Found, item: &str) -> Option<Verdict> {
    let conditional = found.conditional.iter().find(|each| each.item == item);
    let verdicts = [
        found.allowed.iter().any(|each| each == item).then_some(Verdict::Allowed),
        conditional.map(|each| Verdict::Conditional(each.missing_context.clone())),
        found.excluded.iter().any(|each| each == item).then_some(Verdict::Denied),
    ];
    let mut verdicts = verdicts.into_iter().flatten();
    let verdict = verdicts.next();
    assert_eq!(verdicts.next(), None, "{item} is in two lists of {found:?}");
    assert!(found.allowed.is_sorted_by(|a, b| a < b), "not sorted: {found:?}");
    verdict
}

fn is_chain(chain: &[Relationship], subject: &SubjectRef, resource: &ObjectRef) -> bool {
    let (Some(first), Some(last)) = (chain.first(), chain.last()) else {
        return subject.object().as_ref() == Some(resource);
    };
    let start = &first.key.subject;
    start.type_name() == subject.type_name()
        && (start.is_wildcard() || start.id() == subject.id())
        && last.key.resource == *resource
        && chain
            .windows(2)
            .all(|pair| pair[1].key.subject.object().as_ref() == Some(&pair[0].key.resource))
}

fn is_sound(
    trace: &Trace,
    subject: &SubjectRef,
    resource: &ObjectRef,
    stored: &[Relationship],
) -> bool {
    let is_real = |chain: &Vec<Relationship>| {
        is_chain(chain, subject, resource) && chain.iter().all(|each| stored.contains(each))
    };
    let sets =
        trace.paths.iter().map(|path| path.chains.iter().flatten().map(|each| &each.key).collect());
    let sets: Vec<BTreeSet<_>> = sets.collect();
    let is_allowed = trace.verdict == Verdict::Allowed;
    trace.paths.is_empty() != is_allowed
        && trace.obstacles.is_empty() == is_allowed
        && trace.path_count.cmp(&(trace.paths.len() as u64)) == trace.more_paths.cmp(&false)
        && trace.paths.iter().flat_map(|path| &path.chains).all(is_real)
        && sets.is_sorted_by_key(BTreeSet::len)
        && BTreeSet::from_iter(&sets).len() == sets.len()
        && trace.obstacles.iter().all(|obstacle| match obstacle {
            Obstacle::Expired { chain, relationship }
            | Obstacle::ConditionFalse { chain, relationship }
            | Obstacle::ContextMissing { chain, relationship, .. } => {
                is_real(chain) && chain.contains(relationship)
            }
            _ => true,
        })
}

/// Returns how many questions were compared.
pub fn verify(
    engine: &Engine,
    stored: &[Relationship],
    circumstances: &Circumstances,
) -> Result<usize, String> {
    let (objects, subjects) = (objects(engine, stored), subjects(engine, stored));
    let (model, mut compared) = (engine.model(), 0);
    for (_, relation) in model.relations() {
        let (owner, name) = (&model.object_type(relation.owner).name, &relation.name);
        let mut subject_lists = BTreeMap::new();
        for subject in &subjects {
            let resources = engine.lookup_resources(subject, name, owner, circumstances).unwrap();
            let (type_name, userset) = (subject.type_name(), subject.relation());
            let kind = userset.map_or(type_name.into(), |userset| format!("{type_name}#{userset}"));
            for resource in objects.iter().filter(|object| object.type_name() == owner) {
                let holders = subject_lists.entry((resource, kind.clone())).or_insert_with(|| {
                    engine.lookup_subjects(resource, name, &kind, circumstances).unwrap()
                });
                let by_wildcard = || listed(holders, &format!("{kind}:*"));
                let verdict = engine.check(subject, name, resource, circumstances).unwrap();
                let trace = engine.explain(subject, name, resource, circumstances).unwrap();
                let others = [
                    listed(&resources, resource.as_str()).unwrap_or(Verdict::Denied),
                    listed(holders, subject.as_str())
                        .or_else(by_wildcard)
                        .unwrap_or(Verdict::Denied),
                    trace.verdict.clone(),
                ];
                if others.iter().any(|other| *other != verdict)
                    || !is_sound(&trace, subject, resource, stored)
                {
                    return Err(format!(
                        "{resource}#{name}@{subject} is {verdict:?}, but {others:?}\n{trace:?}"
                    ));
                }
                compared += 1;
            }
        }
    }
    Ok(compared)
}
