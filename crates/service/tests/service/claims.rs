//! From claims to access.

use serde_json::{Value, json};
use whocan_identity::{EmailTrust, Rules};
use whocan_types::{
    MemberUpdate, NewGroupMember,
    OrganizationRole::{Admin, Guest, Member, Owner, Viewer},
    PlatformRole,
};

use crate::{ALL, log, parse, provider::World, role};

const EDITS: &str = "folder:brand#edit@user:dana";

fn rules() -> Value {
    json!([
        {"claim": "groups", "value": "ops", "role": "operator"},
        {"claim": "groups", "value": "help", "role": "support"},
        {"claim": "groups", "value": "bosses", "organization": "acme", "role": "owner"},
        {"claim": "groups", "value": "admins", "organization": "acme", "role": "admin"},
        {"claim": "groups", "value": "design", "organization": "acme", "group": "design"},
        {"organization_claim": "org_id", "role": "member"},
    ])
}

#[tokio::test]
async fn rules_give_and_take_back() {
    let w = World::with_rules(rules()).await;
    let first = w
        .sign_in(json!({"org_id": "acme", "groups": ["ops", "help", "admins", "design"]}))
        .await
        .unwrap();
    assert_eq!(first.person.platform_role, Some(PlatformRole::Operator));
    assert_eq!(role(&w.d, "acme", "dana").await, Some(Admin));

    let second = w.sign_in(json!({"org_id": "acme", "groups": ["help", "design"]})).await.unwrap();
    assert_eq!(second.person.platform_role, Some(PlatformRole::Support));
    assert_eq!((role(&w.d, "acme", "dana").await, w.d.allows(EDITS).await), (Some(Member), true));

    w.sign_in(json!({"groups": "design"})).await.unwrap();
    assert_eq!((role(&w.d, "acme", "dana").await, w.d.allows(EDITS).await), (Some(Guest), true));

    w.sign_in(json!({"org_id": "nowhere"})).await.unwrap();
    assert_eq!((role(&w.d, "acme", "dana").await, w.d.allows(EDITS).await), (None, false));
    assert!(w.warnings().await.contains("no organization `nowhere`"));
    let earlier = w.service.me(&w.caller(&first.token).await).await.unwrap();
    assert_eq!(earlier.person.platform_role, None, "an older session loses it too");
    assert_eq!(
        log(&w.d, "acme").await[..3],
        [
            "Whocan removed dana from the group Design",
            "Whocan took the role Member from dana, by their sign-in claims",
            "Whocan changed the role of dana from Admin to Member, by their sign-in claims"
        ]
    );
}

#[tokio::test]
async fn what_was_given_by_hand_stays() {
    let w = World::with_rules(rules()).await;
    let (all, key) = (json!({"groups": ["admins", "design"]}), w.d.caller("admin key").await);
    w.d.add_member("acme", "dana", Viewer).await;
    w.d.grant("acme", "document:budget#viewer@user:dana").await;
    w.sign_in(all.clone()).await.unwrap();
    assert_eq!(role(&w.d, "acme", "dana").await, Some(Admin));
    let member = NewGroupMember { member: parse("user:dana") };
    w.d.service.add_group_member(&key, "acme", "design", member).await.unwrap();
    for claims in [all.clone(), json!({})] {
        w.sign_in(claims).await.unwrap();
    }
    assert_eq!(role(&w.d, "acme", "dana").await, Some(Viewer));
    assert!(w.d.allows(EDITS).await && w.d.allows("document:budget#view@user:dana").await);

    w.sign_in(all.clone()).await.unwrap();
    w.d.service.update_member(&key, "acme", "dana", MemberUpdate { role: Owner }).await.unwrap();
    for claims in [all, json!({})] {
        w.sign_in(claims).await.unwrap();
        assert_eq!(role(&w.d, "acme", "dana").await, Some(Owner));
    }
}

#[tokio::test]
async fn an_accepted_invitation_outlasts_the_claims() {
    let w = World::with_rules(rules()).await;
    let (_, token) = w.d.invite("admin", "dana").await;
    let claims = json!({"groups": ["admins"], "email": "dana@example.com", "email_verified": true});
    let dana = w.caller(&w.sign_in(claims).await.unwrap().token).await;
    w.service.accept_invitation(&dana, &token).await.unwrap();
    w.sign_in(json!({})).await.unwrap();
    assert_eq!(role(&w.d, "acme", "dana").await, Some(Member));
}

#[tokio::test]
async fn the_last_owner_is_kept_until_there_is_another() {
    let w = World::with_rules(rules()).await;
    w.sign_in(json!({"groups": ["bosses"]})).await.unwrap();
    w.d.service.remove_member(&w.d.caller("owner").await, "acme", "owner").await.unwrap();
    w.sign_in(json!({})).await.unwrap();
    assert_eq!(role(&w.d, "acme", "dana").await, Some(Owner));
    assert!(w.warnings().await.contains("no other owner"));
    w.d.add_member("acme", "heir", Owner).await;
    w.sign_in(json!({})).await.unwrap();
    assert_eq!(role(&w.d, "acme", "dana").await, None);
}

