//! An organization's people.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{ListQuery, Member, MemberFilter, MemberUpdate, NewMember, Page};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new().routes(routes!(list_members, add_member)).routes(routes!(
        get_member,
        update_member,
        remove_member
    ))
}

/// Members and guests, by name.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/members", tag = "Members",
    params(MemberFilter, ListQuery),
    responses((status = OK, body = Page<Member>)),
)]
async fn list_members(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(filter): Query<MemberFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Member>>> {
    Ok(Json(service.members(&caller, &organization, &filter, &query).await?))
}

/// Add a person without an invitation. For keys and operators.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/members", tag = "Members",
    request_body = NewMember,
    responses((status = CREATED, body = Member)),
)]
async fn add_member(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<NewMember>,
) -> Result<(StatusCode, Json<Member>)> {
    Ok((StatusCode::CREATED, Json(service.add_member(&caller, &organization, body).await?)))
}

/// One member or guest.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/members/{person}", tag = "Members",
    responses((status = OK, body = Member)),
)]
async fn get_member(
    Call(service, caller): Call,
    Path((organization, person)): Path<(String, String)>,
) -> Result<Json<Member>> {
    Ok(Json(service.member(&caller, &organization, &person).await?))
}

/// Change a person's role.
#[utoipa::path(
    patch, path = "/v1/organizations/{organization}/members/{person}", tag = "Members",
    request_body = MemberUpdate,
    responses((status = OK, body = Member)),
)]
async fn update_member(
    Call(service, caller): Call,
    Path((organization, person)): Path<(String, String)>,
    Json(body): Json<MemberUpdate>,
) -> Result<Json<Member>> {
    Ok(Json(service.update_member(&caller, &organization, &person, body).await?))
}

/// Remove a person, with their groups and grants here. Blocks stay.
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}/members/{person}", tag = "Members",
    responses((status = NO_CONTENT)),
)]
async fn remove_member(
    Call(service, caller): Call,
    Path((organization, person)): Path<(String, String)>,
) -> Result<StatusCode> {
    service.remove_member(&caller, &organization, &person).await?;
    Ok(StatusCode::NO_CONTENT)
}
