//! The backends that make decisions, as operators see and switch them.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{CheckRequest, Decision, Relationship};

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

/// A change that a backend would not take. Later ones go on without it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Refusal {
    /// A relationship, or `model`.
    pub what: String,
    pub reason: String,
    pub at: DateTime<Utc>,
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
    pub health: BackendHealth,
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
    /// The first 1,000.
    pub differences: Vec<Difference>,
    pub model_differs: bool,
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
}
