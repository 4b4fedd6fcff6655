use crate::{each_edit_fails, run};

const FILE: &str = r#"schema: |-
  use expiration
  definition user {}
  caveat early(hour int) { hour < 12 }
  definition team {
    relation member: user
  }
  definition page {
    relation reader: user | user:* | team#member | user with early | user with expiration
    relation banned: user
    permission read = reader - banned
  }
relationships: |-
  // The team reads the plan.
  team:red#member@user:ana
  page:plan#reader@team:red#member
  page:plan#reader@user:ana
  page:plan#reader@user:bo[early]
  page:plan#reader@user:cy[expiration:2020-01-01T00:00:00Z]
  page:news#reader@user:*
  page:news#banned@user:bo
assertions:
  assertTrue:
    - page:plan#read@user:ana
    - 'page:plan#read@user:bo with {"hour": 9}'
  assertCaveated:
    - page:plan#read@user:bo
  assertFalse:
    - page:plan#read@user:cy
validation:
  page:plan#read:
    - "[team:red#member] is <page:plan#reader>"
    - "[user:ana] is <page:plan#reader>/<team:red#member>"
    - "[user:bo[...]] is <page:plan#reader>"
  page:news#read:
    - "[user:* - {user:bo}] is <page:news#reader>"
"#;

#[test]
fn it_holds_however_it_is_saved() {
    let windows = format!("\u{feff}{}", FILE.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [FILE.as_bytes(), windows.as_bytes(), &utf16] {
        assert_eq!(run(&[("test.yaml", bytes)]).1, "ok   test.yaml: 6 assertions hold\n");
    }
}

#[test]
fn a_failure_shows_the_explanation() {
    let wrong = FILE.replace("- page:plan#read@user:cy", "- page:news#read@user:cy");
    let expected = "\
failed: page:news#read@user:cy is allowed, not denied
 --> test.yaml:29
  allowed through
    page:news#reader@user:*

FAIL test.yaml: 1 failed, 5 passed
";
    assert_eq!(run(&[("test.yaml", wrong.as_bytes())]).1, expected);
}

#[test]
fn a_fault_in_the_schema_is_placed_in_the_file() {
    let wrong = FILE.replace("reader - banned", "reader - baned");
    let expected = "\
error: `page` has no relation or permission `baned`
  --> test.yaml:11:32
   |
11 |     permission read = reader - baned
   |                                ^^^^^
   = hint: did you mean `banned`?

FAIL test.yaml: not run
";
    assert_eq!(run(&[("test.yaml", wrong.as_bytes())]).1, expected);
}

#[test]
fn nothing_passes_by_being_skipped() {
    each_edit_fails(
        FILE,
        &[
            ("assertFalse", "assertFals", "assertFals"),
            ("assertFalse", "assertTrue", "assertTrue"),
            ("validation:", "validations:", "validations"),
            ("#read@user:cy", "#raed@user:cy", "did you mean `read`?"),
            ("\"hour\": 9", "\"hour\": 13", "the condition on page:plan#reader@user:bo is false"),
            ("\"hour\": 9", "hour: 9", "not a JSON object"),
            ("user:bo[early]", "user:bo[late]", "test.yaml:18"),
            ("user:bo[early]", "user:bo[early", "test.yaml:18"),
            ("2020-01-01", "2040-01-01", "until 2040-01-01"),
            (
                "/<team:red#member>",
                "",
                "found    [user:ana] is <page:plan#reader>/<team:red#member>",
            ),
            ("user:bo[...]", "user:bo", "found    [user:bo[...]] is"),
            (" - {user:bo}", "", "found    [user:* - {user:bo}] is"),
            ("relationships:", "schemaFile: other.zed\nrelationships:", "give one of"),
            ("validation:", "---\nvalidation:", "document"),
        ],
    );
}
