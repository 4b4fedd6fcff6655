//! The OpenID AuthZEN Authorization API 1.0, so that gateways need no client of ours.

mod messages;

use axum::{
    extract::State,
    http::{HeaderValue, StatusCode, header},
    middleware::map_response,
    response::Response,
};
use messages::{
    Action, Decision, Decisions, Entity, Page, Question, Questions, Results, Search, Semantic,
};
use serde_json::{Value, json};
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::{Caller, Service};
use whocan_types::{
    BatchCheckRequest, CheckRequest, CheckResponse, LookupResourcesRequest, LookupResponse,
    LookupSubjectsRequest, MAX_PAGE_SIZE, ObjectRef, Problem, ProblemCode, WILDCARD,
};

use crate::{
    extract::{Call, Json},
    problem::Result,
};

/// What its routes begin with.
pub(crate) const PREFIX: &str = "/access/v1/";

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new()
        .routes(routes!(authzen_evaluation))
        .routes(routes!(authzen_evaluations))
        .routes(routes!(authzen_search_subject))
        .routes(routes!(authzen_search_resource))
        .routes(routes!(authzen_search_action))
        .route_layer(map_response(as_message))
        .routes(routes!(authzen_configuration))
}

/// AuthZEN's errors are a message, and it has no 404 or 422.
fn status_of(problem: &Problem) -> u16 {
    match problem.code.status() {
        404 => 403,
        422 => 400,
        other => other,
    }
}

async fn as_message(mut response: Response) -> Response {
    if let Some(problem) = response.extensions().get::<Problem>().cloned() {
        *response.status_mut() =
            StatusCode::from_u16(status_of(&problem)).unwrap_or(StatusCode::BAD_REQUEST);
        response.headers_mut().remove(header::CONTENT_LENGTH);
        response
            .headers_mut()
            .insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
        *response.body_mut() = problem.detail.into();
    }
    response
}

fn required<'a, T>(field: &str, given: &'a Option<T>) -> std::result::Result<&'a T, Problem> {
    given.as_ref().ok_or_else(|| Problem::invalid(field, format!("`{field}` is missing.")))
}

fn object(field: &str, entity: &Option<Entity>) -> std::result::Result<ObjectRef, Problem> {
    let Entity { type_name, id } = required(field, entity)?;
    let object = ObjectRef::new(type_name, required(&format!("{field}.id"), id)?);
    object.map_err(|error| Problem::invalid(field, format!("`{field}`: {error}.")))
}

impl Question {
    fn check(&self, action: &Option<Action>) -> std::result::Result<CheckRequest, Problem> {
        let (subject, resource) =
            (object("subject", &self.subject)?, object("resource", &self.resource)?);
        let check = CheckRequest::new(subject.into(), &required("action", action)?.name, resource);
        Ok(CheckRequest { context: self.context.clone().unwrap_or_default(), ..check })
    }

    fn or(self, defaults: &Self) -> Self {
        Self {
            subject: self.subject.or_else(|| defaults.subject.clone()),
            action: self.action.or_else(|| defaults.action.clone()),
            resource: self.resource.or_else(|| defaults.resource.clone()),
            context: self.context.or_else(|| defaults.context.clone()),
        }
    }
}

fn failed(problem: &Problem) -> Decision {
    let error = json!({ "status": status_of(problem), "message": problem.detail });
    Decision { decision: false, context: Some(json!({ "error": error })) }
}

fn decided(answer: &CheckResponse) -> Decision {
    let missing = Some(&answer.missing_context).filter(|names| !names.is_empty());
    let context = missing.map(|names| json!({ "missing_context": names }));
    answer.error.as_ref().map_or(Decision { decision: answer.allowed, context }, failed)
}

async fn decide(
    service: &Service,
    caller: &Caller,
    checks: Vec<CheckRequest>,
) -> Result<Vec<CheckResponse>> {
    Ok(service.check_batch(caller, BatchCheckRequest { checks }).await?.results)
}

