use serde_json::json;
use whocan_identity::testing::{CLIENT_ID, FakeProvider, parameter, unsigned};

use crate::{assert_refused, at, start};

#[tokio::test]
async fn a_logout_token_names_a_subject_a_session_or_both() {
    let (fake, provider) = start().await;
    for (subject, id) in [(Some("dana"), None), (None, Some("s")), (Some("dana"), Some("s"))] {
        let token = fake.logout_token(&json!({"sub": subject, "sid": id}), at(0));
        let session = provider.verify_logout_token(&token, at(0)).await.unwrap().session;
        assert_eq!((session.subject.as_deref(), session.id.as_deref()), (subject, id));
    }
}

#[tokio::test]
async fn a_logout_token_with_any_fault_is_refused() {
    let (fake, provider) = start().await;
    let event = "http://schemas.openid.net/event/backchannel-logout";
    for (changes, cause) in [
        (json!({"iss": "https://other.example"}), "is from"),
        (json!({"aud": "billing"}), "is for `billing`"),
        (json!({"aud": [CLIENT_ID, "billing"]}), "also for `billing`"),
        (json!({"azp": "billing"}), "authorized party"),
        (json!({"exp": at(0).timestamp()}), "has expired"),
        (json!({"exp": null}), "has no expiry"),
        (json!({"iat": null}), "lacks `iat`"),
        (json!({"iat": at(120).timestamp()}), "in the future"),
        (json!({"jti": null}), "lacks `jti`"),
        (json!({"sub": null}), "neither `sub` nor `sid`"),
        (json!({"nonce": "n"}), "has a `nonce`"),
        (json!({"events": null}), "no back-channel logout event"),
        (json!({"events": {"another": {}}}), "no back-channel logout event"),
        (json!({"events": {event: "yes"}}), "no back-channel logout event"),
    ] {
        let token = fake.logout_token(&changes, at(0));
        assert_refused(provider.verify_logout_token(&token, at(0)).await, cause);
    }
    let claims = fake.claims(&json!({"aud": CLIENT_ID, "jti": "1", "events": {event: {}}}), at(0));
    for (token, cause) in [
        (unsigned(&json!({"alg": "none"}), &claims) + ".", "is not signed"),
        (FakeProvider::start().await.sign(&claims), "not signed by any"),
        ("x".repeat(70_000), "is over 64 KiB"),
    ] {
        assert_refused(provider.verify_logout_token(&token, at(0)).await, cause);
    }
}

#[tokio::test]
async fn a_long_id_token_is_left_out_of_the_sign_out_url() {
    let (fake, provider) = start().await;
    for (groups, has_token) in [(50, true), (170, false)] {
        let token = fake.access_token(&json!({"groups": vec!["g".repeat(36); groups]}), at(0));
        let url = provider.sign_out_url(&token, "https://a.example/", at(0)).await.unwrap();
        assert_eq!(parameter(&url, "id_token_hint").is_some(), has_token);
        assert_eq!(parameter(&url, "client_id").unwrap(), CLIENT_ID);
    }
}
