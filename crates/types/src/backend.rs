//! The backends that make decisions, as operators see and switch them.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{CheckRequest, Decision, Relationship, RelationshipKey};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum BackendKind {
    Builtin,
    SpiceDb,
    OpenFga,
}

impl BackendKind {
    pub fn label(self) -> &'static str {
        match self {
            Self::Builtin => "Built-in engine",
            Self::SpiceDb => "SpiceDB",
            Self::OpenFga => "OpenFGA",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum BackendRole {
    /// It makes the decisions.
    Primary,
    /// It gets every write, and a sample of the checks to compare.
    Shadow,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum BackendHealth {
    Healthy,
    /// It is reachable, and does not have every change yet.
    CatchingUp,
    /// The latest attempt to reach it failed.
    Down,
}

/// How Whocan learns of what other applications write to a backend.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum FollowingState {
    /// It reads the backend's change feed.
    Feed,
    /// The feed is off or broken, so it compares everything on a timer.
    Comparing,
    /// The latest attempt failed. Delivery and checks do not depend on it.
    Failing,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Following {
    pub state: FollowingState,
    /// Why the feed is not being read.
    pub error: Option<String>,
    /// When everything on the backend was last compared with Whocan's database.
    pub compared_at: Option<DateTime<Utc>>,
}

/// What a backend stores and the model has no place for. It gives no access under this model.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct IgnoredRelationships {
    pub count: u64,
    /// The first 20, as the backend spells them.
    pub examples: Vec<String>,
}

impl IgnoredRelationships {
    const EXAMPLES: usize = 20;

    pub fn add(&mut self, key: &RelationshipKey) {
        self.count += 1;
        if self.examples.len() < Self::EXAMPLES {
            self.examples.push(key.to_string());
        }
    }
}

/// A change that a backend would not take, or a difference that waits for an operator. Later
/// changes go on without it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Refusal {
    /// A relationship, or `model`.
    pub what: String,
    pub reason: String,
    pub at: DateTime<Utc>,
    /// True if it is the backend's side that Whocan has not taken, since that would be a guess.
    pub held: bool,
}

/// A live check that the shadow answered differently.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Disagreement {
    /// Without its context, which may be private.
    pub check: CheckRequest,
    pub primary: Decision,
    /// Absent when the shadow could not decide it.
    pub shadow: Option<Decision>,
    pub revision: u64,
    pub at: DateTime<Utc>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BackendStatus {
    pub id: String,
    pub kind: BackendKind,
    pub role: BackendRole,
    pub url: Option<String>,
    pub store: Option<String>,
    /// The id of the OpenFGA model that Whocan uses, for applications to pin.
    pub model_id: Option<String>,
    /// How delivery to it is going.
    pub health: BackendHealth,
    /// How following it is going. Absent for the built-in engine.
    pub following: Option<Following>,
    /// How often it was found to have gone back to an earlier state, and was corrected.
    pub rollbacks: u64,
    pub last_rollback_at: Option<DateTime<Utc>>,
    /// As of the last comparison.
    pub ignored: IgnoredRelationships,
    /// The revision up to which it has every change.
    pub revision: u64,
    /// How many revisions it is behind.
    pub lag: u64,
    /// The latest failure, even if it is over.
    pub last_error: Option<String>,
    pub last_error_at: Option<DateTime<Utc>>,
    pub refusal_count: u64,
    /// The latest 100.
    pub refusals: Vec<Refusal>,
    /// How many live checks it was asked as a shadow.
    pub compared: u64,
    /// The latest 100.
    pub disagreements: Vec<Disagreement>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct BackendList {
    /// The primary, and then the shadow if there is one.
    pub items: Vec<BackendStatus>,
    /// When Whocan's own database was last found to have gone back in time and lost changes.
    pub database_rollback_at: Option<DateTime<Utc>>,
}

/// One relationship that the two sides do not have alike.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Difference {
    pub relationship: String,
    pub in_whocan: Option<Relationship>,
    pub in_backend: Option<Relationship>,
}

/// How a backend differs from Whocan's database. Changes that are still on their way are left out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Drift {
    /// How many relationships the two sides have between them.
    pub compared: u64,
    pub difference_count: u64,
    /// How many of the differences are relationships that the backend lacks.
    pub only_in_whocan_count: u64,
    /// How many are relationships that Whocan lacks.
    pub only_in_backend_count: u64,
    /// The first 1,000.
    pub differences: Vec<Difference>,
    pub model_differs: bool,
    /// How many of Whocan's relationships the backend's model has no place for. Keeping the
    /// backend's side removes them.
    pub stranded_count: u64,
    /// A count and examples for each form of them.
    pub stranded: Vec<String>,
    /// It stands for all of the above, so that a repair can be held to what was seen.
    pub fingerprint: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Side {
    Whocan,
    Backend,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Repair {
    /// The side that is right. The other is changed to match it.
    pub keep: Side,
    /// Refuse unless this is still the drift's `fingerprint`.
    #[serde(default)]
    pub expected_fingerprint: Option<String>,
}

impl Repair {
    pub fn keeping(keep: Side) -> Self {
        Self { keep, expected_fingerprint: None }
    }
}
