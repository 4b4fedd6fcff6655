//! PostgreSQL goes back in time under running servers.

use serde_json::{Value, json};
use tempfile::tempdir;
use whocan_service::DEFAULT_MODEL;

use crate::{
    Client, KEY, Server, eventually, failure,
    postgres::{Cluster, url_of},
    replicas::views,
    success, whocan,
};

/// Writes or deletes a person's role on `document:a`, and returns the revision.
pub fn change(client: &Client, verb: &str, person: &str) -> u64 {
    let changes = json!({verb: [format!("document:a#viewer@user:{person}")]});
    client.post("/v1/relationships", &changes)["revision"].as_u64().unwrap()
}

pub fn wait_until_ready(client: &Client) {
    eventually("it was ready", || client.status_of("/readyz") == 200);
}

fn rollback_events(client: &Client) -> Vec<Value> {
    let page = client.get("/v1/audit-events?action=database.rolled_back");
    page["items"].as_array().unwrap().clone()
}

fn counts_rollbacks(client: &Client, count: u64) -> bool {
    let mut metrics = client.agent.get(format!("{}/metrics", client.url)).call().unwrap();
    let line = format!("whocan_database_rollbacks_total {count}\n");
    metrics.body_mut().read_to_string().unwrap().contains(&line)
}

fn add_permission(client: &Client, permission: &str) {
    let model = DEFAULT_MODEL.trim_end().strip_suffix('}').unwrap();
    let source = format!("{model}    permission {permission}\n}}\n");
    let request = client.agent.put(format!("{}/v1/model", client.url));
    let request = request.header("authorization", format!("Bearer {KEY}"));
    assert_eq!(request.send_json(json!({"source": source})).unwrap().status(), 200);
}

fn bundle_tag(client: &Client) -> String {
    let request = client.agent.get(format!("{}/v1/opa/bundle?types=document", client.url));
    let response = request.header("authorization", format!("Bearer {KEY}")).call().unwrap();
    response.headers()["etag"].to_str().unwrap().to_owned()
}

/// The second replica sleeps until the same numbers of revision and model have been given out
/// again, so that it never sees either of them fall.
#[test]
#[ignore = "needs PostgreSQL"]
fn nothing_cached_outlives_a_restored_copy() {
    let (folder, postgres) = (tempdir().unwrap(), Cluster::start());
    let [writer, sleeper] =
        [(); 2].map(|()| Server::start(folder.path(), &["--database", &postgres.url()]));
    let key = writer.post("/v1/keys", &json!({"name": "App", "scopes": ["check"]}));
    let secret = key["secret"].as_str().unwrap();
    for person in ["ana", "bo", "cy"] {
        change(&writer, "write", person);
    }
    let copy = postgres.copy();
    add_permission(&writer, "print = viewer");
    let last = (0..8).map(|n| change(&writer, "write", &format!("lost{n}"))).max().unwrap();

    let print = json!({"subject": "user:ana", "permission": "print", "resource": "document:a"});
    assert_eq!(sleeper.post_as(secret, "/v1/check", &print).1["allowed"], true);
    let tag = bundle_tag(&sleeper);
    let mut lookup =
        json!({"resource": "document:a", "permission": "view", "type": "user", "limit": 1});
    lookup["cursor"] = sleeper.post("/v1/lookup/subjects", &lookup)["next_cursor"].take();

    let frozen = sleeper.freeze();
    postgres.go_back_to(copy);
    wait_until_ready(&writer);
    eventually("the rollback was recorded", || !rollback_events(&writer).is_empty());
    change(&writer, "delete", "bo");
    assert_eq!([views(&writer, "user:bo"), views(&writer, "user:lost0")], [Some(false); 2]);
    add_permission(&writer, "print = owner");
    let id = key["id"].as_str().unwrap();
    let revoke = writer.agent.delete(format!("{}/v1/keys/{id}", writer.url));
    assert_eq!(
        revoke.header("authorization", format!("Bearer {KEY}")).call().unwrap().status(),
        204
    );
    let reached =
        (0..).map(|n| change(&writer, "write", &format!("new{n}"))).find(|at| *at >= last);
    assert_eq!(reached, Some(last));
    drop(frozen);

    wait_until_ready(&sleeper);
    assert_eq!(sleeper.post_as(secret, "/v1/check", &print).0, 401);
    assert_eq!(sleeper.post("/v1/check", &print)["allowed"], false);
    assert_eq!(sleeper.post("/v1/lookup/subjects", &lookup)["items"], json!(["user:cy"]));
    for (person, allowed) in [("ana", true), ("bo", false), ("lost0", false), ("new0", true)] {
        assert_eq!(views(&sleeper, &format!("user:{person}")), Some(allowed), "{person}");
    }
    assert_ne!(bundle_tag(&sleeper), tag);

    assert!(counts_rollbacks(&writer, 1) && counts_rollbacks(&sleeper, 1));
    // Each replica records what it has noticed within a second.
    std::thread::sleep(std::time::Duration::from_millis(1500));
    let events = rollback_events(&sleeper);
    assert_eq!((events.len(), &events[0]["before"]), (1, &json!({"revision": last})));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_standby_answers_nothing_until_it_is_promoted() {
    let (folder, primary) = (tempdir().unwrap(), Cluster::start());
    let standby = primary.standby();
    let both = format!("--database={}", url_of(&[standby.port, primary.port]));
    let report = success(&mut whocan(folder.path(), &["doctor", &both]));
    assert!(report.contains("replication is asynchronous"), "{report}");
    assert!(report.contains("`fsync` is off"), "{report}");
    assert_eq!(primary.query("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'"), "0");

    let alone = format!("--database={}", standby.url());
    let refusal = failure(&mut whocan(folder.path(), &["serve", "--listen=127.0.0.1:0", &alone]));
    assert!(refusal.contains("is a standby"), "{refusal}");
    let report = whocan(folder.path(), &["doctor", &alone]).output().unwrap();
    assert!(!report.status.success());
    assert!(String::from_utf8_lossy(&report.stdout).contains("is a standby"), "{report:?}");

    let server = Server::start(folder.path(), &[&both]);
    let replicated = change(&server, "write", "ana").to_string();
    eventually("the standby had it", || {
        let head = standby.psql().args(["--command", "SELECT revision FROM head"]).output();
        String::from_utf8_lossy(&head.unwrap().stdout).trim() == replicated
    });
    success(&mut whocan(folder.path(), &["backup", "standby.gz", &alone]));
    standby.crash();
    change(&server, "write", "lost");
    assert_eq!(views(&server, "user:lost"), Some(true));
    primary.crash();
    standby.restart();
    for _ in 0..3 {
        assert_eq!((views(&server, "user:ana"), server.status_of("/readyz")), (None, 503));
    }

    standby.promote();
    wait_until_ready(&server);
    change(&server, "delete", "ana");
    assert_eq!([views(&server, "user:ana"), views(&server, "user:lost")], [Some(false); 2]);
    eventually("the rollback was recorded", || rollback_events(&server).len() == 1);

    // A restart that loses nothing is no rollback.
    standby.crash();
    standby.restart();
    wait_until_ready(&server);
    assert!(counts_rollbacks(&server, 1));
}
