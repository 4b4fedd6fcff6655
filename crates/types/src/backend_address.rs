//! Where a backend is, and how Whocan authenticates to it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::BackendKind;

/// Where a backend is.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BackendAddress {
    pub kind: BackendKind,
    /// SpiceDB's gRPC port or OpenFGA's HTTP port, after `http://` or `https://`.
    #[serde(default)]
    pub url: Option<String>,
    /// It is never given back.
    #[serde(default)]
    pub token: Option<String>,
    /// The id of an OpenFGA store. If absent, its only store is used, or one is made.
    #[serde(default)]
    pub store: Option<String>,
    /// For OpenFGA, in place of `token`. They are never given back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub client_credentials: Option<ClientCredentials>,
}

/// What Whocan exchanges for access tokens, by OAuth's client credentials grant.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ClientCredentials {
    /// The issuer's token endpoint, as in `https://auth.example.com/oauth/token`.
    pub token_url: String,
    pub client_id: String,
    pub client_secret: String,
    #[serde(default)]
    pub audience: Option<String>,
    #[serde(default)]
    pub scopes: Vec<String>,
}

impl BackendAddress {
    /// An address with nothing but its kind, which is all that the built-in engine has.
    pub fn new(kind: BackendKind) -> Self {
        Self { kind, url: None, token: None, store: None, client_credentials: None }
    }

    pub fn without_secrets(self) -> Self {
        Self { token: None, client_credentials: None, ..self }
    }

    /// This stored address with the secrets from the settings, if they are meant for it.
    pub fn with_secrets_of(self, configured: &Self) -> Self {
        let has_secrets = |it: &Self| it.token.is_some() || it.client_credentials.is_some();
        // A preshared key is for a whole server, but client credentials may be for one store.
        let keeps_its_own = has_secrets(&self)
            && (self.client_credentials.is_some() || configured.client_credentials.is_some())
            && configured.store.is_some()
            && configured.store != self.store;
        if configured.url != self.url || !has_secrets(configured) || keeps_its_own {
            return self;
        }
        let Self { token, client_credentials, .. } = configured.clone();
        Self { token, client_credentials, ..self }
    }
}

/// Leaves the secrets out, so that no log can hold them.
impl fmt::Debug for BackendAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kind, url, store, .. } = self;
        f.debug_tuple("BackendAddress").field(kind).field(url).field(store).finish_non_exhaustive()
    }
}

impl fmt::Debug for ClientCredentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ClientCredentials").field(&self.client_id).finish_non_exhaustive()
    }
}
