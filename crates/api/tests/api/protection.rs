//! Access tokens, proxies, rate limits and the log of refusals.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use axum::{Extension, extract::ConnectInfo};
use serde_json::{Value, json};
use whocan_api::Protection;
use whocan_identity::{
    Provider,
    testing::{FakeProvider, unsigned},
};
use whocan_service::{Service, testing::Deployment};

use crate::{Answer, Client};

fn server(service: &Service, protection: Protection) -> Client {
    Client(axum::Router::new().fallback_service(whocan_api::protect(
        whocan_api::router(service.clone()),
        service.clone(),
        protection,
    )))
}

fn behind_proxies() -> Protection {
    Protection { trusted_proxies: vec!["10.0.0.0/8".parse().unwrap()], ..Protection::default() }
}

impl Client {
    /// The same server, as if the connection came from this address.
    fn seen_from(&self, peer: &str) -> Self {
        let peer = ConnectInfo(SocketAddr::new(peer.parse().unwrap(), 50_000));
        Self(self.0.clone().layer(Extension(peer)))
    }

    async fn me(&self, headers: &[(&str, &str)]) -> Answer {
        self.send("GET /v1/me", headers, String::new()).await
    }
}

async fn with_provider() -> (Deployment, FakeProvider, Service) {
    let (d, fake) = (Deployment::populated().await, FakeProvider::start().await);
    let provider = Arc::new(Provider::new(fake.settings()).unwrap());
    let service = d.replica(|settings| settings.sign_in.provider = Some(provider));
    (d, fake, service)
}

#[tokio::test]
async fn the_providers_access_token_serves_its_person_and_a_bad_one_says_why() {
    let (d, fake, service) = with_provider().await;
    let (api, now) = (server(&service, Protection::default()), d.clock.now());
    let token = fake.access_token(&json!({"sub": "guest"}), now);
    assert_eq!(api.ok(&token, "GET /v1/me", Value::Null).await["person"]["subject"], "user:guest");
    assert!(
        api.ok(&token, "GET /v1/me/resources", Value::Null)
            .await
            .to_string()
            .contains("document:logo")
    );
    assert_eq!(
        api.call(Some(&token), "GET /v1/organizations/acme/members", &Value::Null).await.status,
        403
    );

    let claims = fake.claims(&json!({"sub": "owner"}), now);
    for (token, cause) in [
        (fake.access_token(&json!({"exp": now.timestamp()}), now), "has expired"),
        (fake.access_token(&json!({"aud": "billing"}), now), "audience"),
        (unsigned(&json!({"alg": "none"}), &claims) + ".", "is not signed"),
        (FakeProvider::start().await.sign(&claims), "not signed by any"),
    ] {
        let answer = api.call(Some(&token), "GET /v1/me", &Value::Null).await;
        assert!(answer.status == 401 && answer.body.to_string().contains(cause), "{answer:?}");
    }
}

#[tokio::test]
async fn forwarded_claims_count_only_when_switched_on_and_from_a_proxy() {
    let (d, fake, service) = with_provider().await;
    let claims = fake.claims(&json!({"sub": "owner"}), d.clock.now()).to_string();
    let header = ("x-jwt-claims", claims.as_str());
    let on = server(&service, Protection { trust_jwt_claims: true, ..behind_proxies() });
    assert_eq!(on.seen_from("10.1.2.3").me(&[header]).await.body["person"]["id"], "owner");
    assert_eq!(on.seen_from("::ffff:10.1.2.3").me(&[header]).await.status, 200);
    for refused in [
        server(&service, behind_proxies()).seen_from("10.1.2.3").me(&[header]).await,
        on.seen_from("192.0.2.1").me(&[header, ("x-forwarded-for", "10.1.2.3")]).await,
        on.seen_from("10.1.2.3").me(&[header, header]).await,
        on.seen_from("10.1.2.3").me(&[header, ("authorization", "Bearer wck_wrong")]).await,
        on.me(&[header]).await,
    ] {
        assert_eq!(refused.status, 401, "{refused:?}");
    }
}

