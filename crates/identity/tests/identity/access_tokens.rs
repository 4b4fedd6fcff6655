use base64::{Engine, prelude::BASE64_URL_SAFE};
use serde_json::json;
use whocan_identity::{
    Error, Provider, ProviderSettings,
    testing::{API_AUDIENCE, CLIENT_ID, FakeProvider, unsigned},
};

use crate::{assert_refused, at, claims, start};

#[tokio::test]
async fn a_token_is_taken_until_the_second_that_it_expires() {
    let (fake, provider) = start().await;
    let token = fake.access_token(&json!({"aud": ["account", API_AUDIENCE]}), at(0));
    for second in [0, 280, 299] {
        assert_eq!(
            provider.verify_access_token(&token, at(second)).await.unwrap().subject(),
            "dana"
        );
    }
    assert_refused(provider.verify_access_token(&token, at(300)).await, "has expired");
    assert_eq!(fake.script().discoveries, 1);
}

#[tokio::test]
async fn a_token_with_a_wrong_claim_is_refused() {
    let (fake, provider) = start().await;
    for (changes, cause) in [
        (json!({"exp": at(-1).timestamp()}), "has expired"),
        (json!({"exp": null}), "has no expiry"),
        (json!({"nbf": at(120).timestamp()}), "not valid yet"),
        (json!({"aud": "billing"}), "has the audience `billing`, not `whocan-api`"),
        (json!({"aud": null}), "audience"),
        (json!({"iss": "https://other.example"}), "is from `https://other.example`"),
        (json!({"sub": ""}), "no subject"),
        (json!({"nonce": "n"}), "not an access token"),
        (json!({"typ": "ID"}), "not an access token"),
        (json!({"typ": "Refresh"}), "not an access token"),
    ] {
        let token = fake.access_token(&changes, at(0));
        assert_refused(provider.verify_access_token(&token, at(0)).await, cause);
    }
}

#[tokio::test]
async fn a_token_without_the_providers_signature_is_refused() {
    let (fake, provider) = start().await;
    let (claims, stranger) = (fake.claims(&json!({}), at(0)), FakeProvider::start().await);
    let good = fake.sign(&claims);
    let signature = good.rsplit('.').next().unwrap();
    let with = |header, claims, signature| format!("{}.{signature}", unsigned(&header, claims));
    let altered = fake.claims(&json!({"sub": "root"}), at(0));
    for (token, cause) in [
        (with(json!({"alg": "none"}), &claims, ""), "is not signed"),
        (with(json!({"alg": "ES256", "kid": "1"}), &claims, ""), "not signed by any"),
        (with(json!({"alg": "HS256", "kid": "1"}), &claims, signature), "not allowed"),
        (
            with(json!({"alg": "ES256", "typ": "JWT", "kid": "1"}), &altered, signature),
            "not signed by",
        ),
        (stranger.sign(&claims), "not signed by any"),
        ("a.b.c".into(), "not a JWT"),
    ] {
        assert_refused(provider.verify_access_token(&token, at(0)).await, cause);
    }
}

#[tokio::test]
async fn only_the_allowed_algorithms_and_audiences_count() {
    let fake = FakeProvider::start().await;
    let token = fake.access_token(&json!({}), at(0));
    let only = |name: &str| {
        Provider::new(ProviderSettings { algorithms: vec![name.into()], ..fake.settings() })
    };
    assert_refused(only("RS256").unwrap().verify_access_token(&token, at(0)).await, "not allowed");
    for name in ["none", "HS256", "rs256"] {
        assert!(matches!(only(name), Err(Error::Settings(_))), "{name}");
    }
    let closed = Provider::new(ProviderSettings { api_audiences: vec![], ..fake.settings() });
    assert_refused(closed.unwrap().verify_access_token(&token, at(0)).await, "no audience is set");
}

#[tokio::test]
async fn a_new_key_is_fetched_and_a_withdrawn_one_is_forgotten() {
    let (fake, provider) = start().await;
    let old = fake.access_token(&json!({}), at(0));
    provider.verify_access_token(&old, at(0)).await.unwrap();
    fake.rotate_key();
    provider.verify_access_token(&fake.access_token(&json!({}), at(6)), at(6)).await.unwrap();
    for _ in 0..20 {
        assert_refused(provider.verify_access_token(&old, at(61)).await, "not signed by any");
    }
    assert_eq!(fake.script().discoveries, 3, "unknown keys must not each cause a request");
}

