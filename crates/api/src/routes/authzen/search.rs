//! The searches for subjects, resources and actions.

use serde_json::json;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::{Caller, Service};
use whocan_types::{
    BatchCheckRequest, CheckRequest, LookupResourcesRequest, LookupResponse, LookupSubjectsRequest,
    MAX_PAGE_SIZE, Problem, ProblemCode, WILDCARD,
};

use super::{
    content_type::JsonContentType,
    error_context,
    messages::{Action, Entity, Page, Results, Search},
    paging::Paging,
    questions::{name_of, object, type_of},
};
use crate::{
    extract::{Call, Json},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(authzen_search_subject))
        .routes(routes!(authzen_search_resource))
        .routes(routes!(authzen_search_action))
}

/// A search that names an unknown type, id or action finds nothing, and its context says why.
fn empty_if_unknown<T>(
    outcome: std::result::Result<Results<T>, Problem>,
) -> Result<Json<Results<T>>> {
    let is_unknown = |problem: &Problem| match problem.code {
        ProblemCode::NotFound => true,
        ProblemCode::InvalidInput => ["subject", "resource", "type", "permission"]
            .iter()
            .any(|field| problem.message_for(field).is_some()),
        _ => false,
    };
    match outcome {
        Err(problem) if is_unknown(&problem) => Ok(Json(Results {
            page: Page { next_token: String::new(), count: 0 },
            context: Some(error_context(&problem)),
            results: Vec::new(),
        })),
        other => Ok(Json(other?)),
    }
}

fn found(
    paging: &Paging,
    LookupResponse { items, next_cursor, conditional, mut excluded, .. }: LookupResponse,
) -> Results<Entity> {
    let entity = |item: &String| {
        item.split_once(':')
            .map(|(name, id)| Entity { type_name: name.into(), id: Some(id.into()) })
    };
    let mut results: Vec<_> = items.iter().filter_map(entity).collect();
    // A client would take `*` for everyone, so with exceptions it is told apart.
    excluded.extend(conditional.into_iter().map(|it| it.item));
    excluded.sort();
    excluded.dedup();
    let is_everyone = |it: &Entity| it.id.as_deref() == Some(WILDCARD);
    let has_exceptions = results.iter().any(is_everyone) && !excluded.is_empty();
    results.retain(|it| !(has_exceptions && is_everyone(it)));
    let context = has_exceptions
        .then(|| json!({ "everyone_except": Vec::from_iter(excluded.iter().filter_map(entity)) }));
    Results { page: paging.page(results.len(), next_cursor), context, results }
}

/// One page of subjects. If it holds `*`, it also gets the exceptions from every other page.
async fn subjects_with_exceptions(
    service: &Service,
    caller: &Caller,
    lookup: LookupSubjectsRequest,
) -> std::result::Result<LookupResponse, Problem> {
    let mut page = service.lookup_subjects(caller, lookup.clone()).await?;
    if page.items.iter().any(|it| it.split_once(':').is_some_and(|(_, id)| id == WILDCARD)) {
        let mut whole =
            LookupSubjectsRequest { limit: Some(MAX_PAGE_SIZE), cursor: None, ..lookup };
        loop {
            let part = service.lookup_subjects(caller, whole.clone()).await?;
            page.conditional.extend(part.conditional);
            page.excluded.extend(part.excluded);
            whole.cursor = part.next_cursor;
            if whole.cursor.is_none() {
                break;
            }
        }
    }
    Ok(page)
}

/// The subjects of a type that may do this to this resource.
#[utoipa::path(
    post, path = "/access/v1/search/subject", tag = "AuthZEN",
    request_body = Search,
    responses((status = OK, body = Results<Entity>)),
)]
async fn authzen_search_subject(
    Call(service, caller): Call,
    _: JsonContentType,
    Json(body): Json<Search>,
) -> Result<Json<Results<Entity>>> {
    let (paging, question) = (Paging::of("subject", &body)?, &body.question);
    let sought = type_of("subject", &question.subject)?;
    let (permission, resource) = (question.permission()?, name_of("resource", &question.resource)?);
    let search = async {
        let lookup = LookupSubjectsRequest {
            limit: Some(paging.limit),
            cursor: paging.cursor.clone(),
            context: question.values(),
            ..LookupSubjectsRequest::new(object("resource", resource)?, permission, sought)
        };
        Ok(found(&paging, subjects_with_exceptions(&service, &caller, lookup).await?))
    };
    empty_if_unknown(search.await)
}

/// The resources of a type to which this subject may do this.
#[utoipa::path(
    post, path = "/access/v1/search/resource", tag = "AuthZEN",
    request_body = Search,
    responses((status = OK, body = Results<Entity>)),
)]
async fn authzen_search_resource(
    Call(service, caller): Call,
    _: JsonContentType,
    Json(body): Json<Search>,
) -> Result<Json<Results<Entity>>> {
    let (paging, question) = (Paging::of("resource", &body)?, &body.question);
    let sought = type_of("resource", &question.resource)?;
    let (permission, subject) = (question.permission()?, name_of("subject", &question.subject)?);
    let search = async {
        let lookup = LookupResourcesRequest {
            limit: Some(paging.limit),
            cursor: paging.cursor.clone(),
            context: question.values(),
            ..LookupResourcesRequest::new(object("subject", subject)?.into(), permission, sought)
        };
        Ok(found(&paging, service.lookup_resources(&caller, lookup).await?))
    };
    empty_if_unknown(search.await)
}

/// What this subject may do to this resource, in the model's order.
#[utoipa::path(
    post, path = "/access/v1/search/action", tag = "AuthZEN",
    request_body = Search,
    responses((status = OK, body = Results<Action>)),
)]
async fn authzen_search_action(
    Call(service, caller): Call,
    _: JsonContentType,
    Json(body): Json<Search>,
) -> Result<Json<Results<Action>>> {
    let (paging, question) = (Paging::of("action", &body)?, &body.question);
    let subject = name_of("subject", &question.subject)?;
    let resource = name_of("resource", &question.resource)?;
    let search = async {
        let (subject, resource) = (object("subject", subject)?, object("resource", resource)?);
        let bindings = service.bindings(&caller).await?;
        let binding = bindings.of_type(resource.type_name());
        let binding =
            binding.ok_or_else(|| Problem::invalid("resource", "The model has no such type."))?;
        let names = binding.permissions.iter().map(|it| &it.name);
        let is_earlier = |name: &&String| paging.cursor.as_ref().is_some_and(|it| it != *name);
        let names: Vec<_> = names.skip_while(is_earlier).collect();
        if names.is_empty() && paging.cursor.is_some() {
            return Err(Problem::invalid("page", "The token is not from this list."));
        }
        let check = |name: &&String| CheckRequest {
            context: question.values(),
            ..CheckRequest::new(subject.clone().into(), name, resource.clone())
        };
        let batch = BatchCheckRequest { checks: names.iter().map(check).collect() };
        let answers = service.check_batch(&caller, batch).await?.results;
        let mut results = Vec::new();
        for (name, answer) in names.into_iter().zip(answers) {
            answer.error.map_or(Ok(()), Err)?;
            results.extend(answer.allowed.then(|| Action { name: name.clone() }));
        }
        let rest = results.split_off(results.len().min(paging.limit as usize));
        let page = paging.page(results.len(), rest.into_iter().next().map(|it| it.name));
        Ok(Results { page, context: None, results })
    };
    empty_if_unknown(search.await)
}
