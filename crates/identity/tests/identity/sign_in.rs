use serde_json::{Value, json};
use whocan_identity::{
    Attempt, EmailTrust, Error, Prompt, Provider, ProviderSettings, SignedIn,
    testing::{CLIENT_ID, FakeProvider, parameter, unsigned},
};

use crate::{assert_refused, at, claims, start};

async fn sign_in(fake: &FakeProvider, provider: &Provider, said: Value) -> Result<SignedIn, Error> {
    let (url, attempt) = provider.begin(Prompt::default(), at(0)).await?;
    provider.finish(&attempt, &fake.authorize(&url, &said, at(0)), at(0)).await
}

#[tokio::test]
async fn a_code_works_once_and_only_with_its_verifier() {
    let (fake, provider) = start().await;
    let prompt = Prompt { hint: Some("a+b@example.com"), anew: true };
    let (url, attempt) = provider.begin(prompt, at(0)).await.unwrap();
    for (name, value) in [
        ("state", attempt.state.as_str()),
        ("scope", "openid email"),
        ("login_hint", "a+b@example.com"),
        ("prompt", "login"),
    ] {
        assert_eq!(parameter(&url, name).as_deref(), Some(value));
    }
    assert!(!url.contains(&attempt.verifier));

    let other = Attempt { verifier: "x".repeat(43), ..attempt.clone() };
    let code = fake.authorize(&url, &json!({}), at(0));
    assert_refused(provider.finish(&other, &code, at(0)).await, "invalid_grant");
    let code = fake.authorize(&url, &json!({}), at(0));
    let signed_in = provider.finish(&attempt, &code, at(0)).await.unwrap();
    assert_eq!(signed_in.claims.subject(), "dana");
    assert_refused(provider.finish(&attempt, &code, at(0)).await, "invalid_grant");

    let out =
        provider.sign_out_url(&signed_in.id_token, "https://a.example/", at(0)).await.unwrap();
    assert_eq!(parameter(&out, "id_token_hint"), Some(signed_in.id_token));
    assert_eq!(parameter(&out, "post_logout_redirect_uri").unwrap(), "https://a.example/");
    assert!(out.starts_with(&provider.sign_out_origin()));
}

#[tokio::test]
async fn a_bad_id_token_signs_nobody_in() {
    let (fake, provider) = start().await;
    for (said, cause) in [
        (json!({"nonce": "another"}), "another attempt"),
        (json!({"nonce": null}), "another attempt"),
        (json!({"aud": "billing"}), "is for `billing`"),
        (json!({"azp": "billing"}), "authorized party"),
        (json!({"exp": at(0).timestamp()}), "has expired"),
        (json!({"iss": "https://other.example"}), "is from"),
    ] {
        assert_refused(sign_in(&fake, &provider, said).await, cause);
    }
    let said = fake.claims(&json!({"aud": CLIENT_ID}), at(0));
    for (forged, cause) in [
        (unsigned(&json!({"alg": "none"}), &said) + ".", "is not signed"),
        (FakeProvider::start().await.sign(&said), "not signed by any"),
    ] {
        fake.script().forged_id_token = Some(forged);
        assert_refused(sign_in(&fake, &provider, json!({})).await, cause);
    }
}

#[tokio::test]
async fn signing_in_works_the_moment_that_the_key_rotates() {
    let (fake, provider) = start().await;
    sign_in(&fake, &provider, json!({})).await.unwrap();
    fake.rotate_key();
    sign_in(&fake, &provider, json!({})).await.unwrap();
}

#[tokio::test]
async fn several_audiences_need_our_id_as_the_party_and_the_others_allowed() {
    let (fake, strict) = start().await;
    let mut settings = fake.settings();
    settings.client.as_mut().unwrap().other_audiences = vec!["project".into()];
    let lenient = Provider::new(settings).unwrap();
    let zitadel = json!({"aud": [CLIENT_ID, "project"], "azp": CLIENT_ID});
    assert_refused(sign_in(&fake, &strict, zitadel.clone()).await, "also for `project`");
    sign_in(&fake, &lenient, zitadel).await.unwrap();
    let grown = json!({"aud": [CLIENT_ID, "new application", "project"], "azp": CLIENT_ID});
    sign_in(&fake, &lenient, grown).await.unwrap();
    for (said, cause) in [
        (json!({"aud": [CLIENT_ID, "project"]}), "authorized party"),
        (json!({"aud": [CLIENT_ID, "project"], "azp": "project"}), "authorized party"),
        (json!({"aud": [CLIENT_ID, "stranger"], "azp": CLIENT_ID}), "also for `stranger`"),
        (json!({"aud": ["project"], "azp": CLIENT_ID}), "not for `whocan`"),
    ] {
        assert_refused(sign_in(&fake, &lenient, said).await, cause);
    }
}

#[tokio::test]
async fn an_issuers_last_slash_is_kept_and_a_mismatch_shows_both() {
    let fake = FakeProvider::start().await;
    let bare = fake.settings();
    fake.script().issuer.push('/');
    sign_in(&fake, &Provider::new(fake.settings()).unwrap(), json!({})).await.unwrap();
    let issuer = bare.issuer.clone();
    let error = Provider::new(bare).unwrap().discover(at(0)).await.unwrap_err();
    let shows_both = |said: &str| {
        [format!("`{issuer}`"), format!("`{issuer}/`")].iter().all(|it| said.contains(it))
    };
    assert!(matches!(&error, Error::Settings(said) if shows_both(said)), "{error}");
}

