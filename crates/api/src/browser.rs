//! Guards against what another site can make a browser do.

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, header, uri::Authority},
    middleware::{Next, from_fn_with_state},
    response::{IntoResponse, Response},
};
use whocan_types::{Problem, ProblemCode};

use crate::problem::Failure;

/// Refuses changes that another site's page asks for, and adds the headers that keep pages from
/// being framed, sniffed or cached. With `loopback_only`, it also refuses any host name but this
/// machine's, as a site could point its own name here and sign in as anyone.
pub fn guard_browsers(router: Router, loopback_only: bool) -> Router {
    router.layer(from_fn_with_state(loopback_only, guard))
}

async fn guard(State(loopback_only): State<bool>, request: Request, next: Next) -> Response {
    let headers = request.headers();
    let refusal = if loopback_only && !text(headers, "host").is_none_or(is_loopback) {
        "In development the server answers only as `localhost` or a loopback address."
    } else if !request.method().is_safe() && is_cross_origin(headers) {
        "This request came from another site's page. Send it from Whocan's own, or with a key."
    } else {
        return harden(next.run(request).await);
    };
    harden(Failure::from(Problem::new(ProblemCode::Forbidden, refusal)).into_response())
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse::<std::net::IpAddr>().is_ok_and(|ip| ip.is_loopback())
    })
}

/// Only browsers send these headers, and only browsers attach a cookie unasked.
fn is_cross_origin(headers: &HeaderMap) -> bool {
    match (text(headers, "sec-fetch-site"), text(headers, "origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => {
            origin.split_once("://").is_none_or(|(_, host)| Some(host) != text(headers, "host"))
        }
        (None, None) => false,
    }
}

fn harden(mut response: Response) -> Response {
    for (name, value) in [
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
        // An invitation's address holds its token.
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
