//! `whocan test` and `whocan model convert`.

use tempfile::TempDir;

use crate::{failure, success, whocan};

const MODEL: &str = "definition user {}

definition page {
    relation reader: user
    relation banned: user
    permission read = reader - banned
}
";
const VALIDATION: &str = "schemaFile: pages.zed
relationships: |
  page:plan#reader@user:ana
  page:plan#reader@user:bo
  page:plan#banned@user:bo
assertions:
  assertTrue:
    - page:plan#read@user:ana
";
const STORE: &str = "model_file: pages.fga
tuples:
  - {user: 'user:ana', relation: reader, object: 'page:plan'}
tests:
  - check:
      - {user: 'user:ana', object: 'page:plan', assertions: {read: true, banned: false}}
";

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

#[test]
fn a_converted_model_passes_tests_in_the_other_format() {
    let folder = folder(&[("pages.zed", MODEL), ("a.yaml", VALIDATION), ("b.fga.yaml", STORE)]);
    let run = |arguments: &[&str]| success(&mut whocan(folder.path(), arguments));
    let converted = run(&["model", "convert", "pages.zed", "--to", "fga"]);
    assert!(converted.contains("define read: reader but not banned\n"), "{converted}");
    std::fs::write(folder.path().join("pages.fga"), converted).unwrap();
    let expected = "\
ok   a.yaml: 1 assertion holds
ok   b.fga.yaml: 2 assertions hold

All 2 files pass. Assertions held: 3.
";
    assert_eq!(run(&["test", "a.yaml", "b.fga.yaml"]), expected);

    let json = run(&["model", "convert", "b.fga.yaml", "--to", "json"]);
    std::fs::write(folder.path().join("pages.json"), json).unwrap();
    assert_eq!(run(&["model", "convert", "pages.json", "--to", "zed"]), MODEL);
}

#[test]
fn a_failure_is_explained_and_the_other_files_still_run() {
    let wrong = format!("{VALIDATION}    - page:plan#read@user:bo\n");
    let folder = folder(&[("pages.zed", MODEL), ("a.yaml", VALIDATION), ("wrong.yaml", &wrong)]);
    let output = whocan(folder.path(), &["test", "wrong.yaml", "a.yaml"]).output().unwrap();
    let expected = "\
failed: page:plan#read@user:bo is denied, not allowed
 --> wrong.yaml:9
  blocked through
    page:plan#banned@user:bo

FAIL wrong.yaml: 1 failed, 1 passed
ok   a.yaml: 1 assertion holds

1 of 2 files failed.
";
    assert_eq!(String::from_utf8(output.stdout).unwrap(), expected);
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn running_nothing_is_not_a_pass() {
    let folder = folder(&[]);
    for (arguments, code) in
        [(&["test"][..], 2), (&["test", "absent.yaml"], 1), (&["test", "."], 1)]
    {
        assert_eq!(whocan(folder.path(), arguments).output().unwrap().status.code(), Some(code));
    }
}

#[test]
fn faults_are_underlined() {
    let folder = folder(&[("pages.zed", &MODEL.replace("- banned", "- baned"))]);
    let expected = "\
error: `page` has no relation or permission `baned`
 --> pages.zed:6:32
  |
6 |     permission read = reader - baned
  |                                ^^^^^
  = hint: did you mean `banned`?
";
    let mut convert = whocan(folder.path(), &["model", "convert", "pages.zed", "--to", "fga"]);
    assert_eq!(failure(&mut convert), expected);
    let tested = whocan(folder.path(), &["test", "pages.zed"]).output().unwrap();
    assert!(!tested.status.success() && tested.stdout.starts_with(expected.as_bytes()));
}

#[test]
fn a_refused_conversion_prints_no_model() {
    let file = "schema: |\n  use self\n  definition user {\n    permission view = self\n  }\n";
    let folder = folder(&[("a.yaml", file)]);
    let mut convert = whocan(folder.path(), &["model", "convert", "a.yaml", "--to", "json"]);
    let said = failure(&mut convert);
    assert!(said.contains("it has no `self`\n --> a.yaml:4:23\n"), "{said}");
    assert_eq!(convert.output().unwrap().stdout, b"");
}

#[test]
fn notes_stay_out_of_the_converted_model() {
    let model = "model\n  schema 1.1\ntype user\n  relations\n    define lineManager: [user]\n";
    let folder = folder(&[("people.fga", model)]);
    let mut convert = whocan(folder.path(), &["model", "convert", "people.fga", "--to", "zed"]);
    assert_eq!(success(&mut convert), "definition user {\n    relation line_manager: user\n}\n");
    let notes = String::from_utf8(convert.output().unwrap().stderr).unwrap();
    assert_eq!(notes, "note: the relation `lineManager` is now `line_manager`\n");
}
