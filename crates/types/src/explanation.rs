//! Why a decision came out as it did.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{Decision, Entity, Labelled, Link, Plan, Relationship, Sentence};

/// One relationship, as people read it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Step {
    pub subject: Entity,
    pub relation: Labelled,
    pub resource: Entity,
    /// "Design is an editor of Brand".
    #[serde(flatten)]
    pub text: Sentence,
    /// Absent for one that was given with the question, or that is another organization's.
    pub granted_by: Option<String>,
    pub granted_at: Option<DateTime<Utc>>,
    pub expires_at: Option<DateTime<Utc>>,
}

/// One way in which access is given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ExplainedPath {
    #[serde(flatten)]
    pub text: Sentence,
    /// From the subject to the resource. Those of other organizations are left out.
    pub relationships: Vec<Relationship>,
    /// Each from the subject to the resource. There are several where they are needed together.
    pub chains: Vec<Vec<Step>>,
    /// When the first of them expires.
    pub expires_at: Option<DateTime<Utc>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum ReasonCode {
    NoGrant,
    Expired,
    /// A relationship that would have given it was deleted.
    Removed,
    Blocked,
    /// The permission needs several things at once, and one is missing.
    RequirementMissing,
    ConditionFalse,
    ContextMissing,
}

/// One thing that stands in the way of access.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Reason {
    pub code: ReasonCode,
    #[serde(flatten)]
    pub text: Sentence,
    pub relationships: Vec<Relationship>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Explanation {
    pub allowed: bool,
    pub decision: Decision,
    pub revision: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing_context: Vec<String>,
    pub permission: Labelled,
    /// The verdict in words: "Dana can edit Brand."
    pub summary: String,
    /// One for each distinct chain of relationships, shortest first. Empty unless allowed.
    pub paths: Vec<ExplainedPath>,
    /// Whether there are more paths than are shown.
    pub more_paths: bool,
    /// How many paths there are. With `more_paths`, at least this many.
    pub path_count: u64,
    /// Empty when allowed.
    pub reasons: Vec<Reason>,
    /// When denied, the smallest changes that would each allow it, least privilege first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fixes: Vec<Plan>,
    /// The share links whose key would give the permission, for callers who read the organization.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<Link>,
    /// Set when the backend's decision is not what Whocan's relationships give. The paths and
    /// reasons are then those of Whocan's own evaluation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub disagreement: Option<String>,
}

/// Every permission of one subject on one resource, explained.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AccessExplanation {
    pub subject: Entity,
    pub resource: Entity,
    pub permissions: Vec<Explanation>,
    /// The newest share links that cover the resource, for callers who read the organization.
    pub links: Vec<Link>,
}
