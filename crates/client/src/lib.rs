//! Asks Whocan who can do what.
//!
//! Subjects and resources are strings such as `user:anne` and `document:plan`. Whatever is not
//! plainly allowed is either `false` or an [`Error`]; treat both as a denial.
//!
//! ```no_run
//! # async fn example() -> Result<(), whocan_client::Error> {
//! let whocan = whocan_client::Client::new("http://127.0.0.1:3000", "wck_…")?;
//! whocan.grant("user:anne", "editor", "document:plan").await?;
//! assert!(whocan.check("user:anne", "edit", "document:plan").await?);
//! # Ok(()) }
//! ```

#[cfg(feature = "axum")]
mod guard;

use std::{sync::Arc, time::Duration};

#[cfg(feature = "axum")]
pub use guard::{Guard, GuardLayer, Subject};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};

const USUAL_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Whocan said no to the request. `code` is stable.
    #[error("{detail}")]
    #[non_exhaustive]
    Refused { code: String, detail: String },
    /// There was no answer, or none that could be read.
    #[error("Whocan did not answer: {0}")]
    Unanswered(Box<dyn std::error::Error + Send + Sync>),
}

fn unanswered(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::Unanswered(cause.into())
}

#[derive(Deserialize)]
struct Problem {
    code: String,
    detail: String,
}

impl From<Problem> for Error {
    fn from(Problem { code, detail }: Problem) -> Self {
        Self::Refused { code, detail }
    }
}

#[derive(Deserialize)]
struct Answer {
    allowed: bool,
    error: Option<Problem>,
}

/// Who has a permission on a resource.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subjects {
    /// `user:*` among them means everyone but those in `excluded`.
    pub allowed: Vec<String>,
    /// Those who are left out, or for whom it depends on a condition.
    pub excluded: Vec<String>,
}

/// Clones are cheap, and share their connections.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    url: Arc<str>,
    key: Arc<str>,
    timeout: Duration,
    context: Arc<Value>,
}

impl Client {
    /// `url` is Whocan's, without a path. Asking takes a key with the `check` scope, and granting `write`.
    pub fn new(url: &str, key: &str) -> Result<Self, Error> {
        // A redirect would lead to some other server's "allowed".
        let http = reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .build()
            .map_err(unanswered)?;
        let url = url.trim_end_matches('/').into();
        Ok(Self { http, url, key: key.into(), timeout: USUAL_TIMEOUT, context: json!({}).into() })
    }

