//! A backend whose database is put back to an earlier state.

use std::{
    io::Write,
    process::{Command, Stdio},
};

use whocan_remote::testing::TestServer;
use whocan_service::testing::{Deployment, TestDatabase, parse};
use whocan_types::{BackendKind, LookupResourcesRequest, ModelUpdate, Repair, Side};

use crate::{answer, assert_no_drift, caught_up, drift, eventually, log, relate, statuses};

on_both_servers!(
    a_revoke_holds_when_the_running_server_is_restored,
    a_restore_is_found_though_nobody_asks,
    a_revoke_of_a_grant_that_whocan_never_had_survives_a_restore,
    a_restore_while_whocan_is_stopped_is_no_foreign_write,
    a_restore_to_an_older_model_deletes_nothing,
    undoing_our_latest_changes_by_hand_is_no_restore,
    after_a_gap_in_the_feed_an_operator_judges,
);

/// In the server's own language, with or without a way to block people.
pub fn model(kind: BackendKind, has_blocks: bool) -> String {
    let (start, plain, blocking) = match kind {
        BackendKind::SpiceDb => (
            "definition user {}\ndefinition doc {\n  relation viewer: user\n",
            "  permission view = viewer\n}\n",
            "  relation blocked: user\n  permission view = viewer - blocked\n}\n",
        ),
        _ => (
            "model\n  schema 1.1\ntype user\ntype doc\n  relations\n    define viewer: [user]\n",
            "    define view: viewer\n",
            "    define blocked: [user]\n    define view: viewer but not blocked\n",
        ),
    };
    format!("{start}{}", if has_blocks { blocking } else { plain })
}

struct Backup(Vec<u8>);

impl Backup {
    fn of(server: &TestServer) -> Self {
        let mut dump = Command::new("pg_dump");
        let dump = dump.args(["--clean", server.database_url().unwrap()]).output().unwrap();
        assert!(dump.status.success(), "{}", String::from_utf8_lossy(&dump.stderr));
        Self(dump.stdout)
    }

    fn restore(&self, server: &TestServer) {
        // Dropping the tables can deadlock with the running server's queries.
        let has_worked = (0..10).any(|_| {
            let mut psql = Command::new("psql");
            psql.args(["-Xq1", "--set=ON_ERROR_STOP=1", server.database_url().unwrap()]);
            let mut psql = psql.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
            drop(psql.stdin.take().unwrap().write_all(&self.0));
            psql.wait().unwrap().success()
        });
        assert!(has_worked);
    }
}

const ANA: &str = "doc:a#viewer@user:ana";
const BO: &str = "doc:a#viewer@user:bo";
const CY: &str = "doc:a#viewer@user:cy";
const BLOCK_CY: &str = "doc:a#blocked@user:cy";

/// Ana and Cy can view in the backup.
async fn backed_up(kind: BackendKind, has_blocks: bool) -> (Deployment, TestServer, Backup) {
    let server = TestServer::start_durable(kind).await;
    let d = Deployment::on(Some(server.address()), Some(&model(kind, has_blocks))).await;
    relate(&d, &[ANA, CY], &[]).await;
    caught_up(&d).await;
    let backup = Backup::of(&server);
    (d, server, backup)
}

/// Afterwards only Bo can view.
async fn change_everything(d: &Deployment) {
    relate(d, &[BO, BLOCK_CY], &[ANA]).await;
    caught_up(d).await;
}

/// Asks until the backend is put right, and fails on any stale "allowed" on the way.
async fn heals_without_allowing(d: &Deployment) {
    let key = d.caller("admin key").await;
    eventually("it was put right", async || {
        let mut answers = Vec::new();
        for person in ["ana", "cy"] {
            let subject = parse(&format!("user:{person}"));
            let listed = LookupResourcesRequest::new(subject, "view", "doc");
            let listed = d.service.lookup_resources(&key, listed).await;
            assert!(listed.is_err() || listed.unwrap().items.is_empty(), "{person} is listed");
            answers.push(answer(d, &format!("doc:a#view@user:{person}")).await);
        }
        assert!(!answers.contains(&Some(true)), "{answers:?}");
        answers == [Some(false); 2] && answer(d, "doc:a#view@user:bo").await == Some(true)
    })
    .await;
    assert_whocan_is_unchanged(d).await;
}

async fn assert_whocan_is_unchanged(d: &Deployment) {
    assert_no_drift(d).await;
    let (status, log) = (statuses(d).await.remove(0), log(d, None).await);
    assert_eq!((status.rollbacks, status.refusal_count), (1, 0), "{status:?} {log:#?}");
    assert!(log[0].contains("had gone back to an earlier state"), "{log:#?}");
    assert!(log.iter().all(|line| !line.starts_with("Another application")), "{log:#?}");
    let metrics = d.service.metrics_text().await.unwrap();
    let counted = format!("whocan_backend_rollbacks_total{{backend=\"{}\"}} 1", status.id);
    assert!(metrics.contains(&counted), "{metrics}");
}

async fn a_revoke_holds_when_the_running_server_is_restored(kind: BackendKind) {
    let (d, server, backup) = backed_up(kind, true).await;
    change_everything(&d).await;
    backup.restore(&server);
    heals_without_allowing(&d).await;
}

