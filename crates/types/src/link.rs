//! Share links: a key that stands for a role on a resource.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{Entity, Labelled, ObjectRef};

/// What a link's key means.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum LinkMode {
    /// The key alone gives the link's role.
    CapabilityOnly,
    /// It gives the role to someone who is signed in.
    Identity,
    /// It gives nothing, and leads those who have access to the resource.
    #[default]
    FineGrained,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Link {
    pub id: String,
    pub resource: Entity,
    pub role: Labelled,
    pub mode: LinkMode,
    /// What its key gives, in this mode, on the resource that was asked about.
    pub permissions: Vec<Labelled>,
    /// The last four characters of the key.
    pub ends_with: String,
    pub creator_name: String,
    pub created_at: DateTime<Utc>,
    pub expires_at: Option<DateTime<Utc>>,
    /// Given once, on creating or rotating.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub key: Option<String>,
    /// The key in the `links.url` setting, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewLink {
    pub role: String,
    #[serde(default)]
    pub expires_at: Option<DateTime<Utc>>,
}

/// A resource that nobody owns, with a link to it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewOwnerlessResource {
    #[serde(rename = "type")]
    pub type_name: String,
    pub name: String,
    /// Made from the name if absent.
    #[serde(default)]
    pub id: Option<String>,
    /// The key's own if absent; for a deployment-wide key, none.
    #[serde(default)]
    pub organization: Option<String>,
    /// The link's role.
    pub role: String,
    /// After this it is deleted, unless someone has claimed it.
    pub lifetime_seconds: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkVisit {
    pub key: Option<String>,
    /// The link's resource if absent, or else something inside it.
    pub resource: Option<ObjectRef>,
    /// Refuses a visitor who lacks it. If absent, any permission will do.
    pub permission: Option<String>,
    /// With an API key: what tells the application's visitors apart, such as their address. Wrong
    /// keys are counted against each by itself.
    pub visitor: Option<String>,
}

/// A visit that is allowed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LinkAccess {
    pub resource: ObjectRef,
    /// All that the visitor can do there, by the link or by their own access.
    pub permissions: Vec<String>,
    /// The id of the signed-in visitor.
    pub person: Option<String>,
    /// Whether this visit made them the owner.
    pub claimed: bool,
    /// When the link ends, or its resource does.
    pub expires_at: Option<DateTime<Utc>>,
}
