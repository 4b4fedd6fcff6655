//! Two processes on one PostgreSQL.

use std::{thread, time::Duration};

use serde_json::json;
use tempfile::tempdir;
use tokio::runtime::Runtime;
use whocan_remote::testing::TestServer;
use whocan_service::{Clock, testing::TestDatabase};
use whocan_types::BackendKind;

use crate::{KEY, Server, eventually};

pub fn backend_flags(server: &TestServer) -> Vec<String> {
    let address = server.address();
    let kind = json!(address.kind).as_str().map(|kind| format!("--backend={kind}"));
    let url = address.url.map(|url| format!("--backend-url={url}"));
    [kind, url, address.token.map(|token| format!("--backend-token={token}"))]
        .into_iter()
        .flatten()
        .collect()
}

/// None if the check is not answered.
pub fn views(server: &Server, person: &str) -> Option<bool> {
    let check = json!({"subject": person, "permission": "view", "resource": "document:a"});
    server.post_as(KEY, "/v1/check", &check).1["allowed"].as_bool()
}

fn with_two_replicas(kind: BackendKind, test: impl FnOnce([Server; 2])) {
    let (runtime, folder) = (Runtime::new().unwrap(), tempdir().unwrap());
    let backend = (kind != BackendKind::Builtin).then(|| runtime.block_on(TestServer::start(kind)));
    let mut flags: Vec<_> = backend.iter().flat_map(backend_flags).collect();
    flags.push(format!("--database={}", runtime.block_on(TestDatabase::postgres()).url));
    let flags: Vec<&str> = flags.iter().map(String::as_str).collect();
    // At the same moment, as an orchestrator would.
    let start = || Server::start(folder.path(), &flags);
    test(thread::scope(|scope| {
        [scope.spawn(start), scope.spawn(start)].map(|starting| starting.join().unwrap())
    }));
}

const GRANT: &str = "document:a#viewer@user:ana";

fn a_revoke_on_one_holds_on_the_other(replicas: [Server; 2]) {
    for round in 0..1000 {
        let (one, other) = (&replicas[round % 2], &replicas[1 - round % 2]);
        one.post("/v1/relationships", &json!({"write": [GRANT]}));
        assert_eq!(views(other, "user:ana"), Some(true), "round {round}");
        one.post("/v1/relationships", &json!({"delete": [GRANT]}));
        assert_eq!(views(other, "user:ana"), Some(false), "round {round}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_thousand_revokes_hold_on_the_builtin_engine() {
    with_two_replicas(BackendKind::Builtin, a_revoke_on_one_holds_on_the_other);
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn a_thousand_revokes_hold_on_spicedb() {
    with_two_replicas(BackendKind::SpiceDb, a_revoke_on_one_holds_on_the_other);
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn a_thousand_revokes_hold_on_openfga() {
    with_two_replicas(BackendKind::OpenFga, a_revoke_on_one_holds_on_the_other);
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn whichever_replica_dies_the_other_delivers() {
    let (runtime, folder) = (Runtime::new().unwrap(), tempdir().unwrap());
    let backend = runtime.block_on(TestServer::start(BackendKind::SpiceDb));
    let mut flags = backend_flags(&backend);
    flags.push(format!("--database={}", runtime.block_on(TestDatabase::postgres()).url));
    let flags: Vec<&str> = flags.iter().map(String::as_str).collect();
    let mut leader = Server::start(folder.path(), &flags);
    for (change, allowed) in [("write", true), ("delete", false), ("write", true)] {
        // Alone so far and ready, it must be the one that delivers.
        assert_eq!(views(&leader, "user:nobody"), Some(false));
        leader = Server::start(folder.path(), &flags);
        leader.post("/v1/relationships", &json!({change: [GRANT]}));
        eventually("the other took over", || views(&leader, "user:ana") == Some(allowed));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_expiry_is_handled_once() {
    with_two_replicas(BackendKind::Builtin, |[one, other]| {
        let end = Clock::default().now() + Duration::from_secs(1);
        let grant = |n| json!({"resource": "document:a", "relation": "viewer", "subject": format!("user:{n}"), "expires_at": end});
        one.post("/v1/relationships", &json!({"write": (0..500).map(grant).collect::<Vec<_>>()}));
        let logged = || {
            other.get("/v1/audit-events?q=grant.expired&limit=1000")["items"]
                .as_array()
                .unwrap()
                .len()
        };
        eventually("all expired", || logged() >= 500);
        thread::sleep(Duration::from_millis(1500));
        assert_eq!(logged(), 500);
    });
}
