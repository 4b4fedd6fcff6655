//! Deeply nested contexts and the longest ids, written by Whocan and by other applications.

use serde_json::{Value, json};
use whocan_remote::testing::TestServer;
use whocan_service::testing::{ADMIN_KEY, Deployment, check, incompressible, new_grant, parse};
use whocan_types::{
    BackendKind, CheckRequest, ListQuery, MAX_CONTEXT_DEPTH, NewGrant, Problem, ProblemCode,
    Relationship, RelationshipChanges,
};

use crate::{answer, assert_no_drift, caught_up, change, deploy, eventually, relate};

mod ours {
    use super::{
        a_context_may_nest_up_to_the_limit_and_no_further,
        a_deep_context_from_an_earlier_version_is_kept_and_can_be_deleted,
    };
    on_every_backend!(
        a_context_may_nest_up_to_the_limit_and_no_further,
        a_deep_context_from_an_earlier_version_is_kept_and_can_be_deleted,
    );
}

on_both_servers!(a_deep_foreign_context_is_followed_and_keeps_its_condition);

const MODEL: &str = "definition user {}
definition organization {
  relation owner: user
}
definition doc {
  relation organization: organization
  relation viewer: user | user with tagged
  permission view = viewer
}
caveat tagged(tags list<any>, open bool) { open && tags.size() > 0 }
";

/// A list with `depth` levels in all, of lists or of objects.
fn nested(depth: usize, objects: bool) -> Value {
    let wrap = |inner, _| if objects { json!({"a": inner}) } else { json!([inner]) };
    json!([(1..depth).fold(json!(1), wrap)])
}

fn tagged(person: &str, tags: &Value) -> Relationship {
    let mut condition: whocan_types::Condition =
        serde_json::from_value(json!({"name": "tagged"})).unwrap();
    condition.context.insert("tags".into(), tags.clone());
    Relationship { condition: Some(condition), ..parse(&format!("doc:plan#viewer@user:{person}")) }
}

async fn views(d: &Deployment, person: &str, context: Value) -> Result<bool, Problem> {
    let context = context.as_object().unwrap().clone();
    let asked = CheckRequest { context, ..check(&format!("doc:plan#view@user:{person}")) };
    Ok(d.service.check(&d.caller("admin key").await, asked).await?.allowed)
}

async fn stored(d: &Deployment, relationship: &Relationship) -> Option<Relationship> {
    d.store.read().relationships(&[&relationship.key]).await.unwrap().pop()
}

/// Shows that the feed is still read.
async fn a_later_write_is_followed(d: &Deployment, server: &TestServer) {
    server.foreign_write(&["doc:later#viewer@user:zoe"], &[]).await;
    let later = parse("doc:later#viewer@user:zoe");
    eventually("a later write was followed", async || stored(d, &later).await.is_some()).await;
}

async fn a_context_may_nest_up_to_the_limit_and_no_further(kind: BackendKind) {
    let (d, _server) = deploy(kind, Some(MODEL)).await;
    let (service, key) = (&d.service, d.caller("admin key").await);
    let [deepest, too_deep] = [0, 1].map(|more| nested(MAX_CONTEXT_DEPTH + more, true));
    relate(&d, &["organization:o#owner@user:own", "doc:plan#organization@organization:o"], &[])
        .await;
    change(&d, vec![tagged("ana", &deepest)], Vec::new()).await;
    assert_eq!(views(&d, "ana", json!({"open": true, "tags": deepest})).await, Ok(true));
    assert_no_drift(&d).await;

    let bad = tagged("bo", &too_deep);
    let write = RelationshipChanges { write: vec![bad.clone()], delete: Vec::new() };
    let grant = NewGrant { condition: bad.condition.clone(), ..new_grant(&bad.key.to_string()) };
    let line = format!("{}[tagged:{}]", bad.key, json!({"tags": too_deep}));
    let given = CheckRequest {
        contextual_relationships: vec![bad.clone()],
        ..check("doc:plan#view@user:bo")
    };
    let lookup = json!({
        "subject": "user:ana", "permission": "view", "type": "doc", "context": {"tags": too_deep},
    });
    for problem in [
        service.change_relationships(&key, write).await.unwrap_err(),
        service.create_grant(&key, "o", grant).await.unwrap_err(),
        d.import(&line).await.unwrap_err(),
        views(&d, "ana", json!({"open": true, "tags": too_deep})).await.unwrap_err(),
        service.check(&key, given).await.unwrap_err(),
        service.lookup_resources(&key, serde_json::from_value(lookup).unwrap()).await.unwrap_err(),
    ] {
        assert_eq!(problem.code, ProblemCode::InvalidInput, "{problem}");
        assert!(problem.detail.contains("more than 24 levels"), "{problem}");
    }
    assert_eq!(stored(&d, &bad).await, None);
}