#[tokio::test]
async fn strangers_are_limited_by_their_true_address_and_keys_are_not() {
    let d = Deployment::populated().await;
    let api = server(&d.service, Protection { rate_limit: 5.try_into().ok(), ..behind_proxies() });
    let (proxy, key) = (api.seen_from("10.0.0.1"), d.token("admin key"));
    for attempt in 0..6 {
        let chain = format!("198.51.100.{attempt}, 192.0.2.1, 10.0.0.2");
        let answer =
            proxy.me(&[("x-forwarded-for", &chain), ("authorization", "Bearer guess")]).await;
        assert_eq!(answer.status, if attempt < 5 { 401 } else { 429 });
        let answer =
            api.seen_from(&format!("2001:db8::{attempt}")).me(&[("x-forwarded-for", &chain)]).await;
        assert_eq!(answer.status, if attempt < 5 { 401 } else { 429 });
    }
    let limited = api.seen_from("192.0.2.1");
    let answer = limited.me(&[]).await;
    assert_eq!(answer.body["code"], "rate_limited");
    assert!(answer.headers.contains_key("retry-after"));
    assert_eq!(proxy.me(&[("x-forwarded-for", "192.0.2.2")]).await.status, 401);
    assert_eq!(limited.call(key, "GET /v1/organizations", &Value::Null).await.status, 200);
    assert_eq!(limited.call(None, "GET /healthz", &Value::Null).await.status, 200);

    for (request, first) in [("POST /v1/invitations/accept", 404), ("GET /auth/sign-in", 404)] {
        for status in [first, 429] {
            assert_eq!(
                limited.call(d.token("member"), request, &json!({"token": "guess"})).await.status,
                status
            );
        }
    }
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[tokio::test]
async fn each_refusal_is_one_line_in_the_log_without_secrets() {
    let (d, log) = (Deployment::populated().await, Log::default());
    let writer = log.clone();
    // For the whole process, as a subscriber for one thread can miss events that others share.
    tracing_subscriber::fmt().with_ansi(false).with_writer(move || writer.clone()).init();
    let (api, member) =
        (server(&d.service, Protection::default()).seen_from("192.0.2.77"), d.token("member"));
    let secret = d.token("read key").unwrap();
    api.call(member, "GET /v1/me", &Value::Null).await;
    api.call(member, "GET /v1/organizations/acme/members?q=private", &Value::Null).await;
    api.call(Some("wck_mistyped"), &format!("DELETE /v1/keys/{secret}"), &Value::Null).await;
    api.send("POST /v1/sign-out", &[("sec-fetch-site", "cross-site")], String::new()).await;

    let log = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
    let lines = log.lines().filter(|line| line.contains("192.0.2.77"));
    let lines: Vec<_> = lines.map(|line| line.split_once("event=").unwrap().1).collect();
    let session = d
        .service
        .sessions(&d.caller("member").await, &Default::default())
        .await
        .unwrap()
        .items
        .remove(0)
        .id;
    assert_eq!(
        lines,
        [
            &*format!(
                r#""security_abuse" reason="Only admins and owners of Acme can do this. Ask one of them." status=403 method="GET" path="/v1/organizations/acme/members" address="192.0.2.77" user="member" session="{session}""#
            ),
            r#""security_abuse" reason="Sign in, or send a valid key as `Authorization: Bearer`." status=401 method="DELETE" path="/v1/keys/[secret]" address="192.0.2.77" user="-" session="-""#,
            r#""security_abuse" reason="This request came from another site's page. Send it from Whocan's own, or with a key." status=403 method="POST" path="/v1/sign-out" address="192.0.2.77" user="-" session="-""#,
        ]
    );
}

#[tokio::test]
async fn a_key_that_acts_for_a_person_can_do_what_both_can() {
    let d = Deployment::populated().await;
    let api = Client::of(&d);
    let check =
        json!({"subject": "user:member", "permission": "view", "resource": "document:logo"});
    let (group, key) = (json!({"name": "New"}), json!({"name": "New", "scopes": ["read"]}));
    for (caller, person, request, body, status) in [
        ("check key", "member", "POST /v1/check", &check, 200),
        ("check key", "viewer", "POST /v1/check", &check, 403),
        ("check key", "member", "POST /v1/explain", &check, 403),
        ("check key", "member", "GET /v1/me", &Value::Null, 403),
        ("read key", "member", "GET /v1/me/resources", &Value::Null, 200),
        ("read key", "member", "GET /v1/organizations/acme/members", &Value::Null, 403),
        ("read key", "member", "GET /v1/me/sessions", &Value::Null, 403),
        ("read key", "admin", "POST /v1/organizations/acme/groups", &group, 403),
        ("write key", "member", "POST /v1/organizations/acme/groups", &group, 403),
        ("write key", "admin", "POST /v1/organizations/acme/groups", &group, 201),
        ("write key", "owner", "POST /v1/organizations", &group, 403),
        ("rival key", "owner", "GET /v1/me", &Value::Null, 404),
        ("admin key", "owner", "POST /v1/organizations/acme/keys", &key, 403),
        ("admin key", "operator", "POST /v1/keys", &key, 403),
        ("admin key", "", "GET /v1/keys", &Value::Null, 404),
        ("owner", "member", "GET /v1/me", &Value::Null, 403),
    ] {
        let bearer = format!("Bearer {}", d.token(caller).unwrap());
        let headers = [("authorization", &*bearer), ("whocan-act-for", person)];
        let answer = api.send(request, &headers, body.to_string()).await;
        assert_eq!(answer.status, status, "{caller} for {person}: {request}: {answer:?}");
    }
}

#[tokio::test]
async fn a_parameter_that_a_route_lacks_is_refused() {
    let d = Deployment::populated().await;
    let check = serde_json::json!({"subject": "user:zoe", "permission": "view", "resource": "document:logo"});
    let import = serde_json::json!({"text": "document:logo#viewer@user:zoe"});
    for (route, body) in [
        ("POST /v1/import?dry_run=true", &import),
        ("POST /v1/check?as_of=1", &check),
        ("DELETE /v1/organizations/acme/groups/design?dry_run", &check),
    ] {
        assert_eq!(
            Client::of(&d).call(Some(whocan_service::testing::ADMIN_KEY), route, body).await.status,
            422,
            "{route}"
        );
    }
    assert!(!d.allows("document:logo#view@user:zoe").await);
}
