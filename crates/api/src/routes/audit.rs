//! The audit logs.

use axum::response::Response;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::{Caller, Service};
use whocan_types::{AuditEvent, AuditFilter, ListQuery, Page};

use crate::{
    export::{Search, csv_file, headed},
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(list_audit_events))
        .routes(routes!(export_audit_events))
        .routes(routes!(list_deployment_audit_events))
        .routes(routes!(export_deployment_audit_events))
}

/// An organization's log, newest first.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/audit-events", tag = "Audit",
    params(AuditFilter, ListQuery),
    responses((status = OK, body = Page<AuditEvent>)),
)]
async fn list_audit_events(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(filter): Query<AuditFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<AuditEvent>>> {
    Ok(Json(service.filtered_audit_events(&caller, Some(&organization), &filter, &query).await?))
}

/// All of an organization's log, as CSV.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/audit-events/export", tag = "Audit",
    params(AuditFilter, Search),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn export_audit_events(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(filter): Query<AuditFilter>,
    Query(search): Query<Search>,
) -> Result<Response> {
    export(service, caller, Some(organization), filter, search).await
}

/// The log of what belongs to no organization, newest first.
#[utoipa::path(
    get, path = "/v1/audit-events", tag = "Audit",
    params(AuditFilter, ListQuery),
    responses((status = OK, body = Page<AuditEvent>)),
)]
async fn list_deployment_audit_events(
    Call(service, caller): Call,
    Query(filter): Query<AuditFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Page<AuditEvent>>> {
    Ok(Json(service.filtered_audit_events(&caller, None, &filter, &query).await?))
}

/// All of the deployment's log, as CSV.
#[utoipa::path(
    get, path = "/v1/audit-events/export", tag = "Audit",
    params(AuditFilter, Search),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn export_deployment_audit_events(
    Call(service, caller): Call,
    Query(filter): Query<AuditFilter>,
    Query(search): Query<Search>,
) -> Result<Response> {
    export(service, caller, None, filter, search).await
}

async fn export(
    service: Service,
    caller: Caller,
    organization: Option<String>,
    filter: AuditFilter,
    search: Search,
) -> Result<Response> {
    const HEADINGS: [&str; 10] = [
        "Time (UTC)",
        "Revision",
        "Actor",
        "Actor id",
        "Action",
        "Summary",
        "Target",
        "Subject",
        "Before",
        "After",
    ];
    let page = move |query: ListQuery| {
        let (service, caller, organization, filter) =
            (service.clone(), caller.clone(), organization.clone(), filter.clone());
        async move {
            let events = service
                .filtered_audit_events(&caller, organization.as_deref(), &filter, &query)
                .await?;
            Ok(headed(&query, &HEADINGS, events.map(row)))
        }
    };
    csv_file("audit-log", search.q, page).await
}

fn row(event: AuditEvent) -> Vec<String> {
    fn text(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let AuditEvent { at, revision, actor, action, summary, target, subject, before, after, .. } =
        event;
    let time = at.format("%Y-%m-%d %H:%M:%S").to_string();
    vec![
        time,
        text(revision),
        actor.name,
        actor.id,
        action,
        summary,
        text(target),
        text(subject),
        text(before),
        text(after),
    ]
}
