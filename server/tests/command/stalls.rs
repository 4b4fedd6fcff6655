//! A database that goes silent, and a replica that freezes while it holds a lock.

use std::{io::Write, process::Stdio, thread, time::Duration};

use serde_json::json;
use tempfile::tempdir;
use tokio::runtime::Runtime;
use whocan_remote::testing::TestServer;
use whocan_types::BackendKind;

use crate::{
    Client, KEY, Process, Server, eventually,
    postgres::{Cluster, url_of},
    proxy::Proxy,
    replicas::{backend_flags, views},
    rollbacks::{change, wait_until_ready},
};

fn start_on(backend: &TestServer, folder: &std::path::Path, port: u16) -> Server {
    let mut flags = backend_flags(backend);
    flags.push(format!("--database={}", url_of(&[port])));
    Server::start(folder, &Vec::from_iter(flags.iter().map(String::as_str)))
}

fn try_grant(client: &Client, person: &str) -> u16 {
    let grant = json!({"write": [format!("document:a#viewer@user:{person}")]});
    client.post_as(KEY, "/v1/relationships", &grant).0
}

/// The server still holds the old sessions, and the leader's lock with them.
#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn delivery_resumes_after_every_connection_went_silent() {
    let (runtime, folder, postgres) =
        (Runtime::new().unwrap(), tempdir().unwrap(), Cluster::start());
    let backend = runtime.block_on(TestServer::start(BackendKind::SpiceDb));
    let proxy = Proxy::to(postgres.port);
    let server = start_on(&backend, folder.path(), proxy.port);
    change(&server, "write", "ana");
    eventually("it was delivered", || views(&server, "user:ana") == Some(true));

    proxy.silence_open_connections();
    eventually("a write was taken", || try_grant(&server, "bo") == 200);
    change(&server, "delete", "ana");
    eventually("delivery resumed", || views(&server, "user:ana").is_some());
    assert_eq!([views(&server, "user:ana"), views(&server, "user:bo")], [Some(false), Some(true)]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_frozen_database_gets_every_request_a_503() {
    let (folder, postgres) = (tempdir().unwrap(), Cluster::start());
    let server = Server::start(folder.path(), &["--database", &postgres.url()]);
    change(&server, "write", "ana");
    let frozen = postgres.freeze();
    thread::scope(|scope| {
        let check = scope.spawn(|| views(&server, "user:ana"));
        let write = scope.spawn(|| try_grant(&server, "bo"));
        assert_eq!(server.status_of("/readyz"), 503);
        assert_eq!((check.join().unwrap(), write.join().unwrap()), (None, 503));
    });
    drop(frozen);
    wait_until_ready(&server);
    assert_eq!([views(&server, "user:ana"), views(&server, "user:bo")], [Some(true), Some(false)]);
}

/// Until it is dropped, a change stops at its audit event, when it has the write lock already.
fn hold_up_changes(postgres: &Cluster) -> Process {
    let mut psql = Process(postgres.psql().stdin(Stdio::piped()).spawn().unwrap());
    let lock = b"BEGIN; LOCK audit_events IN EXCLUSIVE MODE;\n";
    psql.0.stdin.as_mut().unwrap().write_all(lock).unwrap();
    let held = "SELECT granted FROM pg_locks WHERE relation = 'audit_events'::regclass AND mode = 'ExclusiveLock'";
    eventually("the table was locked", || postgres.query(held) == "t");
    psql
}

fn wait_for_blocked_sessions(postgres: &Cluster, count: &str) {
    let blocked = "SELECT count(*) FROM pg_locks WHERE NOT granted";
    eventually("the changes were waiting", || postgres.query(blocked) == count);
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn a_frozen_leader_loses_its_locks_and_a_slow_one_keeps_them() {
    let (runtime, folder, postgres) =
        (Runtime::new().unwrap(), tempdir().unwrap(), Cluster::start());
    let backend = runtime.block_on(TestServer::start(BackendKind::SpiceDb));
    let leader = start_on(&backend, folder.path(), postgres.port);
    wait_until_ready(&leader);
    let proxy = Proxy::to(postgres.port);
    let follower = start_on(&backend, folder.path(), proxy.port);

    thread::scope(|scope| {
        let (obstacle, connections) = (hold_up_changes(&postgres), proxy.accepted());
        let slow = scope.spawn(|| try_grant(&leader, "ana"));
        wait_for_blocked_sessions(&postgres, "1");
        let next = scope.spawn(|| try_grant(&follower, "bo"));
        wait_for_blocked_sessions(&postgres, "2");
        // Longer than a lease.
        thread::sleep(Duration::from_secs(8));
        drop(obstacle);
        assert_eq!([slow, next].map(|write| write.join().unwrap()), [200, 200]);
        let opened = proxy.accepted() - connections;
        assert!(opened < 10, "the follower opened {opened} connections");
    });

    thread::scope(|scope| {
        let obstacle = hold_up_changes(&postgres);
        let unfinished = scope.spawn(|| try_grant(&leader, "cy"));
        wait_for_blocked_sessions(&postgres, "1");
        let frozen = leader.freeze();
        drop(obstacle);
        change(&follower, "delete", "ana");
        wait_until_ready(&follower);
        assert_eq!(views(&follower, "user:ana"), Some(false));
        drop(frozen);
        assert_eq!(unfinished.join().unwrap(), 503);
    });
    wait_until_ready(&leader);
    assert_eq!([views(&leader, "user:ana"), views(&leader, "user:cy")], [Some(false); 2]);

    // What the old leader writes on waking, if it froze just as it was reporting a failure.
    let health = "SELECT failing, following_state FROM backends";
    eventually("the new leader had reported", || postgres.query(health) == "0|feed");
    postgres.query("UPDATE backends SET failing = 1, following_state = 'failing'");
    eventually("the new leader corrected it", || postgres.query(health) == "0|feed");
}
