//! OpenFGA with client credentials, from the settings and as a shadow.

use serde_json::json;
use whocan_remote::testing::{TestIssuer, TestServer};
use whocan_service::testing::Deployment;
use whocan_types::{BackendAddress, BackendKind, ClientCredentials, ListQuery};

use crate::{assert_no_drift, caught_up, relate, statuses};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs SpiceDB and OpenFGA"]
async fn only_a_shadows_credentials_are_stored_and_none_are_given_back() {
    let issuer = TestIssuer::start();
    let start = || TestServer::new(BackendKind::OpenFga).with_issuer(&issuer).started();
    let (primary, shadow) = tokio::join!(start(), start());
    let d = Deployment::on(Some(primary.address()), None).await;
    let (operator, grant) = (d.caller("operator").await, "document:a#viewer@user:ana");
    relate(&d, &[grant], &[]).await;
    assert!(d.allows(grant).await);

    let good = issuer.credentials("shadow");
    let with = |it| BackendAddress { client_credentials: Some(it), ..shadow.address() };
    let wrong = with(ClientCredentials { client_secret: "hunter2".into(), ..good.clone() });
    let problem = d.service.attach_shadow(&operator, wrong).await.unwrap_err();
    assert!(problem.detail.contains("refused the client credentials"), "{problem}");
    let malformed = with(ClientCredentials { token_url: "nowhere".into(), ..good.clone() });
    let problem = d.service.attach_shadow(&operator, malformed).await.unwrap_err();
    assert_eq!(problem.errors[0].field, "client_credentials");

    let id = d.service.attach_shadow(&operator, with(good.clone())).await.unwrap().id;
    caught_up(&d).await;
    assert_no_drift(&d).await;
    let stored = d.store.read().backends().await.unwrap();
    let stored = Vec::from_iter(stored.into_iter().map(|it| it.address.client_credentials));
    assert_eq!(stored, [None, Some(good)]);
    let configured = d.store.read().configured_backend().await.unwrap();
    d.service.promote_backend(&operator, &id).await.unwrap();
    assert!(d.allows(grant).await);
    let log = d.service.audit_events(&operator, None, &ListQuery::default()).await.unwrap();
    assert!(!json!([statuses(&d).await, log, configured]).to_string().contains("secret-of"));
}

#[test]
fn two_stores_on_one_host_keep_their_own_credentials() {
    let address = |store: &str, secret: Option<&str>| BackendAddress {
        url: Some("https://fga.example".into()),
        store: Some(store.into()),
        client_credentials: secret.map(|secret| ClientCredentials {
            token_url: "https://auth.example".into(),
            client_id: "whocan".into(),
            client_secret: secret.into(),
            audience: None,
            scopes: Vec::new(),
        }),
        ..BackendAddress::new(BackendKind::OpenFga)
    };
    let (configured, shadow) = (address("A", Some("a")), address("B", Some("b")));
    assert_eq!(address("A", None).with_secrets_of(&configured), configured);
    assert_eq!(address("A", Some("old")).with_secrets_of(&configured), configured);
    assert_eq!(shadow.clone().with_secrets_of(&configured), shadow);
    let elsewhere = BackendAddress { url: Some("https://b.example".into()), ..address("A", None) };
    assert_eq!(elsewhere.clone().with_secrets_of(&configured), elsewhere);
}
