//! Moving from one backend to another while serving.

use std::cell::Cell;

use whocan_remote::testing::TestServer;
use whocan_service::testing::Deployment;
use whocan_types::{BackendAddress, BackendKind, BackendRole, Decision, ProblemCode, Repair, Side};

use crate::{assert_no_drift, caught_up, eventually, relate, statuses};

on_both_servers!(
    a_shadow_that_disagrees_is_shown_and_not_promoted,
    one_that_is_attached_again_loses_what_was_revoked
);

async fn running() -> Deployment {
    let mut d = Deployment::populated().await;
    d.chores.spawn(d.service.clone().run_chores());
    d
}

async fn attach(d: &Deployment, address: BackendAddress) -> String {
    let id = d.service.attach_shadow(&d.caller("operator").await, address).await.unwrap().id;
    eventually("the shadow was filled", async || statuses(d).await[1].revision > 0).await;
    id
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn going_through_all_three_loses_no_write_and_drops_no_request() {
    let servers = [
        TestServer::start(BackendKind::SpiceDb).await,
        TestServer::start(BackendKind::OpenFga).await,
    ];
    let builtin = BackendAddress::new(BackendKind::Builtin);
    let (d, rounds, is_done) = (running().await, Cell::new(0), Cell::new(false));
    let traffic = async {
        while !is_done.get() {
            let [new, old] =
                [1, 0].map(|ahead| format!("document:logo#viewer@user:{}", rounds.get() + ahead));
            relate(&d, &[&new], &[&old]).await;
            assert!(d.allows(&new).await && !d.allows(&old).await);
            rounds.set(rounds.get() + 1);
        }
    };
    let switching = async {
        let operator = d.caller("operator").await;
        for address in [servers[0].address(), servers[1].address(), builtin] {
            let (kind, id) = (address.kind, attach(&d, address).await);
            let after = d.service.promote_backend(&operator, &id).await.unwrap().items;
            assert_eq!((after[0].kind, after[1].role), (kind, BackendRole::Shadow));
            let since = rounds.get();
            eventually("the traffic went on", async || rounds.get() > since + 10).await;
            assert_eq!(statuses(&d).await[1].disagreements, []);
            assert_no_drift(&d).await;
            d.service.detach_backend(&operator, &after[1].id).await.unwrap();
        }
        is_done.set(true);
    };
    tokio::join!(traffic, switching);
}

async fn a_shadow_that_disagrees_is_shown_and_not_promoted(kind: BackendKind) {
    let (server, d) = (TestServer::start(kind).await, running().await);
    let (operator, id) = (d.caller("operator").await, attach(&d, server.address()).await);
    let stray = "document:budget#viewer@user:outsider";
    server.foreign_write(&[stray], &[]).await;
    let is_caught =
        async || !d.allows(stray).await && !statuses(&d).await[1].disagreements.is_empty();
    eventually("a live check was compared", is_caught).await;
    let found = statuses(&d).await.remove(1).disagreements.remove(0);
    assert_eq!((found.primary, found.shadow), (Decision::Denied, Some(Decision::Allowed)));

    assert_eq!(
        d.service.promote_backend(&operator, &id).await.unwrap_err().code,
        ProblemCode::Conflict
    );
    d.service.repair(&operator, &id, Repair::keeping(Side::Whocan)).await.unwrap();
    d.service.promote_backend(&operator, &id).await.unwrap();
    assert!(!d.allows(stray).await);
}

async fn one_that_is_attached_again_loses_what_was_revoked(kind: BackendKind) {
    let (server, d) = (TestServer::start(kind).await, running().await);
    let id = attach(&d, server.address()).await;
    d.service.detach_backend(&d.caller("operator").await, &id).await.unwrap();
    relate(&d, &[], &["document:logo#viewer@user:guest"]).await;
    attach(&d, server.address()).await;
    caught_up(&d).await;
    assert_no_drift(&d).await;
}
