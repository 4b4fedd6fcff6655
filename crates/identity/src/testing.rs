//! A provider in this process, which says whatever a test tells it to.
#![expect(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    reason = "a test cannot go on without its fixture"
)]

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard},
};

use axum::{
    Form, Json, Router,
    extract::State,
    http::{HeaderMap, StatusCode},
    routing::{get, post},
};
use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD as BASE64},
};
use openidconnect::url::Url;
use ring::{
    digest::{SHA256, digest},
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING as ES256, EcdsaKeyPair, KeyPair},
};
use serde_json::{Value, json};

use crate::{Client, ProviderSettings, Timestamp, signature::Jwt};

pub const CLIENT_ID: &str = "whocan";
pub const CLIENT_SECRET: &str = "the-secret-of-the-client";
pub const API_AUDIENCE: &str = "whocan-api";

/// What the provider will do. A test changes it through [`FakeProvider::script`].
pub struct Script {
    /// What it calls itself.
    pub issuer: String,
    pub is_down: bool,
    /// The status and body of the user info. A string is sent as it is, and null stands for an
    /// object with the subject alone.
    pub user_info: (u16, Value),
    pub access_token: String,
    /// Handed out in place of the next ID token.
    pub forged_id_token: Option<String>,
    pub discoveries: usize,
    url: String,
    key: EcdsaKeyPair,
    key_number: usize,
    /// The subject of the last ID token.
    subject: Value,
    /// For each code, its PKCE challenge and its ID token.
    codes: HashMap<String, (String, String)>,
}

type Shared = Arc<Mutex<Script>>;

pub struct FakeProvider {
    script: Shared,
    server: tokio::task::JoinHandle<()>,
}

fn new_key() -> EcdsaKeyPair {
    let random = SystemRandom::new();
    let secret = EcdsaKeyPair::generate_pkcs8(&ES256, &random).unwrap();
    EcdsaKeyPair::from_pkcs8(&ES256, secret.as_ref(), &random).unwrap()
}

/// A token's first two parts, without a signature.
pub fn unsigned(header: &Value, claims: &Value) -> String {
    format!("{}.{}", BASE64.encode(header.to_string()), BASE64.encode(claims.to_string()))
}

/// One parameter of a URL.
pub fn parameter(url: &str, name: &str) -> Option<String> {
    let url = Url::parse(url).unwrap();
    url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

impl FakeProvider {
    pub async fn start() -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let script = Arc::new(Mutex::new(Script {
            issuer: url.clone(),
            is_down: false,
            user_info: (200, Value::Null),
            access_token: "opaque".into(),
            forged_id_token: None,
            discoveries: 0,
            url,
            key: new_key(),
            key_number: 1,
            subject: Value::Null,
            codes: HashMap::new(),
        }));
        let router = Router::new()
            .route("/.well-known/openid-configuration", get(configuration))
            .route("/keys", get(keys))
            .route("/token", post(token))
            .route("/userinfo", get(user_info))
            .with_state(script.clone());
        let server = tokio::spawn(async { axum::serve(listener, router).await.unwrap() });
        Self { script, server }
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }

    /// Settings that fit it.
    pub fn settings(&self) -> ProviderSettings {
        ProviderSettings {
            issuer: self.script().issuer.clone(),
            client: Some(Client {
                id: CLIENT_ID.into(),
                secret: Some(CLIENT_SECRET.into()),
                redirect_url: "http://127.0.0.1:3000/auth/callback".into(),
                scopes: vec!["email".into()],
                other_audiences: Vec::new(),
            }),
            api_audiences: vec![API_AUDIENCE.into()],
            allow_untyped_tokens: false,
            algorithms: Vec::new(),
        }
    }

    /// Signs with a new key from now on, and withdraws the old one.
    pub fn rotate_key(&self) {
        let mut script = self.script();
        script.key = new_key();
        script.key_number += 1;
    }

    /// The claims of an access token that lasts five minutes, with `changes`. Null removes one.
    pub fn claims(&self, changes: &Value, now: Timestamp) -> Value {
        let (issuer, now) = (self.script().issuer.clone(), now.timestamp());
        let mut claims = json!({"iss": issuer, "sub": "dana", "aud": API_AUDIENCE, "iat": now, "exp": now + 300});
        let all = claims.as_object_mut().unwrap();
        all.extend(changes.as_object().unwrap().clone());
        all.retain(|_, value| !value.is_null());
        claims
    }

    pub fn sign(&self, claims: &Value) -> String {
        let script = self.script();
        let header = json!({"alg": "ES256", "typ": "JWT", "kid": script.key_number.to_string()});
        let message = unsigned(&header, claims);
        let signature = script.key.sign(&SystemRandom::new(), message.as_bytes()).unwrap();
        format!("{message}.{}", BASE64.encode(signature))
    }

    pub fn access_token(&self, changes: &Value, now: Timestamp) -> String {
        self.sign(&self.claims(changes, now))
    }

    /// A back-channel logout token for `dana`, with `changes`.
    pub fn logout_token(&self, changes: &Value, now: Timestamp) -> String {
        let events = json!({"http://schemas.openid.net/event/backchannel-logout": {}});
        let mut all = json!({"aud": CLIENT_ID, "jti": "1", "events": events});
        all.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        self.access_token(&all, now)
    }

    /// Signs someone in at the URL that a browser was sent to. Returns the code.
    pub fn authorize(&self, url: &str, changes: &Value, now: Timestamp) -> String {
        assert_eq!(parameter(url, "code_challenge_method").as_deref(), Some("S256"));
        let mut all = json!({"aud": CLIENT_ID, "nonce": parameter(url, "nonce")});
        all.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        let (id_token, challenge) =
            (self.access_token(&all, now), parameter(url, "code_challenge").unwrap());
        let code = BASE64.encode(digest(&SHA256, id_token.as_bytes()));
        self.script().codes.insert(code.clone(), (challenge, id_token));
        code
    }
}

