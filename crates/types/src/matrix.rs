//! Effective permissions in tables: a resource's people, and two people side by side.

use serde::{Deserialize, Serialize};

use crate::{AsOf, Entity, Labelled, Link, OrganizationRole, Page};

/// A permission that someone has on a resource.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct HeldPermission {
    pub name: String,
    pub label: String,
    /// No role of their own on that resource gives it: it comes through a group, a parent or the
    /// organization.
    pub is_inherited: bool,
    /// Every path to it expires.
    pub is_expiring: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct MatrixFilter {
    /// Only those who have this permission.
    pub permission: Option<String>,
    /// Only guests.
    pub guests: bool,
    /// Only those with an inherited permission.
    pub inherited: bool,
    /// Only those with an expiring permission.
    pub expiring: bool,
    pub as_of: Option<AsOf>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct MatrixRow {
    pub person: Entity,
    /// In the resource's organization, today.
    pub role: Option<OrganizationRole>,
    pub permissions: Vec<HeldPermission>,
    /// Permissions that depend on a condition.
    pub conditional: Vec<Labelled>,
}

/// A permission that everyone has, named or not.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PublicPermission {
    pub permission: Labelled,
    pub is_conditional: bool,
    pub except_count: u64,
    /// The first 100.
    pub except: Vec<Entity>,
}

/// Everyone who has some permission on a resource, with groups expanded, by name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Matrix {
    pub resource: Entity,
    /// The columns.
    pub permissions: Vec<Labelled>,
    pub everyone: Vec<PublicPermission>,
    /// The newest share links that cover it.
    pub links: Vec<Link>,
    /// How many match, on all pages.
    pub total: u64,
    /// How many more have access through another organization, and are not named.
    pub outsiders: u64,
    #[serde(flatten)]
    pub rows: Page<MatrixRow>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct ComparisonQuery {
    /// A person's id.
    pub first: String,
    /// Another's.
    pub second: String,
    pub as_of: Option<AsOf>,
}

/// One of two people, as they are today.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Compared {
    pub person: Entity,
    pub role: OrganizationRole,
    /// The groups, nested ones included, that the other is not in.
    pub own_groups: Vec<Entity>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AccessDifference {
    pub resource: Entity,
    pub only_first: Vec<Labelled>,
    pub only_second: Vec<Labelled>,
}

/// The resources on which two people's permissions differ, by name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Comparison {
    pub first: Compared,
    pub second: Compared,
    pub total: u64,
    #[serde(flatten)]
    pub differences: Page<AccessDifference>,
}
