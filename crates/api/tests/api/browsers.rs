//! Cookies, and what another site can do with them.

use chrono::TimeDelta;
use whocan_service::testing::Deployment;

use crate::Client;

#[tokio::test]
async fn only_our_own_pages_can_change_things_with_the_cookie() {
    let deployment = Deployment::populated().await;
    let (api, cookie) =
        (Client::of(&deployment), format!("whocan_session={}", deployment.token("owner").unwrap()));
    for (header, status) in [
        (("sec-fetch-site", "same-origin"), 200),
        (("origin", "http://127.0.0.1:3000"), 200),
        (("sec-fetch-site", "cross-site"), 403),
        (("sec-fetch-site", "same-site"), 403),
        (("origin", "http://127.0.0.1:3001"), 403),
        (("origin", "null"), 403),
        (("authorization", "Bearer wrong"), 401),
    ] {
        let headers = [("host", "127.0.0.1:3000"), ("cookie", &*cookie), header];
        let answer =
            api.send("PATCH /v1/organizations/acme", &headers, r#"{"name": "New"}"#.into()).await;
        assert_eq!(answer.status, status, "{header:?}");
        assert_eq!(answer.headers["cache-control"], "no-store");
    }
}

#[tokio::test]
async fn development_answers_only_to_this_machines_names() {
    let deployment = Deployment::empty(None).await;
    let api = Client::of(&deployment);
    for (host, status) in [
        ("localhost:3000", 200),
        ("[::1]:3000", 200),
        ("127.0.0.1", 200),
        ("localhost.example", 403),
        ("127.0.0.1.example:3000", 403),
    ] {
        assert_eq!(
            api.send("GET /v1/dev/accounts", &[("host", host)], String::new()).await.status,
            status,
            "{host}"
        );
    }
}

#[tokio::test]
async fn sessions_and_keys_end() {
    let deployment = Deployment::populated().await;
    let api = Client::of(&deployment);
    let status = async |token| {
        api.call(Some(token), "GET /v1/organizations", &serde_json::Value::Null).await.status
    };
    let (owner, member) = (deployment.token("owner").unwrap(), deployment.token("member").unwrap());
    let new =
        serde_json::json!({"name": "CI", "scopes": ["read"], "expires_at": "2030-01-02T00:00:00Z"});
    let key = api.ok(owner, "POST /v1/organizations/acme/keys", new).await;
    let key = key["secret"].as_str().unwrap();

    api.ok(member, "POST /v1/sign-out", serde_json::Value::Null).await;
    assert_eq!([status(member).await, status(key).await, status(owner).await], [401, 200, 200]);
    deployment.clock.advance(TimeDelta::days(1));
    assert_eq!([status(key).await, status(owner).await], [401, 200]);
    deployment.clock.advance(TimeDelta::days(13));
    assert_eq!(status(owner).await, 401);
}
