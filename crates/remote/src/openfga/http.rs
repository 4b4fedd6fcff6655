//! Requests to OpenFGA, each with a time limit, and what their failures mean.

use std::{sync::atomic::AtomicBool, time::Duration};

use chrono::DateTime;
use reqwest::{
    Method, Request, RequestBuilder, StatusCode,
    header::{AUTHORIZATION, CONTENT_TYPE, DATE, HeaderMap},
    redirect::Policy,
};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use whocan_oauth::{TokenSource, retry_after};
use whocan_types::Timestamp;

use crate::{
    RemoteError, Result,
    api::{CONNECT_TIMEOUT, SHORT_TIMEOUT},
    endpoint::Endpoint,
    throttle::Throttle,
};

/// Codes that come with status 400 and are no fault of the request.
const LOSSES: [&str; 4] = [
    "authorization_model_not_found",
    "latest_authorization_model_not_found",
    "store_id_not_found",
    "store_id_invalid_length",
];

const INVALID_ARGUMENT: u64 = 3;

/// Keeps OpenFGA's status and code, for the callers to whom one means something else.
pub(super) struct Failure {
    pub status: Option<StatusCode>,
    pub code: String,
    pub error: RemoteError,
}

impl From<RemoteError> for Failure {
    fn from(error: RemoteError) -> Self {
        Self { status: None, code: String::new(), error }
    }
}

impl From<Failure> for RemoteError {
    fn from(failure: Failure) -> Self {
        failure.error
    }
}

#[derive(Deserialize)]
struct Complaint {
    code: String,
    #[serde(default)]
    message: String,
}

/// One line of a streamed list.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Line {
    Result { object: String },
    Error { code: Value, message: String },
}

pub(super) struct Answer {
    pub body: Vec<u8>,
    /// By the server's clock, to the second.
    pub date: Option<Timestamp>,
}

struct Received {
    status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

pub(super) struct Http {
    /// Credentials for one store may not be allowed to ask about the store itself.
    pub may_get_store: AtomicBool,
    pub endpoint: Endpoint,
    client: reqwest::Client,
}

impl Http {
    pub fn new(endpoint: Endpoint) -> Result<Self> {
        let client = reqwest::Client::builder()
            .connect_timeout(CONNECT_TIMEOUT)
            .tls_built_in_root_certs(endpoint.is_tls())
            // The token goes to the host that was named, and to no other.
            .redirect(Policy::none())
            .no_proxy()
            .build()
            .map_err(|error| endpoint.unreachable(&error))?;
        Ok(Self { may_get_store: AtomicBool::new(true), endpoint, client })
    }

    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let request = self.client.request(method, format!("{}{path}", self.endpoint.base()));
        match &self.endpoint.authorization {
            Some(authorization) => request.header(AUTHORIZATION, authorization),
            None => request,
        }
    }

    pub async fn get<T: DeserializeOwned>(
        &self,
        path: &str,
        query: &[(&str, &str)],
    ) -> Result<T, Failure> {
        let answer = self.send(self.request(Method::GET, path).query(query), SHORT_TIMEOUT).await?;
        Ok(self.parse(&answer.body)?)
    }

    pub async fn post<T: DeserializeOwned>(
        &self,
        path: &str,
        body: &Value,
        limit: Duration,
    ) -> Result<T, Failure> {
        Ok(self.parse(&self.post_raw(path, body.to_string(), limit).await?)?)
    }

    pub async fn post_raw(
        &self,
        path: &str,
        body: String,
        limit: Duration,
    ) -> Result<Vec<u8>, Failure> {
        let request = self.request(Method::POST, path).header(CONTENT_TYPE, "application/json");
        Ok(self.send(request.body(body), limit).await?.body)
    }

    pub fn parse<T: DeserializeOwned>(&self, body: &[u8]) -> Result<T> {
        let garbled = |error| self.endpoint.failed(&format!("its answer cannot be read: {error}"));
        serde_json::from_slice(body).map_err(garbled)
    }

    /// The limit includes any wait for an access token.
    pub async fn send(&self, request: RequestBuilder, limit: Duration) -> Result<Answer, Failure> {
        let request = request.build().map_err(|error| self.endpoint.unreachable(&error))?;
        let throttle = Throttle::new(&self.endpoint, &self.kind_of_call(&request));
        throttle.admit()?;
        let received = tokio::time::timeout(limit, self.authorized(request)).await;
        let Received { status, headers, body } =
            received.map_err(|_| self.endpoint.silent(limit))??;
        if status.is_success() {
            throttle.succeeded();
            let date = headers.get(DATE).and_then(|date| date.to_str().ok());
            let date = date.and_then(|date| DateTime::parse_from_rfc2822(date).ok());
            return Ok(Answer { body, date: date.map(|date| date.to_utc()) });
        }
        let (complaint, wait) = (serde_json::from_slice(&body).ok(), retry_after(&headers));
        let is_busy = status.is_server_error() && wait.is_some();
        let error = match is_busy || status == StatusCode::TOO_MANY_REQUESTS {
            true => throttle.pause(wait),
            false => self.judge(status, complaint.as_ref(), &body),
        };
        let code = complaint.map(|complaint| complaint.code).unwrap_or_default();
        Err(Failure { status: Some(status), code, error })
    }

