//! OpenFGA, over HTTP.

pub(crate) mod examiner;
mod feed;
mod http;
mod models;
mod questions;
mod stores;
mod tuples;

use std::sync::Mutex;

use async_trait::async_trait;
use http::{Failure, Http};
use reqwest::StatusCode;
use serde::de::IgnoredAny;
use serde_json::{Value, json};
use tokio::sync::OnceCell;
use tuples::{TuplePage, key_json, tuples_json};
use whocan_types::{
    BackendAddress, CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, Relationship,
    RelationshipKey,
};

use crate::{
    CursorState, Dialect, Event, RemoteError, RemoteModel, RemotePosition, Result, Verdict,
    Visitor,
    api::{Api, LONG_TIMEOUT, Listed, SHORT_TIMEOUT, Written},
    endpoint::Endpoint,
};

/// Past every cache and replica.
const CONSISTENCY: &str = "HIGHER_CONSISTENCY";
const PAGE: usize = 100;

pub(crate) struct OpenFga {
    http: Http,
    store: OnceCell<String>,
    models: Mutex<models::Models>,
    feed: Mutex<feed::Feed>,
}

impl OpenFga {
    pub fn new(address: &BackendAddress) -> Result<Self> {
        let http = Http::new(Endpoint::new(address)?)?;
        let store = OnceCell::new_with(address.store.clone().map(stores::checked_id).transpose()?);
        Ok(Self { http, store, models: Mutex::default(), feed: Mutex::default() })
    }

    async fn read_all(&self, path: &str, filter: Value, visit: &mut Visitor<'_>) -> Result<()> {
        let mut token = String::new();
        loop {
            let body = json!({
                "tuple_key": filter,
                "page_size": PAGE,
                "continuation_token": token,
                "consistency": CONSISTENCY,
            });
            let mut page: TuplePage = self.http.post(path, &body, SHORT_TIMEOUT).await?;
            page.take().for_each(&mut *visit);
            token = page.continuation_token;
            if token.is_empty() {
                return Ok(());
            }
        }
    }
}

#[async_trait]
impl Api for OpenFga {
    const MOST_WRITES: usize = 100;
    const MOST_CHECKS: usize = 50;
    const TAKES_CONTEXTUAL_RELATIONSHIPS: bool = true;
    const LISTS_ARE_COMPLETE: bool = false;
    const KEEPS_REVISIONS: bool = false;

    async fn store(&self) -> Result<Option<String>> {
        self.existing_store().await.map(Some)
    }

    async fn model(&self) -> Result<Option<RemoteModel>> {
        self.latest_model().await
    }

    async fn model_with_id(&self, id: &str) -> Result<Option<RemoteModel>> {
        self.read_model(id).await
    }

    async fn write_model(&self, dialect: &Dialect) -> Result<String> {
        self.publish_model(dialect.text()).await
    }

    async fn write(
        &self,
        model_id: &str,
        write: &[Relationship],
        delete: &[RelationshipKey],
    ) -> Result<Written> {
        let deletes = Value::from_iter(delete.iter().map(key_json));
        let body = json!({
            "authorization_model_id": model_id,
            "writes": (!write.is_empty())
                .then(|| json!({"tuple_keys": tuples_json(write), "on_duplicate": "ignore"})),
            "deletes": (!delete.is_empty())
                .then(|| json!({"tuple_keys": deletes, "on_missing": "ignore"})),
        });
        let path = self.path("write").await?;
        let sent = self.feed().sending(write, delete);
        let outcome = match self.http.post(&path, &body, LONG_TIMEOUT).await {
            Ok(IgnoredAny) => Ok(Written::Done),
            Err(Failure { status: Some(StatusCode::CONFLICT), .. }) => Ok(Written::Conflict),
            Err(failure) => Err(failure.error),
        };
        if !matches!(outcome, Err(RemoteError::Unavailable(_))) {
            self.feed().forget(|at| at == sent);
        }
        outcome
    }

    async fn read(
        &self,
        key: &RelationshipKey,
        at: Option<&RemotePosition>,
    ) -> Result<Vec<Relationship>> {
        if at.is_some() {
            return Err(RemoteError::Refused("OpenFGA cannot be read as it was.".into()));
        }
        let (path, mut found) = (self.path("read").await?, Vec::new());
        self.read_all(&path, key_json(key), &mut |stored| found.push(stored)).await?;
        Ok(found)
    }

    async fn cursor(&self) -> Result<String> {
        self.end_of_feed().await
    }

    fn position(&self) -> Option<RemotePosition> {
        Some(RemotePosition::Time(self.feed().server_time()))
    }

    fn position_of(&self, _: &str) -> Option<RemotePosition> {
        None
    }

    async fn cursor_state(&self, cursor: &str) -> Result<CursorState> {
        Ok(if self.refuses_cursor(cursor).await {
            CursorState::Expired
        } else {
            CursorState::Valid
        })
    }

    fn rewind(&self, cursor: &str) -> String {
        feed::rewind(cursor)
    }

    async fn export(&self, _: Option<&RemotePosition>, visit: &mut Visitor<'_>) -> Result<()> {
        self.read_all(&self.existing_path("read").await?, Value::Null, visit).await
    }

    async fn changes(&self, cursor: &str) -> Result<(Vec<Event>, String)> {
        self.read_feed(cursor).await
    }

    async fn check(&self, model_id: &str, checks: &[CheckRequest]) -> Result<Vec<Result<Verdict>>> {
        self.batch_check(model_id, checks).await
    }

    async fn lookup_resources(
        &self,
        model_id: &str,
        lookup: &LookupResourcesRequest,
    ) -> Result<Vec<Listed>> {
        self.list_objects(model_id, lookup).await
    }

    async fn lookup_subjects(
        &self,
        model_id: &str,
        lookup: &LookupSubjectsRequest,
    ) -> Result<Vec<Listed>> {
        self.list_users(model_id, lookup).await
    }
}
