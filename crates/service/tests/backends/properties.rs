//! Seeded random changes. Simulations, the past, paths and fixes must all agree with the checks.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use chrono::TimeDelta;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use whocan_backend::{Circumstances, Engine, Verdict};
use whocan_service::{
    DEFAULT_MODEL,
    testing::{Deployment, check, parse},
};
use whocan_types::{
    AsOf, BackendKind, BatchCheckRequest, Change, CheckRequest, Direction, ListQuery,
    LookupResourcesRequest, OrganizationRole, SimulationRequest, TimelineRequest,
};

use crate::deploy;

on_every_backend!(every_account_of_access_agrees_with_the_checks);

const PEOPLE: [&str; 5] = ["admin", "member", "sharer", "viewer", "guest"];
const GROUPS: [&str; 3] = ["design", "sales", "staff"];
const RESOURCES: [&str; 5] =
    ["folder:brand", "folder:inner", "folder:other", "document:logo", "document:budget"];
const PERMISSIONS: [&str; 4] = ["share", "edit", "comment", "view"];
const ROUNDS: usize = 60;

/// With an intersection too: editing a document also takes a place in its organization.
fn model() -> String {
    let (folders, documents) = DEFAULT_MODEL.split_once("definition document").unwrap();
    let edit = "(owner + editor + parent->edit + organization->manage)";
    assert!(documents.contains(edit));
    format!(
        "{folders}definition document{}",
        documents
            .replace(edit, &format!("({edit} & comment & (commenter + owner + parent->view))"))
    )
}

/// Every check that is allowed, as `resource#permission@subject`.
type Snapshot = BTreeSet<String>;

fn questions() -> Vec<String> {
    let people = || PEOPLE.iter().chain(&["owner", "stranger"]);
    let places = RESOURCES
        .iter()
        .flat_map(|resource| PERMISSIONS.map(|permission| format!("{resource}#{permission}")));
    places.flat_map(|place| people().map(move |person| format!("{place}@user:{person}"))).collect()
}

async fn snapshot(d: &Deployment, as_of: Option<AsOf>) -> (u64, Snapshot) {
    let checks =
        questions().iter().map(|question| CheckRequest { as_of, ..check(question) }).collect();
    let results = d
        .service
        .check_batch(&d.caller("admin key").await, BatchCheckRequest { checks })
        .await
        .unwrap()
        .results;
    assert!(results.iter().all(|result| result.error.is_none()));
    (
        results[0].revision,
        questions()
            .into_iter()
            .zip(results)
            .filter(|(_, it)| it.allowed)
            .map(|(question, _)| question)
            .collect(),
    )
}

async fn random_change(d: &Deployment, random: &mut StdRng) -> Change {
    let grants = d
        .service
        .grants(&d.caller("owner").await, "acme", &Default::default(), &ListQuery::default())
        .await
        .unwrap()
        .items;
    let mut pick = |all: &[&str]| (*all.choose(random).unwrap()).to_owned();
    let (person, group, resource, folder) =
        (pick(&PEOPLE), pick(&GROUPS), parse(&pick(&RESOURCES)), pick(&RESOURCES[..3]));
    let role = pick(&["owner", "editor", "commenter", "viewer", "viewer", "blocked"]);
    let (user, set) = (format!("user:{person}"), format!("group:{}#member", pick(&GROUPS)));
    let (member, subject) = (
        parse(&pick(&[&user, &user, &set])),
        parse(&pick(&[&user, &user, &set, &set, "organization:acme#access", "user:*"])),
    );
    let grant = grants.choose(random).map(|grant| grant.id.clone()).unwrap_or_default();
    let expires_at = random
        .random_bool(0.3)
        .then(|| d.clock.now() + TimeDelta::minutes(random.random_range(30..600)));
    match random.random_range(0..12) {
        0..4 => Change::Grant { resource, role, subject, expires_at },
        4 => Change::ChangeGrant { grant, role },
        5 | 6 => Change::Revoke { grant },
        7 | 8 => Change::AddToGroup { group, member },
        9 => Change::RemoveFromGroup { group, member },
        10 => Change::ChangeRole {
            person,
            role: *OrganizationRole::ASSIGNABLE[1..].choose(random).unwrap(),
        },
        _ => Change::Move { resource, parent: random.random_bool(0.8).then(|| parse(&folder)) },
    }
}

/// The people and the resources of each direction, type and permission.
type Effects = BTreeMap<(bool, String, String), [BTreeSet<String>; 2]>;

fn compared(before: &Snapshot, after: &Snapshot) -> Effects {
    let mut effects = Effects::new();
    for question in before.symmetric_difference(after) {
        let CheckRequest { subject, permission, resource, .. } = check(question);
        let [people, resources] = effects
            .entry((after.contains(question), resource.type_name().into(), permission))
            .or_default();
        people.insert(subject.id().into());
        resources.insert(resource.into());
    }
    effects
}