    /// The method and what follows the store's id, as in `POST batch-check`.
    fn kind_of_call(&self, request: &Request) -> String {
        let prefix = self.endpoint.url.path().trim_end_matches('/');
        let path = request.url().path().strip_prefix(prefix).unwrap_or_default();
        format!("{} {}", request.method(), path.split('/').nth(3).unwrap_or("stores"))
    }

    /// A request that is refused for its access token has had no effect, so it is sent once more.
    async fn authorized(&self, request: Request) -> Result<Received> {
        let Some(source) = &self.endpoint.token_source else { return self.execute(request).await };
        let again = request.try_clone();
        let (received, is_replaced) = self.with_access_token(source, request).await?;
        match again.filter(|_| is_replaced) {
            Some(again) => Ok(self.with_access_token(source, again).await?.0),
            None => Ok(received),
        }
    }

    /// Also returns whether the token was refused and another can be had.
    async fn with_access_token(
        &self,
        source: &TokenSource,
        request: Request,
    ) -> Result<(Received, bool)> {
        let lacking = |error| self.endpoint.unavailable(&format!("needs an access token. {error}"));
        let token = source.token().await.map_err(lacking)?;
        let request = RequestBuilder::from_parts(self.client.clone(), request);
        let request = request.bearer_auth(token.secret()).build();
        let mut received =
            self.execute(request.map_err(|e| self.endpoint.unreachable(&e))?).await?;
        if !received.status.is_success() {
            // A proxy may echo the request.
            let said = String::from_utf8_lossy(&received.body).replace(token.secret(), "[token]");
            received.body = said.into();
        }
        let is_replaced = received.status == StatusCode::UNAUTHORIZED && source.refused(&token);
        Ok((received, is_replaced))
    }

    async fn execute(&self, request: Request) -> Result<Received> {
        let lost = |error: reqwest::Error| self.endpoint.unreachable(&error);
        let mut response = self.client.execute(request).await.map_err(lost)?;
        let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
        let body = response.bytes().await.map_err(lost)?;
        // OpenFGA's own access control answers 401 where it means 403, and the token is good.
        let is_forbidden = status == StatusCode::UNAUTHORIZED
            && serde_json::from_slice(&body).is_ok_and(|it: Complaint| it.code == "forbidden");
        let status = if is_forbidden { StatusCode::FORBIDDEN } else { status };
        Ok(Received { status, headers, body: body.into() })
    }

    /// An error within a stream. It has only gRPC's code, which is the same for a missing model.
    pub fn interrupted(&self, code: &Value, message: &str) -> RemoteError {
        match code.as_u64() {
            Some(INVALID_ARGUMENT) if !message.starts_with("Authorization Model") => {
                self.endpoint.refused(message)
            }
            _ => self.endpoint.failed(message),
        }
    }

    /// Only what OpenFGA itself calls the request's fault, or a body too large, counts as refused.
    fn judge(&self, status: StatusCode, complaint: Option<&Complaint>, body: &[u8]) -> RemoteError {
        let endpoint = &self.endpoint;
        match (status, complaint) {
            (StatusCode::FORBIDDEN, _) if endpoint.token_source.is_some() => endpoint.unavailable(
                "does not let this client do that. Check its permissions, and name its store.",
            ),
            (StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN, _) => endpoint.unauthorized(),
            (StatusCode::PAYLOAD_TOO_LARGE, _) => endpoint.refused("the request is too large"),
            (_, None) => match serde_json::from_slice(body) {
                Ok(Line::Error { code, message }) => self.interrupted(&code, &message),
                _ => endpoint.failed(&format!("{status} {}", String::from_utf8_lossy(body))),
            },
            (_, Some(Complaint { code, message })) => {
                let is_invalid = status == StatusCode::BAD_REQUEST && !LOSSES.contains(&&**code);
                // It gives status 400 to a request that was merely cut off.
                if (is_invalid && code != "cancelled") || message.contains("larger than max") {
                    endpoint.refused(message)
                } else {
                    endpoint.failed(message)
                }
            }
        }
    }
}
