//! A key that is revoked while its request's body, or its download, is still on the way.

use axum::{body::Body, http::Request};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};
use tower::ServiceExt;
use whocan_service::testing::{ADMIN_KEY, Deployment};

use crate::Client;

/// A new key's `Authorization` header, and the request that revokes it.
async fn new_key(api: &Client, keys: &str) -> (String, String) {
    let new = json!({"name": "CI", "scopes": ["check", "read", "write"]});
    let key = api.ok(ADMIN_KEY, &format!("POST {keys}"), new).await;
    let [secret, id] = ["secret", "id"].map(|field| key.get(field).unwrap().as_str().unwrap());
    (format!("Bearer {secret}"), format!("DELETE {keys}/{id}"))
}

#[tokio::test]
async fn a_body_that_arrives_after_the_revoke_is_refused() {
    let d = Deployment::populated().await;
    let api = Client::of(&d);
    let check = json!({"subject": "user:guest", "permission": "view", "resource": "document:logo"});
    let lookup = json!({"subject": "user:guest", "permission": "view", "type": "document"});
    let requests = [
        ("/v1/relationships", json!({"write": ["document:budget#viewer@user:guest"]})),
        ("/v1/check", check.clone()),
        ("/v1/check/batch", json!({"checks": [check]})),
        ("/v1/explain", check),
        ("/v1/lookup/resources", lookup),
    ];
    for keys in ["/v1/organizations/acme/keys", "/v1/keys"] {
        for (path, body) in &requests {
            let (bearer, revoke) = new_key(&api, keys).await;
            let (revoker, body) = (api.clone(), body.to_string());
            // The body is first asked for once the headers have been accepted.
            let late = stream::once(async move {
                revoker.ok(ADMIN_KEY, &revoke, Value::Null).await;
                Ok::<_, std::io::Error>(body)
            });
            let request = Request::post(*path).header("authorization", bearer);
            let response = api.0.clone().oneshot(request.body(Body::from_stream(late)).unwrap());
            assert_eq!(response.await.unwrap().status(), 401, "{path} with one of {keys}");
        }
    }
    assert!(!d.allows("document:budget#view@user:guest").await);
}

#[tokio::test]
async fn an_export_breaks_off_at_the_page_after_the_revoke() {
    let d = Deployment::populated().await;
    let api = Client::of(&d);
    let crowd: Vec<_> = (0..1100).map(|n| format!("group:design#member@user:p{n}")).collect();
    api.ok(ADMIN_KEY, "POST /v1/relationships", json!({"write": crowd})).await;
    let (bearer, revoke) = new_key(&api, "/v1/organizations/acme/keys").await;
    let request = Request::get("/v1/organizations/acme/resources/document:logo/people/export");
    let request = request.header("authorization", bearer).body(Body::empty()).unwrap();
    let response = api.0.clone().oneshot(request).await.unwrap();
    assert_eq!(response.status(), 200);

    api.ok(ADMIN_KEY, &revoke, Value::Null).await;
    let mut chunks: Vec<_> = response.into_body().into_data_stream().collect().await;
    assert!(chunks.pop().unwrap().unwrap_err().to_string().contains("revoked"));
    let sent: Vec<u8> = chunks.into_iter().flat_map(Result::unwrap).collect();
    assert_eq!(String::from_utf8(sent).unwrap().lines().count(), 1 + 1000);
}
