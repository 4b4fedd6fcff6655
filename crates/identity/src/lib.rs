//! OpenID Connect sign-in, access tokens, and rules over their claims.
//!
//! A [`Provider`] proves who someone is and hands over their [`Claims`]. [`Rules`] say what those
//! claims entitle them to. Nothing here stores anything, and the time is always passed in.

mod claims;
mod discovery;
mod flow;
mod http;
mod logout;
mod provider;
mod rules;
mod settings;
mod signature;
#[cfg(feature = "testing")]
pub mod testing;
mod token_type;
mod tokens;
mod user_info;
mod vendors;

pub use claims::{Claims, EmailTrust};
pub use flow::{Attempt, Prompt, SignedIn};
pub use logout::{Logout, ProviderSession};
pub use provider::Provider;
pub use rules::{Entitlement, Role, Rule, Rules, Ruling};
pub use settings::{Client, DEFAULT_ALGORITHMS, ProviderSettings};

type Timestamp = chrono::DateTime<chrono::Utc>;
type Result<T> = std::result::Result<T, Error>;

/// Each holds a sentence that names the cause, and never a token or a secret.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The settings are wrong, or do not fit the provider. Trying again will not help.
    #[error("{0}")]
    Settings(String),
    /// The provider does not answer, or answers nonsense.
    #[error("{0}")]
    Unavailable(String),
    /// The token or code proves nothing.
    #[error("{0}")]
    Refused(String),
}

/// Someone else's text, short and on one line, for a message.
fn shown(text: &str) -> String {
    let plain = text.chars().take(200).map(|c| if c.is_control() || c == '`' { ' ' } else { c });
    format!("`{}`", plain.collect::<String>())
}
