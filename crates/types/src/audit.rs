//! The audit log: who did what, and when.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum ActorKind {
    Person,
    Key,
    /// Whocan itself: expiry, start-up and the command line.
    System,
    /// Another application, writing straight to a backend. The id is the backend's.
    External,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Actor {
    pub kind: ActorKind,
    pub id: String,
    /// As it was at the time.
    pub name: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct AuditEvent {
    pub id: u64,
    pub at: DateTime<Utc>,
    /// Absent for a look, which changes nothing.
    pub revision: Option<u64>,
    /// Absent for what concerns the whole deployment.
    pub organization: Option<String>,
    pub actor: Actor,
    /// Such as `grant.created` or `member.removed`.
    pub action: String,
    /// What the actor did, to follow their name: "gave Design the role Editor on Brand".
    pub summary: String,
    /// The object that was changed.
    pub target: Option<String>,
    /// The person, group or address that it was changed for.
    pub subject: Option<String>,
    pub before: Option<serde_json::Value>,
    pub after: Option<serde_json::Value>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct AuditFilter {
    /// The id of the person or key that acted.
    pub actor: Option<String>,
    /// The id of the person for whom something was changed.
    pub person: Option<String>,
    /// The object that was changed or looked at.
    pub resource: Option<crate::ObjectRef>,
    /// One such as `grant.created`, or all of a kind, such as `grant`.
    pub action: Option<String>,
    pub from: Option<DateTime<Utc>>,
    /// Inclusive, as `from` is.
    pub to: Option<DateTime<Utc>>,
}
