//! The engine and each server give the same answers, on the public test files and on random models.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::Arc,
};

use chrono::TimeDelta;
use rand::{SeedableRng, rngs::StdRng, seq::SliceRandom};
use whocan_assertions::{Claim, Scenario, Suite};
use whocan_engine::Engine;
use whocan_model::Model;
use whocan_remote::{Dialect, RemoteError};
use whocan_types::{
    BackendKind, CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, Relationship,
    SubjectRef,
};

use crate::{
    comparison::{Questions, Tally, Trial},
    fixture::*,
    generate::{self, Case, Shape},
};

on_both!(the_corpus_gets_the_same_answers, random_models_get_the_same_answers);

/// Puts a model on the server and reads it back, unless the server cannot have it.
async fn install(it: &mut Fixture, model: &Arc<Model>, name: &str, tally: &mut Tally) -> bool {
    let Ok(dialect) = Dialect::new(model.clone(), it.process.address().kind) else {
        tally.count("models that the server cannot have");
        return false;
    };
    match it.start_over(dialect).await {
        Ok(()) => {
            let theirs = it.server.model().await.unwrap().unwrap();
            let is_known = it.pinned.dialect.matches(&theirs) && theirs.id == it.pinned.model_id;
            assert!(is_known, "{name}:\n{}", theirs.source);
            tally.count("models");
            return true;
        }
        Err(RemoteError::Refused(cause))
            if cause.contains("no entrypoints defined") || cause.contains("potential loop") =>
        {
            tally.count("recursive models that OpenFGA refuses");
        }

        Err(error) => tally.surprises.push(format!("{name}: model: {error}")),
    }
    false
}

/// By key, since an export leaves out what has expired.
async fn remove(it: &Fixture, relationships: &[Relationship]) {
    let keys = Vec::from_iter(relationships.iter().map(|each| each.key.clone()));
    it.server.write(&it.pinned, &[], &keys).await.unwrap();
}

fn suites_under(folder: &Path) -> Vec<Suite> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let load = |path: PathBuf| {
        let is_suite = path.to_str().unwrap().ends_with(".fga.yaml") || folder.ends_with("spicedb");
        match path.is_dir() {
            true => suites_under(&path),
            false => Vec::from_iter(is_suite.then(|| Suite::load(&path).unwrap())),
        }
    };
    BTreeSet::from_iter(entries).into_iter().flat_map(load).collect()
}

/// Whether objects lead back to themselves, by any relations.
fn has_cycle(relationships: &[Relationship]) -> bool {
    let mut links = Vec::from_iter(relationships.iter().map(|each| &each.key));
    loop {
        let (count, resources) =
            (links.len(), BTreeSet::from_iter(links.iter().map(|key| &key.resource)));
        links.retain(|key| key.subject.object().is_some_and(|object| resources.contains(&object)));
        if links.len() == count {
            return count > 0;
        }
    }
}

fn asserted(scenario: &Scenario) -> Questions {
    let mut questions = Questions::default();
    for assertion in &scenario.assertions {
        let (permission, context) =
            (&assertion.permission, assertion.context.clone().unwrap_or_default());
        match &assertion.claim {
            Claim::Check { subject, resource, .. } => {
                let check = CheckRequest::new(subject.clone(), permission, resource.clone());
                questions.checks.push(CheckRequest { context, ..check });
            }
            Claim::Resources { subject, type_name, .. } => {
                let lookup = LookupResourcesRequest::new(subject.clone(), permission, type_name);
                questions.resources.push(LookupResourcesRequest { context, ..lookup });
            }
            Claim::Subjects { resource, subject_types, .. } => {
                questions.subjects.extend(subject_types.iter().map(|each| LookupSubjectsRequest {
                    context: context.clone(),
                    ..subjects_of(resource.as_str(), permission, each)
                }));
            }
            // No server is asked where a subject is named.
            Claim::Expansion { .. } => {}
        }
    }
    questions
}

