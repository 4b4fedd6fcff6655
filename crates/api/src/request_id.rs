//! The id that a request's answer and its lines in the log share.

use std::borrow::Cow;

use axum::http::{HeaderMap, HeaderName, HeaderValue};

pub(crate) const HEADER: HeaderName = HeaderName::from_static("x-request-id");
const MAX_LOGGED_BYTES: usize = 200;

/// The caller's own if it sent one, so that one id can follow a request through many servers.
pub(crate) fn of(headers: &HeaderMap) -> HeaderValue {
    let sent = headers.get(HEADER).filter(|id| !id.is_empty());
    sent.cloned().unwrap_or_else(|| rand::random::<u64>().into())
}

/// The id as the log has it: not too long, and with escapes for what is not printable ASCII.
pub(crate) fn for_log(id: &HeaderValue) -> Cow<'_, str> {
    let start = id.as_bytes().get(..MAX_LOGGED_BYTES).unwrap_or(id.as_bytes());
    match str::from_utf8(start) {
        Ok(text) if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) => text.into(),
        _ => start.escape_ascii().to_string().into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_gets_a_short_and_printable_id() {
        let logged =
            |id: &str| for_log(&HeaderValue::from_bytes(id.as_bytes()).unwrap()).into_owned();
        assert_eq!(logged("two words"), "two words");
        assert_eq!(logged("a\u{2028}b"), r"a\xe2\x80\xa8b");
        assert_eq!(logged(&"x".repeat(5000)).len(), MAX_LOGGED_BYTES);
    }
}
