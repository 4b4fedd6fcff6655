//! Who has access to a resource, and what a person has access to.

use serde::{Deserialize, Serialize};

use crate::{AsOf, Entity, ExplainedPath, Grant, HeldPermission, Labelled, ObjectRef, Page};

/// A grant on another object that reaches this resource.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct InheritedGrant {
    /// Its `resource` is where the access comes from.
    pub grant: Grant,
    /// What it gives here or, for a block, takes away.
    pub permissions: Vec<Labelled>,
}

/// An organization role that reaches a resource, such as "Admins of Acme".
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct InheritedRole {
    pub organization: Entity,
    pub role: Labelled,
    /// How many hold it; zero for another organization's, whose size is not the caller's to know.
    pub holders: u64,
    pub permissions: Vec<Labelled>,
}

/// The access that a resource gets from elsewhere. Its direct access is its grants.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct InheritedAccess {
    pub organization_roles: Vec<InheritedRole>,
    #[serde(flatten)]
    pub grants: Page<InheritedGrant>,
}

/// What a grant's subject has on its resource without the grant.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RemainingAccess {
    pub grant: Grant,
    /// The permissions that go with the grant.
    pub loses: Vec<Labelled>,
    /// The permissions that the subject has all the same.
    pub keeps: Vec<Labelled>,
    /// The paths by which they keep them.
    pub paths: Vec<ExplainedPath>,
}

/// A resource that a person can reach.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ReachableResource {
    pub resource: Entity,
    /// The resource that contains it, if the caller may know.
    pub parent: Option<Entity>,
    pub permissions: Vec<HeldPermission>,
    /// Permissions that depend on a condition.
    pub conditional: Vec<Labelled>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct ReachFilter {
    /// Only this organization's resources. Required of callers who cannot read all.
    pub organization: Option<String>,
    #[serde(rename = "type")]
    pub type_name: Option<String>,
    /// Only where the person has this permission.
    pub permission: Option<String>,
    /// Only where a permission is inherited.
    pub inherited: bool,
    /// Only where a permission expires.
    pub expiring: bool,
    pub as_of: Option<AsOf>,
}

/// Everything a person can reach, a page at a time, by name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Reach {
    /// How many match, on all pages. It can be null where there are over 10,000 resources to count.
    pub total: Option<u64>,
    #[serde(flatten)]
    pub resources: Page<ReachableResource>,
}

/// Whom to suggest in a picker.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CandidateFilter {
    /// Suggest those who can get a role on this resource, instead of those who can join a group.
    pub resource: Option<ObjectRef>,
}
