//! Each difference in docs/backend-differences.md, as the servers really show it.

use chrono::TimeDelta;
use serde_json::json;
use whocan_engine::{Circumstances, Engine};
use whocan_model::Model;
use whocan_remote::{
    Verdict::{self, Allowed, Denied},
    testing::TestServer,
};
use whocan_types::{
    BackendKind::{self, OpenFga, SpiceDb},
    CheckRequest, ConditionalItem, Relationship, RelationshipKey,
};

use crate::fixture::*;

on_both!(
    contextual_relationships,
    cycles_and_depth,
    a_parameter_that_makes_no_difference,
    a_block_that_cannot_be_evaluated,
    lists_with_exceptions_and_missing_context,
    long_lists_of_subjects,
    a_model_that_strands_relationships,
    a_condition_on_a_way_that_leads_nowhere,
    odd_usersets,
    large_context,
);

fn engine_says(source: &str, stored: &[Relationship], check: &CheckRequest) -> Verdict {
    let mut engine = Engine::new(Model::parse(source).unwrap().into());
    stored.iter().for_each(|each| engine.insert(each));
    let (context, added) = (Some(&check.context), &check.contextual_relationships[..]);
    let given = Circumstances { context, added, ..Circumstances::at(now()) };
    engine.check(&check.subject, &check.permission, &check.resource, &given).unwrap()
}

async fn contextual_relationships(kind: BackendKind) {
    let source = FGA.replace("user:*,", "group#member with within,");
    let it = Fixture::new(kind, &source).await;
    let stored = [plain("doc:a#viewer@group:urn:g#member"), plain("doc:a#viewer@user:bo")];
    it.write(&stored).await.unwrap();
    let with =
        |text, given| CheckRequest { contextual_relationships: given, ..question(text, json!({})) };
    let member = vec![plain("group:urn:g#member@user:ana"); 2];
    let joined = it.ask(with("doc:a#view@user:ana", member.clone())).await;
    assert_eq!(it.server.takes_contextual_relationships(), kind == OpenFga);
    if kind == SpiceDb {
        return assert!(refusal(joined).contains("no contextual relationships"));
    }
    assert_eq!(joined, Ok(Allowed));
    let mut lookup = subjects_of("doc:a", "view", "user");
    lookup.contextual_relationships = member.clone();
    let found = it.server.lookup_subjects(&it.pinned, &lookup, now()).await.unwrap();
    assert_eq!(found.allowed, ["user:ana", "user:bo"]);
    let mut lookup =
        whocan_types::LookupResourcesRequest::new(member[0].key.subject.clone(), "view", "doc");
    lookup.contextual_relationships = member;
    assert_eq!(
        it.server.lookup_resources(&it.pinned, &lookup, now()).await.unwrap().allowed,
        ["doc:a"]
    );

    let many = (0..101).map(|id| plain(&format!("group:{id}#member@user:ana"))).collect();
    refusal(it.ask(with("doc:a#view@user:ana", many)).await);

    // The engine lets a contextual relationship replace a stored one. OpenFGA counts both.
    let never =
        conditional("doc:a#viewer@group:urn:g#member", "within", json!({"size": 2, "most": 1}));
    let replaced = with("doc:a#view@user:ana", vec![never, plain("group:urn:g#member@user:ana")]);
    assert_eq!(engine_says(&source, &stored, &replaced), Denied);
    assert_eq!(it.ask(replaced).await, Ok(Allowed));
}

async fn cycles_and_depth(kind: BackendKind) {
    let it = Fixture::new(kind, ZED).await;
    let link = |id: usize| plain(&format!("group:{}#member@group:{id}#member", id + 1));
    let mut stored: Vec<_> = (0..60).map(link).collect();
    stored.extend(["group:0#member@user:ana", "group:a#member@user:bo"].map(plain));
    stored.extend(["group:a#member@group:b#member", "group:b#member@group:a#member"].map(plain));
    it.write(&stored).await.unwrap();
    assert!(
        it.allows("group:20#member@user:ana").await && it.allows("group:b#member@user:bo").await
    );

    let [deep, circular] = ["group:60#member@user:ana", "group:b#member@user:ana"]
        .map(|text| question(text, json!({})));
    assert_eq!([&deep, &circular].map(|check| engine_says(ZED, &stored, check)), [Allowed, Denied]);
    let (deep, circular) = (it.ask(deep).await, it.ask(circular).await);
    if kind == SpiceDb {
        assert!(refusal(deep).contains("depth") && refusal(circular).contains("depth"));
    } else {
        // Which strategy OpenFGA picks decides whether its limit applies.
        assert!(deep == Ok(Allowed) || refusal(deep).contains("depth"));
        assert_eq!(circular, Ok(Denied));
    }
}