async fn a_revoke_of_a_grant_that_whocan_never_had_survives_a_restore(kind: BackendKind) {
    let (mut d, server, _) = backed_up(kind, false).await;
    d.chores.shutdown().await;
    server.foreign_write(&[BO], &[]).await;
    let backup = Backup::of(&server);
    assert!(relate(&d, &[], &[BO]).await.pending);
    d.chores.spawn(d.service.clone().run_chores());
    caught_up(&d).await;
    backup.restore(&server);
    eventually("it was put right", async || {
        let bo = answer(&d, "doc:a#view@user:bo").await;
        assert_ne!(bo, Some(true));
        bo == Some(false)
    })
    .await;
    assert_no_drift(&d).await;
}

async fn a_restore_is_found_though_nobody_asks(kind: BackendKind) {
    let (d, server, backup) = backed_up(kind, true).await;
    change_everything(&d).await;
    backup.restore(&server);
    eventually("it was noticed", async || statuses(&d).await[0].rollbacks > 0).await;
    caught_up(&d).await;
    assert_whocan_is_unchanged(&d).await;
}

/// OpenFGA's feed then repeats our own grant to Ana, which the server has again.
async fn a_restore_while_whocan_is_stopped_is_no_foreign_write(kind: BackendKind) {
    let (mut d, mut server, backup) = backed_up(kind, true).await;
    change_everything(&d).await;
    d.chores.shutdown().await;
    server.kill();
    backup.restore(&server);
    server.restart().await;
    assert_eq!(answer(&d, "doc:a#view@user:ana").await, None);
    d.chores.spawn(d.replica(|settings| settings.backend = Some(server.address())).run_chores());
    heals_without_allowing(&d).await;
}

async fn a_restore_to_an_older_model_deletes_nothing(kind: BackendKind) {
    let (d, mut server, backup) = backed_up(kind, false).await;
    let operator = d.caller("operator").await;
    let update = ModelUpdate { source: model(kind, true), ..ModelUpdate::default() };
    d.service.update_model(&operator, update).await.unwrap();
    change_everything(&d).await;
    server.kill();
    backup.restore(&server);
    server.restart().await;
    heals_without_allowing(&d).await;
    assert_eq!(d.service.model(&operator, None).await.unwrap().version, 2);
}

async fn undoing_our_latest_changes_by_hand_is_no_restore(kind: BackendKind) {
    let (d, server, _) = backed_up(kind, true).await;
    change_everything(&d).await;
    server.foreign_write(&[ANA], &[BO, BLOCK_CY]).await;
    eventually("it was followed", async || answer(&d, "doc:a#view@user:ana").await == Some(true))
        .await;
    assert!(d.allows("doc:a#view@user:cy").await && !d.allows("doc:a#view@user:bo").await);
    assert_no_drift(&d).await;
    assert!(log(&d, None).await[0].starts_with("Another application"));
    assert_eq!(statuses(&d).await[0].rollbacks, 0);
}

async fn after_a_gap_in_the_feed_an_operator_judges(kind: BackendKind) {
    let (mut d, server, _) = backed_up(kind, true).await;
    change_everything(&d).await;
    d.chores.shutdown().await;
    let stranger = "doc:a#viewer@user:stranger";
    server.foreign_write(&[ANA, stranger], &[BO]).await;
    let id = statuses(&d).await.remove(0).id;
    // As when the feed has been cleared away, or 0.1.0 left a difference behind.
    let end = whocan_remote::connect(&server.address()).unwrap().cursor().await.unwrap();
    d.store.record_feed_gap(&id, &end).await.unwrap();
    d.chores.spawn(d.service.clone().run_chores());

    eventually("all were held", async || statuses(&d).await[0].refusal_count == 3).await;
    assert!(!d.allows(stranger).await);
    assert!(statuses(&d).await[0].refusals.iter().all(|it| it.held));
    assert!(!d.allows("doc:a#view@user:ana").await && !d.allows("doc:a#view@user:bo").await);
    assert_eq!(drift(&d, &id).await.difference_count, 3);
    let operator = d.caller("operator").await;
    d.service.repair(&operator, &id, Repair::keeping(Side::Backend)).await.unwrap();
    assert!(d.allows("doc:a#view@user:ana").await && !d.allows("doc:a#view@user:bo").await);
    assert_eq!(statuses(&d).await[0].refusal_count, 0);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn a_pinned_openfga_that_lost_our_model_and_has_a_trial_one_is_put_right() {
    let (kind, database) = (BackendKind::OpenFga, TestDatabase::new().await);
    let mut server = TestServer::start_durable(kind).await;
    let pinned = Some(server.foreign_model(&model(kind, false)).await);
    server.foreign_write(&[ANA, CY], &[]).await;
    let (backup, address) = (Backup::of(&server), Some(server.address()));
    let mut d =
        Deployment::with(database, None, |it| (it.backend, it.pinned_model_id) = (address, pinned))
            .await;
    let update = ModelUpdate { source: model(kind, true), ..ModelUpdate::default() };
    d.service.update_model(&d.caller("operator").await, update).await.unwrap();
    change_everything(&d).await;

    d.chores.shutdown().await;
    server.kill();
    backup.restore(&server);
    server.restart().await;
    server.foreign_model(&format!("{}    define trial: [user]\n", model(kind, false))).await;
    d.chores.spawn(d.service.clone().run_chores());
    heals_without_allowing(&d).await;
}
