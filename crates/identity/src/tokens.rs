//! Verifying the provider's tokens.

use std::{
    collections::HashMap,
    sync::{Arc, PoisonError, RwLock},
};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use chrono::TimeDelta;
use openidconnect::{
    ClaimsVerificationError as Fault, ClientId, Nonce, SignatureVerificationError as BadSignature,
    core::{CoreIdToken, CoreIdTokenVerifier},
};

use crate::{
    Claims, Error, Provider, Result, Timestamp,
    discovery::{Metadata, SHORTEST_AGE, USUAL_AGE},
    shown,
};

/// How far the provider's clock may be ahead. An expiry gets no such grace.
const CLOCK_SKEW: TimeDelta = TimeDelta::seconds(60);
/// How long a verified token is believed without looking at the keys again.
const REMEMBERED_FOR: TimeDelta = TimeDelta::seconds(60);
const MAX_REMEMBERED: usize = 10_000;
const MAX_TOKEN_BYTES: usize = 64 << 10;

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

fn refused(fault: impl std::fmt::Display) -> Error {
    Error::Refused(format!("The token {fault}."))
}

/// The header or the payload, unverified.
fn part(token: &str, index: usize) -> Option<Claims> {
    let json = BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(index)?).ok()?;
    serde_json::from_slice(&json).ok()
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
        let claims = self.authentic(token, SHORTEST_AGE, now).await?;
        self.must_be_for_the_api(&claims)?;
        if !is_access_token(&part(token, 0).unwrap_or_default(), &claims) {
            return Err(refused("is not an access token"));
        }
        let claims = Arc::new(claims);
        self.verified.keep(token, claims.clone(), now);
        Ok(claims)
    }

    /// The claims of a token whose signature a trusted proxy has checked, as JSON or in base64.
    pub fn forwarded_claims(&self, header: &str, now: Timestamp) -> Result<Claims> {
        let url_safe = header.trim().trim_end_matches('=').replace('+', "-").replace('/', "_");
        let json = BASE64_URL_SAFE_NO_PAD.decode(url_safe).unwrap_or_else(|_| header.into());
        let claims: Claims = serde_json::from_slice(&json)
            .map_err(|_| refused("was forwarded as neither JSON nor base64"))?;
        self.must_be_current(&claims, now)?;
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

    fn must_be_current(&self, claims: &Claims, now: Timestamp) -> Result<()> {
        let issuer = claims.text("iss").unwrap_or_default();
        if issuer != self.issuer() {
            return Err(refused(format!("is from {}, not `{}`", shown(&issuer), self.issuer())));
        }
        match claims.time("exp") {
            None => Err(refused("has no expiry")),
            Some(end) if end <= now => Err(refused("has expired")),
            _ if claims.time("nbf").is_some_and(|start| start > now + CLOCK_SKEW) => {
                Err(refused("is not valid yet"))
            }
            _ if claims.subject().is_empty() => Err(refused("names no subject")),
            _ => Ok(()),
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
        let claims =
            Some(token).filter(|it| it.len() <= MAX_TOKEN_BYTES).and_then(|it| part(it, 1));
        let claims = claims.ok_or_else(|| refused("is not a JWT"))?;
        self.must_be_current(&claims, now)?;
        let signed: CoreIdToken = token
            .parse()
            .map_err(|_| refused("lacks `iat`, or has a malformed header or claim"))?;
        let mut outcome =
            self.verify(&signed, &*self.discovery.metadata(USUAL_AGE, now).await?, now);
        if let Err(Fault::SignatureVerification(
            BadSignature::NoMatchingKey | BadSignature::CryptoError(_),
        )) = outcome
        {
            outcome = self.verify(&signed, &*self.discovery.metadata(max_key_age, now).await?, now);
        }
        outcome.map(|()| claims).map_err(|fault| {
            refused(match fault {
                Fault::SignatureVerification(BadSignature::NoSignature) => "is not signed",
                Fault::SignatureVerification(BadSignature::DisallowedAlg(_)) => {
                    "is signed with an algorithm that is not allowed"
                }
                Fault::SignatureVerification(_) => "is not signed by any of the provider's keys",
                _ => "is of a kind that cannot be verified",
            })
        })
    }

    fn verify(
        &self,
        token: &CoreIdToken,
        metadata: &Metadata,
        now: Timestamp,
    ) -> std::result::Result<(), Fault> {
        // The audience and the nonce depend on the kind of token, so callers check them.
        let verifier = CoreIdTokenVerifier::new_public_client(
            ClientId::new(String::new()),
            self.discovery.issuer.clone(),
            metadata.jwks().clone(),
        )
        .require_audience_match(false)
        .allow_all_jose_types()
        .set_allowed_algs(self.algorithms.clone())
        .set_time_fn(move || now);
        token.claims(&verifier, |_: Option<&Nonce>| Ok(())).map(drop)
    }
}

/// ID, refresh and logout tokens can have the same issuer, key and audience.
fn is_access_token(header: &Claims, claims: &Claims) -> bool {
    let kind = |of: &Claims| of.text("typ").map(|kind| kind.to_ascii_lowercase());
    match (kind(header).as_deref(), kind(claims).as_deref()) {
        (Some("at+jwt" | "application/at+jwt"), _) => true,
        (None | Some("jwt"), Some(kind)) => kind == "bearer",
        (None | Some("jwt"), None) => {
            ["nonce", "at_hash", "c_hash", "events"].iter().all(|name| claims.at(name).is_none())
        }
        _ => false,
    }
}
