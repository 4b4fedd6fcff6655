//! People, and what they are to the deployment.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{OrganizationRole, SubjectRef};

/// A role over all organizations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum PlatformRole {
    /// Reads and explains everywhere, and changes nothing.
    Support,
    /// May do everything.
    Operator,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Person {
    pub id: String,
    /// How relationships and checks name this person.
    pub subject: SubjectRef,
    pub name: String,
    /// Absent for someone who is known only from relationships.
    pub email: Option<String>,
    pub platform_role: Option<PlatformRole>,
}

/// A person's place in one organization.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Affiliation {
    pub organization: String,
    pub organization_name: String,
    pub role: OrganizationRole,
}

/// A person with their organizations (the first 1,000 by name).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Profile {
    pub person: Person,
    pub organizations: Vec<Affiliation>,
}

/// Signs in as any address, making the account if it is new. Development only.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DevSignIn {
    pub email: String,
    #[serde(default)]
    pub name: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewSession {
    /// Send it as `Authorization: Bearer`, or in the session cookie.
    pub token: String,
    pub expires_at: DateTime<Utc>,
    pub person: Person,
}

/// A message in the development inbox.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct InboxMessage {
    pub id: String,
    pub to: String,
    pub subject: String,
    pub text: String,
    /// The address that the message asks its reader to open.
    pub link: String,
    pub sent_at: DateTime<Utc>,
}
