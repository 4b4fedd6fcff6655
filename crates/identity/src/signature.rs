//! Checking that the provider signed a JWT. What its claims must say depends on its kind.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use chrono::TimeDelta;
use openidconnect::{JsonWebKey, core::CoreJwsSigningAlgorithm};

use crate::{
    Claims, Error, Provider, Result, Timestamp,
    discovery::{Metadata, USUAL_AGE},
};

const MAX_TOKEN_BYTES: usize = 64 << 10;

pub(crate) fn refused(fault: impl std::fmt::Display) -> Error {
    Error::Refused(format!("The token {fault}."))
}

/// A JWT that has been read, and not yet verified.
pub(crate) struct Jwt<'a> {
    pub header: Claims,
    pub claims: Claims,
    message: &'a str,
    signature: Vec<u8>,
}

impl<'a> Jwt<'a> {
    pub fn parse(token: &'a str) -> Result<Self> {
        if token.len() > MAX_TOKEN_BYTES {
            return Err(refused(format!("is over {} KiB", MAX_TOKEN_BYTES >> 10)));
        }
        let object = |part: &str| serde_json::from_slice(&BASE64.decode(part).ok()?).ok();
        let read = || {
            let (message, signature) = token.rsplit_once('.')?;
            let (header, claims) = message.split_once('.')?;
            let signature = BASE64.decode(signature).ok()?;
            Some(Self { header: object(header)?, claims: object(claims)?, message, signature })
        };
        read().ok_or_else(|| refused("is not a JWT"))
    }

    /// The header's `typ`, in lower case and without the optional `application/`.
    pub fn media_type(&self) -> Option<String> {
        let kind = self.header.text("typ")?.to_ascii_lowercase();
        Some(kind.strip_prefix("application/").unwrap_or(&kind).to_owned())
    }

    fn is_signed_by(&self, provider: &Metadata, algorithm: &CoreJwsSigningAlgorithm) -> bool {
        let wanted = self.header.text("kid");
        provider.jwks().keys().iter().any(|key| {
            wanted.as_ref().is_none_or(|wanted| key.key_id().is_some_and(|id| **id == *wanted))
                && key.verify_signature(algorithm, self.message.as_bytes(), &self.signature).is_ok()
        })
    }
}

impl Provider {
    /// If no known key fits, keys older than `max_key_age` are read again.
    pub(crate) async fn must_have_signed(
        &self,
        jwt: &Jwt<'_>,
        max_key_age: TimeDelta,
        now: Timestamp,
    ) -> Result<()> {
        let name = jwt.header.text("alg").filter(|name| name != "none");
        let name = name.ok_or_else(|| refused("is not signed"))?;
        let algorithm = serde_json::from_value(name.into())
            .ok()
            .filter(|algorithm| self.algorithms.contains(algorithm))
            .ok_or_else(|| refused("is signed with an algorithm that is not allowed"))?;
        // `crit` lists extensions that the reader must understand, and we know none.
        if jwt.header.has("crit") {
            return Err(refused("is of a kind that cannot be verified"));
        }
        for age in [USUAL_AGE, max_key_age] {
            if jwt.is_signed_by(&*self.discovery.metadata(age, now).await?, &algorithm) {
                return Ok(());
            }
        }
        Err(refused("is not signed by any of the provider's keys"))
    }
}