impl Drop for FakeProvider {
    fn drop(&mut self) {
        self.server.abort();
    }
}

async fn configuration(State(script): State<Shared>) -> Result<Json<Value>, StatusCode> {
    let mut script = script.lock().unwrap();
    script.discoveries += 1;
    let at = |path| format!("{}/{path}", script.url);
    let configuration = json!({
        "issuer": script.issuer,
        "authorization_endpoint": at("authorize"),
        "token_endpoint": at("token"),
        "userinfo_endpoint": at("userinfo"),
        "end_session_endpoint": at("sign-out"),
        "jwks_uri": at("keys"),
        "response_types_supported": ["code"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["ES256"],
    });
    if script.is_down { Err(StatusCode::BAD_GATEWAY) } else { Ok(Json(configuration)) }
}

async fn keys(State(script): State<Shared>) -> Json<Value> {
    let script = script.lock().unwrap();
    let (x, y) = script.key.public_key().as_ref()[1..].split_at(32);
    let (id, x, y) = (script.key_number.to_string(), BASE64.encode(x), BASE64.encode(y));
    Json(json!({"keys": [{"kty": "EC", "crv": "P-256", "use": "sig", "kid": id, "x": x, "y": y}]}))
}

async fn token(
    State(script): State<Shared>,
    headers: HeaderMap,
    Form(form): Form<HashMap<String, String>>,
) -> (StatusCode, Json<Value>) {
    let mut script = script.lock().unwrap();
    let basic = format!("Basic {}", BASE64_STANDARD.encode(format!("{CLIENT_ID}:{CLIENT_SECRET}")));
    if headers["authorization"] != basic {
        return (StatusCode::UNAUTHORIZED, Json(json!({"error": "invalid_client"})));
    }
    let proof = BASE64.encode(digest(&SHA256, form["code_verifier"].as_bytes()));
    match script.codes.remove(&form["code"]).filter(|(challenge, _)| *challenge == proof) {
        None => (StatusCode::BAD_REQUEST, Json(json!({"error": "invalid_grant"}))),
        Some((_, id_token)) => {
            let (id_token, access) =
                (script.forged_id_token.take().unwrap_or(id_token), &script.access_token);
            let subject = Jwt::parse(&id_token).ok().and_then(|jwt| jwt.claims.text("sub"));
            let tokens =
                json!({"token_type": "Bearer", "access_token": access, "id_token": id_token});
            script.subject = subject.into();
            (StatusCode::OK, Json(tokens))
        }
    }
}

async fn user_info(State(script): State<Shared>) -> (StatusCode, String) {
    let script = script.lock().unwrap();
    let body = match &script.user_info.1 {
        Value::Null => json!({"sub": script.subject}).to_string(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    (StatusCode::from_u16(script.user_info.0).unwrap(), body)
}
