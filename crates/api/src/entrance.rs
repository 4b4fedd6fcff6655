//! The two ways past the guard: through the router, or straight to a check.

use std::{
    convert::Infallible,
    sync::Arc,
    task::{Context, Poll},
};

use axum::{
    BoxError, Router,
    body::{Body, Bytes, HttpBody},
    extract::{FromRequest, MatchedPath, Request, State},
    http::Method,
    middleware::{Next, from_fn_with_state},
    response::{IntoResponse, Response},
    routing::future::RouteFuture,
};
use futures_util::future::{BoxFuture, Either};
use whocan_service::{Presumed, Service};
use whocan_types::Problem;

use crate::{
    extract::{ACT_FOR, Json, QuickCall},
    lingering::linger,
    protection::{Guard, Protection, Recognized, guarded},
    routes::decisions::{self, CHECK},
};

/// Recognizes the caller, limits rates, refuses what another site's page asks for, adds the
/// security headers and a request id, logs each 401 and 403, and limits and notes the time taken.
pub fn protect(router: Router, service: Service, protection: Protection) -> Protected {
    let guard = Arc::new(Guard::new(service, protection));
    Protected { router: router.layer(from_fn_with_state(guard.clone(), routed)), guard }
}

/// A router inside [`protect`]. A plain check passes the same guard, but skips the routing, which
/// costs more than its decision does.
#[derive(Clone)]
pub struct Protected {
    router: Router,
    guard: Arc<Guard>,
}

impl<B> tower::Service<Request<B>> for Protected
where
    B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response;
    type Error = Infallible;
    type Future = Either<BoxFuture<'static, Result<Response, Infallible>>, RouteFuture<Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let request = linger(request.map(Body::new));
        let is_plain_check = request.method() == Method::POST
            && request.uri().path_and_query().is_some_and(|target| target == CHECK)
            && !request.headers().contains_key(ACT_FOR);
        match is_plain_check {
            true => Either::Left(straight(self.guard.clone(), request)),
            false => Either::Right(self.router.call(request)),
        }
    }
}

fn straight(
    guard: Arc<Guard>,
    request: Request,
) -> BoxFuture<'static, Result<Response, Infallible>> {
    Box::pin(async move {
        let next = |request, caller| check(&guard.service, request, caller);
        Ok(guarded(&guard, CHECK, request, next).await)
    })
}

async fn check(service: &Service, request: Request, caller: Result<Presumed, Problem>) -> Response {
    let answer = async {
        let caller = caller?;
        caller.identified()?;
        let body = Json::from_request(request, &()).await?;
        decisions::check(QuickCall(service.clone(), caller), body).await
    };
    answer.await.into_response()
}

async fn routed(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>().cloned();
    let next = |mut request: Request, caller| {
        request.extensions_mut().insert(Recognized(caller));
        next.run(request)
    };
    guarded(&guard, route.as_ref().map_or("none", MatchedPath::as_str), request, next).await
}
