//! The registry of resources.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{
    Entity, InheritedAccess, ListQuery, NewResource, ObjectRef, Page, Resource, ResourceDetail,
    ResourceFilter, ResourceMove, ResourceUpdate,
};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_resources, register_resource))
        .routes(routes!(get_resource, update_resource, delete_resource))
        .routes(routes!(move_resource))
        .routes(routes!(list_inherited_access))
        .routes(routes!(assign_resource))
        .routes(routes!(list_unassigned))
}

/// Resources, by name.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/resources", tag = "Resources",
    params(ResourceFilter, ListQuery),
    responses((status = OK, body = Page<Resource>)),
)]
async fn list_resources(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(filter): Query<ResourceFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Resource>>> {
    Ok(Json(service.resources(&caller, &organization, &filter, &query).await?))
}

/// Register a resource, at the top or inside a parent.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/resources", tag = "Resources",
    request_body = NewResource,
    responses((status = CREATED, body = Resource)),
)]
async fn register_resource(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<NewResource>,
) -> Result<(StatusCode, Json<Resource>)> {
    Ok((StatusCode::CREATED, Json(service.register_resource(&caller, &organization, body).await?)))
}

/// One resource, and what the caller can do with it.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/resources/{resource}", tag = "Resources",
    responses((status = OK, body = ResourceDetail)),
)]
async fn get_resource(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
) -> Result<Json<ResourceDetail>> {
    Ok(Json(service.resource(&caller, &organization, &resource).await?))
}

/// Rename a resource.
#[utoipa::path(
    patch, path = "/v1/organizations/{organization}/resources/{resource}", tag = "Resources",
    request_body = ResourceUpdate,
    responses((status = OK, body = Resource)),
)]
async fn update_resource(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
    Json(body): Json<ResourceUpdate>,
) -> Result<Json<Resource>> {
    Ok(Json(service.update_resource(&caller, &organization, &resource, body).await?))
}

/// Delete an empty resource, with its relationships.
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}/resources/{resource}", tag = "Resources",
    responses((status = NO_CONTENT)),
)]
async fn delete_resource(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
) -> Result<StatusCode> {
    service.delete_resource(&caller, &organization, &resource).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Move a resource to another parent, or to the top.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/resources/{resource}/move", tag = "Resources",
    request_body = ResourceMove,
    responses((status = OK, body = Resource)),
)]
async fn move_resource(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
    Json(body): Json<ResourceMove>,
) -> Result<Json<Resource>> {
    Ok(Json(service.move_resource(&caller, &organization, &resource, body).await?))
}

/// The grants and organization roles that reach a resource from elsewhere.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/resources/{resource}/inherited-access", tag = "Resources",
    params(ListQuery),
    responses((status = OK, body = InheritedAccess)),
)]
async fn list_inherited_access(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
    Query(query): Query<ListQuery>,
) -> Result<Json<InheritedAccess>> {
    Ok(Json(service.inherited_access(&caller, &organization, &resource, &query).await?))
}

/// Give the organization a resource or group that has none.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/resources/{resource}/assign", tag = "Resources",
    responses((status = OK, body = Entity)),
)]
async fn assign_resource(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
) -> Result<Json<Entity>> {
    Ok(Json(service.assign(&caller, &organization, &resource).await?))
}

/// The resources and groups that have no organization.
#[utoipa::path(
    get, path = "/v1/unassigned", tag = "Resources",
    params(ListQuery),
    responses((status = OK, body = Page<Entity>)),
)]
async fn list_unassigned(
    Call(service, caller): Call,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Entity>>> {
    Ok(Json(service.unassigned(&caller, &query).await?))
}
