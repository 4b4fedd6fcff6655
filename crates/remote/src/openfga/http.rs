//! Requests to OpenFGA, each with a time limit, and what their failures mean.

use std::time::Duration;

use chrono::DateTime;
use reqwest::{
    Method, RequestBuilder, StatusCode,
    header::{AUTHORIZATION, CONTENT_TYPE, DATE},
    redirect::Policy,
};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use whocan_types::Timestamp;

use crate::{
    RemoteError, Result,
    api::{CONNECT_TIMEOUT, SHORT_TIMEOUT},
    endpoint::Endpoint,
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

pub(super) struct Http {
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
        Ok(Self { endpoint, client })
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

    pub async fn send(&self, request: RequestBuilder, limit: Duration) -> Result<Answer, Failure> {
        let lost = |error: reqwest::Error| match error.is_timeout() && !error.is_connect() {
            true => self.endpoint.silent(limit),
            false => self.endpoint.unreachable(&error),
        };
        let response = request.timeout(limit).send().await.map_err(lost)?;
        let date = response.headers().get(DATE).and_then(|date| date.to_str().ok());
        let date = date.and_then(|date| DateTime::parse_from_rfc2822(date).ok());
        let (status, body) = (response.status(), response.bytes().await.map_err(lost)?);
        if status.is_success() {
            return Ok(Answer { body: body.into(), date: date.map(|date| date.to_utc()) });
        }
        let complaint = serde_json::from_slice(&body).ok();
        let error = self.judge(status, complaint.as_ref(), &body);
        let code = complaint.map(|complaint| complaint.code).unwrap_or_default();
        Err(Failure { status: Some(status), code, error })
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
