//! The two ends of the trip to the identity provider.

use axum::{
    extract::State,
    http::{header, request::Parts},
    response::{IntoResponse, Redirect, Response},
};
use whocan_service::{Callback, Device, Prompt, Service};
use whocan_types::Problem;

use super::{cookies_of, document, url_of, visit::Visit};
use crate::Address;

pub async fn depart(State(service): State<Service>, request: Parts) -> Response {
    let at = Address::parse(url_of(&request));
    let prompt = Prompt { hint: at.get("email"), anew: at.get("switch").is_some() };
    match service.begin_sign_in(&cookies_of(&request.headers), at.get("next"), prompt).await {
        Ok(departure) => onward(departure.cookie, &departure.url),
        Err(problem) => start_over(service, request, at.get("next"), problem).await,
    }
}

pub async fn arrive(State(service): State<Service>, request: Parts) -> Response {
    let at = Address::parse(url_of(&request));
    let [state, code, error, issuer] = ["state", "code", "error", "iss"].map(|name| at.get(name));
    let device = request.extensions.get::<Device>().cloned().unwrap_or_default();
    let callback = Callback { state, code, error, issuer };
    match service.finish_sign_in(&cookies_of(&request.headers), callback, device).await {
        Ok((session, next)) => onward(service.session_cookie(&session), &next),
        Err(problem) => start_over(service, request, None, problem).await,
    }
}

fn onward(cookie: String, url: &str) -> Response {
    ([(header::SET_COOKIE, cookie)], Redirect::to(url)).into_response()
}

/// The sign-in page, with what went wrong.
async fn start_over(
    service: Service,
    request: Parts,
    next: Option<&str>,
    problem: Problem,
) -> Response {
    let visit = Visit::begin(service, &request.headers).await;
    let mut screen =
        visit.load(Address::parse("/sign-in").with("next", next.unwrap_or_default())).await;
    screen.shown = serde_json::to_string(&problem).ok();
    document::render(&visit.service, Some(problem), screen, request).await
}