    /// How long each request may take; ten seconds at first.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout, ..self.clone() }
    }

    /// A JSON object of values for the model's conditions, sent with each question.
    #[must_use]
    pub fn with_context(&self, context: Value) -> Self {
        Self { context: context.into(), ..self.clone() }
    }

    pub async fn check(
        &self,
        subject: &str,
        permission: &str,
        resource: &str,
    ) -> Result<bool, Error> {
        let answer: Answer =
            self.post("/v1/check", &self.question(subject, permission, resource)).await?;
        Ok(answer.allowed)
    }

    /// Whether the subject has every one of the permissions. With none, it is `false`.
    pub async fn all_of(
        &self,
        subject: &str,
        permissions: &[&str],
        resource: &str,
    ) -> Result<bool, Error> {
        let answers = self.check_each(subject, permissions, resource).await?;
        Ok(!answers.is_empty() && !answers.contains(&false))
    }

    pub async fn any_of(
        &self,
        subject: &str,
        permissions: &[&str],
        resource: &str,
    ) -> Result<bool, Error> {
        Ok(self.check_each(subject, permissions, resource).await?.contains(&true))
    }

    /// All that the subject can do to the resource, in the model's order.
    pub async fn permissions(&self, subject: &str, resource: &str) -> Result<Vec<String>, Error> {
        #[derive(Deserialize)]
        struct Held {
            permissions: Vec<String>,
        }
        let question =
            json!({ "subject": subject, "resource": resource, "context": *self.context });
        Ok(self.post::<Held>("/v1/permissions", &question).await?.permissions)
    }

    /// Every resource of a type on which the subject has the permission.
    pub async fn lookup_resources(
        &self,
        subject: &str,
        permission: &str,
        type_name: &str,
    ) -> Result<Vec<String>, Error> {
        Ok(self.list("resources", ("subject", subject), permission, type_name).await?.allowed)
    }

    /// Every subject of a type that has the permission on the resource.
    pub async fn lookup_subjects(
        &self,
        resource: &str,
        permission: &str,
        type_name: &str,
    ) -> Result<Subjects, Error> {
        self.list("subjects", ("resource", resource), permission, type_name).await
    }

    /// Gives a role with no end. Doing so again changes nothing.
    pub async fn grant(&self, subject: &str, role: &str, resource: &str) -> Result<(), Error> {
        self.change("write", subject, role, resource).await
    }

    /// Once this has returned, no check is answered from before it.
    pub async fn revoke(&self, subject: &str, role: &str, resource: &str) -> Result<(), Error> {
        self.change("delete", subject, role, resource).await
    }

    fn question(&self, subject: &str, permission: &str, resource: &str) -> Value {
        json!({ "subject": subject, "permission": permission, "resource": resource, "context": *self.context })
    }

    async fn check_each(
        &self,
        subject: &str,
        permissions: &[&str],
        resource: &str,
    ) -> Result<Vec<bool>, Error> {
        #[derive(Deserialize)]
        struct Batch {
            results: Vec<Answer>,
        }
        let checks: Vec<_> =
            permissions.iter().map(|it| self.question(subject, it, resource)).collect();
        let Batch { results } = self.post("/v1/check/batch", &json!({ "checks": checks })).await?;
        if results.len() != permissions.len() {
            return Err(unanswered("some checks were left out"));
        }
        results
            .into_iter()
            .map(|it| it.error.map_or(Ok(it.allowed), |problem| Err(problem.into())))
            .collect()
    }

    async fn list(
        &self,
        route: &str,
        (side, of): (&str, &str),
        permission: &str,
        type_name: &str,
    ) -> Result<Subjects, Error> {
        #[derive(Deserialize)]
        struct Conditional {
            item: String,
        }
        #[derive(Deserialize)]
        struct Page {
            items: Vec<String>,
            next_cursor: Option<String>,
            #[serde(default)]
            conditional: Vec<Conditional>,
            #[serde(default)]
            excluded: Vec<String>,
        }
        let (mut found, mut cursor) = (Subjects::default(), None);
        loop {
            let lookup = json!({
                side: of, "permission": permission, "type": type_name,
                "context": *self.context, "limit": 1000, "cursor": cursor,
            });
            let page: Page = self.post(&format!("/v1/lookup/{route}"), &lookup).await?;
            found.allowed.extend(page.items);
            found.excluded.extend(
                page.excluded.into_iter().chain(page.conditional.into_iter().map(|it| it.item)),
            );
            cursor = page.next_cursor;
            if cursor.is_none() {
                return Ok(found);
            }
        }
    }

    /// In the object form, where no id can spill into another part.
    async fn change(
        &self,
        verb: &str,
        subject: &str,
        role: &str,
        resource: &str,
    ) -> Result<(), Error> {
        let change =
            json!({ verb: [{ "resource": resource, "relation": role, "subject": subject }] });
        self.post::<serde::de::IgnoredAny>("/v1/relationships", &change).await.map(drop)
    }

    async fn post<T: DeserializeOwned>(&self, path: &str, body: &Value) -> Result<T, Error> {
        let request = self
            .http
            .post(format!("{}{path}", self.url))
            .bearer_auth(&self.key)
            .timeout(self.timeout);
        let request = request.header("content-type", "application/json").body(body.to_string());
        let response = request.send().await.map_err(unanswered)?;
        let (status, bytes) = (response.status(), response.bytes().await.map_err(unanswered)?);
        if status.is_success() {
            return serde_json::from_slice(&bytes).map_err(unanswered);
        }
        let problem = serde_json::from_slice::<Problem>(&bytes);
        Err(problem.map_or_else(|_| unanswered(format!("the status is {status}")), Error::from))
    }
}
