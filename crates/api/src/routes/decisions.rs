//! What applications ask, and the relationships that they write.

use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{
    BatchCheckRequest, BatchCheckResponse, CheckRequest, CheckResponse, Committed, Explanation,
    HeldPermissions, ImportRequest, Imported, LookupResourcesRequest, LookupResponse,
    LookupSubjectsRequest, PermissionsRequest, RelationshipChanges,
};

use crate::{
    extract::{Call, Json, QuickCall},
    problem::Result,
};

pub(crate) const CHECK: &str = "/v1/check";

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(check))
        .routes(routes!(check_batch))
        .routes(routes!(list_permissions))
        .routes(routes!(import))
        .routes(routes!(lookup_resources))
        .routes(routes!(lookup_subjects))
        .routes(routes!(explain))
        .routes(routes!(change_relationships))
}

/// May this subject do this to this resource?
#[utoipa::path(
    post, path = "/v1/check", tag = "Decisions",
    request_body = CheckRequest,
    responses((status = OK, body = CheckResponse)),
)]
pub(crate) async fn check(
    QuickCall(service, caller): QuickCall,
    Json(body): Json<CheckRequest>,
) -> Result<Json<CheckResponse>> {
    Ok(Json(service.check_presumed(caller, body).await?))
}

/// Up to 10,000 checks, answered in order from one revision.
#[utoipa::path(
    post, path = "/v1/check/batch", tag = "Decisions",
    request_body = BatchCheckRequest,
    responses((status = OK, body = BatchCheckResponse)),
)]
async fn check_batch(
    Call(service, caller): Call,
    Json(body): Json<BatchCheckRequest>,
) -> Result<Json<BatchCheckResponse>> {
    Ok(Json(service.check_batch(&caller, body).await?))
}

/// What can this subject do to this resource?
#[utoipa::path(
    post, path = "/v1/permissions", tag = "Decisions",
    request_body = PermissionsRequest,
    responses((status = OK, body = HeldPermissions)),
)]
async fn list_permissions(
    Call(service, caller): Call,
    Json(body): Json<PermissionsRequest>,
) -> Result<Json<HeldPermissions>> {
    Ok(Json(service.permissions(&caller, body).await?))
}

/// On which resources of a type does this subject have this permission?
#[utoipa::path(
    post, path = "/v1/lookup/resources", tag = "Decisions",
    request_body = LookupResourcesRequest,
    responses((status = OK, body = LookupResponse)),
)]
async fn lookup_resources(
    Call(service, caller): Call,
    Json(body): Json<LookupResourcesRequest>,
) -> Result<Json<LookupResponse>> {
    Ok(Json(service.lookup_resources(&caller, body).await?))
}

/// Which subjects of a type have this permission on this resource?
#[utoipa::path(
    post, path = "/v1/lookup/subjects", tag = "Decisions",
    request_body = LookupSubjectsRequest,
    responses((status = OK, body = LookupResponse)),
)]
async fn lookup_subjects(
    Call(service, caller): Call,
    Json(body): Json<LookupSubjectsRequest>,
) -> Result<Json<LookupResponse>> {
    Ok(Json(service.lookup_subjects(&caller, body).await?))
}

/// A check, with each path that gives the access or each reason against it.
#[utoipa::path(
    post, path = "/v1/explain", tag = "Decisions",
    request_body = CheckRequest,
    responses((status = OK, body = Explanation)),
)]
async fn explain(
    Call(service, caller): Call,
    Json(body): Json<CheckRequest>,
) -> Result<Json<Explanation>> {
    Ok(Json(service.explain(&caller, body).await?))
}

/// Load a file of relationships, all or nothing.
#[utoipa::path(
    post, path = "/v1/import", tag = "Relationships",
    request_body = ImportRequest,
    responses((status = OK, body = Imported)),
)]
async fn import(
    Call(service, caller): Call,
    Json(body): Json<ImportRequest>,
) -> Result<Json<Imported>> {
    Ok(Json(service.import(&caller, body).await?))
}

/// Write and delete relationships, all or nothing.
#[utoipa::path(
    post, path = "/v1/relationships", tag = "Relationships",
    request_body = RelationshipChanges,
    responses((status = OK, body = Committed)),
)]
async fn change_relationships(
    Call(service, caller): Call,
    Json(body): Json<RelationshipChanges>,
) -> Result<Json<Committed>> {
    Ok(Json(service.change_relationships(&caller, body).await?))
}
