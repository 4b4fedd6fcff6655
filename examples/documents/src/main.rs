//! A small application that leaves its permissions to Whocan.
//!
//! It believes the `x-user` header, where a real one would have its own sign-in.

use std::env::var;

use axum::{
    Extension, Json, Router,
    extract::{Path, Request, State},
    http::StatusCode,
    middleware::map_request,
    routing::{get, put},
};
use whocan_client::{Client, Error, Subject};

async fn authenticate(mut request: Request) -> Request {
    if let Some(user) = request.headers().get("x-user").and_then(|name| name.to_str().ok()) {
        let subject = Subject(format!("user:{user}"));
        request.extensions_mut().insert(subject);
    }
    request
}

fn unavailable(error: Error) -> StatusCode {
    eprintln!("{error}");
    StatusCode::SERVICE_UNAVAILABLE
}

/// The documents that the caller can view.
async fn list(
    State(whocan): State<Client>,
    caller: Option<Extension<Subject>>,
) -> Result<Json<Vec<String>>, StatusCode> {
    let Extension(Subject(caller)) = caller.ok_or(StatusCode::UNAUTHORIZED)?;
    whocan.lookup_resources(&caller, "view", "document").await.map(Json).map_err(unavailable)
}

/// What the caller can do with one, so that a page can show the right buttons.
async fn open(
    State(whocan): State<Client>,
    Extension(Subject(caller)): Extension<Subject>,
    Path(id): Path<String>,
) -> Result<Json<Vec<String>>, StatusCode> {
    whocan.permissions(&caller, &format!("document:{id}")).await.map(Json).map_err(unavailable)
}

async fn share(
    State(whocan): State<Client>,
    Path((id, user)): Path<(String, String)>,
) -> Result<(), StatusCode> {
    whocan.grant(&person(&user)?, "viewer", &format!("document:{id}")).await.map_err(unavailable)
}

async fn unshare(
    State(whocan): State<Client>,
    Path((id, user)): Path<(String, String)>,
) -> Result<(), StatusCode> {
    whocan.revoke(&person(&user)?, "viewer", &format!("document:{id}")).await.map_err(unavailable)
}

/// `user:*` would be everyone.
fn person(id: &str) -> Result<String, StatusCode> {
    if id == "*" { Err(StatusCode::BAD_REQUEST) } else { Ok(format!("user:{id}")) }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let url = var("WHOCAN_URL").unwrap_or("http://127.0.0.1:3000".into());
    let whocan = Client::new(&url, &var("WHOCAN_KEY").map_err(|_| "set WHOCAN_KEY")?)?;
    let may = |permission| whocan.require(permission, "document:{id}");
    let app = Router::new()
        .route("/documents", get(list))
        .route("/documents/{id}", get(open).route_layer(may("view")))
        .route(
            "/documents/{id}/viewers/{user}",
            put(share).delete(unshare).route_layer(may("share")),
        )
        .layer(map_request(authenticate))
        .with_state(whocan);
    let listener =
        tokio::net::TcpListener::bind(var("LISTEN").unwrap_or("127.0.0.1:4000".into())).await?;
    println!("Listening at http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}
