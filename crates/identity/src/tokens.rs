//! Verifying the provider's tokens.

use std::{
    collections::HashMap,
    sync::{Arc, PoisonError, RwLock},
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use chrono::TimeDelta;

use crate::{
    Claims, Provider, Result, Timestamp,
    discovery::SHORTEST_AGE,
    shown,
    signature::{Jwt, refused},
    vendors::{entra_tenant, entra_v1_issuer},
};

/// How far the provider's clock may be ahead. An expiry gets no such grace.
pub(crate) const CLOCK_SKEW: TimeDelta = TimeDelta::seconds(60);
/// How long a verified token is believed without looking at the keys again.
const REMEMBERED_FOR: TimeDelta = TimeDelta::seconds(60);
const MAX_REMEMBERED: usize = 10_000;

/// Access tokens that passed, and until when, so that a busy caller costs one signature a minute.
#[derive(Default)]
pub(crate) struct Verified(RwLock<HashMap<String, (Arc<Claims>, Timestamp)>>);

impl Verified {
    fn get(&self, token: &str, now: Timestamp) -> Option<Arc<Claims>> {
        let tokens = self.0.read().unwrap_or_else(PoisonError::into_inner);
        tokens.get(token).filter(|(_, until)| now < *until).map(|(claims, _)| claims.clone())
    }

    fn keep(&self, token: &str, claims: Arc<Claims>, now: Timestamp) {
        let until = claims.time("exp").unwrap_or(now).min(now + REMEMBERED_FOR);
        let mut tokens = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if tokens.len() >= MAX_REMEMBERED {
            tokens.clear();
        }
        tokens.insert(token.to_owned(), (claims, until));
    }
}

impl Provider {
    /// The claims of an access token that the provider made for this API.
    pub async fn verify_access_token(&self, token: &str, now: Timestamp) -> Result<Arc<Claims>> {
        if let Some(claims) = self.verified.get(token, now) {
            return Ok(claims);
        }
        if self.settings.api_audiences.is_empty() {
            return Err(refused("is not taken, as no audience is set for the API"));
        }
        let jwt = Jwt::parse(token)?;
        self.must_be_from_an_api_issuer(&jwt.claims)?;
        self.must_be_authentic(&jwt, SHORTEST_AGE, now).await?;
        self.must_be_for_the_api(&jwt.claims)?;
        self.must_be_an_access_token(&jwt)?;
        let claims = Arc::new(jwt.claims);
        self.verified.keep(token, claims.clone(), now);
        Ok(claims)
    }

    /// The claims of a token whose signature a trusted proxy has checked, as JSON or in base64.
    pub fn forwarded_claims(&self, header: &str, now: Timestamp) -> Result<Claims> {
        let url_safe = header.trim().trim_end_matches('=').replace('+', "-").replace('/', "_");
        let json = BASE64_URL_SAFE_NO_PAD.decode(url_safe).unwrap_or_else(|_| header.into());
        let claims: Claims = serde_json::from_slice(&json)
            .map_err(|_| refused("was forwarded as neither JSON nor base64"))?;
        self.must_be_from_an_api_issuer(&claims)?;
        self.must_be_current(&claims, now)?;
        must_have_a_subject(&claims)?;
        if claims.has("events") {
            return Err(refused("is not an access token, as it has `events`"));
        }
        if !self.settings.api_audiences.is_empty() {
            self.must_be_for_the_api(&claims)?;
        }
        Ok(claims)
    }

    fn must_be_for_the_api(&self, claims: &Claims) -> Result<()> {
        let (ours, theirs) = (&self.settings.api_audiences, claims.audiences());
        match ours.iter().any(|audience| theirs.contains(&audience.as_str())) {
            true => Ok(()),
            false => Err(refused(format!(
                "has the audience {}, not `{}`",
                shown(&theirs.join(", ")),
                ours.join("` or `")
            ))),
        }
    }

    pub(crate) fn must_be_from_the_issuer(&self, claims: &Claims) -> Result<()> {
        match claims.text("iss").unwrap_or_default() {
            issuer if issuer == self.issuer() => Ok(()),
            issuer => Err(refused(format!("is from {}, not `{}`", shown(&issuer), self.issuer()))),
        }
    }

    /// Entra signs a tenant's access tokens with the same keys, but under an older issuer.
    fn must_be_from_an_api_issuer(&self, claims: &Claims) -> Result<()> {
        match entra_tenant(self.issuer()).map(entra_v1_issuer) {
            Some(older) if claims.text("iss").as_ref() == Some(&older) => Ok(()),
            _ => self.must_be_from_the_issuer(claims),
        }
    }

    /// Returns the expiry.
    pub(crate) fn must_be_current(&self, claims: &Claims, now: Timestamp) -> Result<Timestamp> {
        match claims.time("exp") {
            None => Err(refused("has no expiry")),
            Some(end) if end <= now => Err(refused("has expired")),
            _ if claims.time("nbf").is_some_and(|start| start > now + CLOCK_SKEW) => {
                Err(refused("is not valid yet"))
            }
            Some(end) => Ok(end),
        }
    }

    /// The claims of a current token that the provider signed, for whatever audience. If its key
    /// is unknown, keys older than `max_key_age` are read again.
    pub(crate) async fn authentic(
        &self,
        token: &str,
        max_key_age: TimeDelta,
        now: Timestamp,
    ) -> Result<Claims> {
        let jwt = Jwt::parse(token)?;
        self.must_be_from_the_issuer(&jwt.claims)?;
        self.must_be_authentic(&jwt, max_key_age, now).await?;
        Ok(jwt.claims)
    }

    async fn must_be_authentic(
        &self,
        jwt: &Jwt<'_>,
        max_key_age: TimeDelta,
        now: Timestamp,
    ) -> Result<()> {
        self.must_be_current(&jwt.claims, now)?;
        must_have_a_subject(&jwt.claims)?;
        jwt.claims.issued_at().ok_or_else(|| refused("lacks `iat`"))?;
        self.must_have_signed(jwt, max_key_age, now).await
    }
}

fn must_have_a_subject(claims: &Claims) -> Result<()> {
    if claims.subject().is_empty() { Err(refused("names no subject")) } else { Ok(()) }
}
