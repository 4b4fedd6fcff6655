//! Access tokens from OAuth's client credentials grant (RFC 6749, section 4.4).
//!
//! Ask a [`TokenSource`] for a token before each use. It keeps the token, and renews it in time.

mod issuer;
mod retry_after;
mod source;

use std::{fmt, sync::Arc};

pub use retry_after::retry_after;
pub use source::TokenSource;

/// The text is for operators: it may name a host, and never holds a secret.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The credentials are malformed, and nothing was sent.
    #[error("{0}")]
    Settings(String),
    /// The issuer does not accept the client, its secret or what it asked for.
    #[error("{0}")]
    Refused(String),
    /// The issuer cannot be reached, is busy, or gave an answer that cannot be used.
    #[error("{0}")]
    Unavailable(String),
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Credentials {
    /// The issuer's token endpoint, as in `https://auth.example.com/oauth/token`.
    pub token_url: String,
    pub client_id: String,
    pub client_secret: String,
    pub audience: Option<String>,
    pub scopes: Vec<String>,
}

/// Leaves out the secret, and the URL, which may hold a password if it is mistyped.
impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").field("client_id", &self.client_id).finish_non_exhaustive()
    }
}

/// An access token. It is printable ASCII without spaces, so it fits in a header.
#[derive(Clone, PartialEq, Eq)]
pub struct Token(Arc<str>);

impl Token {
    pub fn secret(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Token").finish_non_exhaustive()
    }
}
