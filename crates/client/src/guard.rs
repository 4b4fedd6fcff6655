//! A layer that lets a request through only if Whocan allows it.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use axum::{
    extract::{FromRequestParts, RawPathParams, Request},
    http::{StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use tower::{Layer, Service};

use crate::{Client, Error};

/// Who is asking, such as `user:anne`. Your own authentication puts it in the request's extensions.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Subject(pub String);

/// Answers 401 without a [`Subject`], 403 if they lack the permission, and 503 if Whocan cannot say.
#[derive(Clone)]
pub struct GuardLayer(Arc<Rule>);

struct Rule {
    client: Client,
    permission: String,
    resource: String,
}

impl Client {
    /// For `route_layer`. In `resource`, such as `document:{id}`, braces name the route's parameters.
    pub fn require(&self, permission: &str, resource: &str) -> GuardLayer {
        GuardLayer(Arc::new(Rule {
            client: self.clone(),
            permission: permission.into(),
            resource: resource.into(),
        }))
    }
}

/// None if the route lacks a parameter, or has it twice. A value's own braces are never filled in.
fn filled(template: &str, parameters: &RawPathParams) -> Option<String> {
    let mut pieces = template.split('{');
    let mut text = pieces.next()?.to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_once('}')?;
        let mut values = parameters.iter().filter(|(key, _)| *key == name).map(|(_, value)| value);
        text.extend([values.next().filter(|_| values.next().is_none())?, rest]);
    }
    Some(text)
}

impl Rule {
    async fn refusal(&self, request: &mut Parts) -> Option<StatusCode> {
        let Some(Subject(subject)) = request.extensions.get().cloned() else {
            return Some(StatusCode::UNAUTHORIZED);
        };
        let parameters = RawPathParams::from_request_parts(request, &()).await;
        let Some(resource) =
            parameters.ok().and_then(|parameters| filled(&self.resource, &parameters))
        else {
            tracing::error!(
                resource = self.resource,
                "the route does not have this resource's parameters"
            );
            return Some(StatusCode::FORBIDDEN);
        };
        match self.client.check(&subject, &self.permission, &resource).await {
            Ok(true) => None,
            Ok(false) => Some(StatusCode::FORBIDDEN),
            Err(error) => {
                tracing::warn!(%error, "denied, as Whocan did not decide");
                let is_about_the_question = matches!(&error, Error::Refused { code, .. } if code == "not_found" || code == "invalid_input");
                Some(if is_about_the_question {
                    StatusCode::FORBIDDEN
                } else {
                    StatusCode::SERVICE_UNAVAILABLE
                })
            }
        }
    }
}

impl<S> Layer<S> for GuardLayer {
    type Service = Guard<S>;

    fn layer(&self, inner: S) -> Guard<S> {
        Guard { rule: self.0.clone(), inner }
    }
}

/// The service that a [`GuardLayer`] makes.
#[derive(Clone)]
pub struct Guard<S> {
    rule: Arc<Rule>,
    inner: S,
}

impl<S> Service<Request> for Guard<S>
where
    S: Service<Request, Response = Response, Future: Send> + Clone + Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        // The one that was found ready goes with the request.
        let fresh = self.inner.clone();
        let (rule, mut ready) = (self.rule.clone(), std::mem::replace(&mut self.inner, fresh));
        Box::pin(async move {
            let (mut parts, body) = request.into_parts();
            match rule.refusal(&mut parts).await {
                Some(status) => Ok(status.into_response()),
                None => ready.call(Request::from_parts(parts, body)).await,
            }
        })
    }
}
