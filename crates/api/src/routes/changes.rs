//! What changes would do, making them, and what they did.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{
    AccessRemoval, Attention, Changes, ObjectRef, Simulation, SimulationRequest, Timeline,
    TimelineRequest,
};

use crate::{
    extract::{Call, Json, Path},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(simulate))
        .routes(routes!(make_changes))
        .routes(routes!(plan_access_removal))
        .routes(routes!(get_timeline))
        .routes(routes!(get_attention))
}

/// Who would gain and lose what. Nothing is changed.
#[utoipa::path(
    post, path = "/v1/simulate", tag = "Effective access",
    request_body = SimulationRequest,
    responses((status = OK, body = Simulation)),
)]
async fn simulate(
    Call(service, caller): Call,
    Json(body): Json<SimulationRequest>,
) -> Result<Json<Simulation>> {
    Ok(Json(service.simulate(&caller, body).await?))
}

/// Make the changes of a fix or a removal, in order. None is made if one would be refused as things stand.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/changes", tag = "Effective access",
    request_body = Changes,
    responses((status = NO_CONTENT)),
)]
async fn make_changes(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<Changes>,
) -> Result<StatusCode> {
    service.make_changes(&caller, &organization, body.changes).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Every change that it takes to end one person's access to a resource.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/resources/{resource}/people/{person}/removal", tag = "Effective access",
    responses((status = OK, body = AccessRemoval)),
)]
async fn plan_access_removal(
    Call(service, caller): Call,
    Path((organization, resource, person)): Path<(String, ObjectRef, String)>,
) -> Result<Json<AccessRemoval>> {
    Ok(Json(service.access_removal(&caller, &organization, &resource, &person).await?))
}

/// When a subject gained and lost permissions on a resource, and through which change.
#[utoipa::path(
    post, path = "/v1/timeline", tag = "Effective access",
    request_body = TimelineRequest,
    responses((status = OK, body = Timeline)),
)]
async fn get_timeline(
    Call(service, caller): Call,
    Json(body): Json<TimelineRequest>,
) -> Result<Json<Timeline>> {
    Ok(Json(service.timeline(&caller, body).await?))
}

/// How many guests, expiring grants, stale invitations, ownerless resources and public grants there are.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/attention", tag = "Organizations",
    responses((status = OK, body = Attention)),
)]
async fn get_attention(
    Call(service, caller): Call,
    Path(organization): Path<String>,
) -> Result<Json<Attention>> {
    Ok(Json(service.attention(&caller, &organization).await?))
}
