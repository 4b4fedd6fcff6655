//! Finding people, and what they can reach.

use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{ListQuery, Profile, Reach, ReachFilter, SearchQuery, SearchResults};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(search))
        .routes(routes!(get_me))
        .routes(routes!(list_my_reach))
        .routes(routes!(get_person))
        .routes(routes!(list_reach))
}

/// The best matches among people, groups, resources and organizations.
#[utoipa::path(
    get, path = "/v1/search", tag = "People",
    params(SearchQuery),
    responses((status = OK, body = SearchResults)),
)]
async fn search(
    Call(service, caller): Call,
    Query(query): Query<SearchQuery>,
) -> Result<Json<SearchResults>> {
    Ok(Json(service.search(&caller, query.organization.as_deref(), &query.q).await?))
}

/// The signed-in person.
#[utoipa::path(get, path = "/v1/me", tag = "People", responses((status = OK, body = Profile)))]
async fn get_me(Call(service, caller): Call) -> Result<Json<Profile>> {
    Ok(Json(service.me(&caller).await?))
}

/// Every resource on which the signed-in person has some permission.
#[utoipa::path(
    get, path = "/v1/me/resources", tag = "People",
    params(ReachFilter, ListQuery),
    responses((status = OK, body = Reach)),
)]
async fn list_my_reach(
    Call(service, caller): Call,
    Query(filter): Query<ReachFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Reach>> {
    Ok(Json(service.my_reach(&caller, &filter, &query).await?))
}

/// A person, with their organizations.
#[utoipa::path(
    get, path = "/v1/people/{person}", tag = "People",
    responses((status = OK, body = Profile)),
)]
async fn get_person(
    Call(service, caller): Call,
    Path(person): Path<String>,
) -> Result<Json<Profile>> {
    Ok(Json(service.profile(&caller, &person).await?))
}

/// Every resource on which a person has some permission.
#[utoipa::path(
    get, path = "/v1/people/{person}/resources", tag = "People",
    params(ReachFilter, ListQuery),
    responses((status = OK, body = Reach)),
)]
async fn list_reach(
    Call(service, caller): Call,
    Path(person): Path<String>,
    Query(filter): Query<ReachFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Reach>> {
    Ok(Json(service.reach(&caller, &person, &filter, &query).await?))
}