async fn a_deep_context_from_an_earlier_version_is_kept_and_can_be_deleted(kind: BackendKind) {
    let (d, server) = deploy(kind, Some(MODEL)).await;
    // The second is the deepest that a grant could have.
    let old = [tagged("ana", &nested(60, false)), tagged("bo", &nested(124, false))];
    let mut writing = d.begin_change(d.clock.now()).await;
    writing.apply(old.to_vec(), &[]).await.unwrap();
    writing.commit().await.unwrap();

    caught_up(&d).await;
    assert_eq!(views(&d, "ana", json!({"open": true})).await, Ok(true));
    assert_eq!(views(&d, "ana", json!({"open": false})).await, Ok(false));
    assert_ne!(views(&d, "bo", json!({"open": false})).await, Ok(true));
    if let Some(server) = &server {
        a_later_write_is_followed(&d, server).await;
    }
    assert_no_drift(&d).await;
    assert_eq!(stored(&d, &old[1]).await.as_ref(), Some(&old[1]));

    change(&d, Vec::new(), old.to_vec()).await;
    assert_eq!(views(&d, "ana", json!({"open": true})).await, Ok(false));
    let key = d.service.authenticate(Some(ADMIN_KEY)).await.unwrap();
    let events = d.service.audit_events(&key, None, &ListQuery::default()).await.unwrap();
    assert_eq!(events.items[0].summary, "deleted 2 relationships");
}

async fn a_deep_foreign_context_is_followed_and_keeps_its_condition(kind: BackendKind) {
    let server = TestServer::start(kind).await;
    let write =
        async |relationship| server.foreign_write(&[&json!(relationship).to_string()], &[]).await;
    server.foreign_model(MODEL).await;
    let [adopted, followed] = ["ana", "bo"].map(|person| tagged(person, &nested(124, true)));
    write(&adopted).await;
    let d = Deployment::on(Some(server.address()), None).await;
    caught_up(&d).await;
    write(&followed).await;
    a_later_write_is_followed(&d, &server).await;
    assert_no_drift(&d).await;

    for (person, theirs) in [("ana", &adopted), ("bo", &followed)] {
        assert_eq!(stored(&d, theirs).await.unwrap().condition.unwrap().name, "tagged");
        assert_eq!(views(&d, person, json!({"open": false})).await.ok(), Some(false));
        // Our own engine, which answers about the past, has only a part of the value.
        let as_of = Some(whocan_types::AsOf::Revision(d.service.ready().await.unwrap()));
        let context = json!({"open": true}).as_object().unwrap().clone();
        let past =
            CheckRequest { as_of, context, ..check(&format!("doc:plan#view@user:{person}")) };
        let refusal = d.service.check(&d.caller("admin key").await, past).await.unwrap_err();
        assert!(refusal.detail.contains("more than 64 levels"), "{refusal}");
    }
    change(&d, Vec::new(), vec![adopted, followed]).await;
    assert_eq!(views(&d, "bo", json!({"open": true})).await, Ok(false));
    assert_no_drift(&d).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and PostgreSQL"]
async fn the_longest_ids_on_spicedb_are_followed_into_postgresql() {
    let server = TestServer::start(BackendKind::SpiceDb).await;
    let database = whocan_service::testing::TestDatabase::postgres().await;
    let d = Deployment::with(database, Some(MODEL), |it| it.backend = Some(server.address())).await;
    caught_up(&d).await;
    let [organization, doc, person] = [1, 2, 3].map(|seed| incompressible(1024, seed));
    let lines = [
        format!("doc:{doc}#organization@organization:{organization}"),
        format!("doc:{doc}#viewer@user:{person}"),
    ];
    server.foreign_write(&[&lines[0], &lines[1]], &[]).await;
    a_later_write_is_followed(&d, &server).await;
    assert!(stored(&d, &parse(&lines[1])).await.is_some());
    relate(&d, &[], &[&lines[1]]).await;
    assert_eq!(answer(&d, &format!("doc:{doc}#view@user:{person}")).await, Some(false));
}
