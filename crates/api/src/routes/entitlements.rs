//! What groups carry, and a person's context.

use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{
    AccessContext, ContextQuery, DocumentFilter, Entitlements, FilterFields, FilteredDocuments,
    PostgresFilter, WeaviateFilter,
};

use crate::{
    extract::{Call, Json, OpenCall, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_entitlements, set_entitlements))
        .routes(routes!(get_access_context))
        .routes(routes!(filter_documents))
        .routes(routes!(get_postgres_filter))
        .routes(routes!(get_weaviate_filter))
}

/// What a group itself carries.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/groups/{group}/entitlements", tag = "Entitlements",
    responses((status = OK, body = Entitlements)),
)]
async fn get_entitlements(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
) -> Result<Json<Entitlements>> {
    Ok(Json(service.group_entitlements(&caller, &organization, &group).await?))
}

/// Replace all that a group carries.
#[utoipa::path(
    put, path = "/v1/organizations/{organization}/groups/{group}/entitlements", tag = "Entitlements",
    request_body = Entitlements,
    responses((status = OK, body = Entitlements)),
)]
async fn set_entitlements(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
    Json(body): Json<Entitlements>,
) -> Result<Json<Entitlements>> {
    Ok(Json(service.set_group_entitlements(&caller, &organization, &group, body).await?))
}

/// What a person's groups entitle them to, nested ones included.
#[utoipa::path(
    get, path = "/v1/access-context", tag = "Entitlements",
    security((), ("bearer" = [])),
    params(ContextQuery),
    responses((status = OK, body = AccessContext)),
)]
async fn get_access_context(
    OpenCall(service, caller): OpenCall,
    Query(query): Query<ContextQuery>,
) -> Result<Json<AccessContext>> {
    Ok(Json(service.access_context(&caller, &query).await?))
}

/// Which of these documents the person may see.
#[utoipa::path(
    post, path = "/v1/access-context/filter", tag = "Entitlements",
    security((), ("bearer" = [])),
    params(ContextQuery),
    request_body = DocumentFilter,
    responses((status = OK, body = FilteredDocuments)),
)]
async fn filter_documents(
    OpenCall(service, caller): OpenCall,
    Query(query): Query<ContextQuery>,
    Json(body): Json<DocumentFilter>,
) -> Result<Json<FilteredDocuments>> {
    Ok(Json(service.filter_documents(&caller, &query, body).await?))
}

/// The context as a condition for a PostgreSQL query.
#[utoipa::path(
    get, path = "/v1/access-context/postgres", tag = "Entitlements",
    security((), ("bearer" = [])),
    params(ContextQuery, FilterFields),
    responses((status = OK, body = PostgresFilter)),
)]
async fn get_postgres_filter(
    OpenCall(service, caller): OpenCall,
    Query(query): Query<ContextQuery>,
    Query(fields): Query<FilterFields>,
) -> Result<Json<PostgresFilter>> {
    Ok(Json(service.postgres_filter(&caller, &query, &fields).await?))
}

/// The context as a Weaviate `where` filter.
#[utoipa::path(
    get, path = "/v1/access-context/weaviate", tag = "Entitlements",
    security((), ("bearer" = [])),
    params(ContextQuery, FilterFields),
    responses((status = OK, body = WeaviateFilter)),
)]
async fn get_weaviate_filter(
    OpenCall(service, caller): OpenCall,
    Query(query): Query<ContextQuery>,
    Query(fields): Query<FilterFields>,
) -> Result<Json<WeaviateFilter>> {
    Ok(Json(service.weaviate_filter(&caller, &query, &fields).await?))
}
