//! Roles and blocks on resources.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{Grant, GrantFilter, GrantUpdate, ListQuery, NewGrant, Page, RemainingAccess};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_grants, create_grant))
        .routes(routes!(get_grant, update_grant, revoke_grant))
        .routes(routes!(preview_revoke))
}

/// Grants, oldest first. A resource's are its direct access.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/grants", tag = "Grants",
    params(GrantFilter, ListQuery),
    responses((status = OK, body = Page<Grant>)),
)]
async fn list_grants(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(filter): Query<GrantFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Grant>>> {
    Ok(Json(service.grants(&caller, &organization, &filter, &query).await?))
}

/// Give a person or group a role on a resource.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/grants", tag = "Grants",
    request_body = NewGrant,
    responses((status = CREATED, body = Grant)),
)]
async fn create_grant(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<NewGrant>,
) -> Result<(StatusCode, Json<Grant>)> {
    Ok((StatusCode::CREATED, Json(service.create_grant(&caller, &organization, body).await?)))
}

/// One grant.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/grants/{grant}", tag = "Grants",
    responses((status = OK, body = Grant)),
)]
async fn get_grant(
    Call(service, caller): Call,
    Path((organization, grant)): Path<(String, String)>,
) -> Result<Json<Grant>> {
    Ok(Json(service.grant(&caller, &organization, &grant).await?))
}

/// Change a grant's role or expiry.
#[utoipa::path(
    patch, path = "/v1/organizations/{organization}/grants/{grant}", tag = "Grants",
    request_body = GrantUpdate,
    responses((status = OK, body = Grant)),
)]
async fn update_grant(
    Call(service, caller): Call,
    Path((organization, grant)): Path<(String, String)>,
    Json(body): Json<GrantUpdate>,
) -> Result<Json<Grant>> {
    Ok(Json(service.update_grant(&caller, &organization, &grant, body).await?))
}

/// Revoke a grant, and learn what its subject still has.
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}/grants/{grant}", tag = "Grants",
    responses((status = OK, body = RemainingAccess)),
)]
async fn revoke_grant(
    Call(service, caller): Call,
    Path((organization, grant)): Path<(String, String)>,
) -> Result<Json<RemainingAccess>> {
    Ok(Json(service.revoke_grant(&caller, &organization, &grant).await?))
}

/// What its subject would still have without a grant.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/grants/{grant}/remaining-access", tag = "Grants",
    responses((status = OK, body = RemainingAccess)),
)]
async fn preview_revoke(
    Call(service, caller): Call,
    Path((organization, grant)): Path<(String, String)>,
) -> Result<Json<RemainingAccess>> {
    Ok(Json(service.remaining_access(&caller, &organization, &grant).await?))
}
