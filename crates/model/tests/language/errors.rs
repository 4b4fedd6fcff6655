use whocan_model::Model;

use crate::{assert_refused, fga, model, summary, zed};

#[test]
fn several_faults_are_shown_at_once() {
    let source = "definition user {}\n\ndefinition page {\n\trelation viewer: usr\n\trelation owner user\n\tpermission view = viewr + owner\n}";
    let expected = "\
error: unknown type `usr`
 --> page.zed:4:19
  |
4 |     relation viewer: usr
  |                      ^^^
  = hint: did you mean `user`?

error: expected `:`, found `user`
 --> page.zed:5:17
  |
5 |     relation owner user
  |                    ^^^^
  = hint: a relation lists subject types, as in `relation viewer: user`

error: `page` has no relation or permission `viewr`
 --> page.zed:6:20
  |
6 |     permission view = viewr + owner
  |                       ^^^^^
  = hint: did you mean `viewer`?
";
    assert_eq!(Model::parse(source).unwrap_err().render("page.zed"), expected);
}

#[test]
fn an_openfga_model_is_read_on_after_a_fault() {
    let source = fga("define a: [usr]\ndefine b: a or\ndefin c: [user]\ndefine d: b and cc");
    assert_eq!(
        summary(&Model::parse(&source).unwrap_err()),
        [
            "usr | unknown type `usr` | did you mean `user`?",
            " | expected a relation or `[` before the end of the line | -",
            "defin | expected `type`, `relations`, `define` or `condition`, found `defin` | did you mean `define`?",
            "cc | `page` has no relation `cc` | did you mean `c`?",
        ]
    );
}

#[test]
fn faults_in_spicedb_models() {
    for (members, underlined, words) in [
        ("relaton viewer: user", "relaton", "did you mean `relation`?"),
        ("relation viewer: group#members", "members", "did you mean `member`?"),
        ("relation viewer: user, group", ",", "separate subject types with `|`"),
        ("relation viewer: user\nrelation viewer: user", "viewer", "defined twice"),
        ("relation viewer: user with expiration", "expiration", "put `use expiration`"),
        ("relation viewer: user with late", "late", "unknown caveat"),
        ("permission view = self", "self", "put `use self`"),
        ("permission view = view", "view", "in terms of itself"),
        ("relation one: user\npermission view = one or one", "or", "combine with `+`"),
        ("relation one: user\npermission view = (one + one", "", "expected `)`"),
        ("relation team: group\npermission view = team.member", "member", "`team->member`"),
        ("relation team: group\npermission view = team->member->x", "-", "cannot be chained"),
        ("relation team: group:*\npermission view = team->member", "team", "takes a wildcard"),
        (
            "relation one: group\npermission two = one\npermission view = two->member",
            "two",
            "is computed",
        ),
        ("...missing", "missing", "is not defined"),
    ] {
        assert_refused(&zed(members), underlined, words);
    }
    assert_refused("definition user {", "user", "never closed");
    assert_refused("definition user {} /* open", "/", "never ends");
    assert_refused("use expiry\ndefinition user {}", "expiry", "unknown feature");
    assert_refused("  \n", " ", "no types");
    let annotated = zed("relation one: user | group\npermission view: user = one");
    assert_refused(&format!("use typechecking\n{annotated}"), "view", "add `| group`");
}

#[test]
fn faults_in_openfga_models() {
    for (defines, underlined, words) in [
        ("define a: [user]\ndefine b: a or a and a", "and", "add parentheses"),
        ("define a: [user]\ndefine b: a but not a but not a", "but not", "add parentheses"),
        ("define a: [user]\ndefine b: a or [user]", "[", "must come first"),
        ("define a: [user]\ndefine b: a + a", "+", "combine with `or`"),
        ("define a: [group]\ndefine b: membr from a", "membr", "did you mean `member`?"),
        ("define a: [group#member]\ndefine b: member from a", "a", "takes a userset"),
        ("define a: [user] or b\ndefine b: a", "a", "in terms of itself"),
        ("define a: [page#a]", "a", "can never hold anyone"),
        ("define this: [user]", "this", "reserves"),
        ("define a: [user", "", "expected `,` or `]`"),
        ("define a: [user]\nextend type user", "extend", "only a module"),
    ] {
        assert_refused(&fga(defines), underlined, words);
    }
    assert_refused("type user", "type", "`model`");
    assert_refused("model\n  schema 1.0\ntype user", "1.0", "use 1.1");
}

