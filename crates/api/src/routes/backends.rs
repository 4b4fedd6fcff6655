//! The backends: their health, their drift, and switching between them.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{BackendAddress, BackendList, BackendStatus, Drift, Repair};

use crate::{
    extract::{Call, Json, Path},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_backends, attach_shadow))
        .routes(routes!(detach_backend))
        .routes(routes!(promote_backend))
        .routes(routes!(get_drift))
        .routes(routes!(repair_drift))
}

/// The primary and any shadow, with their health, lag, refusals and disagreements.
#[utoipa::path(get, path = "/v1/backends", tag = "Backends", responses((status = OK, body = BackendList)))]
async fn list_backends(Call(service, caller): Call) -> Result<Json<BackendList>> {
    Ok(Json(service.backends(&caller).await?))
}

/// Attach a shadow. It is filled, gets every write, and is asked a sample of the checks.
#[utoipa::path(
    post, path = "/v1/backends", tag = "Backends",
    request_body = BackendAddress,
    responses((status = CREATED, body = BackendStatus)),
)]
async fn attach_shadow(
    Call(service, caller): Call,
    Json(body): Json<BackendAddress>,
) -> Result<(StatusCode, Json<BackendStatus>)> {
    Ok((StatusCode::CREATED, Json(service.attach_shadow(&caller, body).await?)))
}

/// Stop writing to the shadow. What it holds stays there.
#[utoipa::path(delete, path = "/v1/backends/{backend}", tag = "Backends", responses((status = NO_CONTENT)))]
async fn detach_backend(
    Call(service, caller): Call,
    Path(backend): Path<String>,
) -> Result<StatusCode> {
    service.detach_backend(&caller, &backend).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Make the shadow the primary, and the primary the shadow. Refused while it is behind or has drift.
#[utoipa::path(
    post, path = "/v1/backends/{backend}/promote", tag = "Backends",
    responses((status = OK, body = BackendList)),
)]
async fn promote_backend(
    Call(service, caller): Call,
    Path(backend): Path<String>,
) -> Result<Json<BackendList>> {
    Ok(Json(service.promote_backend(&caller, &backend).await?))
}

/// Compare all that a backend holds with the database.
#[utoipa::path(
    get, path = "/v1/backends/{backend}/drift", tag = "Backends",
    responses((status = OK, body = Drift)),
)]
async fn get_drift(
    Call(service, caller): Call,
    Path(backend): Path<String>,
) -> Result<Json<Drift>> {
    Ok(Json(service.drift(&caller, &backend).await?))
}

/// Change one side to match the other. The answer lists what differed.
#[utoipa::path(
    post, path = "/v1/backends/{backend}/repair", tag = "Backends",
    request_body = Repair,
    responses((status = OK, body = Drift)),
)]
async fn repair_drift(
    Call(service, caller): Call,
    Path(backend): Path<String>,
    Json(body): Json<Repair>,
) -> Result<Json<Drift>> {
    Ok(Json(service.repair(&caller, &backend, body).await?))
}