#[tokio::test]
async fn groups_that_were_left_out_demote_nobody_and_the_operator_is_told() {
    let w = World::with_rules(rules()).await;
    w.sign_in(json!({"org_id": "rival", "groups": ["ops", "admins", "design"]})).await.unwrap();
    let session = w.sign_in(json!({"_claim_names": {"groups": "src1"}})).await.unwrap();
    assert_eq!(session.person.platform_role, Some(PlatformRole::Operator));
    assert_eq!(role(&w.d, "acme", "dana").await, Some(Admin));
    assert_eq!(role(&w.d, "rival", "dana").await, None, "other claims still count");
    let key = w.d.caller("admin key").await;
    assert_eq!(w.d.service.group(&key, "acme", "design").await.unwrap().people, 2);
    assert!(w.warnings().await.contains("left `groups` out"));
    let events = w.service.audit_events(&key, None, ALL).await.unwrap().items;
    assert!(events.iter().any(|event| event.action == "claims.left_out"));

    let newcomer =
        w.sign_in(json!({"sub": "sam", "_claim_names": {"groups": "src1"}})).await.unwrap();
    assert_eq!((newcomer.person.platform_role, role(&w.d, "acme", "sam").await), (None, None));
}

#[tokio::test]
async fn start_up_names_what_is_missing_and_demotes_whom_the_settings_dropped() {
    let mut w = World::new(|it| it.operators = vec!["dana".into(), "sam".into()]).await;
    let (dana, sam) =
        (w.sign_in(json!({})).await.unwrap(), w.sign_in(json!({"sub": "sam"})).await.unwrap());
    let rules = json!([
        {"claim": "a", "value": "b", "organization": "acme", "group": "design"},
        {"claim": "a", "value": "b", "organization": "acme", "group": "spies"},
        {"claim": "a", "value": "b", "organization": "gone", "role": "member"},
    ]);
    w.restart(|it| {
        (it.operators, it.rules) = (vec!["sam".into()], Rules::parse(&rules.to_string()).unwrap())
    });
    assert_eq!(
        w.service.review_sign_in().await.unwrap(),
        [
            "claim rule 2 names the group `spies`, which `acme` does not have",
            "claim rule 3 names the organization `gone`, which does not exist"
        ]
    );
    for (session, expected) in [(dana, None), (sam, Some(PlatformRole::Operator))] {
        let me = w.service.me(&w.caller(&session.token).await).await.unwrap();
        assert_eq!(me.person.platform_role, expected);
    }
    w.sign_in(json!({"a": "b"})).await.unwrap();
    assert_eq!(
        role(&w.d, "rival", "dana").await,
        None,
        "a group is joined only in the rule's organization"
    );
}

#[tokio::test]
async fn claims_that_only_the_user_info_holds_are_unknown_when_it_fails() {
    let w = World::with_rules(rules()).await;
    let info = json!({"sub": "dana", "groups": ["ops", "admins"], "email": "dana@example.com", "email_verified": true});
    w.fake.script().user_info = (200, info);
    w.sign_in(json!({"org_id": "rival"})).await.unwrap();
    for failure in [(403, Value::Null), (200, json!("<html>")), (200, json!({"sub": "other"}))] {
        w.fake.script().user_info = failure;
        let session = w.sign_in(json!({})).await.unwrap();
        w.service.review_sign_in().await.unwrap();
        let me = w.service.me(&w.caller(&session.token).await).await.unwrap().person;
        assert_eq!(me.platform_role, Some(PlatformRole::Operator));
        assert_eq!(me.email.as_deref(), Some("dana@example.com"));
        assert_eq!(role(&w.d, "acme", "dana").await, Some(Admin));
        assert_eq!(role(&w.d, "rival", "dana").await, None, "`org_id` comes in the ID token");
        assert!(w.warnings().await.contains("Without the user info, `groups` is unknown"));
    }
    let newcomer = w.sign_in(json!({"sub": "sam"})).await.unwrap().person;
    assert_eq!((newcomer.platform_role, role(&w.d, "acme", "sam").await), (None, None));

    w.fake.script().user_info = (200, Value::Null);
    assert_eq!(w.sign_in(json!({})).await.unwrap().person.platform_role, None);
    assert_eq!(role(&w.d, "acme", "dana").await, None);
    assert!(w.warnings().await.contains("sent no `groups`"));
}

#[tokio::test]
async fn failed_user_info_does_not_make_an_unverified_address_trusted() {
    let w = World::new(|it| {
        (it.email_trust, it.operators) =
            (EmailTrust::UnlessUnverified, vec!["boss@example.com".into()])
    })
    .await;
    let info = json!({"sub": "dana", "email": "boss@example.com", "email_verified": false});
    for status in [200, 401] {
        w.fake.script().user_info = (status, info.clone());
        let person = w.sign_in(json!({"email": "boss@example.com"})).await.unwrap().person;
        assert_eq!((person.email, person.platform_role), (None, None), "{status}");
    }
}