async fn decide_one(service: &Service, caller: &Caller, question: Question) -> Result<Decision> {
    match service.check(caller, question.check(&question.action)?).await {
        Ok(answer) => Ok(decided(&answer)),
        // A gateway passes on whatever it is asked, and what does not exist is simply denied.
        Err(problem)
            if matches!(
                problem.code,
                ProblemCode::NotFound | ProblemCode::InvalidInput | ProblemCode::Undecidable
            ) =>
        {
            Ok(failed(&problem))
        }
        Err(problem) => Err(problem.into()),
    }
}

/// One decision.
#[utoipa::path(
    post, path = "/access/v1/evaluation", tag = "AuthZEN",
    request_body = Question,
    responses((status = OK, body = Decision)),
)]
async fn authzen_evaluation(
    Call(service, caller): Call,
    Json(body): Json<Question>,
) -> Result<Json<Decision>> {
    Ok(Json(decide_one(&service, &caller, body).await?))
}

/// Several decisions, in order.
#[utoipa::path(
    post, path = "/access/v1/evaluations", tag = "AuthZEN",
    request_body = Questions,
    responses((status = OK, body = Decisions)),
)]
async fn authzen_evaluations(
    Call(service, caller): Call,
    Json(body): Json<Questions>,
) -> Result<Json<Decisions>> {
    let Questions { defaults, evaluations, options } = body;
    let Some(questions) = evaluations.filter(|all| !all.is_empty()) else {
        return Ok(Json(Decisions::One(decide_one(&service, &caller, defaults).await?)));
    };
    // Each gets a copy of the defaults, so the size is limited before they are made.
    let entities = [&defaults.subject, &defaults.resource];
    let bytes_each = json!([defaults.context, defaults.action, entities]).to_string().len();
    if questions.len() > whocan_service::MAX_BATCH_SIZE
        || questions.len() * bytes_each > crate::MAX_BODY_BYTES
    {
        return Err(Problem::invalid(
            "evaluations",
            "Send fewer evaluations at a time, or smaller defaults.",
        )
        .into());
    }
    let checks = questions.into_iter().map(|it| it.or(&defaults)).map(|it| it.check(&it.action));
    let checks: Vec<_> = checks.collect();
    let mut answers =
        decide(&service, &caller, checks.iter().flatten().cloned().collect()).await?.into_iter();
    let (semantic, mut evaluations) =
        (options.unwrap_or_default().evaluations_semantic, Vec::new());
    for check in &checks {
        let denied = Decision { decision: false, context: None };
        let next =
            check.as_ref().map_or_else(failed, |_| answers.next().as_ref().map_or(denied, decided));
        let ends =
            if next.decision { Semantic::PermitOnFirstPermit } else { Semantic::DenyOnFirstDeny };
        evaluations.push(next);
        if semantic == ends {
            break;
        }
    }
    Ok(Json(Decisions::Many { evaluations }))
}

/// The limit and the cursor.
fn paging(search: &Search) -> (Option<u32>, Option<String>) {
    let page = search.page.as_ref();
    let limit =
        page.and_then(|it| it.limit).map_or(MAX_PAGE_SIZE, |limit| limit.clamp(1, MAX_PAGE_SIZE));
    (Some(limit), page.and_then(|it| it.token.clone()))
}

fn found(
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
    Results {
        page: Page { next_token: next_cursor.unwrap_or_default(), count: results.len() },
        context,
        results,
    }
}

/// The subjects of a type that may do this to this resource.
#[utoipa::path(
    post, path = "/access/v1/search/subject", tag = "AuthZEN",
    request_body = Search,
    responses((status = OK, body = Results<Entity>)),
)]
async fn authzen_search_subject(
    Call(service, caller): Call,
    Json(body): Json<Search>,
) -> Result<Json<Results<Entity>>> {
    let ((limit, cursor), Question { subject, action, resource, context }) =
        (paging(&body), body.question);
    let (action, sought) = (required("action", &action)?, required("subject", &subject)?);
    let lookup =
        LookupSubjectsRequest::new(object("resource", &resource)?, &action.name, &sought.type_name);
    let lookup =
        LookupSubjectsRequest { limit, cursor, context: context.unwrap_or_default(), ..lookup };
    let mut page = service.lookup_subjects(&caller, lookup.clone()).await?;
    // Any page may hold an exception to `*`, and all of them must come with it.
    if page.items.iter().any(|it| it.split_once(':').is_some_and(|(_, id)| id == WILDCARD)) {
        let mut whole =
            LookupSubjectsRequest { limit: Some(MAX_PAGE_SIZE), cursor: None, ..lookup };
        loop {
            let part = service.lookup_subjects(&caller, whole.clone()).await?;
            page.conditional.extend(part.conditional);
            page.excluded.extend(part.excluded);
            whole.cursor = part.next_cursor;
            if whole.cursor.is_none() {
                break;
            }
        }
    }
    Ok(Json(found(page)))
}

