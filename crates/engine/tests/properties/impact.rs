//! A simulation must equal making the change and comparing.

use std::collections::{BTreeSet, HashSet};

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use whocan_engine::{Circumstances, Direction, Effect, Engine, ImpactQuestion, Verdict};
use whocan_types::SubjectRef;

use crate::{
    cases, engine,
    generate::{Case, Shape},
};

fn by_comparing(case: &Case, engines: [&Engine; 2], question: &ImpactQuestion) -> Vec<Effect> {
    let subject = |id| format!("{}:{id}", question.subject_type).parse::<SubjectRef>().unwrap();
    let subjects = ["*", "0", "1", "2"].map(subject);
    let mut effects = Vec::new();
    for (type_name, permission) in question.permissions {
        for (direction, wanted) in
            [(Direction::Loss, [true, false]), (Direction::Gain, [false, true])]
        {
            let mut pairs = Vec::new();
            for (resource, name) in case.places() {
                if (resource.type_name(), name) != (type_name, permission)
                    || question.ignored.contains(resource.as_str())
                {
                    continue;
                }
                let changes = |subject: &&SubjectRef| {
                    let ask = |e: &Engine| e.check(subject, name, &resource, &case.circumstances());
                    engines.map(|engine| ask(engine) == Ok(Verdict::Allowed)) == wanted
                };
                let mut changed = Vec::from_iter(subjects.iter().filter(changes));
                if changed.first().is_some_and(|first| first.is_wildcard()) {
                    changed.truncate(1);
                }
                pairs.extend(changed.iter().map(|who| [who.to_string(), resource.to_string()]));
            }
            let [subjects, resources] = [0, 1].map(|side| {
                Vec::from_iter(BTreeSet::from_iter(pairs.iter().map(|pair| pair[side].clone())))
            });
            let (type_name, permission, pairs) =
                (type_name.clone(), permission.clone(), pairs.len() as u64);
            let effect = Effect { type_name, permission, direction, subjects, resources, pairs };
            effects.extend((pairs > 0).then_some(effect));
        }
    }
    effects
}

#[test]
fn a_simulation_equals_making_the_change() {
    let (mut named, mut everyone) = (0, 0);
    for case in cases(Shape::ANY) {
        let mut rng = StdRng::seed_from_u64(case.seed);
        let before = engine(&case.model, &case.relationships);
        for round in 0..8 {
            let (adds, removes) = [(1, 0), (0, 1), (1, 1), (4, 4)][round % 4];
            let others = case.random_relationships(&mut rng);
            let added = Vec::from_iter(others.sample(&mut rng, adds).cloned());
            let removed = case.relationships.sample(&mut rng, removes);
            let removed = Vec::from_iter(removed.map(|each| each.key.clone()));
            let mut after = engine(&case.model, &case.relationships);
            removed.iter().for_each(|key| after.remove(key));
            added.iter().for_each(|relationship| after.insert(relationship));

            let names = case.definitions.keys().filter(|_| round < 4 || rng.random_bool(0.3));
            let permissions =
                Vec::from_iter(names.map(|&(owner, name)| (owner.into(), name.into())));
            let ignored = HashSet::from_iter((round > 5).then(|| "folder:1".into()));
            let subject_type = if round == 3 { "folder" } else { "user" };
            let question =
                ImpactQuestion { subject_type, permissions: &permissions, ignored: &ignored };
            let change = Circumstances { added: &added, removed: &removed, ..case.circumstances() };
            let effects = before.impact(&question, &change).unwrap();
            let expected = by_comparing(&case, [&before, &after], &question);
            assert_eq!(effects, expected, "+{added:?}\n-{removed:?}\n{case}");
            for subject in effects.iter().flat_map(|effect| &effect.subjects) {
                *(if subject.ends_with('*') { &mut everyone } else { &mut named }) += 1;
            }
        }
    }
    assert!(named > 100 && everyone > 100, "the changes are too alike: {named}, {everyone}");
}
