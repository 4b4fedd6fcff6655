//! Invitations, from the inviter's side and the invitee's.

use axum::{extract::State, http::StatusCode};
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{
    BatchReport, Invitation, InvitationBatch, InvitationFilter, InvitationToken, ListQuery,
    NewInvitation, Page,
};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_invitations, invite))
        .routes(routes!(get_invitation, revoke_invitation))
        .routes(routes!(invite_many))
        .routes(routes!(resend_invitation))
        .routes(routes!(relink_invitation))
        .routes(routes!(confirm_address))
        .routes(routes!(preview_invitation))
        .routes(routes!(accept_invitation))
        .routes(routes!(decline_invitation))
}

/// Invitations, newest first.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/invitations", tag = "Invitations",
    params(InvitationFilter, ListQuery),
    responses((status = OK, body = Page<Invitation>)),
)]
async fn list_invitations(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(filter): Query<InvitationFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<Invitation>>> {
    Ok(Json(service.invitations(&caller, &organization, &filter, &query).await?))
}

/// Invite an address to the organization, a group or one resource.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/invitations", tag = "Invitations",
    request_body = NewInvitation,
    responses((status = CREATED, body = Invitation)),
)]
async fn invite(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<NewInvitation>,
) -> Result<(StatusCode, Json<Invitation>)> {
    Ok((StatusCode::CREATED, Json(service.invite(&caller, &organization, body).await?)))
}

/// Invite a list of people to the organization, or preview that. Each row has its own fate.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/invitations/batch", tag = "Invitations",
    request_body = InvitationBatch,
    responses((status = OK, body = BatchReport)),
)]
async fn invite_many(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Json(body): Json<InvitationBatch>,
) -> Result<Json<BatchReport>> {
    Ok(Json(service.invite_many(&caller, &organization, body).await?))
}

/// One invitation.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/invitations/{invitation}", tag = "Invitations",
    responses((status = OK, body = Invitation)),
)]
async fn get_invitation(
    Call(service, caller): Call,
    Path((organization, invitation)): Path<(String, String)>,
) -> Result<Json<Invitation>> {
    Ok(Json(service.invitation(&caller, &organization, &invitation).await?))
}

/// Revoke an invitation. It stays in the list.
#[utoipa::path(
    delete, path = "/v1/organizations/{organization}/invitations/{invitation}", tag = "Invitations",
    responses((status = OK, body = Invitation)),
)]
async fn revoke_invitation(
    Call(service, caller): Call,
    Path((organization, invitation)): Path<(String, String)>,
) -> Result<Json<Invitation>> {
    Ok(Json(service.revoke_invitation(&caller, &organization, &invitation).await?))
}

/// Renew an invitation. Its old link stops working.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/invitations/{invitation}/resend", tag = "Invitations",
    responses((status = OK, body = Invitation)),
)]
async fn resend_invitation(
    Call(service, caller): Call,
    Path((organization, invitation)): Path<(String, String)>,
) -> Result<Json<Invitation>> {
    Ok(Json(service.resend_invitation(&caller, &organization, &invitation).await?))
}

/// Renew an invitation and get its link, in place of a mail. Its old link stops working.
#[utoipa::path(
    post, path = "/v1/organizations/{organization}/invitations/{invitation}/link", tag = "Invitations",
    responses((status = OK, body = Invitation)),
)]
async fn relink_invitation(
    Call(service, caller): Call,
    Path((organization, invitation)): Path<(String, String)>,
) -> Result<Json<Invitation>> {
    Ok(Json(service.relink_invitation(&caller, &organization, &invitation).await?))
}

/// Mail the invited address a link with which the caller can accept, though theirs is another.
#[utoipa::path(
    post, path = "/v1/invitations/confirm-address", tag = "Invitations",
    request_body = InvitationToken,
    responses((status = OK, body = Invitation)),
)]
async fn confirm_address(
    Call(service, caller): Call,
    Json(body): Json<InvitationToken>,
) -> Result<Json<Invitation>> {
    Ok(Json(service.confirm_address(&caller, &body.token).await?))
}

/// What a token offers. It changes nothing.
#[utoipa::path(
    post, path = "/v1/invitations/preview", tag = "Invitations",
    security(()),
    request_body = InvitationToken,
    responses((status = OK, body = Invitation)),
)]
async fn preview_invitation(
    State(service): State<Service>,
    Json(body): Json<InvitationToken>,
) -> Result<Json<Invitation>> {
    Ok(Json(service.preview_invitation(&body.token).await?))
}

/// Accept, as the invited person.
#[utoipa::path(
    post, path = "/v1/invitations/accept", tag = "Invitations",
    request_body = InvitationToken,
    responses((status = OK, body = Invitation)),
)]
async fn accept_invitation(
    Call(service, caller): Call,
    Json(body): Json<InvitationToken>,
) -> Result<Json<Invitation>> {
    Ok(Json(service.accept_invitation(&caller, &body.token).await?))
}

/// Decline, as the invited person.
#[utoipa::path(
    post, path = "/v1/invitations/decline", tag = "Invitations",
    request_body = InvitationToken,
    responses((status = OK, body = Invitation)),
)]
async fn decline_invitation(
    Call(service, caller): Call,
    Json(body): Json<InvitationToken>,
) -> Result<Json<Invitation>> {
    Ok(Json(service.decline_invitation(&caller, &body.token).await?))
}
