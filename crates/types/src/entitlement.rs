//! What groups entitle their people to, for systems that filter inside their own index.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::Entity;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Entitlements {
    /// Exact names, by the name of their list, such as `pipelines`.
    pub allow_lists: BTreeMap<String, BTreeSet<String>>,
    pub acl_tags: BTreeSet<String>,
    pub labels: BTreeSet<String>,
    pub clearance: Option<u32>,
}

/// How documents are classified, besides their ACL tags.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Classification {
    #[default]
    None,
    Labels,
    Clearance,
}

/// Whose context is meant.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct ContextQuery {
    /// If absent: the key's, the one in the settings, or the only one that there is.
    pub organization: Option<String>,
    /// A person's id. If absent, the caller or, for a key, someone who is not signed in.
    pub person: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct EntitlingGroup {
    pub group: Entity,
    pub entitlements: Entitlements,
}

/// The union of what a person's groups carry, and the highest of their levels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AccessContext {
    pub person: Option<String>,
    /// Whether it is the `anonymous` group's, for want of any other.
    pub is_anonymous: bool,
    pub entitlements: Entitlements,
    /// The groups that carry any, by name.
    pub groups: Vec<EntitlingGroup>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DescribedDocument {
    pub id: String,
    #[serde(default)]
    pub acl_tags: Vec<String>,
    #[serde(default)]
    pub labels: Vec<String>,
    #[serde(default)]
    pub level: Option<u32>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DocumentEdge {
    pub from: String,
    pub to: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct DocumentFilter {
    pub documents: Vec<DescribedDocument>,
    #[serde(default)]
    pub edges: Vec<DocumentEdge>,
    /// The documents from which the edges are followed.
    #[serde(default)]
    pub start: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Concealment {
    Acl,
    Labels,
    Clearance,
    /// It has no label or no level.
    Unclassified,
    /// It is reached only through a hidden document.
    Travel,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct HiddenDocument {
    pub id: String,
    pub reason: Concealment,
}

/// Both lists are in the order given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct FilteredDocuments {
    pub visible: Vec<String>,
    pub hidden: Vec<HiddenDocument>,
}

/// What the caller's columns or properties are called.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct FilterFields {
    /// `acl_tags` if absent.
    pub acl_tags_field: Option<String>,
    /// `labels` if absent.
    pub labels_field: Option<String>,
    /// `level` if absent.
    pub level_field: Option<String>,
    /// For PostgreSQL, the number of the first parameter; 1 if absent.
    pub first_parameter: Option<u16>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PostgresFilter {
    /// For a `WHERE` clause.
    pub condition: String,
    /// Each is a list of texts or a number.
    pub parameters: Vec<serde_json::Value>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct WeaviateFilter {
    /// Null when every document is visible.
    #[serde(rename = "where")]
    pub filter: Option<serde_json::Value>,
}
