use serde_json::{Value, json};
use whocan_types::Relationship;

use crate::{model, zed};

fn validate(relation: &str, subject: &str, limits: Value) -> Result<(), String> {
    let members = "relation viewer: user | group#member
        relation guest: user with expiration
        relation remote: user with office
        permission view = viewer + guest";
    let model = model(&format!(
        "use expiration\ncaveat office(ip ipaddress) {{ ip.in_cidr('10.0.0.0/8') }}\n{}",
        zed(members)
    ));
    let mut fields = limits.as_object().unwrap().clone();
    fields.extend(
        [("resource", "page:a"), ("relation", relation), ("subject", subject)]
            .map(|(k, v)| (k.into(), v.into())),
    );
    let relationship: Relationship = serde_json::from_value(fields.into()).unwrap();
    model.validate(&relationship).map_err(|error| error.to_string())
}

#[test]
fn any_relationship_may_expire() {
    for relation in ["viewer", "guest"] {
        assert_eq!(
            validate(relation, "user:ana", json!({"expires_at": "2030-01-01T00:00:00Z"})),
            Ok(())
        );
    }
}

#[test]
fn a_refusal_says_what_would_be_allowed() {
    let office = |context| json!({"condition": {"name": "office", "context": context}});
    for (relation, subject, limits, expected) in [
        (
            "viewer",
            "user:*",
            json!({}),
            "`page#viewer` does not take `user:*`; it takes `user` or `group#member`",
        ),
        (
            "viewer",
            "group:a",
            json!({}),
            "does not take `group:a`; it takes `user` or `group#member`",
        ),
        ("viewer", "usr:a", json!({}), "(the model has no type `usr`; did you mean `user`?)"),
        ("viewr", "user:a", json!({}), "did you mean `viewer`?"),
        (
            "view",
            "user:a",
            json!({}),
            "is computed, so it cannot be written; write to `viewer` or `guest`",
        ),
        ("guest", "user:a", json!({}), "without an expiry; it takes `user with expiration`"),
        ("remote", "user:a", json!({}), "without a caveat; it takes `user with office`"),
        (
            "viewer",
            "user:a",
            office(json!({})),
            "with the caveat `office`; it takes `user` or `group#member`",
        ),
        (
            "remote",
            "user:a",
            office(json!({"iq": "10.0.0.1"})),
            "has no parameter `iq`; did you mean `ip`?",
        ),
        ("remote", "user:a", office(json!({"ip": 10})), "takes an IP address, not `10`"),
    ] {
        let message = validate(relation, subject, limits).unwrap_err();
        assert!(message.ends_with(expected), "{message}");
    }
}
