//! OpenFGA behind an OIDC issuer.

use std::sync::Arc;

use whocan_oauth::{Credentials, TokenSource};
use whocan_remote::{
    Pinned, connect,
    testing::{TestIssuer, TestServer},
};
use whocan_types::{BackendAddress, BackendKind, ClientCredentials};

use crate::{fixture::*, outages::all_unavailable};

const KIND: BackendKind = BackendKind::OpenFga;

#[tokio::test]
#[ignore = "needs the real servers"]
async fn one_token_serves_every_client_and_a_refused_one_is_replaced() {
    let issuer = TestIssuer::start();
    issuer.expire_next_token().await;
    let process = TestServer::new(KIND).with_issuer(&issuer).started().await;
    let mut it = Fixture::on(process, FGA).await;
    it.add(&["doc:a#owner@user:ana"]).await;
    it.server = connect(&it.process.address()).unwrap();
    assert!(it.allows("doc:a#view@user:ana").await);
    assert_eq!(issuer.tokens_issued().await, 2);

    let (store, cursor) = (it.server.store().await.unwrap(), it.server.cursor().await.unwrap());
    let good = issuer.credentials("whocan");
    for (bad, said) in [
        (ClientCredentials { client_secret: "hunter2".into(), ..good.clone() }, "invalid_client"),
        (ClientCredentials { audience: Some("other".into()), ..good }, "Check the audience"),
    ] {
        let (store, client_credentials) = (store.clone(), Some(bad));
        let address = BackendAddress { store, client_credentials, ..it.process.address() };
        it.server = connect(&address).unwrap();
        for cause in all_unavailable(&it, &cursor).await {
            assert!(cause.contains(said) && !cause.contains("hunter2"), "{cause}");
        }
    }
    assert!(issuer.tokens_issued().await < 7, "a token was fetched for each refusal");
}

/// For OpenFGA's own access control. Nobody may list, make or get stores.
const ACCESS_CONTROL: &str = "
model
  schema 1.1
type application
type system
  relations
    define can_call_list_stores: [application]
type store
  relations
    define system: [system]
    define client: [application]
    define can_call_get_store: [application]
";

#[tokio::test]
#[ignore = "needs the real servers"]
async fn credentials_for_one_store_need_not_list_or_get_stores() {
    let issuer = TestIssuer::start();
    let process = TestServer::new(KIND).durable().with_issuer(&issuer).started().await;
    let calls =
        "read_authorization_models write_authorization_models read write check read_changes";
    let rules = calls.split(' ').map(|call| format!("    define can_call_{call}: client\n"));
    let control =
        Fixture::on(process, &(ACCESS_CONTROL.to_owned() + &String::from_iter(rules))).await;

    let ClientCredentials { token_url, client_id, client_secret, audience, scopes } =
        issuer.credentials("admin");
    let admin = Credentials { token_url, client_id, client_secret, audience, scopes };
    let token = TokenSource::new(admin).unwrap().token().await.unwrap();
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let request = client.post(control.process.address().url.unwrap() + "/stores");
    let made = request.bearer_auth(token.secret()).body(r#"{"name": "ours"}"#).send().await;
    let made: serde_json::Value =
        serde_json::from_str(&made.unwrap().text().await.unwrap()).unwrap();
    let store = made["id"].as_str().unwrap().to_owned();
    control.add(&[&format!("store:{store}#client@application:whocan")]).await;

    let control_store = control.server.store().await.unwrap().unwrap();
    let mut process = control
        .process
        .with_flag("--experimentals=enable-access-control")
        .with_flag("--access-control-enabled")
        .with_flag(&format!("--access-control-store-id={control_store}"))
        .with_flag(&format!("--access-control-model-id={}", control.pinned.model_id));
    process.restart().await;
    let at = |store: Option<&str>| {
        connect(&BackendAddress { store: store.map(Into::into), ..process.address() }).unwrap()
    };
    assert!(outage(at(None).store().await).contains("name its store"));
    outage(at(Some(&control_store)).store().await);

    let (server, dialect) = (at(Some(&store)), Arc::new(dialect(FGA, KIND)));
    assert_eq!((server.store().await, server.model().await), (Ok(Some(store)), Ok(None)));
    let pinned = Pinned { model_id: server.write_model(&dialect).await.unwrap(), dialect };
    let it = Fixture { process, server, pinned };
    it.server.cursor().await.unwrap();
    it.add(&["doc:a#owner@user:ana"]).await;
    assert!(it.allows("doc:a#view@user:ana").await);
    assert_eq!(it.export().await, [plain("doc:a#owner@user:ana")]);
}

#[tokio::test]
async fn credentials_that_cannot_be_used_are_refused_at_once() {
    let credentials = ClientCredentials {
        token_url: "http://127.0.0.1:1/token".into(),
        client_id: "whocan".into(),
        client_secret: "hunter2".into(),
        audience: None,
        scopes: Vec::new(),
    };
    let good = BackendAddress {
        url: Some("http://127.0.0.1:1".into()),
        client_credentials: Some(credentials.clone()),
        ..BackendAddress::new(KIND)
    };
    assert!(connect(&good).is_ok());
    let no_url = ClientCredentials { token_url: String::new(), ..credentials };
    for (bad, said) in [
        (BackendAddress { kind: BackendKind::SpiceDb, ..good.clone() }, "takes a token"),
        (BackendAddress { token: Some("key".into()), ..good.clone() }, "both set"),
        (BackendAddress { client_credentials: Some(no_url), ..good }, "token URL is missing"),
    ] {
        assert!(refusal(connect(&bad).map(drop)).contains(said));
        assert!(!format!("{bad:?} {:?}", bad.client_credentials).contains("hunter2"));
    }
}
