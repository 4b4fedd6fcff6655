//! Reading and writing OpenFGA's models.
//!
//! OpenFGA reads models and stores from its read replica, whatever consistency is asked for. So
//! what was just written may not be there yet, and the latest model may be an earlier one.

use std::{
    sync::{MutexGuard, PoisonError},
    time::Duration,
};

use serde::Deserialize;
use serde_json::Value;
use tokio::time::{Instant, sleep};
use whocan_model::Model;
use whocan_types::Language;

use super::{OpenFga, http::Failure, stores::checked_id};
use crate::{RemoteModel, Result, api::LONG_TIMEOUT, dialect::fingerprint};

/// The pauses between looks for something that was just written, in milliseconds.
const REPLICA_PAUSES: [u64; 7] = [50, 100, 250, 500, 1_000, 2_000, 4_000];
/// For this long, a model that cannot be read back is waited for instead of written again.
const REPLICA_LIMIT: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Models {
    /// A model never changes, so the one that was read last is put into words only once.
    last_read: Option<RemoteModel>,
    unconfirmed: Option<Unconfirmed>,
}

/// A model that was written, and could not be read back yet.
struct Unconfirmed {
    text: String,
    id: String,
    written: Instant,
}

#[derive(Deserialize)]
struct ModelPage {
    authorization_models: Vec<Value>,
}

#[derive(Deserialize)]
struct OneModel {
    authorization_model: Value,
}

#[derive(Deserialize)]
struct WrittenModel {
    authorization_model_id: String,
}

/// In OpenFGA's language, which people can read, unless that would change it.
fn readable(json: String) -> String {
    let Ok(model) = Model::parse_as(&json, Language::Json) else { return json };
    let text = model.convert(Language::Fga).ok().map(|conversion| conversion.text);
    let is_same = |again: Model| fingerprint(&again) == fingerprint(&model);
    text.filter(|text| Model::parse(text).is_ok_and(is_same)).unwrap_or(json)
}

impl OpenFga {
    fn models(&self) -> MutexGuard<'_, Models> {
        self.models.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remote_model(&self, json: &Value) -> Result<RemoteModel> {
        let id = json.get("id").and_then(Value::as_str);
        let id = id.ok_or_else(|| self.http.endpoint.unavailable("gave a model without an id."))?;
        let last_read = &mut self.models().last_read;
        last_read.take_if(|known| known.id != id);
        let read = || RemoteModel { source: readable(format!("{json:#}")), id: id.into() };
        Ok(last_read.get_or_insert_with(read).clone())
    }

    pub(super) async fn latest_model(&self) -> Result<Option<RemoteModel>> {
        let path = self.existing_path("authorization-models").await?;
        let page: ModelPage = self.http.get(&path, &[("page_size", "1")]).await?;
        page.authorization_models.first().map(|json| self.remote_model(json)).transpose()
    }

    pub(super) async fn read_model(&self, id: &str) -> Result<Option<RemoteModel>> {
        let Ok(id) = checked_id(id.to_owned()) else { return Ok(None) };
        let path = self.path(&format!("authorization-models/{id}")).await?;
        match self.http.get::<OneModel>(&path, &[]).await {
            Ok(found) => self.remote_model(&found.authorization_model).map(Some),
            Err(Failure { code, .. }) if code == "authorization_model_not_found" => Ok(None),
            Err(failure) => Err(failure.error),
        }
    }

    pub(super) async fn publish_model(&self, text: &str) -> Result<String> {
        let is_awaited =
            |it: &&Unconfirmed| it.text == text && it.written.elapsed() < REPLICA_LIMIT;
        let awaited = self.models().unconfirmed.as_ref().filter(is_awaited).map(|it| it.id.clone());
        let id = match awaited {
            Some(id) => id,
            None => {
                let path = self.existing_path("authorization-models").await?;
                let answer = self.http.post_raw(&path, text.to_owned(), LONG_TIMEOUT).await?;
                let id = self.http.parse::<WrittenModel>(&answer)?.authorization_model_id;
                self.models().unconfirmed = Some(Unconfirmed {
                    text: text.into(),
                    id: id.clone(),
                    written: Instant::now(),
                });
                id
            }
        };
        self.wait_for_replica(|| async { Ok(self.read_model(&id).await?.is_some()) }).await?;
        self.models().unconfirmed = None;
        Ok(id)
    }

    /// Waits some seconds at most for something that was just written to become readable.
    pub(super) async fn wait_for_replica<F: Future<Output = Result<bool>>>(
        &self,
        is_there: impl Fn() -> F,
    ) -> Result<()> {
        for pause in REPLICA_PAUSES {
            if is_there().await? {
                return Ok(());
            }
            sleep(Duration::from_millis(pause)).await;
        }
        let lagging = "cannot read back what was just written. Its read replica may be far behind.";
        Err(self.http.endpoint.unavailable(lagging))
    }
}
