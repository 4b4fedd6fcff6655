//! What a release has promised: its data opens, and its API keeps working. Each folder of
//! `tests/released` holds one release's sample database, a backup of it, and its OpenAPI document.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde_json::{Value, json};
use tempfile::tempdir;
use whocan_service::testing::TestDatabase;

use crate::{Server, backups::unpacked, failure, success, whocan};

fn releases() -> Vec<PathBuf> {
    let folders = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released")).unwrap();
    let releases: Vec<_> = folders.map(|folder| folder.unwrap().path()).collect();
    assert!(!releases.is_empty());
    releases
}

fn holds_the_sample(folder: &Path, database: &str) {
    let server = Server::start(folder, &["--database", database]);
    let explained = server.post(
        "/v1/explain",
        &json!({"subject": "user:dana", "permission": "edit", "resource": "folder:brand"}),
    );
    assert_eq!(
        explained["paths"][0]["sentence"],
        "Dana Whitfield can edit through Design, which is an editor of Brand."
    );
    let count = |path: &str| {
        server.get(&format!("/v1/organizations/acme/{path}?limit=1000"))["items"]
            .as_array()
            .unwrap()
            .len()
    };
    for (path, least) in [
        ("members", 50),
        ("resources", 150),
        ("audit-events", 300),
        ("invitations", 1),
        ("keys", 1),
        ("resources/folder:brand/links", 1),
    ] {
        assert!(count(path) >= least, "{path}: {}", count(path));
    }
    assert_eq!(
        server.get("/v1/access-context?organization=acme&person=dana")["entitlements"]["acl_tags"],
        json!(["brand"])
    );
}

