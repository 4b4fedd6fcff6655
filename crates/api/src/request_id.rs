//! The id that a request's answer and its lines in the log share.

use axum::http::{HeaderMap, HeaderName, HeaderValue};

pub(crate) const HEADER: HeaderName = HeaderName::from_static("x-request-id");
const MAX_LENGTH: usize = 200;

/// The caller's own if it is plain text, so that one id can follow a request through many servers.
pub(crate) fn of(headers: &HeaderMap) -> HeaderValue {
    let is_plain = |id: &&HeaderValue| {
        (1..=MAX_LENGTH).contains(&id.len()) && id.as_bytes().iter().all(u8::is_ascii_graphic)
    };
    headers.get(HEADER).filter(is_plain).cloned().unwrap_or_else(|| rand::random::<u64>().into())
}
