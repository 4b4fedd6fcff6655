//! The HTTP API. A handler authenticates, calls the service and responds; the rules are all there.

mod browser;
mod callers;
mod entrance;
mod export;
mod extract;
mod limits;
mod lingering;
mod openapi;
mod pending;
mod problem;
mod protection;
mod request_id;
mod routes;

use axum::{Router, routing::any};
pub use entrance::{Protected, protect};
pub use openapi::document;
pub use protection::Protection;
use whocan_service::Service;
use whocan_types::{Problem, ProblemCode};

use crate::problem::Failure;

/// The largest request body.
pub const MAX_BODY_BYTES: usize = 8 << 20;

/// Every route under `/v1`, the probes, and the API's own description. Serve it inside [`protect`].
pub fn router(service: Service) -> Router {
    let report_pending = axum::middleware::from_fn_with_state(service.clone(), pending::report);
    Router::from(routes::all().route_layer(report_pending))
        .method_not_allowed_fallback(async || {
            let detail = "This route does not take that method. See the `Allow` header, or /docs.";
            Failure::from(Problem::new(ProblemCode::MethodNotAllowed, detail))
        })
        .route("/v1/{*unknown}", any(no_such_route))
        .merge(openapi::docs())
        .with_state(service)
}

/// The answer for a path that nothing serves.
pub async fn no_such_route() -> impl axum::response::IntoResponse {
    Failure::from(Problem::new(
        ProblemCode::NotFound,
        "There is no such route. /docs lists them all.",
    ))
}
