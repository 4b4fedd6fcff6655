//! One request for a token, bounded in time and size.

use std::{
    error::Error as _,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use reqwest::{StatusCode, header::ACCEPT, redirect::Policy};
use serde_json::Value;
use url::{Url, form_urlencoded::byte_serialize};

use crate::{Credentials, Error, Token, retry_after};

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_ANSWER_BYTES: usize = 64 << 10;
const MAX_SETTING_BYTES: usize = 4096;
const MAX_QUOTED_CHARS: usize = 300;
/// For an answer without `expires_in`, which is optional.
const ASSUMED_LIFETIME: Duration = Duration::from_secs(5 * 60);
const MAX_LIFETIME_SECONDS: f64 = 24.0 * 3600.0;

pub(crate) struct Issued {
    pub token: Token,
    pub lifetime: Duration,
}

pub(crate) struct Failure {
    pub error: Error,
    pub retry_after: Option<Duration>,
    rejects_client: bool,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, retry_after: None, rejects_client: false }
    }
}

pub(crate) struct Issuer {
    url: Url,
    credentials: Credentials,
    client: reqwest::Client,
    /// Whether the secret goes in a Basic header or in the form. Some issuers take only one.
    uses_basic: AtomicBool,
}

fn form_encoded(text: &str) -> String {
    byte_serialize(text.as_bytes()).collect()
}

/// No error repeats the URL, because a mistyped one may hold a password.
fn checked_url(credentials: &Credentials) -> Result<Url, Error> {
    let Credentials { token_url, client_id, client_secret, audience, scopes } = credentials;
    let invalid = |fault: &str| Err(Error::Settings(format!("The OAuth {fault}.")));
    let settings = [
        ("token URL", token_url.as_str(), true),
        ("client id", client_id, true),
        ("client secret", client_secret, true),
        ("audience", audience.as_deref().unwrap_or_default(), false),
        ("list of scopes", &scopes.join(" "), false),
    ];
    for (name, value, is_required) in settings {
        if is_required && value.trim().is_empty() {
            return invalid(&format!("{name} is missing"));
        }
        if value.len() > MAX_SETTING_BYTES || value.contains(char::is_control) {
            return invalid(&format!(
                "{name} must be one line of at most {MAX_SETTING_BYTES} bytes"
            ));
        }
    }
    match Url::parse(token_url).ok().filter(|url| matches!(url.scheme(), "http" | "https")) {
        None => invalid("token URL must start with `https://` or `http://`"),
        Some(url) if !url.username().is_empty() || url.password().is_some() => {
            invalid("token URL cannot hold a user or password")
        }
        Some(url) => Ok(url),
    }
}

impl Issuer {
    pub fn new(credentials: Credentials) -> Result<Self, Error> {
        let url = checked_url(&credentials)?;
        // A redirect could carry the secret to another host.
        let mut client = reqwest::Client::builder()
            .redirect(Policy::none())
            .tls_built_in_root_certs(url.scheme() == "https");
        // A proxy could read the secret in a request without TLS.
        let is_local = matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
        if is_local || url.scheme() == "http" {
            client = client.no_proxy();
        }
        let client = client
            .build()
            .map_err(|error| Error::Settings(format!("TLS is unusable: {error}.")))?;
        Ok(Self { url, credentials, client, uses_basic: AtomicBool::new(false) })
    }

    pub async fn issue(&self) -> Result<Issued, Failure> {
        let silent = |_| {
            Err(self.unavailable(&format!("did not answer within {} s", TIMEOUT.as_secs())).into())
        };
        tokio::time::timeout(TIMEOUT, self.request_either_way()).await.unwrap_or_else(silent)
    }

    async fn request_either_way(&self) -> Result<Issued, Failure> {
        let uses_basic = self.uses_basic.load(Ordering::Relaxed);
        match self.request(uses_basic).await {
            Err(first) if first.rejects_client => {
                let second = self.request(!uses_basic).await;
                if second.as_ref().is_err_and(|second| second.rejects_client) {
                    return Err(first);
                }
                self.uses_basic.store(!uses_basic, Ordering::Relaxed);
                second
            }
            outcome => outcome,
        }
    }

