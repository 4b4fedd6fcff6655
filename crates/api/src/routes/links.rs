//! Share links.

use axum::{Extension, http::StatusCode};
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::{Device, Service};
use whocan_types::{
    Link, LinkAccess, LinkVisit, ListQuery, NewLink, NewOwnerlessResource, ObjectRef, Page,
};

use crate::{
    extract::{Call, Json, OpenCall, Path, Query},
    problem::Result,
};

/// The one route that needs the visitor's address.
pub(crate) const RESOLVE: &str = "/v1/links/resolve";

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(resolve_link))
        .routes(routes!(create_ownerless_resource))
        .routes(routes!(list_links, create_link))
        .routes(routes!(revoke_link))
        .routes(routes!(rotate_link))
}

/// What a link's key lets its visitor do: 401 asks for a right key or a sign-in, and 403 for access.
#[utoipa::path(
    post, path = "/v1/links/resolve", tag = "Links",
    security((), ("bearer" = [])),
    request_body = LinkVisit,
    responses((status = OK, body = LinkAccess)),
)]
async fn resolve_link(
    OpenCall(service, caller): OpenCall,
    device: Option<Extension<Device>>,
    Json(body): Json<LinkVisit>,
) -> Result<Json<LinkAccess>> {
    Ok(Json(service.resolve_link(&caller, body, device.and_then(|it| it.address)).await?))
}

/// Make a resource that nobody owns, with a link to it and a lifetime.
#[utoipa::path(
    post, path = "/v1/links", tag = "Links",
    request_body = NewOwnerlessResource,
    responses((status = CREATED, body = Link)),
)]
async fn create_ownerless_resource(
    Call(service, caller): Call,
    Json(body): Json<NewOwnerlessResource>,
) -> Result<(StatusCode, Json<Link>)> {
    Ok((StatusCode::CREATED, Json(service.create_ownerless(&caller, body).await?)))
}

/// The links that cover a resource, its own and inherited ones, newest first.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/resources/{resource}/links", tag = "Links",
    params(ListQuery),
    responses((status = OK, body = Page<Link>)),
)]
async fn list_links(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Link>>> {
    Ok(Json(service.links(&caller, &organization, &resource, &query).await?))
}

/// Make a link. Its key is given this once.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/resources/{resource}/links", tag = "Links",
    request_body = NewLink,
    responses((status = CREATED, body = Link)),
)]
async fn create_link(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
    Json(body): Json<NewLink>,
) -> Result<(StatusCode, Json<Link>)> {
    Ok((
        StatusCode::CREATED,
        Json(service.create_link(&caller, &organization, &resource, body).await?),
    ))
}

/// Give a link a new key. The old one stops working at once.
#[utoipa::path(
    post, path = "/v1/links/{link}/rotate", tag = "Links",
    responses((status = OK, body = Link)),
)]
async fn rotate_link(Call(service, caller): Call, Path(link): Path<String>) -> Result<Json<Link>> {
    Ok(Json(service.rotate_link(&caller, &link).await?))
}

/// Revoke a link.
#[utoipa::path(delete, path = "/v1/links/{link}", tag = "Links", responses((status = NO_CONTENT)))]
async fn revoke_link(Call(service, caller): Call, Path(link): Path<String>) -> Result<StatusCode> {
    service.revoke_link(&caller, &link).await?;
    Ok(StatusCode::NO_CONTENT)
}
