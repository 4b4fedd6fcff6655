//! The token source, against an issuer whose answers each test chooses.
#![expect(clippy::unwrap_used, reason = "a test cannot go on without its issuer")]

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Router,
    http::{HeaderMap, StatusCode},
    response::{IntoResponse, Response},
};
use serde_json::json;
use tokio::{net::TcpListener, task::JoinSet, time};
use whocan_oauth::{Credentials, Error, TokenSource, retry_after};

const SECRET: &str = "hunter2 &+";

/// Each request's `Authorization` header and body.
type Requests = Arc<Mutex<Vec<(Option<String>, String)>>>;

fn credentials(token_url: &str) -> Credentials {
    Credentials {
        token_url: token_url.into(),
        client_id: "whocan".into(),
        client_secret: SECRET.into(),
        audience: Some("https://api.example/".into()),
        scopes: vec!["read".into(), "write".into()],
    }
}

/// `answer` gets the request's number, from 1, and whether it has an `Authorization` header.
async fn issuer(answer: fn(usize, bool) -> Response) -> (TokenSource, Requests) {
    let requests = Requests::default();
    let seen = requests.clone();
    let handle = async move |headers: HeaderMap, body: String| {
        let header = headers.get("authorization").map(|it| it.to_str().unwrap().to_owned());
        let mut seen = seen.lock().unwrap();
        seen.push((header.clone(), body));
        answer(seen.len(), header.is_some())
    };
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/token", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, Router::new().fallback(handle)).into_future());
    (TokenSource::new(credentials(&url)).unwrap(), requests)
}

fn token(number: usize) -> Response {
    let body =
        json!({"access_token": format!("t{number}"), "token_type": "Bearer", "expires_in": "1000"});
    body.to_string().into_response()
}

async fn skip(seconds: u64) {
    time::pause();
    time::advance(Duration::from_secs(seconds)).await;
    time::resume();
}

fn count(requests: &Requests) -> usize {
    requests.lock().unwrap().len()
}

#[tokio::test]
async fn concurrent_callers_share_one_request() {
    let (source, requests) = issuer(|number, _| token(number)).await;
    let callers = (0..20).map(|_| source.clone()).map(|it| async move { it.token().await });
    for token in callers.collect::<JoinSet<_>>().join_all().await {
        assert_eq!(token.unwrap().secret(), "t1");
    }
    let form = "grant_type=client_credentials&audience=https%3A%2F%2Fapi.example%2F\
        &scope=read+write&client_id=whocan&client_secret=hunter2+%26%2B";
    assert_eq!(*requests.lock().unwrap(), [(None, form.to_owned())]);
}

#[tokio::test]
async fn a_token_is_renewed_early_and_never_used_late() {
    let busy = |number, _| match number {
        1 | 2 => token(number),
        _ => StatusCode::BAD_GATEWAY.into_response(),
    };
    let (source, _) = issuer(busy).await;
    source.token().await.unwrap();
    skip(760).await;
    assert_eq!(source.token().await.unwrap().secret(), "t1", "nobody waits for the renewal");
    let started = time::Instant::now();
    while source.token().await.unwrap().secret() != "t2" {
        assert!(started.elapsed() < Duration::from_secs(60), "it was never renewed");
        time::sleep(Duration::from_millis(5)).await;
    }
    skip(760).await;
    assert_eq!(source.token().await.unwrap().secret(), "t2");
    skip(220).await;
    assert!(matches!(source.token().await, Err(Error::Unavailable(_))));
}

#[tokio::test]
async fn a_refused_token_is_replaced_but_not_again_and_again() {
    let (source, requests) = issuer(|number, _| token(number)).await;
    let first = source.token().await.unwrap();
    assert!(source.refused(&first));
    let second = source.token().await.unwrap();
    assert!(source.refused(&first), "a late report leaves the new token alone");
    assert!(!source.refused(&second));
    assert_eq!((source.token().await.unwrap().secret(), count(&requests)), ("t2", 2));
    skip(31).await;
    assert!(source.refused(&second));
    assert_eq!(source.token().await.unwrap().secret(), "t3");
}

