//! Connections between objects, such as a licence from one organization to another.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{Connection, ListQuery, NewConnection, ObjectRef, Page};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_connections))
        .routes(routes!(connect))
        .routes(routes!(disconnect))
}

/// The connections from and to a resource, or the organization's own object.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/resources/{resource}/connections", tag = "Connections",
    params(ListQuery),
    responses((status = OK, body = Page<Connection>)),
)]
async fn list_connections(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Connection>>> {
    Ok(Json(service.connections(&caller, &organization, &resource, &query).await?))
}

/// Connect one of the organization's objects to another object.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/connections", tag = "Connections",
    request_body = NewConnection,
    responses((status = CREATED, body = Connection)),
)]
async fn connect(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<NewConnection>,
) -> Result<(StatusCode, Json<Connection>)> {
    Ok((StatusCode::CREATED, Json(service.connect(&caller, &organization, body).await?)))
}

/// Remove a connection from one of the organization's objects.
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}/connections/{connection}", tag = "Connections",
    responses((status = NO_CONTENT)),
)]
async fn disconnect(
    Call(service, caller): Call,
    Path((organization, connection)): Path<(String, String)>,
) -> Result<StatusCode> {
    service.disconnect(&caller, &organization, &connection).await?;
    Ok(StatusCode::NO_CONTENT)
}
