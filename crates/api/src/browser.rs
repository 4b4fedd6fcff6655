//! Guards against what another site can make a browser do.

use axum::{
    http::{HeaderMap, HeaderValue, Method, header, uri::Authority},
    response::Response,
};
use whocan_service::{BACKCHANNEL_LOGOUT_PATH, Service};
use whocan_types::{Problem, ProblemCode};

/// For whatever is not a page. The console's pages bring a policy of their own.
const NOTHING_RUNS: &str = "default-src 'none'; frame-ancestors 'none'";
const DOCS_POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; \
    img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'";

/// Refuses changes that another site's page asks for. In development it also refuses any host
/// name but this machine's, as a site could point its own name here and sign in as anyone.
pub(crate) fn refusal(
    service: &Service,
    method: &Method,
    path: &str,
    headers: &HeaderMap,
) -> Option<Problem> {
    // A logout token is its own authority, and that route reads no cookie.
    let needs_same_origin = !method.is_safe() && path != BACKCHANNEL_LOGOUT_PATH;
    let detail = if service.is_development() && !text(headers, "host").is_none_or(is_loopback) {
        "In development the server answers only as `localhost` or a loopback address."
    } else if needs_same_origin && is_cross_origin(headers, service.public_url()) {
        "This request came from another site's page. Send it from Whocan's own, or with a key."
    } else {
        return None;
    };
    Some(Problem::new(ProblemCode::Forbidden, detail))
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
fn is_cross_origin(headers: &HeaderMap, public_url: &str) -> bool {
    match (text(headers, "sec-fetch-site"), text(headers, "origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        // A proxy may have changed the host.
        (None, Some(origin)) if origin == public_url => false,
        (None, Some(origin)) => {
            origin.split_once("://").is_none_or(|(_, host)| Some(host) != text(headers, "host"))
        }
        (None, None) => false,
    }
}

/// Adds the headers that keep an answer from being run, framed, sniffed or cached.
pub(crate) fn harden(response: &mut Response, path: &str, is_on_https: bool) {
    let policy = if path.starts_with("/docs/") { DOCS_POLICY } else { NOTHING_RUNS };
    let transport = is_on_https.then_some((header::STRICT_TRANSPORT_SECURITY, "max-age=31536000"));
    let always = [
        (header::CONTENT_SECURITY_POLICY, policy),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
        // An invitation's address holds its token.
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    let headers = response.headers_mut();
    headers.reserve(always.len() + 3);
    for (name, value) in always.into_iter().chain(transport) {
        headers.entry(name).or_insert(HeaderValue::from_static(value));
    }
}
