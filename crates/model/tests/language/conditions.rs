use serde_json::{Value, json};
use whocan_model::ConditionOutcome::{self, BadValue, Failed, False, Missing, True};
use whocan_types::Context;

use crate::{assert_refused, model};

pub fn caveat(parameters: &str, body: &str) -> String {
    format!("definition user {{}}\ncaveat test({parameters}) {{\n{body}\n}}")
}

pub fn condition(parameters: &str, body: &str) -> String {
    format!("model\n  schema 1.1\ntype user\ncondition test({parameters}) {{\n{body}\n}}")
}

pub fn evaluate(source: &str, context: Value) -> ConditionOutcome {
    model(source).conditions()[0].evaluate(&Context::new(), context.as_object())
}

fn missing(names: &[&str]) -> ConditionOutcome {
    Missing(names.iter().map(ToString::to_string).collect())
}

#[test]
fn every_type_of_parameter() {
    for (kind, body, yes, no, bad) in [
        ("bool", "x", json!(true), json!(false), json!("true")),
        ("int", "x == 9007199254740993", json!("9007199254740993"), json!(4.0), json!(1.5)),
        ("uint", "x > 4", json!(5), json!(4), json!(-1)),
        ("double", "x < 0.5", json!(0), json!("0.5"), json!("NaN")),
        ("string", "x.matches('^a}+$') // it's a }", json!("a}}"), json!("ba}"), json!(1)),
        ("bytes", "x == b'hi'", json!("aGk="), json!(""), json!("*")),
        ("duration", "x > duration('90m')", json!("1.5h1ns"), json!("1h30m"), json!("2 days")),
        (
            "timestamp",
            "x.getHours() == 7",
            json!("2030-01-01T09:00:00+02:00"),
            json!("2030-01-01T07:00:00+02:00"),
            json!("2030-01-01"),
        ),
        (
            "timestamp",
            "x.getHours('Asia/Tokyo') == 9",
            json!("2030-01-01T00:00:00Z"),
            json!("2030-01-01T09:00:00Z"),
            json!(0),
        ),
        (
            "timestamp",
            "x + duration('1h') == timestamp('2030-01-01T08:00:00Z')",
            json!("2030-01-01T09:00:00+02:00"),
            json!("2030-01-01T08:00:00Z"),
            json!(null),
        ),
        ("ipaddress", "x.in_cidr('10.1.2.3/8')", json!("10.9.9.9"), json!("::1"), json!("10.0.0")),
        (
            "string",
            "[x].all(t, timestamp(t).getDayOfWeek() == 1)",
            json!("2030-01-01T01:00:00+02:00"),
            json!("2030-01-01T03:00:00+02:00"),
            json!(1),
        ),
        ("duration", "x.getMinutes() == 90", json!("1h30m"), json!("30m"), json!("")),
        ("string", "size(x) == 3", json!("Zoë"), json!("Zë"), json!([])),
        ("list<int>", "x.exists(n, n > 1) && 1 in x", json!([1, 2]), json!([]), json!(["a"])),
        (
            "map<any>",
            "{'a': {'b': 1}}.isSubtreeOf(x)",
            json!({"a": {"b": 1, "c": 2}}),
            json!({"a": 1}),
            json!([]),
        ),
        (
            "map<int>",
            "x.?a.orValue(0) == 1 /* or } */",
            json!({"a": 1}),
            json!({}),
            json!({"a": "b"}),
        ),
        ("map<int>", "has(x.a) && x['a'] in [1, 2]", json!({"a": 1}), json!({}), json!(1)),
    ] {
        let source = caveat(&format!("x {kind}"), body);
        let outcomes = [yes, no, bad].map(|x| evaluate(&source, json!({"x": x})));
        assert!(matches!(outcomes, [True, False, BadValue(_)]), "{body}: {outcomes:?}");
    }
    let source = condition("x: ipaddress", "x == ipaddress('::1') # loopback");
    assert_eq!(["0::1", "::2"].map(|x| evaluate(&source, json!({"x": x}))), [True, False]);
}

#[test]
fn stored_values_win() {
    let (stored, request) = (json!({"x": 1}), json!({"x": 2}));
    let model = model(&caveat("x int", "x == 2"));
    assert_eq!(
        model.conditions()[0].evaluate(stored.as_object().unwrap(), request.as_object()),
        False
    );
}

#[test]
fn spicedb_names_only_the_parameters_that_still_matter() {
    let source = caveat("a bool, b bool, c bool", "(a && b) || !c");
    for (context, expected) in [
        (json!({}), missing(&["a", "b", "c"])),
        (json!({"c": false}), True),
        (json!({"b": false}), missing(&["c"])),
        (json!({"b": false, "c": true}), False),
    ] {
        assert_eq!(evaluate(&source, context), expected);
    }
}

#[test]
fn openfga_wants_every_parameter() {
    assert_eq!(
        evaluate(&condition("a: bool, b: bool", "a || b"), json!({"a": true})),
        missing(&["b"])
    );
}

#[test]
fn nothing_makes_a_missing_parameter_come_out_true() {
    for (parameter, body) in [
        ("x map<int>", "!has(x.a)"),
        ("x map<int>", "x.?a.orValue(1) == 1"),
        ("x map<int>", "!x[?'a'].hasValue()"),
        ("x list<int>", "x.all(n, n > 1)"),
        ("x int", "![1].exists(n, n == x)"),
        ("x int", "!(x in [1])"),
        ("x int", "size([1].filter(n, n == x)) == 0"),
        ("type string", "type != 'secret'"),
        ("duration any", "duration != 1"),
        ("timestamp any", "timestamp != 1"),
        ("optional_type any", "optional_type != 1"),
        ("dyn any", "dyn != 1"),
    ] {
        let name = parameter.split(' ').next().unwrap();
        assert_eq!(evaluate(&caveat(parameter, body), json!({})), missing(&[name]), "{body}");
    }
}

#[test]
fn loops_are_bounded() {
    let source = caveat("x list<int>", "x.all(a, x.all(b, x.all(c, a + b + c >= 0)))");
    assert_eq!(evaluate(&source, json!({"x": vec![1; 10]})), True);
    assert!(
        matches!(evaluate(&source, json!({"x": vec![1; 1000]})), Failed(why) if why.contains("could loop"))
    );
}

#[test]
fn a_value_cannot_double_without_end() {
    let body = |times| format!("size([x]{}[0]) == 16", ".map(a, a + a + a + a)".repeat(times));
    assert_eq!(evaluate(&caveat("x string", &body(2)), json!({"x": "a"})), True);
    assert_refused(&caveat("x string", &body(15)), &body(15), "could copy a value");
}

#[test]
fn faults_are_found_before_a_condition_runs() {
    for (body, underlined, words) in [
        ("cuont > 1", "cuont", "did you mean `count`?"),
        ("count != 'none'", "!=", "does not apply to `int` and `string`"),
        ("count + 1", "count + 1", "not true or false"),
        ("string(count).startWith('1')", "startWith", "did you mean `startsWith`?"),
        ("ipaddress('::1') != count", "ipaddress", "only OpenFGA has"),
        ("count > 1 &&\n  count < * 2", "*", "not valid CEL"),
    ] {
        assert_refused(&caveat("count int", body), underlined, words);
    }
    assert_refused(&caveat("count integer", "true"), "integer", "unknown parameter type");
    assert_refused(
        &condition("a: map<int>", "a.isSubtreeOf(a)"),
        "isSubtreeOf",
        "only SpiceDB has",
    );
}
