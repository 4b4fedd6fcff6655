//! What an OpenFGA can do. It does not give its version, so it is asked in other ways.

use async_trait::async_trait;
use reqwest::StatusCode;
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};
use whocan_types::BackendAddress;

use super::http::{Failure, Http};
use crate::{
    Dialect, Examiner, RemoteError, Result, Version,
    api::SHORT_TIMEOUT,
    connect,
    endpoint::Endpoint,
    examiner::{UNDEFINED, dry_run_outcome, text_for_dry_run},
};

/// The first that can repeat a write or a delete without failing.
const OLDEST: &str = "1.10.0";
/// Stands in for a store that is not chosen yet. OpenFGA validates a request for any store.
const NO_STORE: &str = "00000000000000000000000000";

#[derive(Deserialize)]
struct StorePage {
    stores: Vec<IgnoredAny>,
}

pub(crate) struct OpenFgaExaminer {
    http: Http,
    address: BackendAddress,
}

/// Adds a relation that refers to nothing. OpenFGA checks its limits first, and then types and
/// relations in order of name.
fn with_fault(text: &str) -> Option<Value> {
    let mut model: Value = serde_json::from_str(text).ok()?;
    let types = model.get_mut("type_definitions")?.as_array_mut()?.iter_mut();
    let last = types.max_by_key(|it| it.get("type").and_then(Value::as_str).map(str::to_owned))?;
    let relations = last.as_object_mut()?.entry("relations").or_insert_with(|| json!({}));
    let fault = json!({"computedUserset": {"relation": UNDEFINED}});
    relations.as_object_mut()?.insert("~dry_run".into(), fault);
    Some(model)
}

impl OpenFgaExaminer {
    pub fn new(address: &BackendAddress) -> Result<Self> {
        address.store.clone().map(super::stores::checked_id).transpose()?;
        Ok(Self { http: Http::new(Endpoint::new(address)?)?, address: address.clone() })
    }

    fn path(&self, rest: &str) -> String {
        format!("/stores/{}/{rest}", self.address.store.as_deref().unwrap_or(NO_STORE))
    }
}

#[async_trait]
impl Examiner for OpenFgaExaminer {
    /// Every version refuses a write of nothing. One that knows `on_missing` complains first that
    /// it is not a string, and an older one passes over it.
    async fn version(&self) -> Result<Version> {
        let (path, body) = (self.path("write"), json!({"deletes": {"on_missing": 0}}));
        let said = match self.http.post_raw(&path, body.to_string(), SHORT_TIMEOUT).await {
            Err(Failure { status: Some(StatusCode::BAD_REQUEST), error, .. }) => error.to_string(),
            Err(Failure { status: None, error, .. }) => return Err(error),
            _ => String::new(),
        };
        Ok(if said.contains("on_missing") || said.contains("onMissing") {
            Version::Supported(format!("{OLDEST} or later"))
        } else if said.contains("TupleKeys") {
            Version::Unsupported(format!(
                "This OpenFGA is older than {OLDEST}, the oldest that Whocan supports. It cannot repeat a write, so some changes would never arrive. Upgrade it."
            ))
        } else {
            Version::Doubtful(format!(
                "OpenFGA's version cannot be told from its answers. Make sure that it is {OLDEST} or later."
            ))
        })
    }

    async fn existing_address(&self) -> Result<Option<BackendAddress>> {
        if self.address.store.is_none() {
            let page: StorePage = self.http.get("/stores", &[("page_size", "100")]).await?;
            if page.stores.is_empty() {
                return Ok(None);
            }
        }
        let store = connect(&self.address)?.store().await?;
        Ok(Some(BackendAddress { store, ..self.address.clone() }))
    }

    async fn try_model(&self, dialect: &Dialect) -> Result<()> {
        let model = with_fault(text_for_dry_run(dialect)?)
            .ok_or_else(|| RemoteError::Refused("OpenFGA needs a model with a type.".into()))?;
        let path = self.path("authorization-models");
        let answer = self.http.post_raw(&path, model.to_string(), SHORT_TIMEOUT).await;
        dry_run_outcome(&self.http.endpoint, answer.map(drop).map_err(Into::into))
    }

    async fn try_feed(&self) -> Result<()> {
        let IgnoredAny = self.http.get(&self.path("changes"), &[("page_size", "1")]).await?;
        Ok(())
    }
}