/// A sample of all that could be asked about a file's relationships.
fn unasserted(suite: &Suite, scenario: &Scenario) -> Questions {
    let keys = || suite.relationships.iter().chain(&scenario.relationships).map(|each| &each.key);
    let subjects: BTreeSet<&SubjectRef> = keys().map(|key| &key.subject).collect();
    let mut checks = Vec::new();
    for resource in BTreeSet::from_iter(keys().map(|key| &key.resource)) {
        let owner = suite.model.type_id(resource.type_name()).unwrap();
        for (_, relation) in suite.model.relations_of(owner) {
            let check = |who: &&SubjectRef| {
                CheckRequest::new((*who).clone(), &relation.name, resource.clone())
            };
            checks.extend(subjects.iter().map(check));
        }
    }
    checks.shuffle(&mut StdRng::seed_from_u64(0));
    checks.truncate(50);
    let mut questions = Questions::default();
    checks.iter().take(5).for_each(|check| questions.add_lookups(check));
    Questions { checks, ..questions }
}

async fn the_corpus_gets_the_same_answers(kind: BackendKind) {
    let shared = std::env::var("WHOCAN_TEST_SHARED").expect("WHOCAN_TEST_SHARED is set");
    let (mut it, mut tally) = (Fixture::new(kind, ZED).await, Tally::default());
    for suite in suites_under(&Path::new(&shared).join("corpus")) {
        let name = suite.path.strip_prefix(&shared).unwrap().display().to_string();
        if !install(&mut it, &suite.model, &name, &mut tally).await {
            continue;
        }
        let alone = Scenario::default();
        let scenarios = suite.scenarios.iter().chain(suite.scenarios.is_empty().then_some(&alone));
        for (index, scenario) in scenarios.enumerate() {
            let (engine, name) = (Engine::new(suite.model.clone()), name.clone());
            let mut trial = Trial { it: &it, engine, now: now(), name, tally: &mut tally };
            let all = [&suite.relationships[..], &scenario.relationships].concat();
            if kind == BackendKind::SpiceDb && !suite.model.is_zed() && has_cycle(&all) {
                // It would follow every branch of the cycle fifty deep.
                trial.tally.count("scenarios with a cycle, kept from SpiceDB");
                continue;
            }
            match trial.load(&all).await {
                Ok(()) => {
                    trial.compare(&asserted(scenario)).await;
                    if index == 0 {
                        trial.compare(&unasserted(&suite, scenario)).await;
                    }
                }
                Err(RemoteError::Refused(cause)) if cause.contains("{2,256}") => {
                    trial.tally.count("scenarios with an id too long for OpenFGA")
                }
                Err(error) => trial.tally.surprises.push(format!("{}: write: {error}", trial.name)),
            }
            remove(&it, &all).await;
        }
    }
    tally.finish(&[("models", 130), ("same", 3_000), ("same list", 1_000)]);
}

/// WHOCAN_TEST_CASES asks for a longer search.
async fn random_models_get_the_same_answers(kind: BackendKind) {
    let count = std::env::var("WHOCAN_TEST_CASES").map_or(30, |count| count.parse().unwrap());
    let (mut it, mut tally) = (Fixture::new(kind, ZED).await, Tally::default());
    for seed in 0..count {
        // On a cycle SpiceDB has no answer, and OpenFGA's depends on the strategy that it picks.
        let shape = Shape { is_cyclic: false, lacks_context: seed % 3 == 0, ..Shape::ANY };
        let (mut case, now, name) = (Case::new(seed, shape), now(), format!("seed {seed}"));
        for end in case.relationships.iter_mut().filter_map(|each| each.expires_at.as_mut()) {
            *end = now + TimeDelta::hours(if *end > generate::now() { 1 } else { -1 });
        }
        if !install(&mut it, &case.model, &name, &mut tally).await {
            continue;
        }
        let mut questions = Questions::default();
        for (index, (subject, permission, resource)) in case.questions().enumerate() {
            let check = CheckRequest::new(subject, permission, resource);
            let check = CheckRequest { context: case.context.clone(), ..check };
            if index % 13 == 0 {
                questions.add_lookups(&check);
            }
            questions.checks.push(check);
        }
        let (engine, earlier) = (Engine::new(case.model.clone()), tally.surprises.len());
        let mut trial = Trial { it: &it, engine, now, name, tally: &mut tally };
        trial.load(&case.relationships).await.unwrap();
        trial.compare(&questions).await;
        remove(&it, &case.relationships).await;
        if tally.surprises.len() > earlier {
            tally.surprises.push(case.to_string());
        }
    }
    tally.finish(&[("models", 15), ("same", 3_000), ("same list", 400)]);
}
