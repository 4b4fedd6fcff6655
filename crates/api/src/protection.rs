//! What every request passes through, to the API or to the console.

use std::{net::IpAddr, num::NonZeroU32, sync::Arc, time::Instant};

use axum::{
    Router,
    extract::{MatchedPath, Request, State},
    http::{HeaderMap, Method, StatusCode, Uri, header},
    middleware::{Next, from_fn_with_state},
    response::{IntoResponse, Response},
};
use ipnet::IpNet;
use whocan_service::{CALLBACK_PATH, Device, Presumed, Service};
use whocan_types::{Problem, ProblemCode};

use crate::{browser, limits::Limits, problem::Failure};

/// How the server stands to the network.
#[derive(Clone, Default)]
pub struct Protection {
    /// Whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    /// Whether their `x-jwt-claims` is, too.
    pub trust_jwt_claims: bool,
    /// Requests a minute from one address without valid credentials; no limit if absent.
    pub rate_limit: Option<NonZeroU32>,
}

/// What [`protect`] made of a request's credentials.
#[derive(Clone)]
pub(crate) struct Recognized(pub Result<Presumed, Problem>);

struct Guard {
    service: Service,
    protection: Protection,
    limits: Option<Limits>,
}

/// Recognizes the caller, limits rates, refuses what another site's page asks for, adds the
/// security headers, logs each 401 and 403, and times the answer.
pub fn protect(router: Router, service: Service, protection: Protection) -> Router {
    let limits = protection.rate_limit.map(Limits::new);
    router.layer(from_fn_with_state(Arc::new(Guard { service, protection, limits }), guard))
}

async fn guard(State(guard): State<Arc<Guard>>, mut request: Request, next: Next) -> Response {
    let Guard { service, protection, limits } = &*guard;
    let (began, route) = (Instant::now(), request.extensions().get::<MatchedPath>().cloned());
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let (headers, extensions) = (request.headers(), request.extensions());
    let address = protection.address(headers, extensions);
    let is_free =
        matches!(uri.path(), "/healthz" | "/readyz") || uri.path().starts_with("/assets/");
    let refusal = browser::refusal(service, &method, headers);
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

    let mut response = if let Some(wait) = wait {
        too_many(wait.as_secs() + 1)
    } else if let Some(problem) = refusal {
        Failure::from(problem).into_response()
    } else {
        if uri.path() == CALLBACK_PATH {
            let device = device(address, request.headers());
            request.extensions_mut().insert(device);
        }
        request.extensions_mut().insert(Recognized(caller));
        next.run(request).await
    };
    if matches!(response.status(), StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) {
        log_refusal(&response, &method, &uri, address, known.as_ref());
    }
    browser::harden(&mut response, uri.path(), service.is_on_https());
    let route = route.as_ref().map_or("none", MatchedPath::as_str);
    service.observe(route, response.status().as_u16(), began.elapsed());
    response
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
