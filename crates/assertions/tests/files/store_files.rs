use crate::{each_edit_fails, run};

const FILE: &str = r#"name: Pages
model: |
  model
    schema 1.1
  type user
  type page
    relations
      define reader: [user, user with early]
  condition early(hour: int) {
    hour < 12
  }
tuples:
  - {user: "user:ana", relation: reader, object: "page:plan"}
tests:
  - name: Bo joins
    tuples:
      - {user: "user:bo", relation: reader, object: "page:plan", condition: {name: early}}
    check:
      - users: ["user:ana", "user:bo"]
        object: page:plan
        context: {hour: 9}
        assertions: {reader: true}
    list_users:
      - object: page:plan
        user_filter: [{type: user}]
        context: {hour: 13}
        assertions:
          reader: {users: ["user:ana"]}
  - name: Bo is gone again
    list_objects:
      - user: user:bo
        type: page
        assertions:
          reader: []
"#;

#[test]
fn a_test_sees_its_own_tuples_only() {
    assert_eq!(run(&[("test.yaml", FILE.as_bytes())]).1, "ok   test.yaml: 4 assertions hold\n");
}

#[test]
fn nothing_passes_by_being_skipped() {
    each_edit_fails(
        FILE,
        &[
            ("reader: true", "reader: false", "test.yaml:22, in `Bo joins`"),
            ("reader: true", "reader: true, reader: false", "reader"),
            ("reader: true", "reader: ", "error"),
            ("{reader: true}", "{}", "tests nothing"),
            ("        context: {hour: 9}\n", "", "the context lacks hour"),
            ("        context: {hour: 13}\n", "", "user:bo is conditional"),
            ("hour: 13", "hour: 11", "user:bo is not expected"),
            ("reader: []", "reader: [page:plan]", "page:plan is missing"),
            ("reader: []", "raeder: []", "did you mean `reader`?"),
            (
                "list_objects",
                "list_object",
                "    ^^^^^^^^^^^\n   = hint: did you mean `list_objects`?",
            ),
            ("users: [\"user:ana\", \"user:bo\"]", "users: []", "a check needs"),
            ("[{type: user}]", "[]", "needs a `type`"),
            ("relation: reader", "relation: writer", "test.yaml:13"),
            ("tests:", "tuple_file: absent.yaml\ntests:", "cannot read absent.yaml"),
        ],
    );
}

#[test]
fn each_wrong_tuple_is_underlined() {
    let tuples = "tuples:
  - user: user:ana
    relation: raeder
    object: page:plan
  - {user: 'page:plan', relation: reader, object: 'page:plan'}
";
    let expected = "\
error: `page` has no relation `raeder`
  --> test.yaml:14:15
   |
14 |     relation: raeder
   |               ^^^^^^
   = hint: did you mean `reader`?

error: `page#reader` does not take `page:plan`
  --> test.yaml:16:13
   |
16 |   - {user: 'page:plan', relation: reader, object: 'page:plan'}
   |             ^^^^^^^^^
   = hint: it takes `user` or `user with early`

FAIL test.yaml: not run
";
    let file = FILE.replacen("tuples:\n", tuples, 1);
    assert_eq!(run(&[("test.yaml", file.as_bytes())]).1, expected);
}

#[test]
fn models_and_tuples_are_read_from_beside_the_file() {
    let store = "model_file: ./fga.mod
tuple_file: a.yaml
tuple_files: [b.json, c.jsonl, d.csv]
tests:
  - list_users:
      - object: page:plan
        user_filter: [{type: user}]
        assertions: {reader: {users: ['user:a', 'user:b', 'user:c', 'user:d']}}";
    let json =
        |id| format!(r#"{{"user": "user:{id}", "relation": "reader", "object": "page:plan"}}"#);
    let csv = "user_type,user_id,user_relation,relation,object_type,object_id\nuser,d,,reader,page,plan\n,,,,,\n";
    let (_, text) = run(&[
        ("test.yaml", store.as_bytes()),
        ("fga.mod", b"schema: '1.2'\ncontents: [core.fga, pages.fga]"),
        ("core.fga", b"module core\ntype user\ntype page"),
        ("pages.fga", b"module pages\nextend type page\n  relations\n    define reader: [user]"),
        ("a.yaml", b"- user: user:a\n  relation: reader\n  object: page:plan"),
        ("b.json", format!("[{}]", json("b")).as_bytes()),
        ("c.jsonl", json("c").as_bytes()),
        ("d.csv", csv.as_bytes()),
    ]);
    assert_eq!(text, "ok   test.yaml: 1 assertion holds\n");
}
