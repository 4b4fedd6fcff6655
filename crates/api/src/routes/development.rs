//! The account picker and the inbox.

use axum::extract::State;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{DevSignIn, InboxMessage, ListQuery, NewSession, Page, Profile};

use crate::{
    extract::{Json, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_dev_accounts))
        .routes(routes!(dev_sign_in))
        .routes(routes!(list_dev_mail))
}

/// The people who have an account.
#[utoipa::path(
    get, path = "/v1/dev/accounts", tag = "Development",
    security(()),
    params(ListQuery),
    responses((status = OK, body = Page<Profile>)),
)]
async fn list_dev_accounts(
    State(service): State<Service>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Profile>>> {
    Ok(Json(service.dev_accounts(&query).await?))
}

/// Sign in as any address.
#[utoipa::path(
    post, path = "/v1/dev/sign-in", tag = "Development",
    security(()),
    request_body = DevSignIn,
    responses((status = OK, body = NewSession)),
)]
async fn dev_sign_in(
    State(service): State<Service>,
    Json(body): Json<DevSignIn>,
) -> Result<Json<NewSession>> {
    Ok(Json(service.dev_sign_in(body).await?))
}

/// The mail that was sent since the server started, newest first.
#[utoipa::path(
    get, path = "/v1/dev/inbox", tag = "Development",
    security(()),
    params(ListQuery),
    responses((status = OK, body = Page<InboxMessage>)),
)]
async fn list_dev_mail(
    State(service): State<Service>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<InboxMessage>>> {
    Ok(Json(service.dev_inbox(&query).await?))
}
