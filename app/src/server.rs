//! The console's routes: its pages, and the server functions behind them.

mod document;
pub(crate) mod input;
mod sign_in;
mod upload;
mod visit;

use axum::{
    Router,
    body::Bytes,
    extract::{DefaultBodyLimit, State},
    http::{HeaderMap, Method, StatusCode, header, request::Parts},
    middleware::map_response,
    response::{IntoResponse, Redirect, Response},
    routing::{MethodFilter, get, on},
};
use leptos::server_fn::axum::server_fn_paths;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use whocan_service::{CALLBACK_PATH, Service};
use whocan_types::{Problem, ProblemCode};

pub use self::document::Assets;
use self::visit::Visit;
use crate::{
    Address,
    failure::{no_such_page, unreadable_request},
    routes,
    screen::{Done, Notice, Refusal, Screen, read},
    ui::{ACTION_FIELD, INLINE_FIELD, THEN_FIELD},
};

/// Room for a large model, percent-encoded.
const MAX_FORM_BYTES: usize = 8 << 20;

/// The fields that are not sent back with a refused form.
const SECRET_FIELDS: [&str; 2] = ["token", "client[secret]"];
/// Carries a notice across the redirect that follows a form.
const NOTICE_COOKIE: &str = "whocan_notice";

/// Serves every path that no other route takes. The caller adds the assets and the CSRF check.
pub fn router(service: Service) -> Router {
    // This fails only when it has been done before.
    _ = any_spawner::Executor::init_tokio();
    let pages = get(show).post(submit);
    let mut router = Router::new()
        .route("/", pages.clone())
        .route("/{*path}", pages)
        .route(routes::DEPARTURE, get(sign_in::depart))
        .route(CALLBACK_PATH, get(sign_in::arrive));
    for (path, method) in server_fn_paths() {
        let filter = if method == Method::GET { MethodFilter::GET } else { MethodFilter::POST };
        router = router.route(path, on(filter, call));
    }
    router
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
        .layer(map_response(name_the_limit))
        .with_state(service)
}

/// axum refuses a large body in plain text, which the page could not show.
async fn name_the_limit(response: Response) -> Response {
    if response.status() != StatusCode::PAYLOAD_TOO_LARGE
        || response.extensions().get::<Problem>().is_some()
    {
        return response;
    }
    let detail = format!("This is over {} MiB. Send it in parts.", MAX_FORM_BYTES >> 20);
    let problem = Problem::new(whocan_types::ProblemCode::TooLarge, detail);
    blame(axum::Json(&problem).into_response(), Some(problem))
}

/// Gives a response its problem's status, and the problem itself for the log of refusals.
fn blame(mut response: Response, problem: Option<Problem>) -> Response {
    if let Some(problem) = problem {
        *response.status_mut() = StatusCode::from_u16(problem.code.status()).unwrap_or_default();
        response.extensions_mut().insert(problem);
    }
    response
}

fn url_of(request: &Parts) -> &str {
    request.uri.path_and_query().map_or("/", |url| url.as_str())
}

/// A server function, called from the browser.
async fn call(State(service): State<Service>, request: Parts, body: Bytes) -> Response {
    let visit = Visit::begin(service, &request.headers).await;
    let method = if request.method == Method::POST { Method::POST } else { Method::GET };
    let body = upload::as_form(&request, body).await;
    let answer = visit.call(method, url_of(&request).to_owned(), body).await;
    let mut response = match answer {
        Ok(json) => ([(header::CONTENT_TYPE, "application/json")], json).into_response(),
        Err(problem) => blame(axum::Json(&problem).into_response(), Some(problem)),
    };
    visit.add_cookies(&mut response);
    response
}

async fn show(State(service): State<Service>, request: Parts) -> Response {
    let visit = Visit::begin(service, &request.headers).await;
    let mut screen = visit.load(Address::parse(url_of(&request))).await;
    if let Some(elsewhere) = screen.redirect() {
        return see(&elsewhere);
    }
    screen.notice = waiting_notice(&request.headers);
    if screen.notice.is_some() {
        visit.set_cookie(format!("{NOTICE_COOKIE}=; Path=/; Max-Age=0"));
    }
    let mut response =
        document::render(&visit.service, screen.problem().cloned(), screen, request).await;
    visit.add_cookies(&mut response);
    response
}

/// A form, sent without JavaScript.
async fn submit(State(service): State<Service>, request: Parts, body: Bytes) -> Response {
    let visit = Visit::begin(service, &request.headers).await;
    let address = Address::parse(url_of(&request));
    let body = upload::as_form(&request, body).await;
    let typed: Vec<_> = form_urlencoded::parse(&body).into_owned().collect();
    let field = |name| typed.iter().find(|(key, _)| key == name).map(|(_, value)| value.clone());
    let action = field(ACTION_FIELD).unwrap_or_default();
    let is_known = server_fn_paths().any(|(path, method)| path == action && method == Method::POST);
    let outcome = if is_known {
        read::<Done>(&visit.call(Method::POST, action.clone(), body).await)
    } else {
        Err(unreadable_request())
    };
    let problem = match outcome {
        Ok(done) => {
            if let Some(json) = done.notice.and_then(|notice| serde_json::to_string(&notice).ok()) {
                let value = utf8_percent_encode(&json, NON_ALPHANUMERIC);
                let secure = if visit.service.is_on_https() { "; Secure" } else { "" };
                let attributes = format!("Path=/; Max-Age=30; HttpOnly; SameSite=Lax{secure}");
                visit.set_cookie(format!("{NOTICE_COOKIE}={value}; {attributes}"));
            }
            let then = field(THEN_FIELD).map_or_else(|| address.page(), Address::from);
            let next = done.location.unwrap_or(then);
            let mut response = match (done.elsewhere, done.shown) {
                (Some(url), _) => Redirect::to(&url).into_response(),
                (None, None) => see(&next),
                (None, shown) => {
                    let screen = Screen { shown, ..visit.load(next).await };
                    document::render(&visit.service, None, screen, request).await
                }
            };
            visit.add_cookies(&mut response);
            return response;
        }
        Err(problem) if problem.code == ProblemCode::Unauthenticated => {
            return see(&routes::sign_in(&address));
        }
        Err(problem) => problem,
    };
    let mut screen = visit.load(address).await;
    let blamed = routes::page(&screen.address).map_or_else(no_such_page, |_| problem.clone());
    if field(INLINE_FIELD).is_some() || !is_known || screen.problem().is_some() {
        screen.notice = Some(problem.into());
    } else {
        let typed =
            typed.into_iter().filter(|(name, _)| !SECRET_FIELDS.contains(&name.as_str())).collect();
        screen.refusal = Some(Refusal { action, typed, problem });
    }
    document::render(&visit.service, Some(blamed), screen, request).await
}

fn see(address: &Address) -> Response {
    Redirect::to(&address.to_string()).into_response()
}

/// All of a request's cookies, as one header.
fn cookies_of(headers: &HeaderMap) -> String {
    let each = headers
        .get_all(header::COOKIE)
        .iter()
        .map(|value| String::from_utf8_lossy(value.as_bytes()));
    each.collect::<Vec<_>>().join("; ")
}

fn waiting_notice(headers: &HeaderMap) -> Option<Notice> {
    let header = cookies_of(headers);
    let mut cookies = header.split(';');
    let value = cookies.find_map(|it| it.trim().strip_prefix(NOTICE_COOKIE)?.strip_prefix('='))?;
    serde_json::from_str(&percent_decode_str(value).decode_utf8().ok()?).ok()
}
