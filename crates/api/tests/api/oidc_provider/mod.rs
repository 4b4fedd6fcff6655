//! Sign-in, access tokens and logout against a real provider, in the shapes of three others.

mod setup;

use std::time::Duration;

use serde_json::{Value, json};
use setup::Setup;
use whocan_identity::testing::parameter;
use whocan_service::testing::ADMIN_KEY;

fn admins() -> Value {
    json!([{"claim": "groups", "value": "admins", "organization": "acme", "role": "admin"}])
}

#[tokio::test]
#[ignore = "needs Node and npm's oidc-provider"]
async fn an_okta_account_is_one_person_with_the_groups_of_its_signed_user_info() {
    let s = Setup::start("okta", admins(), |_| {}).await;
    let dana = json!({"id": "00u1", "email": "dana@example.com", "groups": ["admins"]});
    let [access_token, id_token] = s.tokens(dana.clone()).await;
    assert_eq!(s.holder(&access_token).await.unwrap(), "00u1");
    assert!(s.holder(&id_token).await.unwrap_err().contains("not an access token"));

    let (_, session) = s.sign_in(dana).await;
    assert_eq!(s.holder(&session).await.unwrap(), "00u1");
    assert_eq!(s.get(&access_token, "/v1/organizations/acme/members").await.0, 200);

    let [same_login, _] = s.tokens(json!({"id": "00u2", "email": "dana@example.com"})).await;
    assert_eq!(s.get(&same_login, "/v1/organizations/acme/members").await.0, 404);
}

#[tokio::test]
#[ignore = "needs Node and npm's oidc-provider"]
async fn an_entra_account_is_one_person_in_every_application_and_can_sign_out() {
    let s = Setup::start("entra", admins(), |it| {
        (it.subject_claim, it.rules_for_access_tokens) = ("oid".into(), true);
    })
    .await;
    let [older, id_token] = s.tokens(json!({"id": "dana", "groups": ["admins"]})).await;
    assert_eq!(s.holder(&older).await.unwrap(), "dana");
    assert_eq!(s.role("acme", "dana").await, "admin");
    assert!(s.holder(&id_token).await.unwrap_err().contains("not an access token"));
    let [foreign, _] = s.tokens(json!({"id": "dana", "tenant": "other"})).await;
    assert!(
        s.holder(&foreign).await.unwrap_err().contains("is from `https://sts.windows.net/other/`")
    );

    let groups: Vec<_> = (0..150).map(|number| format!("{number:036}")).collect();
    let (mut browser, session) = s.sign_in(json!({"id": "dana", "groups": groups})).await;
    assert_eq!(s.holder(&session).await.unwrap(), "dana");
    assert_eq!(s.holder(&older).await.unwrap(), "dana");
    assert_eq!(s.role("acme", "dana").await, Value::Null);

    // Tokens are dated in whole seconds.
    tokio::time::sleep(Duration::from_secs(1)).await;
    let [newer, _] = s.tokens(json!({"id": "dana", "groups": ["admins"]})).await;
    assert_eq!(s.get(&newer, "/v1/organizations/acme/members").await.0, 200);

    let (_, elsewhere) = s.sign_in(json!({"id": "dana"})).await;
    let url = s.service.sign_out_at_provider(&session).await.unwrap().unwrap();
    assert!(url.len() < 2000 && parameter(&url, "logout_hint").is_some(), "{url}");
    assert_eq!(s.sign_out_at(&mut browser, &url).await, format!("{}/sign-in", s.url));
    assert!(s.holder(&elsewhere).await.is_err(), "this logout names only the pairwise subject");
}

#[tokio::test]
#[ignore = "needs Node and npm's oidc-provider"]
async fn an_auth0_sign_in_speaks_only_for_its_own_organization() {
    let rules = json!([
        {"organization_claim": "org_id", "keep_other_organizations": true, "role": "member"},
        {"organization_claim": "org_id", "keep_other_organizations": true, "role": "admin",
            "claim": "https://whocan.test/roles", "value": "admin"},
    ]);
    let s = Setup::start("auth0", rules, |_| {}).await;
    for (organization, roles, expected) in [
        (json!("acme"), json!(["admin"]), json!(["admin", null])),
        (json!("rival"), json!([]), json!(["admin", "member"])),
        (Value::Null, json!(["admin"]), json!(["admin", "member"])),
        (json!("acme"), json!([]), json!(["member", "member"])),
    ] {
        s.sign_in(json!({"id": "dana", "org_id": organization, "roles": roles})).await;
        let held = json!([s.role("acme", "dana").await, s.role("rival", "dana").await]);
        assert_eq!(held, expected, "after {organization}");
    }
    let identity = s.get(ADMIN_KEY, "/v1/people/dana/identity").await.1.to_string();
    assert!(identity.contains("The role Member in `rival` is kept"), "{identity}");
    let [access_token, _] = s.tokens(json!({"id": "dana", "org_id": "acme"})).await;
    assert_eq!(s.holder(&access_token).await.unwrap(), "dana");
}

#[tokio::test]
#[ignore = "needs Node and npm's oidc-provider"]
async fn signing_out_at_the_provider_ends_that_one_session_here() {
    let s = Setup::start("auth0", json!([]), |_| {}).await;
    let (mut laptop, on_laptop) = s.sign_in(json!({"id": "dana"})).await;
    let (_, on_phone) = s.sign_in(json!({"id": "dana"})).await;
    assert!(s.holder(&on_laptop).await.is_ok());
    s.sign_out_at(&mut laptop, &format!("{}/session/end", s.provider)).await;
    assert!(s.holder(&on_laptop).await.is_err());

    // The token is judged, whatever origin the request claims.
    let [_, id_token] = s.tokens(json!({"id": "dana"})).await;
    let request = s.http.post(format!("{}/auth/backchannel-logout", s.url));
    let request = request.header("origin", "https://id.example.com");
    let response = request.form(&[("logout_token", id_token)]).send().await.unwrap();
    assert_eq!(response.status(), 400);
    assert_eq!(response.headers().get("cache-control").unwrap(), "no-store");
    assert!(s.holder(&on_phone).await.is_ok());
}
