//! Groups and their members.

use axum::http::StatusCode;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{
    Group, GroupFilter, GroupMember, GroupUpdate, ListQuery, NewGroup, NewGroupMember, Page,
    SubjectRef,
};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_groups, create_group))
        .routes(routes!(get_group, update_group, delete_group))
        .routes(routes!(list_group_members, add_group_member))
        .routes(routes!(remove_group_member))
}

/// Groups, by name.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/groups", tag = "Groups",
    params(GroupFilter, ListQuery),
    responses((status = OK, body = Page<Group>)),
)]
async fn list_groups(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(filter): Query<GroupFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Group>>> {
    Ok(Json(service.groups(&caller, &organization, &filter, &query).await?))
}

/// Create a group.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/groups", tag = "Groups",
    request_body = NewGroup,
    responses((status = CREATED, body = Group)),
)]
async fn create_group(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<NewGroup>,
) -> Result<(StatusCode, Json<Group>)> {
    Ok((StatusCode::CREATED, Json(service.create_group(&caller, &organization, body).await?)))
}

/// One group.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/groups/{group}", tag = "Groups",
    responses((status = OK, body = Group)),
)]
async fn get_group(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
) -> Result<Json<Group>> {
    Ok(Json(service.group(&caller, &organization, &group).await?))
}

/// Rename or describe a group.
#[utoipa::path(
    patch, path = "/v1/organizations/{organization}/groups/{group}", tag = "Groups",
    request_body = GroupUpdate,
    responses((status = OK, body = Group)),
)]
async fn update_group(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
    Json(body): Json<GroupUpdate>,
) -> Result<Json<Group>> {
    Ok(Json(service.update_group(&caller, &organization, &group, body).await?))
}

/// Delete a group, with its grants.
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}/groups/{group}", tag = "Groups",
    responses((status = NO_CONTENT)),
)]
async fn delete_group(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
) -> Result<StatusCode> {
    service.delete_group(&caller, &organization, &group).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The groups and people directly in a group.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/groups/{group}/members", tag = "Groups",
    params(ListQuery),
    responses((status = OK, body = Page<GroupMember>)),
)]
async fn list_group_members(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<GroupMember>>> {
    Ok(Json(service.group_members(&caller, &organization, &group, &query).await?))
}

/// Add a person, or nest a group. A cycle is refused.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/groups/{group}/members", tag = "Groups",
    request_body = NewGroupMember,
    responses((status = CREATED, body = GroupMember)),
)]
async fn add_group_member(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
    Json(body): Json<NewGroupMember>,
) -> Result<(StatusCode, Json<GroupMember>)> {
    Ok((
        StatusCode::CREATED,
        Json(service.add_group_member(&caller, &organization, &group, body).await?),
    ))
}

/// Take out a person (`user:anne`) or a group (`group:eng`).
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}/groups/{group}/members/{member}", tag = "Groups",
    responses((status = NO_CONTENT)),
)]
async fn remove_group_member(
    Call(service, caller): Call,
    Path((organization, group, member)): Path<(String, String, SubjectRef)>,
) -> Result<StatusCode> {
    service.remove_group_member(&caller, &organization, &group, &member).await?;
    Ok(StatusCode::NO_CONTENT)
}