/// The engine follows the model's language, and a server its own.
async fn a_parameter_that_makes_no_difference(kind: BackendKind) {
    let mut it = Fixture::new(kind, ZED).await;
    let stored = [conditional("doc:a#viewer@user:ana", "within", json!({"most": 0}))];
    let check = question("doc:a#view@user:ana", json!({}));
    for (source, ours) in [(ZED, Allowed), (FGA, waits_for(&["size"]))] {
        let source = source.replace("size <= most", "most == 0 || size <= most");
        it.start_over(dialect(&source, kind)).await.unwrap();
        it.write(&stored).await.unwrap();
        assert_eq!(engine_says(&source, &stored, &check), ours);
        let theirs = if kind == SpiceDb { Allowed } else { waits_for(&["size"]) };
        assert_eq!(it.ask(check.clone()).await, Ok(theirs));
    }
}

async fn a_block_that_cannot_be_evaluated(kind: BackendKind) {
    let source = FGA.replace("blocked: [user,", "blocked: [group#member with within,");
    let it = Fixture::new(kind, &source).await;
    let stored = [
        plain("doc:a#viewer@user:ana"),
        plain("group:hers#member@user:ana"),
        conditional("doc:a#blocked@group:hers#member", "within", json!({"most": 5})),
        conditional("doc:a#blocked@group:other#member", "within", json!({"most": 5, "size": 1})),
    ];
    it.write(&stored).await.unwrap();
    let check = question("doc:a#view@user:ana", json!({}));
    assert_eq!(engine_says(&source, &stored, &check), waits_for(&["size"]));
    let theirs = if kind == SpiceDb { waits_for(&["size"]) } else { Allowed };
    assert_eq!(it.ask(check).await, Ok(theirs));
    assert_eq!(it.pinned.dialect.may_allow_too_much("doc", "view"), kind == OpenFga);
}

async fn lists_with_exceptions_and_missing_context(kind: BackendKind) {
    let it = Fixture::new(kind, native(kind)).await;
    it.add(&["doc:a#viewer@user:*", "doc:a#blocked@user:bo"]).await;
    let found = it.viewers("doc:a").await.unwrap();
    assert_eq!(found.allowed, ["user:*"]);
    assert_eq!(found.excluded, if kind == SpiceDb { &["user:bo"][..] } else { &[] });

    it.write(&[conditional("doc:a#blocked@user:cy", "within", json!({"most": 5}))]).await.unwrap();
    for (found, item) in
        [(it.viewers("doc:a").await, "user:cy"), (it.viewable("user:cy").await, "doc:a")]
    {
        if kind == SpiceDb {
            let waiting =
                ConditionalItem { item: item.into(), missing_context: vec!["size".into()] };
            assert_eq!(found.unwrap().conditional, [waiting]);
        } else {
            assert!(refusal(found).contains("missing context"));
        }
    }
}

async fn long_lists_of_subjects(kind: BackendKind) {
    let it = Fixture::new(kind, native(kind)).await;
    let all = Vec::from_iter((0..1_001).map(|id| plain(&format!("doc:a#owner@user:{id}"))));
    it.write(&all).await.unwrap();
    let count = it.viewers("doc:a").await.unwrap().allowed.len();
    assert_eq!(it.server.lists_are_complete(), kind == SpiceDb);
    assert!(if kind == SpiceDb { count == 1_001 } else { count <= 1_000 }, "{count}");
}

