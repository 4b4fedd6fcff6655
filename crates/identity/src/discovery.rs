//! The provider's endpoints and keys, kept in memory and read again as they age or rotate.

use std::sync::{Arc, PoisonError, RwLock};

use chrono::TimeDelta;
use openidconnect::{DiscoveryError, IssuerUrl, ProviderMetadataWithLogout};

use crate::{Error, Result, Timestamp, http::Http};

pub(crate) type Metadata = ProviderMetadataWithLogout;

/// A key that the provider withdraws is believed for this long at most, while it answers.
pub(crate) const USUAL_AGE: TimeDelta = TimeDelta::minutes(10);
/// Made-up key ids, or an outage, cause one request in this time and no more.
pub(crate) const SHORTEST_AGE: TimeDelta = TimeDelta::seconds(5);
/// How long the last keys serve while the provider is down.
const LONGEST_AGE: TimeDelta = TimeDelta::hours(24);

#[derive(Clone, Default)]
struct Known {
    read: Option<(Arc<Metadata>, Timestamp)>,
    failed: Option<(Error, Timestamp)>,
}

impl Known {
    /// None if the provider must be asked.
    fn answer(&self, max_age: TimeDelta, now: Timestamp) -> Option<Result<Arc<Metadata>>> {
        let fresh = self.younger_than(max_age, now).map(Ok);
        fresh.or_else(|| {
            let (error, _) = self.failed.as_ref().filter(|(_, at)| now - *at < SHORTEST_AGE)?;
            Some(self.younger_than(LONGEST_AGE, now).ok_or_else(|| error.clone()))
        })
    }

    fn younger_than(&self, age: TimeDelta, now: Timestamp) -> Option<Arc<Metadata>> {
        self.read.as_ref().filter(|(_, at)| now - *at < age).map(|(metadata, _)| metadata.clone())
    }
}

pub(crate) struct Discovery {
    pub issuer: IssuerUrl,
    pub http: Http,
    known: RwLock<Known>,
    asking: tokio::sync::Mutex<()>,
}

impl Discovery {
    pub fn new(issuer: IssuerUrl) -> Result<Self> {
        let (known, asking) = Default::default();
        Ok(Self { http: Http::new(issuer.url())?, issuer, known, asking })
    }

    fn known(&self) -> Known {
        self.known.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// What was read last, however old.
    pub fn latest(&self) -> Option<Arc<Metadata>> {
        self.known().read.map(|(metadata, _)| metadata)
    }

    pub async fn metadata(&self, max_age: TimeDelta, now: Timestamp) -> Result<Arc<Metadata>> {
        if let Some(answer) = self.known().answer(max_age, now) {
            return answer;
        }
        let _turn = match (self.asking.try_lock(), self.known().younger_than(LONGEST_AGE, now)) {
            (Ok(turn), _) => turn,
            // A routine refresh holds up only the request that began it.
            (Err(_), Some(older)) if max_age == USUAL_AGE => return Ok(older),
            (Err(_), _) => self.asking.lock().await,
        };
        let mut known = self.known();
        if let Some(answer) = known.answer(max_age, now) {
            return answer;
        }
        let answer = match Metadata::discover_async(self.issuer.clone(), &self.http).await {
            Ok(metadata) => {
                let metadata = Arc::new(metadata);
                known = Known { read: Some((metadata.clone(), now)), failed: None };
                Ok(metadata)
            }
            Err(error) => {
                let error = self.explain(error);
                tracing::warn!(%error, "discovery failed");
                known.failed = Some((error.clone(), now));
                known.younger_than(LONGEST_AGE, now).ok_or(error)
            }
        };
        *self.known.write().unwrap_or_else(PoisonError::into_inner) = known;
        answer
    }

    fn explain(&self, error: DiscoveryError<Error>) -> Error {
        let issuer = self.issuer.as_str();
        match error {
            DiscoveryError::Request(error) => error,
            DiscoveryError::Validation(cause) => Error::Settings(format!(
                "The provider calls itself otherwise: {cause}. The issuer must match to the letter, a last slash included."
            )),
            DiscoveryError::Response(status, _, cause) => Error::Unavailable(format!(
                "`{issuer}` gives no OpenID configuration ({status}): {cause}. Check the issuer."
            )),
            DiscoveryError::Parse(cause) => Error::Unavailable(format!(
                "The OpenID configuration of `{issuer}` cannot be read: {cause}."
            )),
            other => Error::Unavailable(format!("Discovery at `{issuer}` failed: {other}.")),
        }
    }
}