/// The resources of a type to which this subject may do this.
#[utoipa::path(
    post, path = "/access/v1/search/resource", tag = "AuthZEN",
    request_body = Search,
    responses((status = OK, body = Results<Entity>)),
)]
async fn authzen_search_resource(
    Call(service, caller): Call,
    Json(body): Json<Search>,
) -> Result<Json<Results<Entity>>> {
    let ((limit, cursor), Question { subject, action, resource, context }) =
        (paging(&body), body.question);
    let (action, sought) = (required("action", &action)?, required("resource", &resource)?);
    let lookup = LookupResourcesRequest::new(
        object("subject", &subject)?.into(),
        &action.name,
        &sought.type_name,
    );
    let lookup =
        LookupResourcesRequest { limit, cursor, context: context.unwrap_or_default(), ..lookup };
    Ok(Json(found(service.lookup_resources(&caller, lookup).await?)))
}

/// What this subject may do to this resource, in the model's order.
#[utoipa::path(
    post, path = "/access/v1/search/action", tag = "AuthZEN",
    request_body = Search,
    responses((status = OK, body = Results<Action>)),
)]
async fn authzen_search_action(
    Call(service, caller): Call,
    Json(body): Json<Search>,
) -> Result<Json<Results<Action>>> {
    let ((limit, token), bindings) = (paging(&body), service.bindings(&caller).await?);
    let resource = object("resource", &body.question.resource)?;
    let binding = bindings.of_type(resource.type_name());
    let binding =
        binding.ok_or_else(|| Problem::invalid("resource", "The model has no such type."))?;
    let actions: Vec<_> =
        binding.permissions.iter().map(|it| Action { name: it.name.clone() }).collect();
    let skipped = match token.filter(|token| !token.is_empty()) {
        Some(token) => actions
            .iter()
            .position(|it| it.name == token)
            .ok_or_else(|| Problem::invalid("page", "The token is not from this list."))?,
        None => 0,
    };
    let checks = actions
        .iter()
        .map(|it| body.question.check(&Some(it.clone())))
        .collect::<std::result::Result<_, _>>()?;
    let mut results = Vec::new();
    for (action, answer) in
        actions.into_iter().zip(decide(&service, &caller, checks).await?).skip(skipped)
    {
        answer.error.map_or(Ok(()), Err)?;
        results.extend(answer.allowed.then_some(action));
    }
    let rest = results.split_off(results.len().min(limit.unwrap_or(MAX_PAGE_SIZE) as usize));
    let next_token = rest.into_iter().next().map(|it| it.name).unwrap_or_default();
    Ok(Json(Results { page: Page { next_token, count: results.len() }, context: None, results }))
}

/// Where the routes above are.
#[utoipa::path(
    get, path = "/.well-known/authzen-configuration", tag = "AuthZEN",
    security(()),
    responses((status = OK, body = Object)),
)]
async fn authzen_configuration(State(service): State<Service>) -> Json<Value> {
    let url = |route: &str| format!("{}{PREFIX}{route}", service.public_url());
    Json(json!({
        "policy_decision_point": service.public_url(),
        "access_evaluation_endpoint": url("evaluation"),
        "access_evaluations_endpoint": url("evaluations"),
        "search_subject_endpoint": url("search/subject"),
        "search_resource_endpoint": url("search/resource"),
        "search_action_endpoint": url("search/action"),
    }))
}
