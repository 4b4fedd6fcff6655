//! The service on each backend, against real SpiceDB and OpenFGA servers.
#![expect(clippy::unwrap_used, clippy::indexing_slicing, clippy::panic, reason = "these are tests")]

/// Runs each scenario, which takes a kind of backend, on both servers.
macro_rules! on_both_servers {
    ($($scenario:ident),* $(,)?) => {
        on_both_servers!(@ spicedb, SpiceDb, $($scenario),*);
        on_both_servers!(@ openfga, OpenFga, $($scenario),*);
    };
    (@ $module:ident, $kind:ident, $($scenario:ident),*) => {
        mod $module {$(
            #[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs SpiceDB and OpenFGA"]
            async fn $scenario() {
                super::$scenario(whocan_types::BackendKind::$kind).await;
            }
        )*}
    };
}

/// The same, and on the built-in engine.
macro_rules! on_every_backend {
    ($($scenario:ident),* $(,)?) => {
        on_both_servers!($($scenario),*);
        mod builtin {$(
            #[tokio::test(flavor = "multi_thread")]
            async fn $scenario() {
                super::$scenario(whocan_types::BackendKind::Builtin).await;
            }
        )*}
    };
}

mod adoption;
mod client_credentials;
mod conformance;
mod foreign_models;
mod limits;
mod model_limits;
mod neighbours;
mod outages;
mod properties;
mod restores;
mod switching;

use std::time::Duration;

use whocan_remote::testing::TestServer;
use whocan_service::testing::{Deployment, check, parse};
use whocan_types::{
    BackendKind, BackendStatus, Committed, Drift, ListQuery, Relationship, RelationshipChanges,
};

/// A deployment whose primary is of this kind, and the server that must outlive it.
async fn deploy(kind: BackendKind, model: Option<&str>) -> (Deployment, Option<TestServer>) {
    let server = match kind {
        BackendKind::Builtin => None,
        _ => Some(TestServer::start(kind).await),
    };
    (Deployment::on(server.as_ref().map(TestServer::address), model).await, server)
}

async fn change(d: &Deployment, write: Vec<Relationship>, delete: Vec<Relationship>) -> Committed {
    let changes = RelationshipChanges { write, delete };
    d.service.change_relationships(&d.caller("admin key").await, changes).await.unwrap()
}

async fn relate(d: &Deployment, write: &[&str], delete: &[&str]) -> Committed {
    let all = |lines: &[&str]| lines.iter().map(|line| parse(line)).collect();
    change(d, all(write), all(delete)).await
}

/// None while the check cannot be answered.
async fn answer(d: &Deployment, question: &str) -> Option<bool> {
    let answered = d.service.check(&d.caller("admin key").await, check(question)).await;
    answered.ok().map(|response| response.allowed)
}

async fn statuses(d: &Deployment) -> Vec<BackendStatus> {
    d.service.backends(&d.caller("operator").await).await.unwrap().items
}

async fn drift(d: &Deployment, backend: &str) -> Drift {
    d.service.drift(&d.caller("operator").await, backend).await.unwrap()
}

async fn assert_no_drift(d: &Deployment) {
    for status in statuses(d).await {
        let found = drift(d, &status.id).await;
        assert_eq!((found.differences, found.model_differs), (Vec::new(), false));
    }
}

/// An audit log as sentences, newest first.
async fn log(d: &Deployment, organization: Option<&str>) -> Vec<String> {
    let events = d
        .service
        .audit_events(&d.caller("admin key").await, organization, &ListQuery::default())
        .await;
    events
        .unwrap()
        .items
        .iter()
        .map(|event| format!("{} {}", event.actor.name, event.summary))
        .collect()
}

async fn eventually(what: &str, holds: impl AsyncFn() -> bool) {
    for _ in 0..1200 {
        if holds().await {
            return;
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    panic!("it never happened that {what}");
}

async fn caught_up(d: &Deployment) {
    let is_ready = |status: &BackendStatus| status.health == whocan_types::BackendHealth::Healthy;
    eventually("every backend caught up", async || statuses(d).await.iter().all(is_ready)).await;
}
