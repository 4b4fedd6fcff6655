//! One person for each account at the provider, including those that an earlier release stored.

use serde_json::{Value, json};
use whocan_store::{IdentityRecord, PersonRecord};
use whocan_types::ProviderIdentity;

use crate::provider::World;

fn okta_token(login: &str, id: &str) -> Value {
    json!({"sub": login, "uid": id, "cid": "app", "ver": 1, "scp": ["openid"]})
}

/// Stores a person as release 0.1.0 did: by `sub`, and with no account id.
async fn store_by_subject(w: &World, claims: Value) {
    let subject = claims["sub"].as_str().unwrap().to_owned();
    let record = IdentityRecord {
        identity: ProviderIdentity {
            issuer: w.fake.settings().issuer,
            subject: subject.clone(),
            claims: serde_json::from_value(claims).unwrap(),
            given: Vec::new(),
            warnings: Vec::new(),
            received_at: w.d.clock.now(),
        },
        account_id: None,
        issued_at: w.d.clock.now(),
        sources: Default::default(),
    };
    w.write_rows(async |rows| {
        rows.discover_people(&[PersonRecord::unnamed(&subject)]).await.unwrap();
        rows.save_identity(&subject, &record).await.unwrap();
    })
    .await;
}

#[tokio::test]
async fn a_person_stored_under_a_login_stays_and_does_not_pass_to_its_next_holder() {
    let w = World::new(|_| {}).await;
    store_by_subject(&w, okta_token("dana@example.com", "00u1")).await;
    assert_eq!(w.call_with(okta_token("dana@example.com", "00u1")).await, "dana@example.com");
    w.service.review_sign_in().await.unwrap();
    assert_eq!(w.sign_in(json!({"sub": "00u1"})).await.unwrap().person.id, "dana@example.com");
    assert_eq!(w.call_with(okta_token("renamed@example.com", "00u1")).await, "dana@example.com");
    assert_eq!(w.call_with(okta_token("dana@example.com", "00u2")).await, "00u2");
}

#[tokio::test]
async fn two_people_for_one_account_are_named_and_kept_until_one_is_unlinked() {
    let w = World::new(|it| it.operators = vec!["00u1".into()]).await;
    let token = okta_token("dana@example.com", "00u1");
    store_by_subject(&w, json!({"sub": "00u1"})).await;
    store_by_subject(&w, token.clone()).await;
    let warnings = w.service.review_sign_in().await.unwrap().join("\n");
    assert!(warnings.contains("`00u1` and `dana@example.com` are one account"), "{warnings}");
    assert_eq!(w.call_with(token.clone()).await, "dana@example.com");
    assert_eq!(w.sign_in(json!({"sub": "00u1"})).await.unwrap().person.id, "00u1");

    w.service.unlink_identity(&w.d.caller("admin key").await, "dana@example.com").await.unwrap();
    assert_eq!(w.call_with(token).await, "00u1");
    assert!(w.service.review_sign_in().await.unwrap().is_empty());
}

#[tokio::test]
async fn a_new_account_does_not_inherit_the_address_of_an_unlinked_one() {
    let w = World::new(|it| it.operators = vec!["boss@example.com".into()]).await;
    w.sign_in(json!({"email": "boss@example.com", "email_verified": true})).await.unwrap();
    w.service.unlink_identity(&w.d.caller("admin key").await, "dana").await.unwrap();
    w.fake.script().user_info = (403, Value::Null);
    for _ in 0..2 {
        let person = w.sign_in(json!({})).await.unwrap().person;
        assert_eq!((person.email, person.platform_role), (None, None));
    }
}
