//! Changes that have not been made yet, and what they would do.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{
    Entity, ExplainedPath, Labelled, ObjectRef, OrganizationRole, Relationship,
    RelationshipChanges, Sentence, SubjectRef,
};

/// One change in an organization. `grant`, `group` and `person` are ids in its collections.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case", deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Change {
    Grant {
        resource: ObjectRef,
        role: String,
        subject: SubjectRef,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        expires_at: Option<DateTime<Utc>>,
    },
    ChangeGrant {
        grant: String,
        role: String,
    },
    Revoke {
        grant: String,
    },
    AddToGroup {
        group: String,
        member: SubjectRef,
    },
    RemoveFromGroup {
        group: String,
        member: SubjectRef,
    },
    DeleteGroup {
        group: String,
    },
    ChangeRole {
        person: String,
        role: OrganizationRole,
    },
    RemoveMember {
        person: String,
    },
    /// With no parent, to the top of the tree.
    Move {
        resource: ObjectRef,
        parent: Option<ObjectRef>,
    },
    DeleteResource {
        resource: ObjectRef,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Changes {
    pub changes: Vec<Change>,
}

/// Changes that together reach a goal.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Plan {
    pub changes: Vec<Change>,
    /// One for each change.
    pub descriptions: Vec<Sentence>,
    /// The same as relationships.
    pub relationships: RelationshipChanges,
}

/// What it takes to end one person's access to a resource.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AccessRemoval {
    #[serde(flatten)]
    pub plan: Plan,
    /// The permissions that no change for this person alone can take.
    pub remaining: Vec<Labelled>,
}

/// Either relationships to write and delete, or changes in an organization.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SimulationRequest {
    pub write: Vec<Relationship>,
    pub delete: Vec<Relationship>,
    pub organization: Option<String>,
    pub changes: Vec<Change>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Direction {
    Gain,
    Loss,
}

/// Who gains or loses one permission, and where. Not each of them does on each resource.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct PermissionEffect {
    pub direction: Direction,
    #[serde(rename = "type")]
    pub type_name: String,
    pub permission: Labelled,
    /// Whether it is also so for everyone whom no relationship names.
    pub everyone: bool,
    pub people_count: u64,
    /// The first 100, by id; none for a caller who cannot read the organization.
    pub people: Vec<Entity>,
    pub resource_count: u64,
    /// The same.
    pub resources: Vec<Entity>,
}

/// Effects on the same people and resources, in words: "14 people lose edit on 230 documents."
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct EffectSummary {
    pub direction: Direction,
    #[serde(flatten)]
    pub text: Sentence,
    /// Its places in `effects`.
    pub effects: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Simulation {
    /// The revision that the changes were tried on.
    pub revision: u64,
    /// Losses first. Empty if nobody gains or loses anything.
    pub effects: Vec<PermissionEffect>,
    pub summaries: Vec<EffectSummary>,
    /// A few of those who lose a path and keep the access, each with the path that remains.
    pub kept: Vec<ExplainedPath>,
}
