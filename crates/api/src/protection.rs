//! What every request passes through, to the API or to the console.

use std::{
    net::IpAddr,
    num::NonZeroU32,
    time::{Duration, Instant},
};

use axum::{
    extract::Request,
    http::{HeaderMap, Method, StatusCode, Uri, header},
    response::{IntoResponse, Response},
};
use ipnet::IpNet;
use tracing::Instrument;
use whocan_service::{CALLBACK_PATH, Device, Presumed, Service};
use whocan_types::{Problem, ProblemCode};

use crate::{browser, limits::Limits, problem::Failure, request_id, routes::links};

/// How the server stands to the network.
#[derive(Clone, Default)]
pub struct Protection {
    /// Whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    /// Whether their `x-jwt-claims` is, too.
    pub trust_jwt_claims: bool,
    /// Requests a minute from one address without valid credentials; no limit if absent.
    pub rate_limit: Option<NonZeroU32>,
    /// How long an answer may take to begin; no limit if absent.
    pub request_timeout: Option<Duration>,
}

/// An operator's requests that work through all the data get this many times as long.
const LONG_REQUEST_FACTOR: u32 = 20;

fn is_long(path: &str) -> bool {
    let long =
        ["/v1/import", "/v1/model", "/v1/backends", "/v1/opa/", "/import", "/model", "/backends"];
    let in_console = |name: &str| {
        ["import", "model", "override", "backend", "shadow", "drift"]
            .iter()
            .any(|it| name.contains(it))
    };
    long.iter().any(|start| path.starts_with(start))
        || path.strip_prefix("/console/").is_some_and(in_console)
}

/// What the guard made of a request's credentials.
#[derive(Clone)]
pub(crate) struct Recognized(pub Result<Presumed, Problem>);

pub(crate) struct Guard {
    pub service: Service,
    protection: Protection,
    limits: Option<Limits>,
}

impl Guard {
    pub fn new(service: Service, protection: Protection) -> Self {
        Self { service, limits: protection.rate_limit.map(Limits::new), protection }
    }
}

/// `next` gets the request, and what was made of its credentials, unless it is refused here.
pub(crate) async fn guarded<F: Future<Output = Response>>(
    guard: &Guard,
    route: &str,
    request: Request,
    next: impl FnOnce(Request, Result<Presumed, Problem>) -> F,
) -> Response {
    let began = Instant::now();
    let (id, uri) = (request_id::of(request.headers()), request.uri().clone());
    // At the highest level, so that no filter leaves a line without its id.
    let span = tracing::error_span!("request", request_id = &*request_id::for_log(&id));
    let factor = if is_long(uri.path()) { LONG_REQUEST_FACTOR } else { 1 };
    let limit = guard.protection.request_timeout.map_or(Duration::MAX, |limit| limit * factor);
    let answered = tokio::time::timeout(limit, answer(guard, &uri, request, next)).instrument(span);
    let mut response = answered.await.unwrap_or_else(|_| too_slow(limit));
    browser::harden(&mut response, uri.path(), guard.service.is_on_https());
    response.headers_mut().insert(request_id::HEADER, id);
    guard.service.observe(route, response.status().as_u16(), began.elapsed());
    response
}

async fn answer<F: Future<Output = Response>>(
    guard: &Guard,
    uri: &Uri,
    mut request: Request,
    next: impl FnOnce(Request, Result<Presumed, Problem>) -> F,
) -> Response {
    let Guard { service, protection, limits } = guard;
    let method = request.method().clone();
    let (headers, extensions) = (request.headers(), request.extensions());
    let address = protection.address(headers, extensions);
    let is_free =
        matches!(uri.path(), "/healthz" | "/readyz") || uri.path().starts_with("/assets/");
    let refusal = browser::refusal(service, &method, uri.path(), headers);
    let caller = match is_free {
        true => Ok(Presumed::default()),
        false => protection.caller(service, headers, extensions).await,
    };
    let known = caller.as_ref().ok().filter(|caller| caller.is_identified()).cloned();
    // While the database is down, a good key looks like any other.
    let is_undecided =
        caller.as_ref().is_err_and(|problem| problem.code == ProblemCode::Unavailable);
    let is_anonymous = known.is_none() && !is_undecided;
    let wait = limits.as_ref().zip(address).filter(|_| !is_free);
    let wait = wait.and_then(|(limits, address)| limits.wait(address, uri.path(), is_anonymous));

    let response = if let Some(wait) = wait {
        too_many(wait.as_secs() + 1)
    } else if let Some(problem) = refusal {
        Failure::from(problem).into_response()
    } else {
        if matches!(uri.path(), CALLBACK_PATH | links::RESOLVE) {
            let device = device(address, request.headers());
            request.extensions_mut().insert(device);
        }
        next(request, caller).await
    };
    if matches!(response.status(), StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) {
        log_refusal(&response, &method, uri, address, known.as_ref());
    }
    response
}

fn too_slow(limit: Duration) -> Response {
    let detail = format!(
        "The request took over {} s, and was stopped. If it was a change, it may have been kept, so look before repeating it.",
        limit.as_secs()
    );
    Failure::from(Problem::new(ProblemCode::Unavailable, detail)).into_response()
}

fn device(address: Option<IpAddr>, headers: &HeaderMap) -> Device {
    let user_agent = headers.get(header::USER_AGENT).and_then(|value| value.to_str().ok());
    Device { address, user_agent: user_agent.map(Into::into) }
}

fn too_many(seconds: u64) -> Response {
    let detail =
        format!("There are too many requests from your address. Try again in {seconds} s.");
    let failure = Failure::from(Problem::new(ProblemCode::RateLimited, detail));
    ([(header::RETRY_AFTER, seconds)], failure).into_response()
}

/// Fields are written with escapes, so that a user's text cannot begin a line of its own.
fn log_refusal(
    response: &Response,
    method: &Method,
    uri: &Uri,
    address: Option<IpAddr>,
    caller: Option<&Presumed>,
) {
    let problem = response.extensions().get::<Problem>();
    let (user, session) = caller.map(Presumed::ids).unwrap_or_default();
    tracing::warn!(
        event = "security_abuse",
        reason = problem.map_or("refused", |problem| &problem.detail),
        status = response.status().as_u16(),
        method = method.as_str(),
        path = without_secrets(uri.path()),
        address = address.map_or_else(|| "-".to_owned(), |address| address.to_string()),
        user = user.unwrap_or("-"),
        session = session.unwrap_or("-"),
    );
}

/// An invitation's path holds its token, and a key can be pasted where an id belongs.
fn without_secrets(path: &str) -> String {
    const MAX_LENGTH: usize = 300;
    let is_secret = |segment: &str| segment.starts_with("wc") && segment.len() >= 40;
    let segments =
        path.split('/').map(|segment| if is_secret(segment) { "[secret]" } else { segment });
    segments.collect::<Vec<_>>().join("/").chars().take(MAX_LENGTH).collect()
}
