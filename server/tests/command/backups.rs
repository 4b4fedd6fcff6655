//! `whocan backup` and `whocan restore`.

use std::{fs, io::Read, path::Path, thread};

use serde_json::{Value, json};
use tempfile::tempdir;
use whocan_service::testing::TestDatabase;

use crate::{Server, failure, success, whocan};

pub fn unpacked(file: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(fs::File::open(file).unwrap()).read_to_end(&mut bytes).unwrap();
    bytes
}

/// Every row of a backup with its table, in an order that no database decides.
fn rows(file: &Path) -> Vec<String> {
    let (text, mut table) = (String::from_utf8(unpacked(file)).unwrap(), String::new());
    let row = |line: &str| {
        if line.starts_with(r#"{"table""#) {
            line.clone_into(&mut table);
        }
        format!("{table}{line}")
    };
    let mut rows: Vec<_> = text.lines().map(row).collect();
    rows.sort();
    rows
}

/// How many the migrations leave.
fn tables() -> usize {
    let files = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../migrations/sqlite")).unwrap();
    let text: String =
        files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let count = |words| text.to_uppercase().matches(words).count();
    count("CREATE TABLE") - count("DROP TABLE")
}

fn moves_to(database: &str) {
    let folder = tempdir().unwrap();
    let (here, grant) = (folder.path(), json!(["document:budget#viewer@user:visitor"]));
    let server = Server::start(here, &["--dev", "--database", "sqlite://old.db"]);
    let granted = server.post("/v1/relationships", &json!({"write": grant}))["revision"].clone();
    server.post("/v1/relationships", &json!({"delete": grant}));
    let key =
        server.post("/v1/keys", &json!({"name": "App", "scopes": ["check"]}))["secret"].clone();
    thread::scope(|scope| {
        let saving = scope.spawn(|| {
            success(&mut whocan(here, &["backup", "first.gz", "--database", "sqlite://old.db"]))
        });
        for number in (0..).take_while(|_| !saving.is_finished()) {
            server.post(
                "/v1/relationships",
                &json!({"write": [format!("document:budget#viewer@user:u{number}")]}),
            );
        }
    });
    let saved = rows(&here.join("first.gz"));
    assert_eq!(
        saved.iter().filter(|row| row.matches(r#"{"table""#).count() == 2).count(),
        tables()
    );
    success(&mut whocan(here, &["restore", "first.gz", "--database", database]));
    success(&mut whocan(here, &["backup", "second.gz", "--database", database]));
    assert!(rows(&here.join("first.gz")) == rows(&here.join("second.gz")));
    assert!(
        failure(&mut whocan(here, &["restore", "first.gz", "--database", database]))
            .contains("nothing is ever overwritten")
    );

    let moved = Server::start(here, &["--database", database]);
    let viewed = |as_of: &Value| {
        let check = json!({"subject": "user:visitor", "permission": "view", "resource": "document:budget", "as_of": as_of});
        moved.post_as(key.as_str().unwrap(), "/v1/check", &check).1["allowed"].clone()
    };
    assert_eq!([viewed(&granted), viewed(&Value::Null)], [true, false]);
    // Of one moment: the last write that it has is the last in its log, and its revision.
    let last =
        &moved.get("/v1/organizations/acme/audit-events?action=relationships&limit=1")["items"][0];
    let head = moved.get("/readyz")["revision"].as_u64().unwrap();
    assert!(last["revision"] == head || last["revision"] == head - 1, "{last} at {head}");
    assert_eq!(moved.post("/v1/relationships", &json!({"write": grant}))["revision"], head + 1);
    moved.post("/v1/keys", &json!({"name": "Another", "scopes": ["check"]}));
}

#[test]
fn a_backup_made_while_serving_restores_whole() {
    moves_to("sqlite://new.db");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_deployment_moves_to_postgresql_with_its_history() {
    moves_to(&TestDatabase::postgres().await.url);
}

#[test]
fn a_damaged_backup_restores_nothing() {
    let folder = tempdir().unwrap();
    let here = folder.path();
    assert!(failure(&mut whocan(here, &["backup", "b.gz"])).contains("no Whocan database"));
    drop(Server::start(here, &[]));
    success(&mut whocan(here, &["backup", "b.gz"]));
    assert!(failure(&mut whocan(here, &["backup", "whocan.db"])).contains("exists"));
    let whole = fs::read(here.join("b.gz")).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() - 6] ^= 1;
    for (bytes, cause) in [
        (&whole[..whole.len() - 20], "cut short"),
        (&flipped, "damaged"),
        (b"text", "not a Whocan backup"),
    ] {
        fs::write(here.join("bad.gz"), bytes).unwrap();
        let said =
            failure(&mut whocan(here, &["restore", "bad.gz", "--database", "sqlite://new.db"]));
        assert!(said.contains(cause), "{said}");
    }
    success(&mut whocan(here, &["restore", "b.gz", "--database", "sqlite://new.db"]));
}
