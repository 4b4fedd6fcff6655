//! Each process is killed in the middle of writes. Nothing acknowledged may be lost.

use std::{
    sync::{
        RwLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    thread,
};

use serde_json::{Value, json};
use tempfile::tempdir;
use tokio::runtime::Runtime;
use whocan_remote::testing::TestServer;
use whocan_types::BackendKind;

use crate::{
    KEY, Server, eventually,
    postgres::Cluster,
    replicas::{backend_flags, views},
    success, whocan,
};

const WRITERS: usize = 3;
const WRITES_BETWEEN_KILLS: usize = 30;

/// Grants one person after another and revokes every other one. Returns who must and must not view.
fn write_until(
    is_done: &AtomicBool,
    writer: usize,
    server: &RwLock<Server>,
    count: &AtomicUsize,
) -> Vec<(String, bool)> {
    let is_acknowledged = |changes: Value| {
        let client = server.read().unwrap().client.clone();
        let is_acknowledged = client
            .try_post(KEY, "/v1/relationships", &changes)
            .is_ok_and(|(status, _)| status == 200);
        count.fetch_add(usize::from(is_acknowledged), SeqCst);
        thread::sleep(std::time::Duration::from_millis(5));
        is_acknowledged
    };
    let mut expected = Vec::new();
    for number in (0..).take_while(|_| !is_done.load(SeqCst)) {
        let (person, stays) = (format!("user:{writer}-{number}"), number % 2 == 0);
        let grant = [format!("document:a#viewer@{person}")];
        if is_acknowledged(json!({"write": grant}))
            && (stays || is_acknowledged(json!({"delete": grant})))
        {
            expected.push((person, stays));
        }
    }
    expected
}

fn survives(kind: BackendKind) {
    let (runtime, folder, postgres) =
        (Runtime::new().unwrap(), tempdir().unwrap(), Cluster::start());
    let mut backend = runtime.block_on(TestServer::start_durable(kind));
    let mut flags = backend_flags(&backend);
    flags.push(format!("--database={}", postgres.url()));
    let flags: Vec<&str> = flags.iter().map(String::as_str).collect();
    let server = RwLock::new(Server::start(folder.path(), &flags));
    let (is_done, count) = (AtomicBool::new(false), AtomicUsize::new(0));
    let more_writes = || {
        let since = count.load(SeqCst);
        eventually("writes went on", || count.load(SeqCst) > since + WRITES_BETWEEN_KILLS);
    };
    let expected: Vec<_> = thread::scope(|scope| {
        let (is_done, server, count) = (&is_done, &server, &count);
        let writers: Vec<_> = (0..WRITERS)
            .map(|writer| scope.spawn(move || write_until(is_done, writer, server, count)))
            .collect();
        let killing = scope.spawn(|| {
            for _ in 0..2 {
                more_writes();
                backend.kill();
                more_writes();
                runtime.block_on(backend.restart());
                more_writes();
                postgres.crash();
                postgres.restart();
                more_writes();
                server.write().unwrap().process.0.kill().unwrap();
                *server.write().unwrap() = Server::start(folder.path(), &flags);
            }
            more_writes();
        });
        let killed = killing.join();
        is_done.store(true, SeqCst);
        killed.unwrap();
        writers.into_iter().flat_map(|writer| writer.join().unwrap()).collect()
    });

    let server = server.into_inner().unwrap();
    eventually("the backend caught up", || {
        server.get("/v1/backends")["items"][0]["health"] == "healthy"
    });
    let report = success(whocan(folder.path(), &["drift"]).args(&flags));
    assert!(report.contains("  0 of "), "{report}");
    assert!(expected.len() > WRITES_BETWEEN_KILLS);
    for (person, stays) in expected {
        assert_eq!(views(&server, &person), Some(stays), "{person}");
    }
    // A late write of our own, taken for another application's, would undo a newer one.
    assert_eq!(server.get("/v1/audit-events?q=another+application")["items"], json!([]));
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn spicedb_postgres_and_whocan_are_killed() {
    survives(BackendKind::SpiceDb);
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn openfga_postgres_and_whocan_are_killed() {
    survives(BackendKind::OpenFga);
}