async fn a_model_that_strands_relationships(kind: BackendKind) {
    let mut it = Fixture::new(kind, ZED).await;
    it.add(&["doc:a#viewer@user:*", "doc:b#viewer@user:*"]).await;
    let narrowed = it.change_model(&ZED.replace("user:* |", "")).await;
    if kind == SpiceDb {
        refusal(narrowed);
        it.delete(&["doc:a#viewer@user:*", "doc:b#viewer@user:*"]).await.unwrap();
        // Nor can a caveat's parameter change, even with nothing stored.
        refusal(it.change_model(&ZED.replace("most", "limit")).await);
        return;
    }
    narrowed.unwrap();
    assert!(!it.allows("doc:a#view@user:ana").await);
    assert_eq!(it.export().await, []);
    it.delete(&["doc:b#viewer@user:*"]).await.unwrap();
    it.change_model(ZED).await.unwrap();
    assert_eq!(it.export().await, [plain("doc:a#viewer@user:*")]);
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn on_spicedb_what_has_expired_returns_when_the_model_drops_expiration() {
    let mut it = Fixture::on(TestServer::start_durable(SpiceDb).await, ZED).await;
    let (kept, deleted) = ("doc:a#owner@user:kept", "doc:a#owner@user:deleted");
    let over = [kept, deleted].map(|text| expiring(plain(text), now() - TimeDelta::hours(1)));
    it.write(&over).await.unwrap();
    assert_eq!(it.export().await, []);
    it.delete(&[deleted, "doc:a#owner@doc:impossible"]).await.unwrap();
    it.change_model(&ZED.replace("user | user with expiration", "user")).await.unwrap();
    assert!(it.allows(kept).await && !it.allows(deleted).await);
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn spicedb_is_not_asked_for_lists_that_use_self() {
    let source = ZED.replace("use expiration", "use expiration\nuse self");
    let it = Fixture::new(SpiceDb, &source.replace("viewer + owner", "viewer + self")).await;
    assert!(it.allows("doc:7#view@doc:7").await && !it.allows("doc:7#view@user:7").await);
    assert!(refusal(it.viewers("doc:7").await).contains("known to be wrong"));
    assert!(refusal(it.viewable("user:7").await).contains("known to be wrong"));

    // Under a dialect that knows of no `self`, the server's own answer comes through.
    let unaware = whocan_remote::Pinned { dialect: dialect(ZED, SpiceDb).into(), ..it.pinned };
    let found =
        it.server.lookup_subjects(&unaware, &subjects_of("doc:7", "view", "user"), now()).await;
    assert_eq!(found.unwrap().allowed, ["user:7"]);
}

#[tokio::test]
#[ignore = "needs the real servers"]
async fn spicedb_ignores_limits_where_it_miscounts_a_relation_s_forms() {
    let source = ZED
        .replace("relation member:", "relation admin: user\nrelation member:")
        .replace("user | user with expiration", "group with expiration | group#admin")
        .replace("blocked: user | user with within", "blocked: group with within | group#admin");
    let it = Fixture::on(TestServer::start_durable(SpiceDb).await, &source).await;
    let stored = [
        expiring(plain("doc:a#owner@group:g"), now() - TimeDelta::hours(1)),
        conditional("doc:a#blocked@group:g", "within", json!({"size": 2, "most": 1})),
    ];
    it.write(&stored).await.unwrap();
    for RelationshipKey { resource, relation, subject } in stored.clone().map(|each| each.key) {
        assert!(it.pinned.dialect.may_allow_too_much("doc", &relation));
        let check = CheckRequest::new(subject, &relation, resource);
        assert_eq!(engine_says(&source, &stored, &check), Denied);
        assert_eq!(it.ask(check).await, Ok(Allowed));
    }
    assert!(!it.pinned.dialect.may_allow_too_much("doc", "viewer"));
    assert!(refusal(it.viewable("group:g").await).contains("known to be wrong"));
}

async fn a_condition_on_a_way_that_leads_nowhere(kind: BackendKind) {
    let source = FGA.replace("user:*,", "group#member with within,");
    let it = Fixture::new(kind, &source).await;
    let stored = [conditional("doc:a#viewer@group:empty#member", "within", json!({"most": 5}))];
    it.write(&stored).await.unwrap();
    let check = question("doc:a#view@group:other#member", json!({}));
    assert_eq!(engine_says(&source, &stored, &check), Denied);
    assert_eq!(
        it.ask(check).await,
        Ok(if kind == SpiceDb { Denied } else { waits_for(&["size"]) })
    );
}

async fn odd_usersets(kind: BackendKind) {
    let it = Fixture::new(kind, ZED).await;
    for text in ["doc:a#viewer@group:a*b#member", "group:a#member@group:a#member"] {
        let written = it.write(&[plain(text)]).await;
        if kind == SpiceDb { written.unwrap() } else { drop(refusal(written)) }
    }
}

async fn large_context(kind: BackendKind) {
    let source = ZED.replace("size int, most int) { size", "name string, most int) { size(name)");
    let it = Fixture::on(TestServer::start(kind).await, &source).await;
    it.add(&["doc:a#owner@user:ana"]).await;
    let outcome = it.ask(question("doc:a#view@user:ana", json!({"name": "x".repeat(5_000)}))).await;
    if kind == SpiceDb { drop(refusal(outcome)) } else { assert_eq!(outcome, Ok(Allowed)) }
}
