//! AuthZEN wants a body refused when it is declared to be something other than JSON.

use axum::{
    extract::FromRequestParts,
    http::{header, request::Parts},
};
use whocan_types::{Problem, ProblemCode};

use crate::problem::{Failure, Result};

/// What curl and JavaScript's `fetch` send when a program names no type.
const DEFAULTS_OF_CLIENTS: [&str; 2] =
    ["application/x-www-form-urlencoded", "text/plain;charset=UTF-8"];

/// A request whose `Content-Type` is JSON, absent, or the default of a common client.
pub(super) struct JsonContentType;

fn is_accepted(content_type: &str) -> bool {
    let media_type = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
    media_type == "application/json"
        || media_type.ends_with("+json")
        || DEFAULTS_OF_CLIENTS.iter().any(|it| *it == content_type || *it == media_type)
}

impl<S: Send + Sync> FromRequestParts<S> for JsonContentType {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let declared = parts.headers.get(header::CONTENT_TYPE);
        if declared.is_none_or(|value| value.to_str().is_ok_and(is_accepted)) {
            return Ok(Self);
        }
        let detail = "Send the body with `Content-Type: application/json`.";
        Err(Problem::new(ProblemCode::MalformedRequest, detail).into())
    }
}
