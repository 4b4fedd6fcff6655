//! Organizations and their members.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{ObjectRef, Person};

/// A person's standing in an organization, weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum OrganizationRole {
    /// Someone from outside who holds a grant. It follows from grants and cannot be given.
    Guest,
    Viewer,
    Member,
    Admin,
    Owner,
}

impl OrganizationRole {
    /// The roles that can be given, strongest first.
    pub const ASSIGNABLE: [Self; 4] = [Self::Owner, Self::Admin, Self::Member, Self::Viewer];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Guest => "guest",
            Self::Viewer => "viewer",
            Self::Member => "member",
            Self::Admin => "admin",
            Self::Owner => "owner",
        }
    }

    pub fn parse(name: &str) -> Option<Self> {
        Self::ASSIGNABLE.into_iter().chain([Self::Guest]).find(|role| role.as_str() == name)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Guest => "Guest",
            Self::Viewer => "Viewer",
            Self::Member => "Member",
            Self::Admin => "Admin",
            Self::Owner => "Owner",
        }
    }
}

/// What the caller may do in an organization.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Abilities {
    /// See its people, groups, resources, invitations and audit log.
    pub read: bool,
    /// Change them, except for owners.
    pub manage: bool,
    /// Change owners, and rename or delete the organization.
    pub own: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Organization {
    pub id: String,
    pub name: String,
    /// How relationships name it.
    pub object: ObjectRef,
    pub created_at: DateTime<Utc>,
    /// The caller's role in it.
    pub role: Option<OrganizationRole>,
    pub can: Abilities,
}

/// How much an organization holds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct OrganizationSummary {
    pub members: u64,
    pub guests: u64,
    pub groups: u64,
    pub resources: u64,
    pub pending_invitations: u64,
}

/// What an organization's admins should look at.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Attention {
    pub guests: u64,
    /// Grants that end before `expiring_before`.
    pub expiring_grants: u64,
    /// A week from now.
    pub expiring_before: DateTime<Utc>,
    /// Open, and sent more than three days ago.
    pub stale_invitations: u64,
    /// At the top of the tree, with nobody in a role that can share them.
    pub ownerless_resources: u64,
    /// Grants to everyone.
    pub public_grants: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewOrganization {
    pub name: String,
    /// Made from the name if absent. Choosing one takes an operator, a deployment-wide key or
    /// `--trust-organizations`.
    #[serde(default)]
    pub id: Option<String>,
    /// One of the model's organization types; the first if absent.
    #[serde(default, rename = "type")]
    pub type_name: Option<String>,
    /// The first owner's id. A key must give one; a person becomes the owner.
    #[serde(default)]
    pub owner: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct OrganizationUpdate {
    pub name: String,
}

/// Makes a member an owner. A caller who is an owner becomes an admin.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct OwnershipTransfer {
    /// The new owner's id.
    pub person: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Member {
    pub person: Person,
    pub role: OrganizationRole,
    /// Set when the role comes from a relationship that expires.
    pub expires_at: Option<DateTime<Utc>>,
    pub joined_at: DateTime<Utc>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct MemberFilter {
    pub role: Option<OrganizationRole>,
}

/// Adds someone without an invitation. For keys and operators.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewMember {
    /// The person's id.
    pub person: String,
    pub role: OrganizationRole,
    /// A name for someone who has not signed in yet.
    #[serde(default)]
    pub name: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct MemberUpdate {
    pub role: OrganizationRole,
}
