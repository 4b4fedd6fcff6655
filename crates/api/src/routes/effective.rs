//! Effective permissions in tables, and the same as CSV.

use axum::response::Response;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::Service;
use whocan_types::{
    Comparison, ComparisonQuery, HeldPermission, Labelled, ListQuery, Matrix, MatrixFilter,
    MatrixRow, ObjectRef, Reach, ReachFilter, ReachableResource,
};

use crate::{
    export::{Rows, Search, csv_file, headed},
    extract::{Call, Json, Path, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(get_matrix))
        .routes(routes!(export_matrix))
        .routes(routes!(export_reach))
        .routes(routes!(list_group_reach))
        .routes(routes!(export_group_reach))
        .routes(routes!(compare_people))
}

/// Everyone who has some permission on a resource, with groups expanded.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/resources/{resource}/people", tag = "Effective access",
    params(MatrixFilter, ListQuery),
    responses((status = OK, body = Matrix)),
)]
async fn get_matrix(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
    Query(filter): Query<MatrixFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Matrix>> {
    Ok(Json(service.matrix(&caller, &organization, &resource, &filter, &query).await?))
}

/// A resource's people and their permissions, as CSV.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/resources/{resource}/people/export", tag = "Effective access",
    params(MatrixFilter, Search),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn export_matrix(
    Call(service, caller): Call,
    Path((organization, resource)): Path<(String, ObjectRef)>,
    Query(filter): Query<MatrixFilter>,
    Query(search): Query<Search>,
) -> Result<Response> {
    let page = move |query: ListQuery| {
        let (service, caller, organization, resource, filter) = (
            service.clone(),
            caller.clone(),
            organization.clone(),
            resource.clone(),
            filter.clone(),
        );
        async move {
            Ok(matrix_rows(
                &query,
                service.matrix(&caller, &organization, &resource, &filter, &query).await?,
            ))
        }
    };
    csv_file("who-has-access", search.q, page).await
}

/// Everything that a person can reach, as CSV.
#[utoipa::path(
    get, path = "/v1/people/{person}/resources/export", tag = "Effective access",
    params(ReachFilter, Search),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn export_reach(
    Call(service, caller): Call,
    Path(person): Path<String>,
    Query(filter): Query<ReachFilter>,
    Query(search): Query<Search>,
) -> Result<Response> {
    let page = move |query: ListQuery| {
        let (service, caller, person, filter) =
            (service.clone(), caller.clone(), person.clone(), filter.clone());
        async move { Ok(reach_rows(&query, service.reach(&caller, &person, &filter, &query).await?)) }
    };
    csv_file("access", search.q, page).await
}

/// The resources on which being in a group gives some permission.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/groups/{group}/resources", tag = "Effective access",
    params(ReachFilter, ListQuery),
    responses((status = OK, body = Reach)),
)]
async fn list_group_reach(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
    Query(filter): Query<ReachFilter>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Reach>> {
    Ok(Json(service.group_reach(&caller, &organization, &group, &filter, &query).await?))
}

/// Everything that a group can reach, as CSV.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/groups/{group}/resources/export", tag = "Effective access",
    params(ReachFilter, Search),
    responses((status = OK, body = String, content_type = "text/csv")),
)]
async fn export_group_reach(
    Call(service, caller): Call,
    Path((organization, group)): Path<(String, String)>,
    Query(filter): Query<ReachFilter>,
    Query(search): Query<Search>,
) -> Result<Response> {
    let page = move |query: ListQuery| {
        let (service, caller, organization, group, filter) =
            (service.clone(), caller.clone(), organization.clone(), group.clone(), filter.clone());
        async move {
            Ok(reach_rows(
                &query,
                service.group_reach(&caller, &organization, &group, &filter, &query).await?,
            ))
        }
    };
    csv_file("access", search.q, page).await
}

/// Where two people's permissions differ, and the groups that only one is in.
#[utoipa::path(
    get, path = "/v1/organizations/{organization}/comparison", tag = "Effective access",
    params(ComparisonQuery, ListQuery),
    responses((status = OK, body = Comparison)),
)]
async fn compare_people(
    Call(service, caller): Call,
    Path(organization): Path<String>,
    Query(who): Query<ComparisonQuery>,
    Query(query): Query<ListQuery>,
) -> Result<Json<Comparison>> {
    Ok(Json(service.compare(&caller, &organization, &who, &query).await?))
}

fn how(held: &HeldPermission) -> String {
    let source = if held.is_inherited { "inherited" } else { "direct" };
    if held.is_expiring { format!("{source}, expiring") } else { source.to_owned() }
}

fn matrix_rows(
    query: &ListQuery,
    Matrix { permissions, everyone, outsiders, rows, .. }: Matrix,
) -> Rows {
    let cells = |person: [&str; 4], cell: &dyn Fn(&Labelled) -> Option<String>| -> Vec<String> {
        person
            .into_iter()
            .map(String::from)
            .chain(permissions.iter().map(|it| cell(it).unwrap_or_default()))
            .collect()
    };
    let mut rows = rows.map(|MatrixRow { person, role, permissions: held, conditional }| {
        let who = [
            &*person.name,
            person.detail.as_deref().unwrap_or_default(),
            &person.id,
            role.map_or("", |role| role.label()),
        ];
        cells(who, &|column| {
            held.iter()
                .find(|it| it.name == column.name)
                .map(how)
                .or(conditional.contains(column).then(|| "conditional".into()))
        })
    });
    if query.cursor.is_none() && !everyone.is_empty() {
        let public = |column: &Labelled| {
            let public = everyone.iter().find(|it| it.permission == *column)?;
            let mut except: Vec<_> =
                public.except.iter().map(|person| person.name.clone()).collect();
            let unnamed = public.except_count - except.len() as u64;
            except.extend((unnamed > 0).then(|| format!("{unnamed} more")));
            let word = if public.is_conditional { "conditional" } else { "public" };
            Some(if except.is_empty() {
                word.to_owned()
            } else {
                format!("{word}, except {}", except.join(", "))
            })
        };
        rows.items.insert(0, cells(["Everyone", "", "*", ""], &public));
    }
    if rows.next_cursor.is_none() && outsiders > 0 {
        rows.items.push(cells(
            [&format!("{outsiders} more in other organizations"), "", "", ""],
            &|_| None,
        ));
    }
    headed(
        query,
        &cells(["Name", "E-mail", "Id", "Role"], &|column| Some(column.label.clone())),
        rows,
    )
}

fn reach_rows(query: &ListQuery, reach: Reach) -> Rows {
    let row = |ReachableResource { resource, parent, permissions, conditional }| {
        let listed = |is_wanted: fn(&HeldPermission) -> bool| {
            Vec::from_iter(permissions.iter().filter(|it| is_wanted(it)).map(|it| &*it.label))
                .join(", ")
        };
        vec![
            resource.name,
            resource.id,
            parent.map(|parent| parent.name).unwrap_or_default(),
            listed(|it| !it.is_inherited),
            listed(|it| it.is_inherited),
            listed(|it| it.is_expiring),
            Vec::from_iter(conditional.into_iter().map(|it| it.label)).join(", "),
        ]
    };
    headed(
        query,
        &["Resource", "Id", "In", "Direct", "Inherited", "Expiring", "Conditional"],
        reach.resources.map(row),
    )
}
