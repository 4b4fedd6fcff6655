//! One identity provider.

use openidconnect::core::CoreJwsSigningAlgorithm;

use crate::{
    Client, Error, ProviderSettings, Result, Timestamp,
    discovery::{Discovery, USUAL_AGE},
    tokens::Verified,
};

pub struct Provider {
    pub(crate) settings: ProviderSettings,
    pub(crate) algorithms: Vec<CoreJwsSigningAlgorithm>,
    pub(crate) discovery: Discovery,
    pub(crate) verified: Verified,
}

impl Provider {
    /// Checks the settings. The provider is not asked anything yet.
    pub fn new(settings: ProviderSettings) -> Result<Self> {
        Ok(Self {
            algorithms: settings.allowed_algorithms()?,
            discovery: Discovery::new(settings.issuer_url()?)?,
            verified: Verified::default(),
            settings,
        })
    }

    pub fn issuer(&self) -> &str {
        &self.settings.issuer
    }

    /// Whether people can sign in, as opposed to only calling with access tokens.
    pub fn signs_in(&self) -> bool {
        self.settings.client.is_some()
    }

    /// Reads the provider's configuration and keys, unless they are fresh.
    pub async fn discover(&self, now: Timestamp) -> Result<()> {
        self.discovery.metadata(USUAL_AGE, now).await.map(drop)
    }

    pub(crate) fn client(&self) -> Result<&Client> {
        let unset = || Error::Settings("Signing in needs a client id.".into());
        self.settings.client.as_ref().ok_or_else(unset)
    }

    /// The origin that signing out leads to, as far as it is known without asking.
    pub fn sign_out_origin(&self) -> String {
        let metadata = self.discovery.latest();
        let endpoint =
            metadata.as_ref().and_then(|it| it.additional_metadata().end_session_endpoint.as_ref());
        endpoint.map_or(self.discovery.issuer.url(), |it| it.url()).origin().ascii_serialization()
    }
}
