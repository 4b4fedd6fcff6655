//! Which store is meant.

use std::sync::atomic::Ordering;

use reqwest::{Method, StatusCode};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::json;
use whocan_types::quoted;

use super::{OpenFga, http::Failure};
use crate::{
    RemoteError, Result,
    api::{LONG_TIMEOUT, SHORT_TIMEOUT},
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
        // A server with a read replica denies having the store until the replica has it.
        let id = checked_id(oldest)?;
        let path = format!("/stores/{id}");
        let is_there = || async { Ok(self.http.get::<Store>(&path, &[]).await.is_ok()) };
        self.wait_for_replica(is_there).await?;
        Ok(id)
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
                let page = self.http.get::<IgnoredAny>(&models, &[("page_size", "1")]).await;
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
}
