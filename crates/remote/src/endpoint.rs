//! A server's URL and token, and failures worded so that neither gives away a secret.

use std::{error::Error, time::Duration};

use reqwest::{Url, header::HeaderValue};
use whocan_oauth::TokenSource;
use whocan_types::{BackendAddress, BackendKind};

use crate::{RemoteError, Result};

const MOST_SAID: usize = 600;

pub(crate) struct Endpoint {
    kind: BackendKind,
    pub url: Url,
    token: Option<String>,
    pub authorization: Option<HeaderValue>,
    /// In place of a fixed token.
    pub token_source: Option<TokenSource>,
}

impl Endpoint {
    /// No refusal repeats the URL, as a mistyped one may hold a password.
    pub fn new(address: &BackendAddress) -> Result<Self> {
        let (kind, label) = (address.kind, address.kind.label());
        let refused = |fault: &str| RemoteError::Refused(format!("{label}'s {fault}."));
        let url = address.url.as_deref().and_then(|url| Url::parse(url).ok());
        let Some(url) = url.filter(|url| matches!(url.scheme(), "http" | "https")) else {
            let port = if kind == BackendKind::SpiceDb { 50051 } else { 8080 };
            return Err(refused(&format!(
                "URL must start with `http://` or `https://`, as in `http://localhost:{port}`"
            )));
        };
        if !url.username().is_empty() || url.password().is_some() {
            return Err(refused("URL cannot hold a user or password. Give the token separately"));
        }
        if url.query().is_some() || url.fragment().is_some() {
            return Err(refused("URL cannot have a `?` or `#` part"));
        }
        if kind == BackendKind::SpiceDb && url.path() != "/" {
            return Err(refused("URL cannot have a path: it is the host and the gRPC port"));
        }
        let token = address.token.as_deref().map(str::trim).filter(|token| !token.is_empty());
        let header = |token: &str| match HeaderValue::from_str(&format!("Bearer {token}")) {
            Ok(mut header) if token.is_ascii() => {
                header.set_sensitive(true);
                Ok(header)
            }
            _ => Err(refused("token can only hold printable ASCII characters")),
        };
        let authorization = token.map(header).transpose()?;
        let token_source = match &address.client_credentials {
            None => None,
            Some(_) if kind == BackendKind::SpiceDb => {
                return Err(refused("API takes a token, not client credentials"));
            }
            Some(_) if token.is_some() => {
                return Err(refused("token and client credentials are both set. Keep one"));
            }
            Some(credentials) => Some(crate::tokens::source_for(credentials)?),
        };
        Ok(Self { kind, url, token: token.map(str::to_owned), authorization, token_source })
    }

    pub fn is_tls(&self) -> bool {
        self.url.scheme() == "https"
    }

    pub fn base(&self) -> &str {
        self.url.as_str().trim_end_matches('/')
    }

    /// A server's words, on one line and without the token, which a proxy may echo.
    pub fn cleaned(&self, said: &str) -> String {
        let mut said = said.to_owned();
        if let Some(token) = &self.token {
            said = said.replace(token, "[token]");
        }
        let plain = said.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
        plain.take(MOST_SAID).collect()
    }

    pub fn refused(&self, said: &str) -> RemoteError {
        RemoteError::Refused(format!("{} refused it: {}", self.kind.label(), self.cleaned(said)))
    }

    /// `what` goes on from the server's name, as in "has no store".
    pub fn unavailable(&self, what: &str) -> RemoteError {
        RemoteError::Unavailable(format!("{} at {} {what}", self.kind.label(), self.base()))
    }

    pub fn failed(&self, said: &str) -> RemoteError {
        self.unavailable(&format!("failed: {}", self.cleaned(said)))
    }

    pub fn unauthorized(&self) -> RemoteError {
        self.unavailable(match self.token {
            Some(_) => "does not accept the token.",
            None if self.token_source.is_some() => {
                "does not accept the issuer's access token. Check the audience and the issuer."
            }
            None => "needs a token.",
        })
    }

    pub fn silent(&self, limit: Duration) -> RemoteError {
        self.unavailable(&format!("did not answer within {} s.", limit.as_secs()))
    }

    pub fn unreachable(&self, error: &(dyn Error + 'static)) -> RemoteError {
        let root = std::iter::successors(Some(error), |&error| error.source()).last();
        let cause = self.cleaned(&root.unwrap_or(error).to_string());
        let hint = match cause.contains("UnknownIssuer") {
            true => " To trust a private authority, name its certificate in SSL_CERT_FILE.",
            false => "",
        };
        self.unavailable(&format!("cannot be reached: {cause}.{hint}"))
    }
}
