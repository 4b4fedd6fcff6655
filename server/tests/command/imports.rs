//! `whocan import`, beyond lines of relationships.

use serde_json::json;
use tempfile::tempdir;

use crate::{Server, failure, success, whocan};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/casbin");

#[test]
fn a_casbin_policy_brings_its_model_and_replaces_none_unasked() {
    let folder = tempdir().unwrap();
    let (policy, model) = (format!("{EXAMPLE}/policy.csv"), format!("{EXAMPLE}/model.conf"));
    let import = || whocan(folder.path(), &["import", &policy, "--casbin-model", &model]);
    assert!(success(import().arg("--dry-run")).contains("would write 11. Nothing has changed."));
    std::fs::write(folder.path().join("first.zed"), "definition user {}").unwrap();
    drop(Server::start(folder.path(), &["--model", "first.zed"]));
    assert!(failure(&mut import()).contains("--replace-model"));
    assert!(success(import().arg("--replace-model")).contains("wrote 11. The revision is 2."));

    let server = Server::start(folder.path(), &["--model", "first.zed"]);
    let reads = |resource| {
        server.post(
            "/v1/check",
            &json!({"subject": "user:ana", "permission": "read", "resource": resource}),
        )["allowed"]
            == true
    };
    assert_eq!(["resource:north/invoices", "resource:south/invoices"].map(reads), [true, false]);
    assert_eq!(server.get("/v1/organizations/north/groups")["items"].as_array().unwrap().len(), 2);
}

#[test]
fn role_assignments_are_spelt_as_the_model_spells_them() {
    let folder = tempdir().unwrap();
    let import = |rows: &str| {
        std::fs::write(
            folder.path().join("roles.csv"),
            format!("Person;Group;Role;Resource\r\n{rows}"),
        )
        .unwrap();
        whocan(folder.path(), &["import", "roles.csv"])
    };
    let said = failure(&mut import(
        "ana;;Editor;document:a\r\nbo;;Boss;document:a\r\n;;viewer;document:a",
    ));
    assert!(said.contains("line 3: ") && said.contains("line 4: "), "{said}");
    assert!(
        success(&mut import("ana;;Editor;document:a\r\n;eng;viewer;document:a"))
            .contains("wrote 2. The revision is 1.")
    );
    let server = Server::start(folder.path(), &[]);
    for (type_name, expected) in [("user", "user:ana"), ("group#member", "group:eng#member")] {
        let lookup = json!({"resource": "document:a", "permission": "view", "type": type_name});
        assert_eq!(server.post("/v1/lookup/subjects", &lookup)["items"], json!([expected]));
    }
}
