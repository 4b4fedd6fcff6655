//! A backend that is down, hangs, loses its data or refuses a change.

use serde_json::json;
use whocan_remote::testing::TestServer;
use whocan_service::testing::{Deployment, check, parse};
use whocan_types::{BackendHealth, BackendKind, ListQuery, ModelUpdate, ProblemCode};

use crate::{
    answer, assert_no_drift, caught_up, change, deploy, eventually, log, relate, statuses,
};

on_both_servers!(
    while_it_is_down_nothing_is_decided_and_nothing_is_lost,
    while_it_hangs_a_revoked_grant_allows_nothing,
    one_that_comes_back_empty_is_filled_again,
    a_refused_change_is_shown_and_blocks_no_revoke,
);

const GUEST_VIEWS: &str = "document:logo#view@user:guest";

async fn while_it_is_down_nothing_is_decided_and_nothing_is_lost(kind: BackendKind) {
    let mut server = TestServer::start_durable(kind).await;
    let d = Deployment::on(Some(server.address()), None).await.populate().await;
    assert!(d.allows(GUEST_VIEWS).await);
    server.kill();
    let (key, admin) = (d.caller("admin key").await, d.caller("admin").await);
    let problem = d.service.check(&key, check(GUEST_VIEWS)).await.unwrap_err();
    assert_eq!(problem.code, ProblemCode::Unavailable);
    assert!(!problem.detail.contains("127.0.0.1"), "{problem}");

    assert!(relate(&d, &["document:budget#viewer@user:viewer"], &[]).await.pending);
    let (logo, all) = (parse("document:logo"), ListQuery::default());
    d.service.resource(&admin, "acme", &logo).await.unwrap();
    assert_eq!(
        d.service.inherited_access(&admin, "acme", &logo, &all).await.unwrap().grants.items.len(),
        1
    );
    let grant = d.grant("acme", "document:logo#viewer@user:guest").await;
    d.service.revoke_grant(&admin, "acme", &grant.id).await.unwrap();
    let status = statuses(&d).await.remove(0);
    assert_eq!(
        (status.health, status.lag, status.last_error.is_some()),
        (BackendHealth::Down, 2, true)
    );
    assert_eq!(answer(&d, GUEST_VIEWS).await, None);
    assert!(d.service.ready().await.is_err());

    server.restart().await;
    caught_up(&d).await;
    assert!(!d.allows(GUEST_VIEWS).await);
    assert!(d.allows("document:budget#view@user:viewer").await);
    assert_no_drift(&d).await;
}

async fn while_it_hangs_a_revoked_grant_allows_nothing(kind: BackendKind) {
    let (d, server) = deploy(kind, None).await;
    let (d, server) = (d.populate().await, server.unwrap());
    assert!(d.allows(GUEST_VIEWS).await);
    server.pause();
    assert!(relate(&d, &[], &["document:logo#viewer@user:guest"]).await.pending);
    assert_eq!(answer(&d, GUEST_VIEWS).await, None);
    server.resume();
    caught_up(&d).await;
    assert!(!d.allows(GUEST_VIEWS).await);
}

async fn one_that_comes_back_empty_is_filled_again(kind: BackendKind) {
    let (d, server) = deploy(kind, None).await;
    let (d, mut server) = (d.populate().await, server.unwrap());
    caught_up(&d).await;
    server.kill();
    server.restart().await;
    eventually("it was filled", async || answer(&d, GUEST_VIEWS).await == Some(true)).await;
    assert!(log(&d, None).await[0].ends_with("empty, and began to fill it again"));
    assert_no_drift(&d).await;
}

async fn a_refused_change_is_shown_and_blocks_no_revoke(kind: BackendKind) {
    let model = "caveat tagged(tag string) { tag != \"\" }
        definition user {}
        definition note {
          relation reader: user
          relation banned: user with tagged
          permission read = reader - banned
        }";
    let (d, _server) = deploy(kind, Some(model)).await;
    relate(&d, &["note:a#reader@user:ana", "note:a#reader@user:bo", "note:a#reader@user:cy"], &[])
        .await;
    let too_large = json!({"name": "tagged", "context": {"tag": "x".repeat(40_000)}});
    let ban = json!({"resource": "note:a", "relation": "banned", "subject": "user:ana", "condition": too_large});
    change(&d, vec![serde_json::from_value(ban).unwrap()], vec![parse("note:a#reader@user:bo")])
        .await;

    assert_eq!(statuses(&d).await[0].refusals[0].what, "note:a#banned@user:ana");
    for (person, reads) in [("ana", false), ("bo", false), ("cy", true)] {
        assert_eq!(d.allows(&format!("note:a#read@user:{person}")).await, reads, "{person}");
    }
    relate(&d, &[], &["note:a#banned@user:ana", "note:a#reader@user:cy"]).await;
    assert!(!d.allows("note:a#read@user:cy").await);
    assert_eq!(statuses(&d).await[0].refusal_count, 0);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_model_that_the_backend_cannot_express_is_refused_at_its_place() {
    let (d, _server) = deploy(BackendKind::OpenFga, None).await;
    let source = whocan_service::DEFAULT_MODEL.replace("parent->share", "parent.all(share)");
    let update = ModelUpdate { source, ..ModelUpdate::default() };
    let problem = d.service.update_model(&d.caller("operator").await, update).await.unwrap_err();
    assert_eq!(problem.code, ProblemCode::InvalidModel);
    assert!(problem.diagnostics[0].message.contains("all"), "{problem:?}");
}
