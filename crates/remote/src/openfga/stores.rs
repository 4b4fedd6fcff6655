//! Which store is meant, and the model in it.

use std::sync::{PoisonError, atomic::Ordering};

use reqwest::{Method, StatusCode};
use serde::Deserialize;
use serde_json::json;
use whocan_model::Model;
use whocan_types::{Language, quoted};

use super::{OpenFga, http::Failure};
use crate::{
    RemoteError, RemoteModel, Result,
    api::{LONG_TIMEOUT, SHORT_TIMEOUT},
    dialect::fingerprint,
};

/// The name of a store that we make.
const NAME: &str = "whocan";

#[derive(Deserialize)]
struct Store {
    id: String,
    name: String,
}

#[derive(Deserialize)]
struct StorePage {
    stores: Vec<Store>,
}

#[derive(Deserialize)]
struct ModelPage {
    authorization_models: Vec<serde_json::Value>,
}

/// An id goes into a path, so it is checked wherever it comes from.
pub(super) fn checked_id(id: String) -> Result<String> {
    let is_digit = |c: char| c.is_ascii_digit() || (c.is_ascii_uppercase() && !"ILOU".contains(c));
    if id.len() == 26 && id.chars().all(is_digit) {
        return Ok(id);
    }
    Err(RemoteError::Refused(format!(
        "{} is not the id of an OpenFGA store, which has 26 capitals and digits.",
        quoted(&id)
    )))
}

/// Outside of choosing it, trouble with the store says nothing about the request in hand.
fn passing(error: RemoteError) -> RemoteError {
    RemoteError::Unavailable(error.to_string())
}

/// In OpenFGA's language, which people can read, unless that would change it.
fn readable(json: String) -> String {
    let Ok(model) = Model::parse_as(&json, Language::Json) else { return json };
    let text = model.convert(Language::Fga).ok().map(|conversion| conversion.text);
    let is_same = |again: Model| fingerprint(&again) == fingerprint(&model);
    text.filter(|text| Model::parse(text).is_ok_and(is_same)).unwrap_or(json)
}

impl OpenFga {
    async fn stores(&self) -> Result<Vec<Store>> {
        let page = self.http.get::<StorePage>("/stores", &[("page_size", "100")]).await;
        Ok(page.map_err(|failure| passing(failure.error))?.stores)
    }

    async fn make_store(&self) -> Result<String> {
        let made: Store = self.http.post("/stores", &json!({"name": NAME}), LONG_TIMEOUT).await?;
        // Replicas that start together may each make one. The oldest stays.
        let ours = self.stores().await?.into_iter().filter(|store| store.name == NAME);
        let oldest = ours.map(|store| store.id).min().unwrap_or_else(|| made.id.clone());
        if oldest != made.id {
            let path = format!("/stores/{}", checked_id(made.id)?);
            self.http.send(self.http.request(Method::DELETE, &path), SHORT_TIMEOUT).await?;
        }
        checked_id(oldest)
    }

    async fn choose_store(&self) -> Result<String> {
        match self.stores().await?.as_slice() {
            [] => self.make_store().await,
            [only] => checked_id(only.id.clone()),
            several => {
                let each = several.iter().map(|it| format!("{} ({})", it.id, quoted(&it.name)));
                Err(RemoteError::Refused(format!(
                    "OpenFGA has several stores. Give the id of one: {}.",
                    each.collect::<Vec<_>>().join(", ")
                )))
            }
        }
    }

    /// Once chosen, it never changes.
    async fn store_id(&self) -> Result<&String> {
        self.store.get_or_try_init(|| self.choose_store()).await
    }

    pub(super) async fn path(&self, rest: &str) -> Result<String> {
        Ok(format!("/stores/{}/{rest}", self.store_id().await.map_err(passing)?))
    }

    /// OpenFGA's other calls take any id, and would treat a missing store as an empty one.
    pub(super) async fn existing_store(&self) -> Result<String> {
        let id = self.store_id().await?;
        if !self.http.may_get_store.load(Ordering::Relaxed) {
            return Ok(id.clone());
        }
        match self.http.get::<Store>(&format!("/stores/{id}"), &[]).await {
            Ok(_) => Ok(id.clone()),
            // Credentials that are limited to this store show that it exists by working in it.
            Err(Failure {
                status: Some(StatusCode::FORBIDDEN | StatusCode::UNAUTHORIZED), ..
            }) => {
                let models = format!("/stores/{id}/authorization-models");
                let page = self.http.get::<ModelPage>(&models, &[("page_size", "1")]).await;
                page.map_err(|failure| passing(failure.error))?;
                self.http.may_get_store.store(false, Ordering::Relaxed);
                Ok(id.clone())
            }
            Err(Failure { code, .. }) if code == "store_id_not_found" => {
                let missing = self.http.endpoint.unavailable(&format!("has no store {id}."));
                Err(RemoteError::Refused(missing.to_string()))
            }
            Err(failure) => Err(passing(failure.error)),
        }
    }

    pub(super) async fn existing_path(&self, rest: &str) -> Result<String> {
        self.existing_store().await.map_err(passing)?;
        self.path(rest).await
    }

    pub(super) async fn latest_model(&self) -> Result<Option<RemoteModel>> {
        let path = self.existing_path("authorization-models").await?;
        let page: ModelPage = self.http.get(&path, &[("page_size", "1")]).await?;
        let Some(model) = page.authorization_models.first() else { return Ok(None) };
        let id = model.get("id").and_then(|id| id.as_str());
        let id = id.ok_or_else(|| self.http.endpoint.unavailable("gave a model without an id."))?;
        let mut known = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        if known.as_ref().is_none_or(|known| known.id != id) {
            *known = Some(RemoteModel { source: readable(format!("{model:#}")), id: id.into() });
        }
        Ok(known.clone())
    }
}
