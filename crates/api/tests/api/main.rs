//! The API, through its router.
#![expect(clippy::unwrap_used, clippy::panic, reason = "these are tests")]

mod authority;
mod authzen;
mod authzen_certification;
mod browsers;
mod exports;
mod metrics;
mod oidc_provider;
mod openapi;
mod problems;
mod protection;
mod revoked_in_flight;
mod story;

use axum::{
    Router,
    body::{Body, to_bytes},
    http::{HeaderMap, Request},
};
use serde_json::Value;
use tower::ServiceExt;
use whocan_service::testing::Deployment;

#[derive(Debug)]
struct Answer {
    status: u16,
    headers: HeaderMap,
    body: Value,
}

#[derive(Clone)]
struct Client(Router);

impl Client {
    fn of(deployment: &Deployment) -> Self {
        let service = &deployment.service;
        Self(Router::new().fallback_service(whocan_api::protect(
            whocan_api::router(service.clone()),
            service.clone(),
            Default::default(),
        )))
    }

    /// Sends `METHOD /path`.
    async fn send(&self, request: &str, headers: &[(&str, &str)], body: String) -> Answer {
        let (method, path) = request.split_once(' ').unwrap();
        let request = Request::builder().method(method).uri(path);
        let request =
            headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let response =
            self.0.clone().oneshot(request.body(Body::from(body)).unwrap()).await.unwrap();
        let (parts, body) = response.into_parts();
        let bytes = to_bytes(body, usize::MAX).await.unwrap();
        let body = serde_json::from_slice(&bytes)
            .unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into());
        Answer { status: parts.status.as_u16(), headers: parts.headers, body }
    }

    async fn call(&self, token: Option<&str>, request: &str, body: &Value) -> Answer {
        let bearer = token.map(|token| format!("Bearer {token}"));
        let headers: Vec<_> =
            bearer.iter().map(|bearer| ("authorization", bearer.as_str())).collect();
        self.send(request, &headers, if body.is_null() { String::new() } else { body.to_string() })
            .await
    }

    /// The body of an answer that must be a success.
    async fn ok(&self, token: &str, request: &str, body: Value) -> Value {
        let answer = self.call(Some(token), request, &body).await;
        assert!((200..300).contains(&answer.status), "{request}: {answer:?}");
        answer.body
    }
}
