//! A generated drive of 100,000 relationships, whose answers were worked out independently.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::{Value, json};

use crate::{Server, success, whocan};

fn rows(folder: &Path, name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(folder.join(name)).unwrap();
    text.lines().map(|line| line.split('\t').map(Into::into).collect()).collect()
}

/// How many different items all the pages of a lookup hold.
fn count(server: &Server, path: &str, mut lookup: Value) -> String {
    let mut items = BTreeSet::new();
    lookup["limit"] = 1000.into();
    loop {
        let page = server.post(path, &lookup);
        assert!(
            page["items"].as_array().unwrap().iter().all(|item| items.insert(item.to_string()))
        );
        if page["next_cursor"].is_null() {
            return items.len().to_string();
        }
        lookup["cursor"] = page["next_cursor"].clone();
    }
}

#[test]
#[ignore = "needs the shared workload"]
fn every_answer_is_reproduced_over_http() {
    let bench = PathBuf::from(std::env::var_os("WHOCAN_TEST_SHARED").unwrap())
        .join("bench")
        .canonicalize()
        .unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    success(Command::new("python3").arg(bench.join("workload")).arg(folder).arg("100000"));
    success(
        whocan(folder, &["import", "relationships.txt", "--model"]).arg(bench.join("drive.zed")),
    );
    let server = Server::start(folder, &[]);

    let checks = rows(folder, "checks.tsv");
    let check =
        |row: &Vec<String>| json!({"resource": row[0], "permission": row[1], "subject": row[2]});
    assert_eq!(checks.len(), 100_000);
    for batch in checks.chunks(1000) {
        let answer = server.post(
            "/v1/check/batch",
            &json!({"checks": batch.iter().map(check).collect::<Vec<_>>()}),
        );
        let results = answer["results"].as_array().unwrap();
        assert_eq!(results.len(), batch.len());
        for (row, result) in batch.iter().zip(results) {
            assert_eq!(
                (result["allowed"].to_string(), result.get("error")),
                (row[3].clone(), None),
                "{row:?}"
            );
        }
    }
    for row in &checks[..1000] {
        assert_eq!(server.post("/v1/check", &check(row))["allowed"].to_string(), row[3], "{row:?}");
        let explained = server.post("/v1/explain", &check(row));
        assert_eq!((explained["paths"] != json!([])).to_string(), row[3], "{row:?}");
    }

    let (people, documents) = (rows(folder, "resources.tsv"), rows(folder, "subjects.tsv"));
    assert_eq!((people.len(), documents.len()), (201, 200));
    for row in people {
        let lookup = json!({"subject": row[0], "permission": "view", "type": "document"});
        assert_eq!(count(&server, "/v1/lookup/resources", lookup), row[1], "{row:?}");
    }
    for row in documents {
        let lookup = json!({"resource": row[0], "permission": "view", "type": "user"});
        assert_eq!(count(&server, "/v1/lookup/subjects", lookup), row[1], "{row:?}");
    }

    let summary = server.get("/v1/organizations/o0/summary");
    let people = summary["members"].as_u64().unwrap();
    assert_eq!(people, 100_000 / 11 / 5);
    assert_eq!(
        (&summary["groups"], &summary["resources"]),
        (&json!(people / 20), &json!(people / 2 + people * 3))
    );
    assert_eq!(server.get("/v1/unassigned")["items"], json!([]));
}
