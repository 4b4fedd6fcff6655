//! Claim rules for callers with access tokens.

use chrono::TimeDelta;
use serde_json::{Value, json};
use whocan_identity::Rules;
use whocan_service::testing::statements;
use whocan_types::OrganizationRole::{self, Admin, Member};

use crate::{provider::World, role};

async fn world() -> World {
    let rules = json!([
        {"claim": "groups", "value": "admins", "organization": "acme", "role": "admin"},
        {"claim": "groups", "value": "staff", "organization": "acme", "role": "member"},
    ]);
    let rules = Rules::parse(&rules.to_string()).unwrap();
    World::new(|it| (it.rules, it.rules_for_access_tokens) = (rules, true)).await
}

/// A token that is a second newer than anything before it.
fn token(w: &World, groups: Value) -> String {
    w.d.clock.advance(TimeDelta::seconds(1));
    w.fake.access_token(&json!({"groups": groups}), w.d.clock.now())
}

async fn role_after(w: &World, token: &str) -> Option<OrganizationRole> {
    w.caller(token).await;
    role(&w.d, "acme", "dana").await
}

#[tokio::test]
async fn tokens_give_and_take_and_an_older_one_undoes_nothing() {
    let w = world().await;
    let old = token(&w, json!(["admins"]));
    assert_eq!(role_after(&w, &old).await, Some(Admin));
    assert_eq!(role_after(&w, &token(&w, json!(["staff"]))).await, Some(Member));
    assert_eq!(role_after(&w, &old).await, Some(Member));

    let unseen = token(&w, json!(["admins"]));
    assert_eq!(role_after(&w, &token(&w, json!(["staff"]))).await, Some(Member));
    assert_eq!(role_after(&w, &unseen).await, Some(Member), "the newer one changed nothing");

    let same_second = token(&w, json!(["admins"]));
    w.sign_in(json!({"groups": []})).await.unwrap();
    assert_eq!(role_after(&w, &same_second).await, None);

    let ahead = json!({"groups": ["admins"], "iat": w.d.clock.now().timestamp() + 200});
    assert_eq!(role_after(&w, &w.fake.access_token(&ahead, w.d.clock.now())).await, None);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_newest_of_several_tokens_at_once_wins() {
    let w = world().await;
    w.caller(&token(&w, json!(["staff"]))).await;
    for _ in 0..10 {
        let (older, newer) = (token(&w, json!(["admins"])), token(&w, json!(["staff"])));
        tokio::join!(w.caller(&newer), w.caller(&older));
        assert_eq!(role(&w.d, "acme", "dana").await, Some(Member));
    }
}

#[tokio::test]
async fn unchanged_claims_take_no_revision_and_a_repeated_token_no_write() {
    let w = world().await;
    w.caller(&token(&w, json!(["staff"]))).await;
    let revision = w.service.ready().await.unwrap();
    let renewed = token(&w, json!(["staff"]));
    w.caller(&renewed).await;
    assert_eq!(w.service.ready().await.unwrap(), revision);

    let before = statements();
    for _ in 0..20 {
        w.caller(&renewed).await;
    }
    assert!(statements() - before <= 20, "each may only read the head revision");
}

#[tokio::test]
async fn a_claim_is_empty_only_if_access_tokens_have_carried_it() {
    let w = world().await;
    let claims = json!({"groups": ["admins"], "name": "Dana D", "email": "dana@example.com", "email_verified": true});
    let session = w.sign_in(claims).await.unwrap();
    assert_eq!(role_after(&w, &token(&w, Value::Null)).await, Some(Admin));
    assert!(w.warnings().await.contains("Access tokens have not carried `groups`"));
    let me = w.service.me(&w.caller(&session.token).await).await.unwrap().person;
    assert_eq!((&*me.name, me.email.as_deref()), ("Dana D", Some("dana@example.com")));

    assert_eq!(role_after(&w, &token(&w, json!(["admins"]))).await, Some(Admin));
    assert_eq!(role_after(&w, &token(&w, Value::Null)).await, None);
}
