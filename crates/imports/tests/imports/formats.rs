use serde_json::json;
use whocan_imports::{Contents, Source, read};
use whocan_types::Problem;

fn upload(text: &str) -> Result<Contents, Problem> {
    read(&Source { text, path: None, casbin_model: None })
}

fn relationships(text: &str) -> serde_json::Value {
    let Contents { relationships, faults, .. } = upload(text).unwrap();
    assert_eq!(faults, [], "{text}");
    json!(Vec::from_iter(relationships.into_iter().map(|(_, it)| it)))
}

const OPENFGA: &str = "model\n  schema 1.1\ntype user\ntype doc\n  relations\n    define viewer: [user with near]\ncondition near(miles: int) { miles < 5 }";

#[test]
fn a_condition_survives_every_form() {
    let tuple = json!({"user": "user:ana", "relation": "viewer", "object": "doc:a", "condition": {"name": "near", "context": {"miles": 3}}});
    let zed = json!({
        "resource": {"objectType": "doc", "objectId": "a"}, "relation": "viewer",
        "subject": {"object": {"objectType": "user", "objectId": "ana"}},
        "optionalCaveat": {"caveatName": "near", "context": {"miles": 3}},
    });
    let ours = json!({"resource": "doc:a", "relation": "viewer", "subject": "user:ana", "condition": {"name": "near", "context": {"miles": 3}}});
    let line = r#"doc:a#viewer@user:ana[near:{"miles": 3}]"#;
    let schema = "definition user {}\n  caveat near(miles int) { miles < 5 }\n  definition doc { relation viewer: user with near }";
    for text in [
        ours.to_string(),
        format!("// exported\n{line}\n"),
        r#"doc:a viewer user:ana[near:{"miles": 3}]"#.into(),
        json!({"result": {"readAt": {"token": "x"}, "relationship": zed}}).to_string(),
        format!("{:#}\n", json!({"readAt": {"token": "x"}, "relationship": zed})),
        format!("schema: |\n  {schema}\nrelationships: |\n  {line}\n"),
        tuple.to_string(),
        format!("{:#}", json!([tuple])),
        format!("{:#}", json!({"tuples": [{"key": tuple, "timestamp": "2030-01-01T00:00:00Z"}], "continuation_token": ""})),
        format!("- {tuple}\n"),
        format!("name: Store\nmodel: {}\ntuples:\n  - {tuple}\n", json!(OPENFGA)),
        "user_type,user_id,relation,object_type,object_id,condition_name,condition_context\nuser,ana,viewer,doc,a,near,\"{\"\"miles\"\":3}\"".into(),
    ] {
        assert_eq!(relationships(&text), json!([ours]), "{text}");
        assert_eq!(relationships(&format!("\u{feff}{}", text.replace('\n', "\r\n"))), json!([ours]), "{text}");
    }
}

#[test]
fn role_assignments_read_alike_however_they_are_saved() {
    let expected = json!([
        "doc:a#viewer@whocan/person:ana",
        {"resource": "doc:b", "relation": "editor", "subject": "whocan/members:eng", "expires_at": "2031-03-05T23:59:59Z"},
    ]);
    for text in [
        "person,group,role,resource,expires\nana,,viewer,doc:a,\n,eng,editor,doc:b,2031-03-05\n",
        "Access review;;\r\r Role ;Resource Type;Resource ID;User ID;Group;Until;\rviewer;doc;a;ana\r;;;\reditor;doc;b;;eng;2031-03-05T23:59:59Z\r",
    ] {
        assert_eq!(relationships(text), expected);
    }
}

#[test]
fn faults_have_their_lines() {
    for (text, lines) in [
        (
            "doc:a#viewer@user:ana\n\nnonsense\n{\"resource\": 1}\ndoc:a#viewer@user:b[expiration:soon]",
            vec![3, 4, 5],
        ),
        (
            "user,role,resource,until\n\nana,viewer,a\nana,viewer,doc:a,5/3/31\nana,,doc:a\nana,viewer,doc:a,,more",
            vec![3, 4, 5, 6],
        ),
        (
            "{\n\"user\": \"ana\", \"relation\": \"r\", \"object\": \"d:a\"}\n\n{\n\"user\": 1}\n{\n\"cut",
            vec![1, 4, 7],
        ),
    ] {
        assert_eq!(
            Vec::from_iter(upload(text).unwrap().faults.iter().map(|(line, _)| *line)),
            lines,
            "{text}"
        );
    }
}

#[test]
fn what_cannot_be_read_whole_is_refused_with_the_cause() {
    for (text, cause) in [
        (" \n// nothing\n", "no relationships"),
        ("p, alice, data1, read", "model.conf"),
        ("Obj\u{1}\u{4}avro", "zed backup parse-relationships"),
        ("user,role,resource,valid through\nana,viewer,doc:a,2031-03-05", "`valid through`"),
        ("user,person,role,resource\nana,bo,viewer,doc:a", "same as an earlier column"),
        (r#"{"tuples": [], "continuation_token": "abc"}"#, "one page"),
    ] {
        let detail = upload(text).unwrap_err().detail;
        assert!(detail.contains(cause), "{detail}");
    }
}

#[test]
fn only_a_file_on_disk_may_name_others() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("model.fga");
    std::fs::write(&model, OPENFGA).unwrap();
    let text = format!("model_file: {}\n", model.display());
    assert!(upload(&text).unwrap_err().detail.contains("another file"));
    let path = folder.path().join("store.yaml");
    let contents = read(&Source { text: &text, path: Some(&path), casbin_model: None }).unwrap();
    assert_eq!(contents.model.unwrap().trim(), OPENFGA);
}

#[test]
fn nothing_beside_a_wrapped_relationship_is_skipped() {
    for key in ["expires_at", "operation"] {
        let line = json!({"relationship": "doc:a#viewer@user:ana", key: "x"}).to_string();
        assert!(upload(&line).unwrap().faults[0].1.contains(key));
    }
}

#[test]
fn an_export_that_may_be_cut_short_is_pointed_out() {
    for (count, notes) in [(99, 0), (100, 1)] {
        let tuple = |n| json!({"user": format!("user:{n}"), "relation": "viewer", "object": "doc:a", "condition": {"name": "near"}});
        let store = format!(
            "model: {}\ntuples: {}",
            json!(OPENFGA),
            json!(Vec::from_iter((0..count).map(tuple)))
        );
        assert_eq!(upload(&store).unwrap().notes.len(), notes);
    }
}
