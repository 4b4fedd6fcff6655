//! What an operator says about the provider.

use openidconnect::{IssuerUrl, JwsSigningAlgorithm, core::CoreJwsSigningAlgorithm};

use crate::{Error, Result, shown};

/// Every signature that needs the provider's private key.
pub const DEFAULT_ALGORITHMS: [&str; 9] =
    ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA"];

#[derive(Clone, Default)]
pub struct ProviderSettings {
    /// Compared as typed, with or without its last slash.
    pub issuer: String,
    /// Without one, nobody signs in and only access tokens are taken.
    pub client: Option<Client>,
    /// An access token must name one of these. With none, no access token is taken.
    pub api_audiences: Vec<String>,
    /// Accepts access tokens that cannot be told from ID tokens, as Dex makes them.
    pub allow_untyped_tokens: bool,
    /// [`DEFAULT_ALGORITHMS`] if empty.
    pub algorithms: Vec<String>,
}

/// Whocan's registration at the provider.
#[derive(Clone, Default)]
pub struct Client {
    pub id: String,
    pub secret: Option<String>,
    pub redirect_url: String,
    /// Besides `openid`.
    pub scopes: Vec<String>,
    /// An ID token may have audiences beside the client's id only if one of these is among them.
    pub other_audiences: Vec<String>,
}

impl ProviderSettings {
    pub(crate) fn issuer_url(&self) -> Result<IssuerUrl> {
        let is_plain = |issuer: &IssuerUrl| {
            let url = issuer.url();
            matches!(url.scheme(), "https" | "http")
                && url.query().is_none()
                && url.fragment().is_none()
                && !url.path().contains("/.well-known/")
        };
        IssuerUrl::new(self.issuer.clone()).ok().filter(is_plain).ok_or_else(|| {
            Error::Settings(format!(
                "The issuer {} must be a URL without a query or `/.well-known/…`, such as `https://id.example.com/realms/main`.",
                shown(&self.issuer)
            ))
        })
    }

    pub(crate) fn allowed_algorithms(&self) -> Result<Vec<CoreJwsSigningAlgorithm>> {
        let named: Vec<&str> = self.algorithms.iter().map(String::as_str).collect();
        let names = if named.is_empty() { &DEFAULT_ALGORITHMS[..] } else { &named };
        let algorithm = |name: &&str| {
            let known = serde_json::from_value::<CoreJwsSigningAlgorithm>((*name).into()).ok();
            known
                .filter(|it| DEFAULT_ALGORITHMS.contains(name) && !it.uses_shared_secret())
                .ok_or_else(|| {
                    Error::Settings(format!(
                        "{} is not a signature algorithm that can be allowed. Choose among {}.",
                        shown(name),
                        DEFAULT_ALGORITHMS.join(", ")
                    ))
                })
        };
        names.iter().map(algorithm).collect()
    }
}