#[test]
fn faults_in_json_models() {
    let json = r#"{"schema_version": "1.1", "type_definitions": [{"type": "user"}, {"type": "page",
        "relations": {"owner": {"this": {}}, "view": {"computedUserset": {"relation": "owner"}}},
        "metadata": {"relations": {"owner": {"directly_related_user_types": [{"type": "user"}]}}}}]}"#;
    model(json);
    for (from, to, underlined, words) in [
        (r#""relation": "owner""#, r#""relation": "ownr""#, "ownr", "did you mean `owner`?"),
        ("computedUserset", "computedUser", "computedUser", "did you mean `computedUserset`?"),
        (r#"[{"type": "user"}]}"#, "[]}", "owner", "has `this`, but"),
        (r#""user"}]}"#, r#""user", "conditon": "x"}]}"#, "conditon", "did you mean `condition`?"),
        (r#""1.1","#, r#""1.1";"#, ";", "not valid JSON"),
    ] {
        assert_refused(&json.replace(from, to), underlined, words);
    }
}

#[test]
fn what_spicedb_would_refuse_or_ignore_is_a_warning() {
    let model = model(&zed("relation up: group\npermission view = up->membr"));
    let warnings = whocan_model::ModelErrors { diagnostics: model.warnings().to_vec() };
    assert_eq!(
        summary(&warnings),
        [
            "up | SpiceDB would refuse the name `up` | it takes 3 to 64 lower-case letters, digits and underscores",
            "up->membr | nothing that `up` points to has `membr` | did you mean `member`?",
        ]
    );
}

#[test]
fn an_arrow_that_reaches_a_wildcard_is_a_warning() {
    let members =
        "relation owner: user:*\nrelation parent: page#owner\npermission view = parent->owner";
    let diagnostics = model(&zed(members)).warnings().to_vec();
    crate::assert_one(
        &whocan_model::ModelErrors { diagnostics },
        "parent->owner",
        "takes a wildcard",
    );
}

#[test]
fn endless_nesting_is_an_error_and_not_a_crash() {
    let many = |text: &str| text.repeat(2000);
    let caveat = |body: String| format!("definition user {{}} caveat deep(x int) {{ {body} }}");
    let difference =
        many(r#"{"difference": {"subtract": {"this": {}}, "base": "#) + "{}" + &many("}}");
    for source in [
        zed(&format!("relation one: user\npermission two = {}one{}", many("("), many(")"))),
        zed(&format!("relation one: user\npermission two = one{}", many(" - one"))),
        fga(&format!("define one: {}[user]{}", many("("), many(")"))),
        format!(
            r#"{{"schema_version": "1.1", "type_definitions": [{{"type": "a", "relations": {{"b": {difference}}}}}]}}"#
        ),
        format!("caveat deep(x {}int{}) {{ true }}", many("list<"), many(">")),
        caveat(format!("{}x{} > 1", many("(1+"), many(")"))),
        caveat(format!("{}x{} == 1", many("["), many("]"))),
        caveat(format!("x{} > 1", many("+x"))),
        caveat(format!("x{} > 1", many(".x"))),
        caveat(format!("x{} > 1", many("[0]"))),
        caveat(format!("{}x", many("x?x:"))),
        caveat("[".repeat(48)),
        caveat("f(".repeat(48)),
        caveat("{".repeat(24) + &"}".repeat(24)),
        caveat(format!("{}x{}", many("f("), many(")"))),
    ] {
        assert!(Model::parse(&source).is_err());
    }
}

#[test]
fn partials_cannot_multiply_without_end() {
    let doubling = (0..40).map(|at| format!("partial p{} {{ ...p{at}\n ...p{at} }}\n", at + 1));
    let source = format!(
        "use partial\npartial p0 {{}}\n{}definition user {{ ...p40 }}",
        String::from_iter(doubling)
    );
    assert!(Model::parse(&source).unwrap_err().to_string().contains("too large"));
    assert_refused(
        "use partial\npartial one { ...one }\ndefinition user { ...one }",
        "one",
        "includes itself",
    );
}
