//! Extractors that fail with a problem document. They keep axum's names, which utoipa knows.

use axum::{
    extract::{FromRequest, FromRequestParts, MatchedPath, Request},
    http::request::Parts,
    response::{IntoResponse, Response},
};
use serde::{Serialize, de::DeserializeOwned};
use whocan_service::{Caller, Presumed, Service};
use whocan_types::{Problem, ProblemCode, Scope};

use crate::{
    MAX_BODY_BYTES,
    problem::{Failure, Result},
    protection::Recognized,
    routes::{authzen, links},
};

/// Holds the id of the person for whom a key acts.
pub(crate) const ACT_FOR: &str = "whocan-act-for";

/// The scope that a key needs in order to act for someone on a route.
fn scope_of(parts: &Parts) -> Scope {
    match parts.uri.path() {
        "/v1/check" | "/v1/check/batch" | "/v1/lookup/resources" | "/v1/lookup/subjects" => {
            Scope::Check
        }
        "/v1/permissions" | "/v1/opa/bundle" | links::RESOLVE => Scope::Check,
        path if path.starts_with("/v1/access-context") || path.starts_with(authzen::PREFIX) => {
            Scope::Check
        }
        "/v1/explain" | "/v1/timeline" | "/v1/simulate" => Scope::Read,
        _ if parts.method.is_safe() => Scope::Read,
        _ => Scope::Write,
    }
}

/// Ignoring a misspelt filter would answer with more than was asked for, and ignoring `dry_run`
/// would do more.
fn refuse_unknown_parameters(parts: &Parts) -> Result<()> {
    let route = parts.extensions.get::<MatchedPath>().map(MatchedPath::as_str);
    let Some((query, route)) = parts.uri.query().zip(route.filter(|it| it.starts_with("/v1/")))
    else {
        return Ok(());
    };
    let known = crate::openapi::query_parameters(&parts.method, route);
    let Some((name, _)) = form_urlencoded::parse(query.as_bytes())
        .find(|(name, _)| !known.iter().any(|it| it == name))
    else {
        return Ok(());
    };
    let cause = match known {
        [] => "unknown parameter; this route takes none in its address".to_owned(),
        _ => format!("unknown parameter, expected one of `{}`", known.join("`, `")),
    };
    Err(invalid(&name, &cause).into())
}

/// A caller whose key may be from memory, for the one use case that confirms it by itself.
pub(crate) struct QuickCall(pub Service, pub Presumed);

impl FromRequestParts<Service> for QuickCall {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self> {
        let recognized = parts.extensions.remove::<Recognized>();
        let mut caller = recognized.map_or_else(|| Ok(Presumed::default()), |it| it.0)?;
        caller.identified()?;
        refuse_unknown_parameters(parts)?;
        if parts.headers.contains_key(ACT_FOR) {
            // Several are joined, as a proxy would, and then name nobody.
            let named = parts.headers.get_all(ACT_FOR).iter();
            let named: Vec<_> = named.map(|id| String::from_utf8_lossy(id.as_bytes())).collect();
            let key = service.confirm(caller).await?;
            let person = named.join(", ");
            caller = Box::pin(service.act_for(&key, &person, scope_of(parts))).await?.into();
        }
        Ok(Self(service.clone(), caller))
    }
}

/// The service, and a caller who is not anonymous. It comes first, so a stranger's body is not read.
pub(crate) struct Call(pub Service, pub Caller);

impl FromRequestParts<Service> for Call {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self> {
        let QuickCall(service, presumed) = QuickCall::from_request_parts(parts, service).await?;
        let caller = service.confirm(presumed).await?;
        caller.identified()?;
        Ok(Self(service, caller))
    }
}

/// The same, or an anonymous caller who offered no bearer token. One that is wrong is refused, or
/// an application with a revoked key would quietly get a stranger's answers.
pub(crate) struct OpenCall(pub Service, pub Caller);

