//! Sessions, and what the identity provider said.

use axum::{
    body::{Body, to_bytes},
    extract::State,
    http::StatusCode,
};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{ListQuery, Page, ProviderIdentity, Session};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

/// Twice the largest token.
const MAX_LOGOUT_BYTES: usize = 128 << 10;

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_my_sessions, end_my_other_sessions))
        .routes(routes!(end_my_session))
        .routes(routes!(end_sessions))
        .routes(routes!(get_identity, unlink_identity))
        .routes(routes!(backchannel_logout))
}

/// The signed-in person's sessions, newest first.
#[utoipa::path(
    get, path = "/v1/me/sessions", tag = "People",
    params(ListQuery),
    responses((status = OK, body = Page<Session>)),
)]
async fn list_my_sessions(
    Call(service, caller): Call,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Session>>> {
    Ok(Json(service.sessions(&caller, &query).await?))
}

/// End all one's sessions but the one that this request is sent with.
#[utoipa::path(delete, path = "/v1/me/sessions", tag = "People", responses((status = NO_CONTENT)))]
async fn end_my_other_sessions(Call(service, caller): Call) -> Result<StatusCode> {
    service.end_other_sessions(&caller).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// End one of one's sessions.
#[utoipa::path(
    delete, path = "/v1/me/sessions/{session}", tag = "People",
    responses((status = NO_CONTENT)),
)]
async fn end_my_session(
    Call(service, caller): Call,
    Path(session): Path<String>,
) -> Result<StatusCode> {
    service.end_session(&caller, &session).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Sign a person out everywhere.
#[utoipa::path(
    delete, path = "/v1/people/{person}/sessions", tag = "People",
    responses((status = NO_CONTENT)),
)]
async fn end_sessions(
    Call(service, caller): Call,
    Path(person): Path<String>,
) -> Result<StatusCode> {
    service.end_sessions_of(&caller, &person).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// The claims that a person last signed in with, and what the rules made of them.
#[utoipa::path(
    get, path = "/v1/people/{person}/identity", tag = "People",
    responses((status = OK, body = ProviderIdentity)),
)]
async fn get_identity(
    Call(service, caller): Call,
    Path(person): Path<String>,
) -> Result<Json<ProviderIdentity>> {
    Ok(Json(service.identity(&caller, &person).await?))
}

/// Unlink a person from the provider. Whoever next signs in with their id has their access.
#[utoipa::path(
    delete, path = "/v1/people/{person}/identity", tag = "People",
    responses((status = NO_CONTENT)),
)]
async fn unlink_identity(
    Call(service, caller): Call,
    Path(person): Path<String>,
) -> Result<StatusCode> {
    service.unlink_identity(&caller, &person).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
struct BackchannelLogout {
    /// A JWT that the identity provider signed.
    logout_token: String,
}

/// For the identity provider: end the sessions that a logout token names (OpenID Connect
/// Back-Channel Logout 1.0).
#[utoipa::path(
    post, path = "/auth/backchannel-logout", tag = "People",
    security(()),
    request_body(content = BackchannelLogout, content_type = "application/x-www-form-urlencoded"),
    responses((status = OK, description = "The sessions have ended, or there were none.")),
)]
async fn backchannel_logout(State(service): State<Service>, body: Body) -> Result<StatusCode> {
    let body = to_bytes(body, MAX_LOGOUT_BYTES).await.ok();
    let form = body.and_then(|it| serde_urlencoded::from_bytes::<BackchannelLogout>(&it).ok());
    service.backchannel_logout(form.as_ref().map(|form| form.logout_token.as_str())).await?;
    Ok(StatusCode::OK)
}