#[test]
fn each_released_database_opens() {
    for release in releases() {
        let folder = tempdir().unwrap();
        fs::write(folder.path().join("old.db"), unpacked(&release.join("whocan.db.gz"))).unwrap();
        holds_the_sample(folder.path(), "sqlite://old.db");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn each_released_backup_restores_into_postgresql() {
    for release in releases() {
        let (folder, database) = (tempdir().unwrap(), TestDatabase::postgres().await);
        success(
            whocan(folder.path(), &["restore", "--database", &database.url])
                .arg(release.join("backup.gz")),
        );
        holds_the_sample(folder.path(), &database.url);
    }
}

/// A database keeps each migration's checksum, and would refuse to open after an edit.
#[test]
fn released_migrations_are_as_they_were() {
    use sha2::Digest;
    for release in releases() {
        for line in fs::read_to_string(release.join("migrations.sha256")).unwrap().lines() {
            let (sum, file) = line.split_once("  ").unwrap();
            let text =
                fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(file)).unwrap();
            assert_eq!(
                String::from_iter(
                    sha2::Sha256::digest(text).iter().map(|byte| format!("{byte:02x}"))
                ),
                sum,
                "{file}"
            );
        }
    }
}

#[tokio::test]
async fn a_newer_database_is_refused() {
    let database = TestDatabase::sqlite();
    drop(Server::start(database.folder.path(), &["--database", &database.url]));
    database.pretend_to_be_newer().await;
    for command in [&["serve", "--listen", "127.0.0.1:0"][..], &["backup", "b.gz"]] {
        assert!(
            failure(whocan(database.folder.path(), command).args(["--database", &database.url]))
                .contains("newer whocan")
        );
    }
}

/// Finds what would break a program that was written against the old document.
struct Comparison<'a> {
    documents: [&'a Value; 2],
    breaks: Vec<String>,
    /// The references being compared, as a schema can hold itself.
    open: Vec<&'a str>,
}

fn items(value: &Value) -> Vec<&Value> {
    value.as_array().map_or_else(
        || Vec::from_iter(value.is_string().then_some(value)),
        |all| all.iter().collect(),
    )
}

fn fields(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

impl<'a> Comparison<'a> {
    fn resolved(&self, side: usize, schema: &'a Value) -> &'a Value {
        schema["$ref"]
            .as_str()
            .map_or(schema, |path| self.documents[side].pointer(&path[1..]).unwrap())
    }

    /// A request may only come to take more, and an answer to promise more.
    fn schemas(&mut self, at: &str, old: &'a Value, new: &'a Value, is_request: bool) {
        let name = old["$ref"].as_str().unwrap_or_default();
        if !name.is_empty() && self.open.contains(&name) {
            return;
        }
        self.open.push(name);
        let (old, new) = (self.resolved(0, old), self.resolved(1, new));
        let (narrower, wider) = if is_request { (old, new) } else { (new, old) };
        for (keyword, part, whole) in
            [("type", narrower, wider), ("required", wider, narrower), ("enum", old, new)]
        {
            let lost =
                items(&part[keyword]).into_iter().filter(|it| !items(&whole[keyword]).contains(it));
            self.breaks.extend(lost.map(|it| format!("{at}: {keyword} {it}")));
        }
        for (name, property) in fields(&old["properties"]) {
            match new["properties"].get(name) {
                Some(kept) => self.schemas(&format!("{at}.{name}"), property, kept, is_request),
                None => self.breaks.push(format!("{at}.{name} is gone")),
            }
        }
        for keyword in
            ["items", "additionalProperties"].into_iter().filter(|it| old[it].is_object())
        {
            self.schemas(at, &old[keyword], &new[keyword], is_request);
        }
        for keyword in ["oneOf", "allOf"] {
            for (place, part) in items(&old[keyword]).into_iter().enumerate() {
                self.schemas(at, part, &new[keyword][place], is_request);
            }
        }
        self.open.pop();
    }

    fn bodies(&mut self, at: &str, old: &'a Value, new: &'a Value, is_request: bool) {
        if !old.is_null() && new.is_null() {
            return self.breaks.push(format!("{at} is gone"));
        }
        for (kind, body) in fields(&old["content"]) {
            self.schemas(at, &body["schema"], &new["content"][kind]["schema"], is_request);
        }
    }

    fn operations(&mut self, at: &str, old: &'a Value, new: &'a Value) {
        let twin = |among: &'a Value, of: &Value| {
            items(&among["parameters"]).into_iter().find(|it| it["name"] == of["name"])
        };
        for parameter in items(&old["parameters"]) {
            match twin(new, parameter) {
                Some(kept) => self.schemas(at, &parameter["schema"], &kept["schema"], true),
                None => self.breaks.push(format!("{at}: {} is gone", parameter["name"])),
            }
        }
        let demanded = items(&new["parameters"]).into_iter().filter(|it| it["required"] == true);
        let demanded =
            demanded.filter(|it| twin(old, it).is_none_or(|before| before["required"] != true));
        self.breaks.extend(demanded.map(|it| format!("{at}: {} is required", it["name"])));
        self.bodies(at, &old["requestBody"], &new["requestBody"], true);
        for (status, response) in fields(&old["responses"]) {
            self.bodies(&format!("{at} {status}"), response, &new["responses"][status], false);
        }
    }
}

fn breaks(old: &Value, new: &Value) -> Vec<String> {
    let mut comparison = Comparison { documents: [old, new], breaks: Vec::new(), open: Vec::new() };
    for (path, methods) in fields(&old["paths"]) {
        for (method, operation) in fields(methods) {
            comparison.operations(
                &format!("{method} {path}"),
                operation,
                &new["paths"][path][method],
            );
        }
    }
    comparison.breaks
}

#[test]
fn the_api_breaks_no_released_promise() {
    for release in releases() {
        let released = serde_json::from_slice(&unpacked(&release.join("openapi.json.gz"))).unwrap();
        assert_eq!(breaks(&released, &json!(whocan_api::document())), Vec::<String>::new());
    }
}

#[test]
fn the_comparison_tells_a_break_from_an_addition() {
    let old = json!(whocan_api::document());
    for (place, value, is_break) in [
        ("/paths/~1v1~1check/post", json!(null), true),
        (
            "/components/schemas/CheckRequest/required",
            json!(["subject", "permission", "resource", "context"]),
            true,
        ),
        ("/components/schemas/NewLink/required", json!([]), false),
        ("/components/schemas/CheckResponse/required", json!(["allowed"]), true),
        ("/components/schemas/CheckResponse/properties/revision/type", json!("string"), true),
        ("/components/schemas/Committed/properties", json!({}), true),
        ("/components/schemas/Scope/enum", json!(["check"]), true),
        ("/components/schemas/Scope/enum", json!(["check", "read", "write", "more"]), false),
    ] {
        let mut new = old.clone();
        *new.pointer_mut(place).unwrap() = value;
        assert_eq!(!breaks(&old, &new).is_empty(), is_break, "{place}");
    }
}
