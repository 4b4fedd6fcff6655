//! Signing out at the provider, and the provider's logout tokens (OpenID Connect Back-Channel
//! Logout 1.0).

use openidconnect::url::Url;
use serde_json::Value;

use crate::{
    Claims, Provider, Result, Timestamp,
    discovery::{SHORTEST_AGE, USUAL_AGE},
    shown,
    signature::{Jwt, refused},
    tokens::CLOCK_SKEW,
};

const LOGOUT_EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";
/// Common web servers refuse a request line of more than 8 KiB.
const MAX_URL_LENGTH: usize = 8000;
/// Entra refuses much shorter ones, and does not need the ID token.
const MAX_ENTRA_URL_LENGTH: usize = 2000;

/// What the provider calls a person and their session there. A logout token names one or both.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ProviderSession {
    pub subject: Option<String>,
    pub id: Option<String>,
}

impl ProviderSession {
    /// Reads an ID token that was verified when its session began.
    pub fn of_id_token(id_token: &str) -> Self {
        Jwt::parse(id_token).map(|jwt| Self::of(&jwt.claims)).unwrap_or_default()
    }

    fn of(claims: &Claims) -> Self {
        Self { subject: claims.text("sub"), id: claims.text("sid") }
    }
}

/// A verified logout token.
#[derive(Debug)]
pub struct Logout {
    pub session: ProviderSession,
    /// Its `jti`. The caller must remember it until the token expires, and act on it only once.
    pub token_id: String,
    pub issued_at: Timestamp,
    pub expires_at: Timestamp,
}

impl Provider {
    pub async fn verify_logout_token(&self, token: &str, now: Timestamp) -> Result<Logout> {
        let jwt = Jwt::parse(token)?;
        let claims = &jwt.claims;
        self.must_be_from_the_issuer(claims)?;
        let expires_at = self.must_be_current(claims, now)?;
        self.must_have_signed(&jwt, SHORTEST_AGE, now).await?;
        if let Some(fault) = self.audience_fault(claims, false)? {
            return Err(refused(fault));
        }
        if let Some(kind) = jwt.media_type().filter(|kind| kind != "logout+jwt" && kind != "jwt") {
            return Err(refused(format!("has the type {}, not `logout+jwt`", shown(&kind))));
        }
        let event = claims.0.get("events").and_then(|events| events.get(LOGOUT_EVENT));
        if !event.is_some_and(Value::is_object) {
            return Err(refused("has no back-channel logout event in `events`"));
        }
        if claims.has("nonce") {
            return Err(refused("has a `nonce`, which a logout token must not have"));
        }
        let session = ProviderSession::of(claims);
        if session == ProviderSession::default() {
            return Err(refused("has neither `sub` nor `sid`"));
        }
        let issued_at = claims.issued_at().ok_or_else(|| refused("lacks `iat`"))?;
        if issued_at > now + CLOCK_SKEW {
            return Err(refused("was issued in the future"));
        }
        let token_id = claims.text("jti").ok_or_else(|| refused("lacks `jti`"))?;
        Ok(Logout { session, token_id, issued_at, expires_at })
    }

    /// Where a browser ends its session at the provider, which then sends it to `back`. None if
    /// the provider has no such place.
    pub async fn sign_out_url(&self, id_token: &str, back: &str, now: Timestamp) -> Option<String> {
        let metadata = self.discovery.metadata(USUAL_AGE, now).await.ok()?;
        let endpoint = metadata.additional_metadata().end_session_endpoint.as_ref()?.url();
        let (claims, client) = (Jwt::parse(id_token).ok()?.claims, self.client().ok()?);
        let with = |hint: Option<(&str, &str)>| {
            let mut url: Url = endpoint.clone();
            let always = [("client_id", client.id.as_str()), ("post_logout_redirect_uri", back)];
            url.query_pairs_mut().extend_pairs(hint).extend_pairs(always);
            String::from(url)
        };
        let mut url = with(Some(("id_token_hint", id_token)));
        let limit = if claims.is_from_entra() { MAX_ENTRA_URL_LENGTH } else { MAX_URL_LENGTH };
        if url.len() > limit {
            tracing::info!(limit, "the ID token is too long for a sign-out URL, and is left out");
            url = with(claims.text("login_hint").as_deref().map(|hint| ("logout_hint", hint)));
        }
        Some(url).filter(|url| url.starts_with("http"))
    }
}
