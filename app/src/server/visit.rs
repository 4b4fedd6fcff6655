//! One request's caller, and the server functions that run for them.

use std::sync::Arc;

use axum::{
    body::{Body, Bytes, to_bytes},
    http::{HeaderMap, HeaderValue, Method, Request, header},
    response::{IntoResponse, Response},
};
use leptos::prelude::*;
use whocan_service::{Caller, Service};
use whocan_types::Problem;

use crate::{
    Address,
    failure::{unreadable_answer, unreadable_request},
    screen::{Answer, Screen},
};

#[derive(Clone)]
pub struct Visit {
    pub service: Service,
    pub caller: Result<Arc<Caller>, Problem>,
    pub token: Option<String>,
    cookies: ArcStoredValue<Vec<String>>,
}

impl Visit {
    pub async fn begin(service: Service, headers: &HeaderMap) -> Self {
        let token = service.session_token(&super::cookies_of(headers)).map(str::to_owned);
        let caller = service.authenticate(token.as_deref()).await.map(Arc::new);
        Self { service, caller, token, cookies: ArcStoredValue::default() }
    }

    /// Runs a server function as if the browser had called it.
    pub async fn call(&self, method: Method, url: String, body: Bytes) -> Answer {
        let request = Request::builder().method(method).uri(url).body(Body::from(body));
        let visit = self.clone();
        let handled = leptos_axum::handle_server_fns_with_context(
            move || provide_context(visit.clone()),
            request.map_err(|_| unreadable_request())?,
        );
        let (head, body) = handled.await.into_response().into_parts();
        let bytes = to_bytes(body, usize::MAX).await.map_err(|_| unreadable_answer())?;
        if head.status.is_success() {
            return String::from_utf8(bytes.into()).map_err(|_| unreadable_answer());
        }
        Err(serde_json::from_slice(&bytes).unwrap_or_else(|_| unreadable_answer()))
    }

    pub async fn load(&self, address: Address) -> Screen {
        Screen::load(address, None, None, |url| self.call(Method::GET, url, Bytes::new())).await
    }

    pub fn set_cookie(&self, cookie: String) {
        self.cookies.update_value(|cookies| cookies.push(cookie));
    }

    pub fn add_cookies(&self, response: &mut Response) {
        for cookie in self.cookies.get_value() {
            if let Ok(value) = HeaderValue::try_from(cookie) {
                response.headers_mut().append(header::SET_COOKIE, value);
            }
        }
    }
}
