//! Sessions, and what the identity provider said at sign-in.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

/// One signed-in browser.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Session {
    pub id: String,
    /// Whether this request was sent with it.
    pub is_current: bool,
    /// The network address that it was started from.
    pub address: Option<String>,
    pub user_agent: Option<String>,
    pub created_at: DateTime<Utc>,
    /// To within a minute.
    pub last_used_at: DateTime<Utc>,
    /// It ends sooner if it goes unused.
    pub expires_at: DateTime<Utc>,
}

/// What the provider said about a person when they last signed in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ProviderIdentity {
    pub issuer: String,
    pub subject: String,
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub claims: crate::Context,
    /// What the rules gave, a sentence each.
    pub given: Vec<String>,
    /// What could not be trusted, decided or applied, a sentence each.
    pub warnings: Vec<String>,
    pub received_at: DateTime<Utc>,
}
