//! Tells a caller whose change is saved and has not reached the backend.

use axum::{
    extract::{Request, State},
    http::HeaderValue,
    middleware::Next,
    response::Response,
};
use whocan_service::Service;

const HEADER: &str = "whocan-pending";
/// The routes that can change relationships or the model. `/v1/relationships` says so in its body.
const CHANGING: [&str; 5] =
    ["/v1/organizations", "/v1/invitations/accept", "/v1/model", "/v1/import", "/v1/links"];

pub(crate) async fn report(
    State(service): State<Service>,
    request: Request,
    next: Next,
) -> Response {
    let is_change = !request.method().is_safe()
        && CHANGING.iter().any(|start| request.uri().path().starts_with(start));
    let mut response = next.run(request).await;
    if is_change && response.status().is_success() && !service.has_delivered().await {
        response.headers_mut().insert(HEADER, HeaderValue::from_static("true"));
    }
    response
}
