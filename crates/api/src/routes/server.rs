//! Probes, metrics, signing out, and the API's description.

use std::sync::LazyLock;

use axum::{
    extract::State,
    http::{HeaderMap, StatusCode, header},
    response::IntoResponse,
};
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::Committed;

use crate::{callers::credential, extract::Json, problem::Result};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(sign_out))
        .routes(routes!(get_health))
        .routes(routes!(get_readiness))
        .routes(routes!(get_metrics))
        .routes(routes!(get_openapi))
}

/// End the session that the request was sent with, if any.
#[utoipa::path(post, path = "/v1/sign-out", tag = "People", responses((status = NO_CONTENT)))]
async fn sign_out(State(service): State<Service>, headers: HeaderMap) -> Result<impl IntoResponse> {
    if let Some(token) = credential(&service, &headers) {
        service.sign_out(token).await?;
    }
    Ok((StatusCode::NO_CONTENT, [(header::SET_COOKIE, service.ended_session_cookie())]))
}

/// Succeeds while the process runs.
#[utoipa::path(
    get, path = "/healthz", tag = "Server",
    security(()),
    responses((status = OK, body = String)),
)]
async fn get_health() -> &'static str {
    "ok\n"
}

/// Succeeds when the database answers and the backend has every change.
#[utoipa::path(
    get, path = "/readyz", tag = "Server",
    security(()),
    responses((status = OK, body = Committed)),
)]
async fn get_readiness(State(service): State<Service>) -> Result<Json<Committed>> {
    Ok(Json(Committed { revision: service.ready().await?, pending: false }))
}

/// Decisions, latency, errors, delivery lag and the mail queue, for Prometheus.
#[utoipa::path(
    get, path = "/metrics", tag = "Server",
    security(()),
    responses((status = OK, body = String, content_type = "application/openmetrics-text")),
)]
async fn get_metrics(State(service): State<Service>) -> Result<impl IntoResponse> {
    let format = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    Ok(([(header::CONTENT_TYPE, format)], service.metrics_text().await?))
}

/// This document.
#[utoipa::path(
    get, path = "/openapi.json", tag = "Server",
    security(()),
    responses((status = OK, body = Object)),
)]
async fn get_openapi() -> impl IntoResponse {
    static DOCUMENT: LazyLock<utoipa::openapi::OpenApi> = LazyLock::new(crate::document);
    Json(&*DOCUMENT)
}
