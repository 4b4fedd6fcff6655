//! The `Retry-After` header.

use std::time::{Duration, SystemTime};

use reqwest::header::{DATE, HeaderMap, RETRY_AFTER};

/// How long a response asks its client to wait, if it says. The caller must cap it.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let wanted = text(RETRY_AFTER).filter(|wanted| !wanted.is_empty())?;
    if wanted.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(wanted.parse().map_or(Duration::MAX, Duration::from_secs));
    }
    let until = httpdate::parse_http_date(wanted).ok()?;
    // The server's own date comes first, because its clock may differ from ours.
    let sent = text(DATE).and_then(|date| httpdate::parse_http_date(date).ok());
    #[expect(clippy::disallowed_methods, reason = "another server's date is in real time")]
    let now = sent.unwrap_or_else(SystemTime::now);
    Some(until.duration_since(now).unwrap_or_default())
}
