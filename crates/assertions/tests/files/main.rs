#![cfg(test)]

#[path = "../../../engine/tests/properties/agreement.rs"]
mod agreement;
mod corpus;
mod store_files;
mod validation_files;

use whocan_assertions::{Report, run_file_at};
use whocan_types::Timestamp;

fn now() -> Timestamp {
    "2030-01-01T00:00:00Z".parse().unwrap()
}

/// Writes files to a new folder and runs the first. Returns the report and its text.
fn run(files: &[(&str, &[u8])]) -> (Report, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let report = run_file_at(&folder.path().join(files[0].0), now());
    let text = report.to_string().replace(&format!("{}/", folder.path().display()), "");
    (report, text)
}

/// Each edit must make the file fail, with the given words in the report.
fn each_edit_fails(file: &str, edits: &[(&str, &str, &str)]) {
    for (from, to, wanted) in edits {
        assert!(file.contains(from), "{from}");
        let (report, text) = run(&[("test.yaml", file.replacen(from, to, 1).as_bytes())]);
        assert!(!report.holds() && text.contains(wanted), "{from} to {to}:\n{text}");
    }
}

#[test]
fn a_file_without_a_model_fails() {
    for content in ["", "name: nothing", "- a list", "just words"] {
        assert!(!run(&[("test.yaml", content.as_bytes())]).0.holds(), "{content}");
    }
    assert!(!run_file_at("absent.yaml".as_ref(), now()).holds());
}
