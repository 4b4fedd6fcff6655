//! The registry of resources, and the tree that they form.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{Entity, Labelled, ObjectRef};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Resource {
    /// How relationships and routes name it: `document:plan`.
    pub id: ObjectRef,
    pub name: String,
    pub type_label: String,
    /// Absent when no parent link leads to an organization.
    pub organization: Option<String>,
    /// Absent at the top of the tree.
    pub parent: Option<ObjectRef>,
    pub has_children: bool,
    pub created_at: DateTime<Utc>,
}

/// One resource, and what the caller can do with it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ResourceDetail {
    pub resource: Resource,
    /// From the top of the tree down to its parent; empty for callers who cannot read the tree.
    pub ancestors: Vec<Entity>,
    /// The permissions that a signed-in caller has on it.
    pub permissions: Vec<Labelled>,
    /// The roles and blocks that the caller may give on it.
    pub grantable: Vec<String>,
    /// Whether the caller may see who has access to it.
    pub can_see_access: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct ResourceFilter {
    /// Only what is directly inside this resource.
    pub parent: Option<ObjectRef>,
    /// Only what is at the top of the tree.
    pub top_level: bool,
    /// Only those at the top of the tree that have nobody in a role that can share them.
    pub ownerless: bool,
    #[serde(rename = "type")]
    pub type_name: Option<String>,
    /// Only what can contain a resource of this type.
    pub can_contain: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewResource {
    #[serde(rename = "type")]
    pub type_name: String,
    pub name: String,
    /// The id that your application uses, without the type. Made from the name if absent.
    #[serde(default)]
    pub id: Option<String>,
    /// Absent for the top of the tree.
    #[serde(default)]
    pub parent: Option<ObjectRef>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ResourceUpdate {
    pub name: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ResourceMove {
    /// Null for the top of the tree. It cannot be left out.
    #[serde(deserialize_with = "Option::deserialize")]
    #[cfg_attr(feature = "openapi", schema(required))]
    pub parent: Option<ObjectRef>,
}