#[tokio::test]
async fn it_waits_as_long_as_the_issuer_asks_up_to_a_limit() {
    let throttled = |number, _| match number {
        1 => (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "200")]).into_response(),
        2 => (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "86400")]).into_response(),
        _ => token(number),
    };
    let (source, requests) = issuer(throttled).await;
    for (seconds, sent) in [(0, 1), (100, 1), (101, 2), (200, 2)] {
        skip(seconds).await;
        assert!(source.token().await.is_err());
        assert_eq!(count(&requests), sent);
    }
    skip(101).await;
    assert_eq!(source.token().await.unwrap().secret(), "t3");
}

#[tokio::test]
async fn failures_are_spaced_out_and_never_show_the_secret() {
    let echoing = |_, _| {
        let body = json!({"error": "invalid_scope", "error_description": format!("no {SECRET}")});
        (StatusCode::BAD_REQUEST, body.to_string()).into_response()
    };
    let (source, requests) = issuer(echoing).await;
    for _ in 0..7 {
        skip(61).await;
        let Err(Error::Refused(said)) = source.token().await else { panic!("not refused") };
        assert!(said.contains("invalid_scope, no [secret]"), "{said}");
    }
    skip(20).await;
    assert!(source.token().await.is_err());
    assert_eq!(count(&requests), 7);
    assert!(!format!("{source:?} {:?}", credentials("")).contains("hunter2"));
}

#[tokio::test]
async fn an_issuer_that_takes_only_basic_authentication_gets_it() {
    let strict = |number, has_header| match has_header {
        true => token(number),
        false => StatusCode::UNAUTHORIZED.into_response(),
    };
    let (source, requests) = issuer(strict).await;
    source.refused(&source.token().await.unwrap());
    assert_eq!(source.token().await.unwrap().secret(), "t3", "the method is remembered");
    let (header, body) = requests.lock().unwrap().pop().unwrap();
    assert_eq!(header.unwrap(), "Basic d2hvY2FuOmh1bnRlcjIrJTI2JTJC");
    assert!(!body.contains("hunter2"));
}

#[tokio::test]
async fn unusable_answers_are_errors() {
    type Answer = fn(usize, bool) -> Response;
    let cases: [(Answer, &str); 5] = [
        (|_, _| (StatusCode::TEMPORARY_REDIRECT, [("location", "/b")]).into_response(), "redirect"),
        (|_, _| "x".repeat(70_000).into_response(), "64 KiB"),
        (|_, _| "<html>".into_response(), "no access token"),
        (|_, _| r#"{"access_token": "a\r\nb"}"#.into_response(), "no access token"),
        (|_, _| r#"{"access_token": "a", "token_type": "DPoP"}"#.into_response(), "bearer"),
    ];
    for (answer, expected) in cases {
        let (source, requests) = issuer(answer).await;
        let error = source.token().await.unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
        assert_eq!(count(&requests), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_silent_issuer_is_given_up_on() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let error = TokenSource::new(credentials(&url)).unwrap().token().await.unwrap_err();
    assert!(error.to_string().contains("did not answer within 10 s"), "{error}");
}

#[test]
fn malformed_credentials_are_refused_without_being_repeated() {
    let good = credentials("http://127.0.0.1:1/token");
    for bad in [
        credentials("127.0.0.1/hunter2"),
        credentials("http://me:hunter2@127.0.0.1:1/token"),
        Credentials { client_id: " ".into(), ..good.clone() },
        Credentials { client_secret: "hunter2\n".into(), ..good.clone() },
        Credentials { audience: Some("hunter2".repeat(1000)), ..good },
    ] {
        let Err(Error::Settings(said)) = TokenSource::new(bad) else { panic!("it was taken") };
        assert!(!said.contains("hunter2"), "{said}");
    }
}

#[test]
fn retry_after_is_seconds_or_a_date_by_the_servers_clock() {
    for (value, seconds) in [
        ("30", Some(30)),
        ("99999999999999999999999", Some(u64::MAX)),
        ("Sun, 06 Nov 1994 08:50:07 GMT", Some(30)),
        ("Sun, 06 Nov 1994 08:00:00 GMT", Some(0)),
        ("-1", None),
        ("", None),
    ] {
        let mut headers = HeaderMap::new();
        headers.insert("date", "Sun, 06 Nov 1994 08:49:37 GMT".parse().unwrap());
        headers.insert("retry-after", value.parse().unwrap());
        assert_eq!(retry_after(&headers).map(|wait| wait.as_secs()), seconds, "{value}");
    }
}
