//! Checks and lookups.

use serde::{Deserialize, Serialize};

use crate::{AsOf, Context, ObjectRef, Problem, Relationship, SubjectRef};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Decision {
    Allowed,
    Denied,
    /// It depends on context that was not given. Treat it as denied.
    Conditional,
}

/// May this subject do this to this resource?
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CheckRequest {
    pub subject: SubjectRef,
    pub permission: String,
    pub resource: ObjectRef,
    /// Values for the parameters of conditions.
    #[serde(default, skip_serializing_if = "Context::is_empty")]
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub context: Context,
    /// Relationships that hold for this question only.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub contextual_relationships: Vec<Relationship>,
    /// Answer as it was then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub as_of: Option<AsOf>,
}

impl CheckRequest {
    pub fn new(subject: SubjectRef, permission: &str, resource: ObjectRef) -> Self {
        let (context, contextual_relationships) = Default::default();
        Self {
            subject,
            permission: permission.into(),
            resource,
            context,
            contextual_relationships,
            as_of: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CheckResponse {
    /// True only when `decision` is `allowed`.
    pub allowed: bool,
    pub decision: Decision,
    /// The revision that the answer rests on.
    pub revision: u64,
    /// The parameters that a conditional decision waits for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing_context: Vec<String>,
    /// In a batch, why this check was denied without being decided.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<Problem>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BatchCheckRequest {
    pub checks: Vec<CheckRequest>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BatchCheckResponse {
    /// One for each check, in order, all from one revision.
    pub results: Vec<CheckResponse>,
}

/// What can this subject do to this resource?
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PermissionsRequest {
    pub subject: SubjectRef,
    pub resource: ObjectRef,
    #[serde(default)]
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub context: Context,
}

/// In the model's order.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct HeldPermissions {
    pub permissions: Vec<String>,
    /// Those that depend on context that was not given.
    pub conditional: Vec<String>,
}

/// On which resources of a type does this subject have this permission?
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LookupResourcesRequest {
    pub subject: SubjectRef,
    pub permission: String,
    #[serde(rename = "type")]
    pub type_name: String,
    #[serde(default)]
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub context: Context,
    #[serde(default)]
    pub contextual_relationships: Vec<Relationship>,
    /// Answer as it was then.
    #[serde(default)]
    pub as_of: Option<AsOf>,
    /// From 1 to 1,000; 100 if absent.
    #[serde(default)]
    pub limit: Option<u32>,
    #[serde(default)]
    pub cursor: Option<String>,
}

impl LookupResourcesRequest {
    pub fn new(subject: SubjectRef, permission: &str, type_name: &str) -> Self {
        let (context, contextual_relationships, limit, cursor) = Default::default();
        let (permission, type_name) = (permission.into(), type_name.into());
        Self {
            subject,
            permission,
            type_name,
            context,
            contextual_relationships,
            as_of: None,
            limit,
            cursor,
        }
    }
}

/// Which subjects of a type have this permission on this resource?
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LookupSubjectsRequest {
    pub resource: ObjectRef,
    pub permission: String,
    /// A type (`user`), or a type and relation (`group#member`).
    #[serde(rename = "type")]
    pub type_name: String,
    #[serde(default)]
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub context: Context,
    #[serde(default)]
    pub contextual_relationships: Vec<Relationship>,
    /// Answer as it was then.
    #[serde(default)]
    pub as_of: Option<AsOf>,
    /// From 1 to 1,000; 100 if absent.
    #[serde(default)]
    pub limit: Option<u32>,
    #[serde(default)]
    pub cursor: Option<String>,
}

impl LookupSubjectsRequest {
    pub fn new(resource: ObjectRef, permission: &str, type_name: &str) -> Self {
        let (context, contextual_relationships, limit, cursor) = Default::default();
        let (permission, type_name) = (permission.into(), type_name.into());
        Self {
            resource,
            permission,
            type_name,
            context,
            contextual_relationships,
            as_of: None,
            limit,
            cursor,
        }
    }
}

/// A result that depends on context that was not given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ConditionalItem {
    pub item: String,
    pub missing_context: Vec<String>,
}

/// One page of a lookup, in order of id. The list is complete once `next_cursor` is null.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct LookupResponse {
    /// What is allowed. `user:*` means everyone but `excluded` and `conditional`.
    pub items: Vec<String>,
    pub next_cursor: Option<String>,
    pub revision: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditional: Vec<ConditionalItem>,
    /// All who are left out of a wildcard, on the page that holds the wildcard.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub excluded: Vec<String>,
    /// On the first page: what is left out because SpiceDB or OpenFGA would not decide it. A check
    /// of one says why.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub undecided: Vec<String>,
}
