use serde_json::{Value, json};
use whocan_identity::{Entitlement, Role, Rules};

use crate::claims;

const ZITADEL: &str = "urn:zitadel:iam:org:project:roles";

fn given(rule: &Value, said: Value) -> Vec<Entitlement> {
    Rules::parse(&json!([rule]).to_string())
        .unwrap()
        .apply(&claims(said))
        .given
        .into_iter()
        .collect()
}

fn member(organization: &str, role: Role) -> Entitlement {
    Entitlement::Membership { organization: organization.into(), role }
}

#[test]
fn strings_arrays_objects_and_paths_hold_values() {
    let rule = |claim| json!({"claim": claim, "value": "ops", "role": "operator"});
    for (claim, said, expected) in [
        ("role", json!({"role": "ops"}), true),
        ("role", json!({"role": "devops"}), false),
        ("role", json!({"role": "OPS"}), false),
        ("roles", json!({"roles": ["a", "ops"]}), true),
        ("roles", json!({"roles": {"ops": true}}), true),
        ("roles", json!({"roles": {"ops": false}}), false),
        ("roles", json!({}), false),
        ("realm_access.roles", json!({"realm_access": {"roles": ["ops"]}}), true),
        ("https://a.example/roles", json!({"https://a.example/roles": ["ops"]}), true),
        ("access.my.app.roles", json!({"access": {"my.app": {"roles": ["ops"]}}}), true),
    ] {
        let found = given(&rule(claim), said.clone()) == [Entitlement::Staff(Role::Operator)];
        assert_eq!(found, expected, "{said}");
    }
}

#[test]
fn a_claim_can_name_the_organization() {
    let rule = json!({"organization_claim": "org_id", "role": "member"});
    assert_eq!(given(&rule, json!({"org_id": 42})), [member("42", Role::Member)]);
    assert_eq!(given(&rule, json!({"org_id": ["a", "b"]})).len(), 2);
    assert_eq!(given(&rule, json!({})), []);
}

#[test]
fn a_role_stays_within_its_organization() {
    let said = || json!({"org_id": "2", ZITADEL: {"admin": {"1": "a.example"}, "staff": {"2": "b.example"}}});
    let admin = |more: Value| {
        let mut rule = json!({"claim": ZITADEL, "value": "admin", "role": "admin"});
        rule.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        given(&rule, said())
    };
    assert_eq!(admin(json!({})), [member("1", Role::Admin)]);
    assert_eq!(admin(json!({"organization": "1"})), [member("1", Role::Admin)]);
    assert_eq!(admin(json!({"organization": "2"})), []);
    assert_eq!(admin(json!({"organization_claim": "org_id"})), []);
    assert_eq!(
        admin(json!({"organization": "acme", "provider_organization": "1"})),
        [member("acme", Role::Admin)]
    );
    assert_eq!(admin(json!({"organization": "acme", "provider_organization": "2"})), []);
    assert_eq!(admin(json!({"role": "operator"})), []);
    assert_eq!(
        admin(json!({"role": "operator", "provider_organization": "1"})),
        [Entitlement::Staff(Role::Operator)]
    );
}

#[test]
fn groups_that_were_left_out_are_unknown_and_not_empty() {
    let rule =
        json!([{"claim": "groups", "value": "g1", "organization": "acme", "group": "design"}]);
    let rules = Rules::parse(&rule.to_string()).unwrap();
    let group = |id: &str| Entitlement::Group { organization: "acme".into(), group: id.into() };
    for said in [json!({"_claim_names": {"groups": "src1"}}), json!({"hasgroups": true})] {
        let ruling = rules.apply(&claims(said));
        assert!(ruling.given.is_empty() && ruling.unknown_claims.contains("groups"));
        assert!(ruling.may_still_give(&group("design")) && !ruling.may_still_give(&group("sales")));
    }
    assert!(!rules.apply(&claims(json!({}))).may_still_give(&group("design")));
}

#[test]
fn a_senseless_rule_is_refused_by_its_number() {
    for (rule, cause) in [
        (json!({"claim": "a", "value": "b"}), "gives nothing"),
        (json!({"role": "operator"}), "needs `claim` and `value`"),
        (json!({"claim": "a", "role": "operator"}), "needs both"),
        (json!({"claim": "a", "value": "", "role": "operator"}), "has an empty field"),
        (json!({"claim": "a", "value": "b", "role": "root"}), "is wrong: unknown variant `root`"),
        (json!({"claim": "a", "value": "b", "grop": "c"}), "is wrong: unknown field `grop`"),
        (json!({"claim": "a", "value": "b", "group": "c"}), "gives a group"),
        (
            json!({"claim": "a", "value": "b", "role": "admin", "keep_other_organizations": true}),
            "has `keep_other_organizations`",
        ),
        (json!({"organization_claim": "a", "role": "support"}), "gives a role over all"),
    ] {
        let error = Rules::parse(&json!([rule]).to_string()).unwrap_err().to_string();
        assert!(error.starts_with(&format!("rule 1 {cause}")), "{error}");
    }
}
