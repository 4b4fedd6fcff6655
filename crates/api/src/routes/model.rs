//! The permission model.

use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{ListQuery, ModelDocument, ModelUpdate, ModelVersion, Page};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_model, update_model))
        .routes(routes!(list_model_versions))
        .routes(routes!(get_model_version))
}

/// The present model, with its bindings.
#[utoipa::path(
    get, path = "/v1/model", tag = "Model",
    responses((status = OK, body = ModelDocument)),
)]
async fn get_model(Call(service, caller): Call) -> Result<Json<ModelDocument>> {
    Ok(Json(service.model(&caller, None).await?))
}

/// Replace the model. A change that would strand relationships is refused unless told to remove them.
#[utoipa::path(
    put, path = "/v1/model", tag = "Model",
    request_body = ModelUpdate,
    responses((status = OK, body = ModelDocument)),
)]
async fn update_model(
    Call(service, caller): Call,
    Json(body): Json<ModelUpdate>,
) -> Result<Json<ModelDocument>> {
    Ok(Json(service.update_model(&caller, body).await?))
}

/// Every version, newest first.
#[utoipa::path(
    get, path = "/v1/model/versions", tag = "Model",
    params(ListQuery),
    responses((status = OK, body = Page<ModelVersion>)),
)]
async fn list_model_versions(
    Call(service, caller): Call,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<ModelVersion>>> {
    Ok(Json(service.model_versions(&caller, &query).await?))
}

/// One version of the model.
#[utoipa::path(
    get, path = "/v1/model/versions/{version}", tag = "Model",
    responses((status = OK, body = ModelDocument)),
)]
async fn get_model_version(
    Call(service, caller): Call,
    Path(version): Path<u64>,
) -> Result<Json<ModelDocument>> {
    Ok(Json(service.model(&caller, Some(version)).await?))
}
