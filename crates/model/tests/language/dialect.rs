//! Where Rust's libraries and Go's would differ, conditions must follow Go's.

use std::process::Command;

use serde_json::json;
use whocan_model::ConditionOutcome::{BadValue, Failed, False, True};

use crate::conditions::{caveat, condition, evaluate};

/// A parameter's type, its value, and an expression that is true of it.
const TRUTHS: &[(&str, &str, &str)] = &[
    ("ipaddress", "::ffff:10.1.2.3", "x.in_cidr('10.0.0.0/8') && !x.in_cidr('::/0')"),
    ("ipaddress", "10.1.2.3", "x == ipaddress('::ffff:10.1.2.3')"),
    ("ipaddress", "10.1.2.3", "x.in_cidr('::ffff:10.0.0.0/104')"),
    ("string", "٣", r"!x.matches(r'\d') && x.matches(r'^\D$') && matches(x, r'[^\d]')"),
    ("string", "Zoë", r"!x.matches(r'^\w+$') && x.matches(r'o\b\W') && x.matches(r'^\p{Lu}\Bo')"),
    ("string", "a\u{a0}b", r"!x.matches(r'\s') && x.matches(r'^\S{3}$')"),
    ("string", "a.b", r"x.matches(r'^\Qa.b\E$') && !x.matches(r'\Q..')"),
    ("string", "&", "x.matches('[a&&b]') && x.matches('[^]a]') && x.matches('[[:punct:]]')"),
    ("string", ".", r"x.matches('[--/]') && !x.matches(r'[\w-/]') && !x.matches('[+--]')"),
    ("string", "-", "x.matches('[a-c-e]') && x.matches('[a-]') && !x.matches('[a-c]')"),
    ("string", "<a{,2}[", r"x.matches(r'^\<\x{61}{,2}[[]$')"),
    ("timestamp", "2030-03-10T01:30:15.250+02:00", "string(x) == '2030-03-10T01:30:15.25+02:00'"),
    ("timestamp", "2030-03-10T01:30:10Z", "string(x) == '2030-03-10T01:30:10Z'"),
    ("double", "1.5", "string(x * 1e21) == '1.5e+21' && string(x * 2.0) == '3'"),
    ("double", "1", "string(x * 1e6) == '1e+06' && string(x / 1e4) == '0.0001'"),
    ("string", "1h30m", "duration(x) == duration('5400s')"),
];

fn model(kind: &str, body: &str) -> String {
    condition(&format!("x: {kind}"), body)
}

#[test]
fn addresses_patterns_and_text_are_as_in_go() {
    for (kind, value, body) in TRUTHS {
        assert_eq!(evaluate(&model(kind, body), json!({"x": value})), True, "{body}");
    }
    let spicedb = caveat("x ipaddress", "x.in_cidr('::ffff:10.0.0.0/104')");
    assert_eq!(evaluate(&spicedb, json!({"x": "10.1.2.3"})), False);
}

#[test]
#[ignore = "needs the `fga` command"]
fn openfga_finds_the_same_true() {
    let folder = tempfile::tempdir().unwrap();
    for (kind, value, body) in TRUTHS {
        let relations = "type user\n  relations\n    define friend: [user with test]\n";
        let (user, object) = ("user:ana", "user:bo");
        let store = json!({
            "model": model(kind, body).replace("type user\n", relations),
            "tuples": [{"user": user, "relation": "friend", "object": object, "condition": {"name": "test"}}],
            "tests": [{"name": "it holds", "check": [
                {"user": user, "object": object, "context": {"x": value}, "assertions": {"friend": true}},
            ]}],
        });
        let path = folder.path().join("store.fga.yaml");
        std::fs::write(&path, store.to_string()).unwrap();
        let output = Command::new("fga").args(["model", "test", "--tests"]).arg(path).output();
        let output = output.expect("`fga` is on PATH");
        assert!(output.status.success(), "{body}: {output:?}");
    }
}

#[test]
fn what_go_cannot_read_is_an_error() {
    for time in ["2030-01-01 00:00:00Z", "2030-01-01t00:00:00z", "2030-01-01T23:59:60Z"] {
        let outcomes = [("timestamp", "x == x"), ("string", "timestamp(x) == timestamp(x)")]
            .map(|(kind, body)| evaluate(&model(kind, body), json!({"x": time})));
        assert!(matches!(outcomes, [BadValue(_), Failed(_)]), "{time}: {outcomes:?}");
    }
    for length in ["1h and more", "1e2s"] {
        let source = model("string", "duration(x) > duration('1s')");
        assert!(matches!(evaluate(&source, json!({"x": length})), Failed(_)), "{length}");
    }
}