/// Makes a change, and returns whether it had an effect.
async fn simulation_equals_making_it(d: &Deployment, change: Change, before: &Snapshot) -> bool {
    let owner = d.caller("owner").await;
    let request = SimulationRequest {
        organization: Some("acme".into()),
        changes: vec![change.clone()],
        ..Default::default()
    };
    let simulated = d.service.simulate(&owner, request).await;
    assert_eq!(snapshot(d, None).await.1, *before, "simulating {change:?} changed something");
    let made = d.service.make_changes(&owner, "acme", vec![change.clone()]).await;
    assert_eq!(simulated.as_ref().err(), made.as_ref().err());
    let mut expected = compared(before, &snapshot(d, None).await.1);
    let has_effect = !expected.is_empty();
    for effect in simulated
        .into_iter()
        .flat_map(|it| it.effects)
        .filter(|effect| effect.type_name != "organization")
    {
        let [mut people, resources] = expected
            .remove(&(
                effect.direction == Direction::Gain,
                effect.type_name,
                effect.permission.name,
            ))
            .unwrap();
        assert_eq!(resources, effect.resources.into_iter().map(|it| it.id).collect(), "{change:?}");
        assert_eq!(people.remove("stranger"), effect.everyone, "{change:?}");
        let named: BTreeSet<_> = effect.people.into_iter().map(|it| it.id).collect();
        assert!(
            named == people || (effect.everyone && named.is_subset(&people)),
            "{change:?}: {named:?} for {people:?}"
        );
    }
    assert_eq!(expected, Effects::new(), "{change:?}");
    has_effect
}

/// Returns how many paths and fixes were tried.
async fn paths_and_fixes_suffice(d: &Deployment, question: &str) -> [usize; 2] {
    let (owner, asked) = (d.caller("owner").await, check(question));
    let explained = d.service.explain(&owner, asked.clone()).await.unwrap();
    for path in &explained.paths {
        let mut alone = Engine::new(Arc::new(whocan_model::Model::parse(&model()).unwrap()));
        path.relationships.iter().for_each(|relationship| alone.insert(relationship));
        let verdict = alone.check(
            &asked.subject,
            &asked.permission,
            &asked.resource,
            &Circumstances::at(d.clock.now()),
        );
        assert_eq!(verdict, Ok(Verdict::Allowed), "{question}: {}", path.text.sentence);
    }
    for fix in &explained.fixes {
        let request = SimulationRequest {
            organization: Some("acme".into()),
            changes: fix.changes.clone(),
            ..Default::default()
        };
        let effects = d.service.simulate(&owner, request).await.unwrap().effects;
        let mut gains = effects
            .iter()
            .filter(|it| it.direction == Direction::Gain && it.permission.name == asked.permission);
        assert!(
            gains.any(|it| it.resources.iter().any(|it| it.id == asked.resource.as_str())),
            "{question}: {fix:?}"
        );
    }
    if let Some(fix) = explained.fixes.first() {
        d.service.make_changes(&owner, "acme", fix.changes.clone()).await.unwrap();
        assert!(d.allows(question).await, "{question}: {fix:?}");
    }
    [explained.paths.len(), explained.fixes.len()]
}

async fn every_account_of_access_agrees_with_the_checks(kind: BackendKind) {
    let (d, _server) = deploy(kind, Some(&model())).await;
    let (d, mut random) = (d.populate().await, StdRng::seed_from_u64(kind as u64));
    for group in &GROUPS[1..] {
        d.add_group("acme", group, &[]).await;
    }
    d.register("acme", "folder:inner", Some("folder:brand")).await;
    d.register("acme", "folder:other", None).await;
    d.add_member("acme", "guest", OrganizationRole::Viewer).await;
    let (key, mut moments, mut effective) = (d.caller("admin key").await, Vec::new(), 0);
    for _ in 0..ROUNDS {
        d.clock.advance(TimeDelta::minutes(29));
        let (_, before) = snapshot(&d, None).await;
        effective += usize::from(
            simulation_equals_making_it(&d, random_change(&d, &mut random).await, &before).await,
        );
        moments.push((d.clock.now(), snapshot(&d, None).await));
    }
    assert!(effective > ROUNDS / 5, "only {effective} changes had an effect");

    let mut last = 0;
    for (time, (revision, allowed)) in &moments {
        assert_eq!(snapshot(&d, Some(AsOf::Time(*time))).await, (*revision, allowed.clone()));
        // A revision stands for the moment at which it was made.
        if std::mem::replace(&mut last, *revision) != *revision && *time != moments[0].0 {
            assert_eq!(snapshot(&d, Some(AsOf::Revision(*revision))).await.1, *allowed);
        }
        let lookup = LookupResourcesRequest {
            as_of: Some(AsOf::Time(*time)),
            ..LookupResourcesRequest::new(parse("user:member"), "edit", "document")
        };
        let listed = allowed
            .iter()
            .filter_map(|it| it.strip_suffix("#edit@user:member"))
            .filter(|it| it.starts_with("document"));
        assert_eq!(
            d.service.lookup_resources(&key, lookup).await.unwrap().items,
            listed.collect::<Vec<_>>()
        );
    }
    for (person, resource) in PEOPLE.into_iter().zip(RESOURCES) {
        let request = TimelineRequest {
            subject: parse(&format!("user:{person}")),
            resource: parse(resource),
        };
        let events = d.service.timeline(&key, request).await.unwrap().events;
        for ((time, (_, allowed)), permission) in
            moments.iter().flat_map(|moment| PERMISSIONS.map(|it| (moment, it)))
        {
            let names = |all: &[whocan_types::Labelled]| all.iter().any(|it| it.name == permission);
            let latest =
                events.iter().find(|it| it.at <= *time && (names(&it.gained) || names(&it.lost)));
            assert_eq!(
                latest.is_some_and(|it| names(&it.gained)),
                allowed.contains(&format!("{resource}#{permission}@user:{person}"))
            );
        }
    }
    let mut tried = [0, 0];
    for question in questions().sample(&mut random, 40).filter(|it| !it.ends_with("stranger")) {
        let [paths, fixes] = paths_and_fixes_suffice(&d, question).await;
        tried = [tried[0] + paths, tried[1] + fixes];
    }
    assert!(tried.iter().all(|count| *count > 5), "{tried:?}");
}
