//! Grants: relationships that give a role on a resource, or block someone from it.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{Condition, Entity, Labelled, ObjectRef, SubjectRef};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Grant {
    /// Follows from the resource, role and subject, so a new role gives a new id. Empty when
    /// the subject is another organization's.
    pub id: String,
    pub resource: Entity,
    pub role: Labelled,
    /// Whether it takes access away.
    pub is_block: bool,
    pub subject: Entity,
    pub expires_at: Option<DateTime<Utc>>,
    pub condition: Option<Condition>,
    /// The name of whoever made it.
    pub granted_by: String,
    pub granted_at: DateTime<Utc>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct GrantFilter {
    pub resource: Option<ObjectRef>,
    pub subject: Option<SubjectRef>,
    /// Only those that expire before this.
    pub expires_before: Option<DateTime<Utc>>,
}

/// Gives a role. If the subject already has it, the expiry and condition are replaced.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewGrant {
    pub resource: ObjectRef,
    pub role: String,
    pub subject: SubjectRef,
    #[serde(default)]
    pub expires_at: Option<DateTime<Utc>>,
    #[serde(default)]
    pub condition: Option<Condition>,
}

/// An absent field stays as it is.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct GrantUpdate {
    pub role: Option<String>,
    /// Null takes the expiry away.
    #[serde(deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Option<DateTime<Utc>>>,
}

/// Tells a field that is null from one that is absent.
fn present<'de, T, D>(deserializer: D) -> Result<Option<T>, D::Error>
where
    T: Deserialize<'de>,
    D: serde::Deserializer<'de>,
{
    T::deserialize(deserializer).map(Some)
}
