//! The audit logs.

use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{AuditEvent, ListQuery, Page};

use crate::{
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_audit_events))
        .routes(routes!(list_deployment_audit_events))
}

/// An organization's log, newest first.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/audit-events", tag = "Audit",
    params(ListQuery),
    responses((status = OK, body = Page<AuditEvent>)),
)]
async fn list_audit_events(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<AuditEvent>>> {
    Ok(Json(service.audit_events(&caller, Some(&organization), &query).await?))
}

/// The log of what belongs to no organization, newest first.
#[utoipa::path(
    get, path = "/v1/audit-events", tag = "Audit",
    params(ListQuery),
    responses((status = OK, body = Page<AuditEvent>)),
)]
async fn list_deployment_audit_events(
    Call(service, caller): Call,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<AuditEvent>>> {
    Ok(Json(service.audit_events(&caller, None, &query).await?))
}
