use serde_json::{Value, json};
use whocan_engine::{Circumstances, QueryError, Verdict};

use crate::{engine, plain};

fn ask(model: &str, name: &str, stored: Value, context: Value) -> Result<Verdict, QueryError> {
    let condition = json!({"name": name, "context": stored});
    let limited = json!({"resource": "page:a", "relation": "limited", "subject": "user:ana", "condition": condition});
    let engine = engine(model, [limited.to_string(), "page:a#viewer@user:ana".into()]);
    let circumstances = Circumstances { context: context.as_object(), ..plain() };
    engine.check(&"user:ana".parse().unwrap(), "view", &"page:a".parse().unwrap(), &circumstances)
}

/// A ban that is conditional: any doubt about it must not come out as allowed.
fn under_ban(expression: &str, context: Value) -> Result<Verdict, QueryError> {
    let model = format!(
        "definition user {{}}
         caveat risky(score int, tags map<int>) {{ {expression} }}
         definition page {{
             relation viewer: user
             relation limited: user with risky
             permission view = viewer - limited
         }}"
    );
    ask(&model, "risky", json!({}), context)
}

#[test]
fn doubt_about_a_ban_never_allows() {
    assert_eq!(under_ban("score > 5", json!({"score": 1})), Ok(Verdict::Allowed));
    assert_eq!(under_ban("score > 5", json!({})), Ok(Verdict::Conditional(vec!["score".into()])));
    assert_eq!(
        under_ban("score > 5", json!({"score": "high"})).unwrap_err().field,
        Some("context")
    );
    assert_eq!(under_ban("1 / score > 5", json!({"score": 0})).unwrap_err().field, None);
    assert_eq!(under_ban("tags.absent > 5", json!({"tags": {}})).unwrap_err().field, None);
}

#[test]
fn a_relationship_can_bring_its_own_openfga_condition() {
    let model = "model\n schema 1.1\n type user\n type page\n relations
        define viewer: [user]
        define limited: [user with $expression]
        define view: viewer and limited";
    let stored =
        json!({"expression": "count < 3 && team == 'red'", "parameters": {"count": "int"}});
    let ask = |context| ask(model, "$expression", stored.clone(), context);
    assert_eq!(ask(json!({"count": 2, "team": "red"})), Ok(Verdict::Allowed));
    assert_eq!(ask(json!({"count": 3, "team": "red"})), Ok(Verdict::Denied));
    assert_eq!(ask(json!({"count": 2})), Ok(Verdict::Conditional(vec!["team".into()])));
}
