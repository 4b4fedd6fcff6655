//! The real OpenFGA, which the `fga` command has inside it, must give the engine's answers.

use std::process::Command;

use serde_json::{Value, json};
use whocan_engine::Verdict;

use crate::{cases, engine, generate::Shape};

#[test]
#[ignore = "needs the `fga` command"]
fn openfga_gives_the_same_answers() {
    let folder = tempfile::tempdir().unwrap();
    // On cyclic data OpenFGA's answer depends on which of its strategies it happens to pick.
    let shape = Shape { is_cyclic: false, lacks_context: false, ..Shape::ANY };
    let mut agreed = 0;
    for mut case in cases(shape).filter(|case| !case.model.is_zed()) {
        case.relationships.retain(|relationship| relationship.expires_at.is_none());
        let engine = engine(&case.model, &case.relationships);
        let tuples = case.relationships.iter().map(|each| {
            let key = &each.key;
            json!({"user": key.subject, "relation": key.relation, "object": key.resource, "condition": each.condition})
        });
        let checks = case.questions().map(|(subject, permission, resource)| {
            let verdict = engine.check(&subject, permission, &resource, &case.circumstances()).unwrap();
            let assertions = json!({permission: verdict == Verdict::Allowed});
            json!({"user": subject, "object": resource, "context": case.context, "assertions": assertions})
        });
        let store = json!({
            "model": case.text,
            "tuples": Value::from_iter(tuples),
            "tests": [{"name": "every question", "check": Value::from_iter(checks)}],
        });
        let path = folder.path().join("store.fga.yaml");
        std::fs::write(&path, store.to_string()).unwrap();
        let output = Command::new("fga").args(["model", "test", "--tests"]).arg(path).output();
        let output = output.expect("`fga` is on PATH");
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        // OpenFGA refuses a few mutually recursive models in which Whocan does find a way in.
        if !said.contains("no entrypoints defined") && !said.contains("potential loop") {
            assert!(output.status.success() && said.contains("passing"), "{said}\n{case}");
            agreed += 1;
        }
    }
    assert!(agreed >= 30, "only {agreed} models were compared");
}