    async fn request(&self, uses_basic: bool) -> Result<Issued, Failure> {
        let Credentials { client_id, client_secret, audience, scopes, .. } = &self.credentials;
        let mut request = self.client.post(self.url.clone()).header(ACCEPT, "application/json");
        let (mut form, scope) = (vec![("grant_type", "client_credentials")], scopes.join(" "));
        form.extend(audience.as_deref().map(|audience| ("audience", audience)));
        form.extend((!scope.is_empty()).then_some(("scope", scope.as_str())));
        if uses_basic {
            request =
                request.basic_auth(form_encoded(client_id), Some(form_encoded(client_secret)));
        } else {
            form.extend([("client_id", client_id.as_str()), ("client_secret", client_secret)]);
        }
        let mut response = request.form(&form).send().await.map_err(|e| self.unreachable(&e))?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(|e| self.unreachable(&e))? {
            body.extend_from_slice(&chunk);
            if body.len() > MAX_ANSWER_BYTES {
                return Err(self.unavailable("gave an answer of more than 64 KiB").into());
            }
        }
        let answer = serde_json::from_slice(&body).unwrap_or(Value::Null);
        if response.status().is_success() {
            return Ok(self.issued(&answer)?);
        }
        let retry_after = retry_after(response.headers());
        Err(Failure { retry_after, ..self.failure(response.status(), &answer) })
    }

    fn issued(&self, answer: &Value) -> Result<Issued, Error> {
        let text = |name| answer.get(name).and_then(Value::as_str);
        let is_usable = |it: &&str| !it.is_empty() && it.bytes().all(|b| b.is_ascii_graphic());
        let Some(token) = text("access_token").filter(is_usable) else {
            return Err(self.unavailable("gave no access token. Check the token URL"));
        };
        if text("token_type").is_some_and(|kind| !kind.eq_ignore_ascii_case("bearer")) {
            return Err(self.unavailable("gave a token that is not a bearer token"));
        }
        // Entra's older endpoint gives the number as a string.
        let seconds = answer.get("expires_in").and_then(Value::as_f64);
        let seconds = seconds.or_else(|| text("expires_in")?.parse().ok());
        let lifetime = seconds.map(|seconds| seconds.clamp(1.0, MAX_LIFETIME_SECONDS));
        let lifetime = lifetime.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Ok(Issued { token: Token(token.into()), lifetime: lifetime.unwrap_or(ASSUMED_LIFETIME) })
    }

    /// Only OAuth's own error fields are quoted, since any other page might echo the request.
    fn failure(&self, status: StatusCode, answer: &Value) -> Failure {
        let [code, description] =
            ["error", "error_description"].map(|name| answer.get(name).and_then(Value::as_str));
        let parts = [Some(status.as_str()), code, description].into_iter().flatten();
        let said = self.redacted(&parts.collect::<Vec<_>>().join(", "));
        let error = match status.as_u16() {
            400 | 401 | 403 => {
                Error::Refused(self.sentence(&format!("refused the client credentials ({said})")))
            }
            300..400 => self.unavailable("redirects, which is not followed. Check the token URL"),
            _ => self.unavailable(&format!("failed ({said})")),
        };
        let rejects_client = status == StatusCode::UNAUTHORIZED || code == Some("invalid_client");
        Failure { error, retry_after: None, rejects_client }
    }

    fn redacted(&self, said: &str) -> String {
        let secret = &self.credentials.client_secret;
        let said = said.replace(secret, "[secret]").replace(&form_encoded(secret), "[secret]");
        said.chars().map(|c| if c.is_control() { ' ' } else { c }).take(MAX_QUOTED_CHARS).collect()
    }

    fn sentence(&self, what: &str) -> String {
        format!("The token issuer at {} {what}.", self.url.origin().ascii_serialization())
    }

    pub fn unavailable(&self, what: &str) -> Error {
        Error::Unavailable(self.sentence(what))
    }

    fn unreachable(&self, error: &reqwest::Error) -> Error {
        let root = std::iter::successors(error.source(), |&cause| cause.source()).last();
        let cause = root.map_or_else(|| "the request failed".into(), ToString::to_string);
        self.unavailable(&format!("cannot be reached: {}", self.redacted(&cause)))
    }
}