#[tokio::test]
async fn known_keys_outlast_an_outage_by_a_day() {
    let (fake, provider) = start().await;
    provider.discover(at(0)).await.unwrap();
    fake.script().is_down = true;
    let verify = async |second| {
        provider.verify_access_token(&fake.access_token(&json!({}), at(second)), at(second)).await
    };
    verify(3600).await.unwrap();
    assert!(matches!(verify(25 * 3600).await, Err(Error::Unavailable(_))));
    fake.script().is_down = false;
    verify(25 * 3600 + 5).await.unwrap();
}

#[tokio::test]
async fn forwarded_claims_are_read_in_either_form_and_still_checked() {
    let (fake, provider) = start().await;
    let json = |changes| fake.claims(&changes, at(0)).to_string();
    for header in [json(json!({})), BASE64_URL_SAFE.encode(json(json!({"name": "Zoë?>"})))] {
        assert_eq!(provider.forwarded_claims(&header, at(0)).unwrap().subject(), "dana");
        assert_refused(provider.forwarded_claims(&header, at(300)), "has expired");
    }
    assert_refused(provider.forwarded_claims(&json(json!({"iss": "x"})), at(0)), "is from");
    assert_refused(provider.forwarded_claims(&json(json!({"aud": "x"})), at(0)), "audience");
    assert_refused(provider.forwarded_claims("dana", at(0)), "neither");
}

#[tokio::test]
async fn access_tokens_are_told_from_id_tokens() {
    let fake = FakeProvider::start().await;
    let provider = |allow_untyped_tokens| {
        let api_audiences = vec![API_AUDIENCE.into(), CLIENT_ID.into()];
        Provider::new(ProviderSettings { api_audiences, allow_untyped_tokens, ..fake.settings() })
    };
    let providers = [provider(false).unwrap(), provider(true).unwrap()];
    let (acr, project) = ("goauthentik.io/providers/oauth2/default", [CLIENT_ID, API_AUDIENCE]);
    let (always, with_setting, never) = ([true, true], [false, true], [false, false]);
    for (what, changes, expected) in [
        (
            "authentik",
            json!({"aud": CLIENT_ID, "acr": acr, "nonce": "n", "azp": CLIENT_ID, "uid": "x"}),
            always,
        ),
        ("authentik's ID token", json!({"aud": CLIENT_ID, "acr": acr, "nonce": "n"}), never),
        ("with a scope", json!({"nonce": "n", "at_hash": "h", "scope": "openid"}), always),
        ("Dex", json!({"nonce": "n", "at_hash": "h"}), with_setting),
        ("Dex's ID token", json!({"at_hash": "h", "c_hash": "h"}), never),
        ("our ID token without a nonce", json!({"aud": CLIENT_ID, "jti": "1"}), with_setting),
        ("another client's ID token", json!({"auth_time": 1}), with_setting),
        ("ZITADEL", json!({"aud": project, "jti": "1", "client_id": "app"}), always),
        ("ZITADEL's ID token", json!({"aud": project, "client_id": "app"}), with_setting),
        ("Cognito's ID token", json!({"token_use": "id"}), never),
        ("a logout token", json!({"events": {}, "scope": "openid"}), never),
    ] {
        let token = fake.access_token(&changes, at(0));
        for (provider, is_accepted) in providers.iter().zip(expected) {
            let outcome = provider.verify_access_token(&token, at(0)).await;
            assert_eq!(outcome.is_ok(), is_accepted, "{what}: {outcome:?}");
            if !is_accepted {
                assert_refused(outcome, "not an access token, as it");
            }
        }
    }
}

#[test]
fn only_oktas_and_entras_tokens_name_an_account_by_another_claim() {
    let entra = "https://login.microsoftonline.com/t/v2.0";
    for (said, expected) in [
        (json!({"sub": "s", "uid": "u", "cid": "c", "ver": 1}), "u"),
        (json!({"sub": "s", "cid": "c", "ver": 1}), "s"),
        (json!({"sub": "s", "uid": "u", "azp": "c"}), "s"),
        (json!({"sub": "s", "oid": "o", "tid": "t", "iss": entra}), "o"),
        (json!({"sub": "s", "oid": "o", "tid": "t", "iss": "https://sts.windows.net/t/"}), "o"),
        (json!({"sub": "s", "oid": "o", "tid": "other", "iss": entra}), "s"),
        (json!({"sub": "s", "oid": "o", "tid": "t", "iss": "https://id.example.com"}), "s"),
    ] {
        assert_eq!(claims(said.clone()).account_id(), expected, "{said}");
    }
}
