//! Models that someone else writes to a backend.

use whocan_remote::testing::TestServer;
use whocan_service::testing::{Deployment, TestDatabase};
use whocan_types::{BackendKind, Drift, ModelUpdate, ProblemCode, Repair, Side};

use crate::{assert_no_drift, caught_up, deploy, drift, eventually, log, relate, statuses};

const TWO_ROLES: &str = "model\n  schema 1.1\ntype user\ntype doc\n  relations
    define viewer: [user]\n    define editor: [user]\n";
const EDITOR: &str = "doc:a#editor@user:ana";

fn without_editors() -> String {
    TWO_ROLES.replace("    define editor: [user]\n", "")
}

async fn save_model(d: &Deployment, source: &str) {
    let update = ModelUpdate { source: source.into(), ..ModelUpdate::default() };
    d.service.update_model(&d.caller("admin key").await, update).await.unwrap();
}

async fn version(d: &Deployment) -> u64 {
    d.service.model(&d.caller("admin key").await, None).await.unwrap().version
}

/// Two editors, and a trial model on OpenFGA that has no place for them.
async fn with_a_trial_model() -> (Deployment, TestServer, String) {
    let (d, server) = deploy(BackendKind::OpenFga, Some(TWO_ROLES)).await;
    relate(&d, &[EDITOR, "doc:a#editor@user:bo"], &[]).await;
    let (server, before) = (server.unwrap(), statuses(&d).await.remove(0));
    let trial = server.foreign_model(&without_editors()).await;
    eventually("it was noticed", async || statuses(&d).await[0].refusal_count == 1).await;
    let status = statuses(&d).await.remove(0);
    let held = &status.refusals[0];
    assert!(held.held && held.reason.contains(&trial) && held.reason.contains(EDITOR), "{held:?}");
    assert_eq!((status.model_id, version(&d).await), (before.model_id, 1));
    (d, server, status.id)
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_model_that_would_strand_relationships_waits_and_can_be_overwritten() {
    let (d, _server, id) = with_a_trial_model().await;
    assert!(d.allows(EDITOR).await);
    relate(&d, &[], &["doc:a#editor@user:bo"]).await;
    assert!(!d.allows("doc:a#editor@user:bo").await);

    d.service
        .repair(&d.caller("operator").await, &id, Repair::keeping(Side::Whocan))
        .await
        .unwrap();
    caught_up(&d).await;
    assert!(d.allows(EDITOR).await);
    assert_eq!(statuses(&d).await[0].refusal_count, 0);
    assert_no_drift(&d).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn what_an_operator_agreed_to_strand_is_removed_and_does_not_come_back() {
    let (d, _server, id) = with_a_trial_model().await;
    let (operator, found) = (d.caller("operator").await, drift(&d, &id).await);
    assert_eq!(found.stranded_count, 2);
    assert!(found.stranded[0].starts_with("2 relationships of the form `doc#editor@user`"));

    let agree_to =
        |seen: Drift| Repair { keep: Side::Backend, expected_fingerprint: Some(seen.fingerprint) };
    // As many would go as before, but not the same ones.
    relate(&d, &["doc:a#editor@user:cy"], &["doc:a#editor@user:bo"]).await;
    let stale = d.service.repair(&operator, &id, agree_to(found)).await;
    assert_eq!((stale.unwrap_err().code, version(&d).await), (ProblemCode::Conflict, 1));
    d.service.repair(&operator, &id, agree_to(drift(&d, &id).await)).await.unwrap();
    assert!(log(&d, None).await[0].ends_with("its model, which removed 2 relationships"));
    assert_eq!((version(&d).await, statuses(&d).await[0].refusal_count), (2, 0));

    save_model(&d, TWO_ROLES).await;
    assert!(!d.allows(EDITOR).await);
    assert_no_drift(&d).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_pinned_model_is_adopted_and_newer_ones_are_passed_over() {
    let server = TestServer::start(BackendKind::OpenFga).await;
    let pinned = server.foreign_model(TWO_ROLES).await;
    server.foreign_write(&[EDITOR], &[]).await;
    server.foreign_model(&without_editors()).await;
    let pin = |id: &str| {
        let (address, id) = (server.address(), id.to_owned());
        move |settings: &mut whocan_service::Settings| {
            (settings.backend, settings.pinned_model_id) = (Some(address), Some(id));
        }
    };
    let mut d = Deployment::with(TestDatabase::new().await, None, pin(&pinned)).await;
    assert!(d.allows(EDITOR).await);
    assert_eq!(statuses(&d).await[0].model_id.as_ref(), Some(&pinned));
    assert_no_drift(&d).await;

    // A save is not held up by the trial model, and gives a new id to pin.
    let wider = format!("{TWO_ROLES}    define owner: [user]\n");
    save_model(&d, &wider).await;
    caught_up(&d).await;
    let status = statuses(&d).await.remove(0);
    assert!(status.refusal_count == 0 && status.model_id.unwrap() > pinned);

    // The applications move on to a model of their own, and the setting with them.
    let next = server.foreign_model(&format!("{wider}    define auditor: [user]\n")).await;
    server.foreign_model(&format!("{wider}    define trial: [user]\n")).await;
    assert_no_drift(&d).await;
    d.chores.shutdown().await;
    d.chores.spawn(d.replica(pin(&next)).run_chores());
    eventually("it was taken in", async || version(&d).await == 3).await;
    assert_eq!(statuses(&d).await[0].model_id, Some(next));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_tuple_that_the_model_does_not_allow_is_reported_and_taken_in_when_it_does() {
    let server = TestServer::start(BackendKind::OpenFga).await;
    server.foreign_model(TWO_ROLES).await;
    server.foreign_write(&[EDITOR], &[]).await;
    server.foreign_model(&without_editors()).await;
    let d = Deployment::on(Some(server.address()), None).await;
    let ignored = statuses(&d).await.remove(0).ignored;
    assert_eq!((ignored.count, ignored.examples), (1, vec![EDITOR.to_owned()]));
    assert!(log(&d, None).await.concat().contains(&format!("no place for, such as {EDITOR}")));

    save_model(&d, TWO_ROLES).await;
    eventually("it was taken in", async || statuses(&d).await[0].ignored.count == 0).await;
    assert_no_drift(&d).await;
    assert!(d.allows(EDITOR).await);
    relate(&d, &[], &[EDITOR]).await;
    assert!(!d.allows(EDITOR).await);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn an_earlier_schema_on_spicedb_allows_nothing_more_and_waits() {
    let wide = "definition user {}\ndefinition doc {\n  relation viewer: user
        relation editor: user\n  permission edit = editor + viewer\n}";
    let (d, server) = deploy(BackendKind::SpiceDb, Some(wide)).await;
    relate(&d, &["doc:a#viewer@user:ana"], &[]).await;
    save_model(&d, &wide.replace(" + viewer", "")).await;
    assert!(!d.allows("doc:a#edit@user:ana").await);
    server.as_ref().unwrap().foreign_model(wide).await;
    eventually("it was held", async || {
        assert_ne!(crate::answer(&d, "doc:a#edit@user:ana").await, Some(true));
        statuses(&d).await[0].refusal_count == 1
    })
    .await;
    assert!(statuses(&d).await[0].refusals[0].reason.contains("earlier version"));
    assert_eq!((d.allows("doc:a#edit@user:ana").await, version(&d).await), (false, 2));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn what_was_removed_with_a_model_and_is_admitted_by_anothers_is_no_restore() {
    let (d, server, id) = with_a_trial_model().await;
    let operator = d.caller("operator").await;
    d.service.repair(&operator, &id, Repair::keeping(Side::Backend)).await.unwrap();
    eventually("it was compared", async || statuses(&d).await[0].ignored.count == 2).await;
    server.foreign_model(TWO_ROLES).await;
    eventually("the editors were deleted there", async || {
        let answer = crate::answer(&d, EDITOR).await;
        assert_ne!(answer, Some(true));
        answer == Some(false)
    })
    .await;
    assert_eq!(statuses(&d).await[0].rollbacks, 0);
    assert_no_drift(&d).await;
}
