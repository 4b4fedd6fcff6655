//! OpenAPI requires a description of every response. One that a route leaves out is made here.

use axum::http::StatusCode;
use utoipa::openapi::{RefOr, Response};

/// Describes a response by its status and its body, unless its route has done so.
pub(super) fn describe(status: &str, response: &mut Response) {
    if response.description.is_empty() {
        response.description = format!("{} {}", outcome(status), body(response));
    }
}

fn outcome(status: &str) -> String {
    match status.parse::<StatusCode>() {
        Ok(StatusCode::CREATED) => "It was created.".into(),
        Ok(StatusCode::ACCEPTED) => "The work was accepted, and may not be finished yet.".into(),
        Ok(status) if status.is_success() => "The request succeeded.".into(),
        Ok(status) => format!("The answer is {status}."),
        Err(_) => "Any other outcome.".into(),
    }
}

fn body(response: &Response) -> String {
    let Some((media_type, content)) = response.content.first() else {
        return "There is no body.".into();
    };
    let schema = match content {
        RefOr::T(content) => content.schema.as_ref(),
        RefOr::Ref(_) => None,
    };
    let Some(RefOr::Ref(reference)) = schema else {
        return format!("The body is `{media_type}`.");
    };
    let name = reference.ref_location.rsplit('/').next().unwrap_or_default();
    match name.strip_prefix("Page_") {
        Some(item) => format!(
            "The body is one page of `{item}` items. Send its `next_cursor` as `cursor` for the next page, until it is null."
        ),
        None => format!("The body is one `{name}`."),
    }
}
