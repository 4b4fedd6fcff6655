//! Signing in with OAuth client credentials, against a mock server and a mock token issuer.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use axum::{Form, Json, Router, http::StatusCode, routing::post};
use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::json;
use whocan_mail::{
    ClientCredentials, Mailer, SmtpSettings,
    testing::{MockSmtp, settings},
};

use crate::{connections::skip, letter, send};

const SCOPE: &str = "https://outlook.office365.com/.default";

/// What a client sends for the issuer's token of this number.
fn initial_response(number: usize) -> String {
    BASE64_STANDARD.encode(format!("user=access@example.com\x01auth=Bearer token-{number}\x01\x01"))
}

/// A server that takes the first token and one mail on each connection, the settings for it, and
/// the count of tokens issued. Each token lasts an hour.
async fn start() -> (MockSmtp, SmtpSettings, Arc<AtomicUsize>) {
    let issued = Arc::new(AtomicUsize::new(0));
    let counter = issued.clone();
    let issue = async move |Form(form): Form<HashMap<String, String>>| {
        let sent = ["grant_type", "client_id", "client_secret", "scope"]
            .map(|name| form.get(name).map_or("", String::as_str));
        if sent != ["client_credentials", "whocan", "hunter2", SCOPE] {
            return (StatusCode::UNAUTHORIZED, Json(json!({"error": "invalid_client"})));
        }
        let token = format!("token-{}", counter.fetch_add(1, SeqCst) + 1);
        (
            StatusCode::OK,
            Json(json!({"access_token": token, "token_type": "Bearer", "expires_in": 3600})),
        )
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let token_url = format!("http://{}/token", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, Router::new().route("/token", post(issue))).into_future());

    let server = MockSmtp::start();
    server.state().xoauth2 = Some(initial_response(1));
    server.state().messages_per_connection = Some(1);
    let client = ClientCredentials {
        token_url,
        client_id: "whocan".into(),
        client_secret: "hunter2".into(),
        audience: None,
        scopes: vec![SCOPE.into()],
    };
    let username = Some("access@example.com".into());
    let settings = SmtpSettings { username, oauth: Some(client), ..settings(server.port) };
    (server, settings, issued)
}

#[tokio::test]
async fn a_token_serves_many_connections_and_is_renewed_when_it_expires_or_is_refused() {
    let (server, settings, issued) = start().await;
    let mailer = Mailer::new(&settings).unwrap();
    let sign_ins = || server.state().commands.iter().filter(|it| it.starts_with("AUTH")).count();
    for _ in 0..3 {
        mailer.send("id", &letter()).await.unwrap();
    }
    assert_eq!((sign_ins(), issued.load(SeqCst)), (3, 1));

    skip(3600).await;
    server.state().xoauth2 = Some(initial_response(2));
    mailer.send("id", &letter()).await.unwrap();
    assert_eq!((sign_ins(), issued.load(SeqCst)), (4, 2), "the expired token was not offered");

    server.state().xoauth2 = Some(initial_response(3));
    mailer.send("id", &letter()).await.unwrap();
    assert_eq!((sign_ins(), issued.load(SeqCst)), (6, 3));
    assert_eq!(server.state().messages.len(), 5);
}

#[tokio::test]
async fn a_refusal_has_the_servers_reason_without_the_token_and_is_tried_again_later() {
    let (server, settings, issued) = start().await;
    server.state().xoauth2 = Some("no token is right".into());
    let mailer = Mailer::new(&settings).unwrap();
    for _ in 0..3 {
        let failure = mailer.send("id", &letter()).await.unwrap_err();
        assert_eq!(failure.reason, "535 5.7.3 Refused: AUTH XOAUTH2 [secret]");
        assert!(!failure.is_permanent);
    }
    assert_eq!(issued.load(SeqCst), 2);
}

#[tokio::test]
async fn a_wrong_secret_and_a_server_without_xoauth2_are_named() {
    let (server, good, _) = start().await;
    let mut wrong = good.clone();
    wrong.oauth.as_mut().unwrap().client_secret = "guess".into();
    let failure = Mailer::new(&wrong).unwrap().try_connection().await.unwrap_err();
    assert!(failure.reason.contains("invalid_client") && !failure.is_permanent, "{failure}");

    server.state().xoauth2 = None;
    assert!(send(&good).await.unwrap_err().reason.contains("does not offer XOAUTH2"));
    assert!(server.state().commands.iter().all(|command| command.starts_with("EHLO")));
}

#[tokio::test]
async fn settings_that_cannot_work_or_would_expose_the_token_are_refused() {
    let (_, good, _) = start().await;
    let in_the_clear = "smtp://mail.example.com?tls=none".into();
    for (settings, cause) in [
        (SmtpSettings { username: None, ..good.clone() }, "needs a username"),
        (SmtpSettings { password: Some("both".into()), ..good.clone() }, "keep one"),
        (SmtpSettings { url: in_the_clear, ..good.clone() }, "in the clear"),
        (SmtpSettings { oauth: Some(ClientCredentials::default()), ..good }, "token URL"),
    ] {
        let error = Mailer::new(&settings).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
