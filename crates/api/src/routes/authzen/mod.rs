//! The OpenID AuthZEN Authorization API 1.0, so that gateways need no client of ours.

mod content_type;
mod messages;
mod paging;
mod questions;
mod search;

use axum::{
    extract::State,
    http::{HeaderValue, StatusCode, header},
    middleware::map_response,
    response::Response,
};
use content_type::JsonContentType;
use messages::{Decision, Decisions, Question, Questions, Semantic};
use serde_json::{Value, json};
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::{Caller, Service};
use whocan_types::{BatchCheckRequest, CheckResponse, Problem, ProblemCode};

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
        .merge(search::routes())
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

fn error_context(problem: &Problem) -> Value {
    json!({ "error": { "status": status_of(problem), "message": problem.detail } })
}

fn failed(problem: &Problem) -> Decision {
    Decision { decision: false, context: Some(error_context(problem)) }
}

fn decided(answer: &CheckResponse) -> Decision {
    let missing = Some(&answer.missing_context).filter(|names| !names.is_empty());
    let context = missing.map(|names| json!({ "missing_context": names }));
    answer.error.as_ref().map_or(Decision { decision: answer.allowed, context }, failed)
}

async fn decide_one(service: &Service, caller: &Caller, question: Question) -> Result<Decision> {
    match service.check(caller, question.check()?).await {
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
    _: JsonContentType,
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
    _: JsonContentType,
    Json(body): Json<Questions>,
) -> Result<Json<Decisions>> {
    let Questions { defaults, evaluations, options } = body;
    let Some(questions) = evaluations.filter(|all| !all.is_empty()) else {
        return Ok(Json(Decisions::One(decide_one(&service, &caller, defaults).await?)));
    };
    // Each gets a copy of the defaults, so the size is limited before they are made.
    let bytes_each = defaults.canonical_json().len();
    if questions.len() > whocan_service::MAX_BATCH_SIZE
        || questions.len() * bytes_each > crate::MAX_BODY_BYTES
    {
        return Err(Problem::invalid(
            "evaluations",
            "Send fewer evaluations at a time, or smaller defaults.",
        )
        .into());
    }
    let checks: Vec<_> = questions.into_iter().map(|it| it.or(&defaults).check()).collect();
    let batch = BatchCheckRequest { checks: checks.iter().flatten().cloned().collect() };
    let mut answers = service.check_batch(&caller, batch).await?.results.into_iter();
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

/// Where the other AuthZEN routes are.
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