#[tokio::test]
async fn wrong_settings_are_named() {
    let fake = FakeProvider::start().await;
    for issuer in ["id.example.com", "https://id.example.com/.well-known/openid-configuration"] {
        let settings = ProviderSettings { issuer: issuer.into(), ..fake.settings() };
        assert!(matches!(Provider::new(settings), Err(Error::Settings(_))), "{issuer}");
    }
    let mut settings = fake.settings();
    settings.client.as_mut().unwrap().secret = Some("mistyped".into());
    let error = sign_in(&fake, &Provider::new(settings).unwrap(), json!({})).await.err().unwrap();
    assert_eq!(
        error.to_string(),
        "The provider refused the client id or secret (`invalid_client`)."
    );
}

#[tokio::test]
async fn claims_come_from_the_user_info_and_the_access_token_too() {
    let (fake, provider) = start().await;
    let roles = json!({"aud": null, "name": "Other", "realm_access": {"roles": ["design"]}});
    let access_token = fake.access_token(&roles, at(0));
    fake.script().access_token = access_token;
    fake.script().user_info = (200, json!({"sub": "dana", "locale": "pt"}));
    let claims = sign_in(&fake, &provider, json!({"name": "Dana"})).await.unwrap().claims;
    assert_eq!(claims.at("realm_access.roles"), Some(&json!(["design"])));
    assert_eq!(
        (claims.text("locale").unwrap(), claims.name().unwrap()),
        ("pt".into(), "Dana".into())
    );

    let claims = sign_in(&fake, &provider, json!({"sub": "sam"})).await.unwrap().claims;
    assert_eq!((claims.at("realm_access"), claims.at("locale")), (None, None));

    fake.script().user_info = (503, Value::Null);
    assert!(matches!(sign_in(&fake, &provider, json!({})).await, Err(Error::Unavailable(_))));
}

#[tokio::test]
async fn one_sources_flag_never_vouches_for_anothers_address() {
    let (fake, provider) = start().await;
    for (id_token, mut user_info) in [
        (
            json!({"email": "a@example.com"}),
            json!({"email": "b@example.com", "email_verified": true}),
        ),
        (json!({"email_verified": true}), json!({"email": "b@example.com"})),
    ] {
        user_info.as_object_mut().unwrap().insert("sub".into(), "dana".into());
        fake.script().user_info = (200, user_info);
        let claims = sign_in(&fake, &provider, id_token).await.unwrap().claims;
        assert_eq!(claims.trusted_email("email", EmailTrust::Verified), None);
    }
}

#[test]
fn verified_true_false_and_absent_differ() {
    use EmailTrust::{Always, Never, UnlessUnverified, Verified};
    for (flag, expected) in [
        (json!(true), [true, true, true, false]),
        (json!("true"), [true, true, true, false]),
        (Value::Null, [false, true, true, false]),
        (json!(false), [false, false, true, false]),
    ] {
        let said = claims(json!({"email": "a@example.com", "email_verified": flag}));
        let trusted = [Verified, UnlessUnverified, Always, Never]
            .map(|trust| said.trusted_email("email", trust).is_some());
        assert_eq!(trusted, expected, "{flag}");
    }
    let other =
        claims(json!({"upn": "b@example.com", "email": "a@example.com", "email_verified": true}));
    assert_eq!(other.trusted_email("upn", Verified), None);
    assert_eq!(claims(json!({})).trusted_email("email", Always), None);
}

#[test]
fn google_vouches_only_for_the_addresses_that_it_hosts() {
    for (email, domain, expected) in [
        ("a@gmail.com", Value::Null, true),
        ("a@example.com", json!("example.com"), true),
        ("a@example.com", Value::Null, false),
        ("a@notgmail.com", Value::Null, false),
    ] {
        let said = claims(
            json!({"iss": "https://accounts.google.com", "email": email, "email_verified": true, "hd": domain}),
        );
        assert_eq!(
            said.trusted_email("email", EmailTrust::Verified).is_some(),
            expected,
            "{email}"
        );
        assert!(said.trusted_email("email", EmailTrust::UnlessUnverified).is_some());
    }
}

#[tokio::test]
async fn signed_user_info_counts_only_if_it_is_the_providers_and_ours() {
    let ((fake, provider), stranger) = (start().await, FakeProvider::start().await);
    let info = |sub, aud| json!({"sub": sub, "aud": aud, "groups": ["design"]});
    for (body, failure) in [
        (fake.sign(&info("dana", CLIENT_ID)), None),
        (fake.sign(&info("sam", CLIENT_ID)), Some("another subject")),
        (fake.sign(&info("dana", "billing")), Some("another client")),
        (stranger.sign(&info("dana", CLIENT_ID)), Some("not signed by any")),
        (unsigned(&json!({"alg": "none"}), &info("dana", CLIENT_ID)) + ".", Some("not signed")),
        ("<html>".into(), Some("neither JSON nor")),
    ] {
        fake.script().user_info = (200, body.into());
        let signed_in = sign_in(&fake, &provider, json!({})).await.unwrap();
        assert_eq!(signed_in.claims.has("groups"), failure.is_none(), "{failure:?}");
        let said = signed_in.user_info_failure.unwrap_or_default();
        assert!(failure.map_or(said.is_empty(), |cause| said.contains(cause)), "{said}");
    }
}
