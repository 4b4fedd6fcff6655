//! Groups of people and of other groups.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{Entity, SubjectRef};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Group {
    pub id: String,
    /// How a grant names its members, such as `group:eng#member`.
    pub subject: SubjectRef,
    pub name: String,
    pub description: String,
    /// People who are directly in it.
    pub people: u64,
    /// Groups that are directly in it.
    pub groups: u64,
    pub created_at: DateTime<Utc>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct GroupFilter {
    /// Only the groups that directly contain this person (`user:anne`) or group (`group:eng#member`).
    pub member: Option<SubjectRef>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewGroup {
    pub name: String,
    #[serde(default)]
    pub description: Option<String>,
    /// Made from the name if absent.
    #[serde(default)]
    pub id: Option<String>,
}

/// An absent field stays as it is.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct GroupUpdate {
    pub name: Option<String>,
    pub description: Option<String>,
}

/// A person or group that is directly in a group.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct GroupMember {
    pub member: Entity,
    pub added_at: DateTime<Utc>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewGroupMember {
    /// A person (`user:anne`) or a group (`group:eng#member`).
    pub member: SubjectRef,
}
