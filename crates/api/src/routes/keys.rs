//! API keys, for one organization or for all.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{ApiKey, KeyRotation, ListQuery, NewApiKey, Page};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_keys, create_key))
        .routes(routes!(revoke_key))
        .routes(routes!(rotate_key))
        .routes(routes!(rotate_deployment_key))
        .routes(routes!(list_deployment_keys, create_deployment_key))
        .routes(routes!(revoke_deployment_key))
}

/// An organization's keys.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/keys", tag = "Keys",
    params(ListQuery),
    responses((status = OK, body = Page<ApiKey>)),
)]
async fn list_keys(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<ApiKey>>> {
    Ok(Json(service.keys(&caller, Some(&organization), &query).await?))
}

/// Make a key for one organization. Its secret is shown only now.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/keys", tag = "Keys",
    request_body = NewApiKey,
    responses((status = CREATED, body = ApiKey)),
)]
async fn create_key(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<NewApiKey>,
) -> Result<(StatusCode, Json<ApiKey>)> {
    Ok((StatusCode::CREATED, Json(service.create_key(&caller, Some(&organization), body).await?)))
}

/// Revoke an organization's key.
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}/keys/{key}", tag = "Keys",
    responses((status = NO_CONTENT)),
)]
async fn revoke_key(
    Call(service, caller): Call,
    Path((organization, key)): Path<(String, String)>,
) -> Result<StatusCode> {
    service.revoke_key(&caller, Some(&organization), &key).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The keys that work in all organizations.
#[utoipa::path(
    get, path = "/v1/keys", tag = "Keys",
    params(ListQuery),
    responses((status = OK, body = Page<ApiKey>)),
)]
async fn list_deployment_keys(
    Call(service, caller): Call,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<ApiKey>>> {
    Ok(Json(service.keys(&caller, None, &query).await?))
}

/// Make a key for all organizations. Its secret is shown only now.
#[utoipa::path(
    post, path = "/v1/keys", tag = "Keys",
    request_body = NewApiKey,
    responses((status = CREATED, body = ApiKey)),
)]
async fn create_deployment_key(
    Call(service, caller): Call,
    Json(body): Json<NewApiKey>,
) -> Result<(StatusCode, Json<ApiKey>)> {
    Ok((StatusCode::CREATED, Json(service.create_key(&caller, None, body).await?)))
}

/// Revoke a key that works in all organizations.
#[utoipa::path(delete, path = "/v1/keys/{key}", tag = "Keys", responses((status = NO_CONTENT)))]
async fn revoke_deployment_key(
    Call(service, caller): Call,
    Path(key): Path<String>,
) -> Result<StatusCode> {
    service.revoke_key(&caller, None, &key).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Replace an organization's key. The new secret is shown only now.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/keys/{key}/rotate", tag = "Keys",
    request_body = KeyRotation,
    responses((status = CREATED, body = ApiKey)),
)]
async fn rotate_key(
    Call(service, caller): Call,
    Path((organization, key)): Path<(String, String)>,
    Json(body): Json<KeyRotation>,
) -> Result<(StatusCode, Json<ApiKey>)> {
    let key = service.rotate_key(&caller, Some(&organization), &key, body).await?;
    Ok((StatusCode::CREATED, Json(key)))
}

/// Replace a key that works in all organizations. The new secret is shown only now.
#[utoipa::path(
    post, path = "/v1/keys/{key}/rotate", tag = "Keys",
    request_body = KeyRotation,
    responses((status = CREATED, body = ApiKey)),
)]
async fn rotate_deployment_key(
    Call(service, caller): Call,
    Path(key): Path<String>,
    Json(body): Json<KeyRotation>,
) -> Result<(StatusCode, Json<ApiKey>)> {
    Ok((StatusCode::CREATED, Json(service.rotate_key(&caller, None, &key, body).await?)))
}
