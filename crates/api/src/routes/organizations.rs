//! Organizations.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{
    ListQuery, Member, NewOrganization, Organization, OrganizationSummary, OrganizationUpdate,
    OwnershipTransfer, Page,
};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_organizations, create_organization))
        .routes(routes!(get_organization, update_organization, delete_organization))
        .routes(routes!(summarize_organization))
        .routes(routes!(transfer_ownership))
}

/// The organizations that the caller may know of.
#[utoipa::path(
    get, path = "/v1/organizations", tag = "Organizations",
    params(ListQuery),
    responses((status = OK, body = Page<Organization>)),
)]
async fn list_organizations(
    Call(service, caller): Call,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Organization>>> {
    Ok(Json(service.organizations(&caller, &query).await?))
}

/// Create an organization, with its first owner.
#[utoipa::path(
    post, path = "/v1/organizations", tag = "Organizations",
    request_body = NewOrganization,
    responses((status = CREATED, body = Organization)),
)]
async fn create_organization(
    Call(service, caller): Call,
    Json(body): Json<NewOrganization>,
) -> Result<(StatusCode, Json<Organization>)> {
    Ok((StatusCode::CREATED, Json(service.create_organization(&caller, body).await?)))
}

/// One organization, and what the caller may do in it.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}", tag = "Organizations",
    responses((status = OK, body = Organization)),
)]
async fn get_organization(
    Call(service, caller): Call,
    Path(organization): Path<String>,
) -> Result<Json<Organization>> {
    Ok(Json(service.organization(&caller, &organization).await?))
}

/// Rename an organization.
#[utoipa::path(
    patch, path = "/v1/organizations/{organization}", tag = "Organizations",
    request_body = OrganizationUpdate,
    responses((status = OK, body = Organization)),
)]
async fn update_organization(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<OrganizationUpdate>,
) -> Result<Json<Organization>> {
    Ok(Json(service.update_organization(&caller, &organization, body).await?))
}

/// Delete an organization with all that it holds.
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}", tag = "Organizations",
    responses((status = NO_CONTENT)),
)]
async fn delete_organization(
    Call(service, caller): Call,
    Path(organization): Path<String>,
) -> Result<StatusCode> {
    service.delete_organization(&caller, &organization).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// How much an organization holds.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/summary", tag = "Organizations",
    responses((status = OK, body = OrganizationSummary)),
)]
async fn summarize_organization(
    Call(service, caller): Call,
    Path(organization): Path<String>,
) -> Result<Json<OrganizationSummary>> {
    Ok(Json(service.organization_summary(&caller, &organization).await?))
}

/// Make a member an owner, and the calling owner an admin.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/transfer", tag = "Organizations",
    request_body = OwnershipTransfer,
    responses((status = OK, body = Member)),
)]
async fn transfer_ownership(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<OwnershipTransfer>,
) -> Result<Json<Member>> {
    Ok(Json(service.transfer_ownership(&caller, &organization, body).await?))
}