impl FromRequestParts<Service> for OpenCall {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, service: &Service) -> Result<Self> {
        let recognized = parts.extensions.get::<Recognized>();
        let is_anonymous =
            recognized.is_none_or(|it| it.0.as_ref().is_ok_and(|it| !it.is_identified()));
        if is_anonymous
            && !parts.headers.contains_key("authorization")
            && !parts.headers.contains_key(ACT_FOR)
        {
            refuse_unknown_parameters(parts)?;
            return Ok(Self(service.clone(), Caller::default()));
        }
        Call::from_request_parts(parts, service)
            .await
            .map(|Call(service, caller)| Self(service, caller))
    }
}

pub(crate) struct Path<T>(pub T);

impl<T: DeserializeOwned + Send, S: Send + Sync> FromRequestParts<S> for Path<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self> {
        match axum::extract::Path::from_request_parts(parts, state).await {
            Ok(axum::extract::Path(values)) => Ok(Self(values)),
            Err(rejection) => {
                Err(Problem::new(ProblemCode::MalformedRequest, rejection.body_text()).into())
            }
        }
    }
}

pub(crate) struct Query<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        refuse_unknown_parameters(parts)?;
        let pairs = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        let read = serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs));
        Ok(Self(
            read.map_err(|error| invalid(&error.path().to_string(), &error.inner().to_string()))?,
        ))
    }
}

/// A JSON body, whatever its declared type: `curl -d` calls it a form.
pub(crate) struct Json<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Json<T> {
    type Rejection = Failure;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        let unread = |error: axum::Error| match error
            .into_inner()
            .is::<http_body_util::LengthLimitError>()
        {
            true => Problem::new(
                ProblemCode::TooLarge,
                format!("The body is over {} MiB. Send it in parts.", MAX_BODY_BYTES >> 20),
            ),
            false => Problem::new(
                ProblemCode::MalformedRequest,
                "The body did not arrive whole. Send it again.",
            ),
        };
        let body =
            axum::body::to_bytes(request.into_body(), MAX_BODY_BYTES).await.map_err(unread)?;
        let json = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
        // Serde would also read a struct from an array, by position.
        if json.trim_ascii_start().first() != Some(&b'{') {
            return Err(Problem::new(
                ProblemCode::MalformedRequest,
                "The body must be a JSON object.",
            )
            .into());
        }
        // Tracking the path costs time, so it is done only to explain a failure.
        Ok(Self(serde_json::from_slice(json).map_err(|error| explain::<T>(json, &error))?))
    }
}

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        axum::Json(self.0).into_response()
    }
}

fn explain<T: DeserializeOwned>(json: &[u8], error: &serde_json::Error) -> Problem {
    if !error.is_data() {
        return Problem::new(
            ProblemCode::MalformedRequest,
            format!("The body is not JSON: {error}."),
        );
    }
    let tracked =
        serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(json));
    let path = tracked.err().map(|error| error.path().to_string()).unwrap_or_default();
    let cause = error.to_string();
    invalid(&path, cause.rsplit_once(" at line ").map_or(&cause, |(cause, _)| cause))
}

/// Serde reports a missing field on what should hold it, and that is moved to the field itself.
fn invalid(path: &str, cause: &str) -> Problem {
    const MAX_CAUSE_LENGTH: usize = 500;
    let path = path.trim_start_matches('.');
    let field = match cause.strip_prefix("missing field `").and_then(|rest| rest.strip_suffix('`'))
    {
        Some(name) if path.is_empty() => name.to_owned(),
        Some(name) => format!("{path}.{name}"),
        None => path.to_owned(),
    };
    let mut cause: String = cause.chars().take(MAX_CAUSE_LENGTH).collect();
    if field.ends_with("_at") && !cause.starts_with("unknown") {
        cause += "; use an RFC 3339 time, such as 2030-01-31T17:00:00Z";
    }
    Problem { detail: format!("`{field}`: {cause}."), ..Problem::invalid(&field, cause) }
}
