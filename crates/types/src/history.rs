//! Asking about the past.

use std::{fmt, str::FromStr};

use chrono::{DateTime, SecondsFormat, Utc};
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{Labelled, ObjectRef, Step, SubjectRef};

/// A revision, or an RFC 3339 time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum AsOf {
    Revision(u64),
    Time(DateTime<Utc>),
}

const FORMS: &str = "a revision, or an RFC 3339 time such as 2030-01-31T17:00:00Z";

impl FromStr for AsOf {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let time = || text.parse().map(Self::Time).map_err(|_| format!("expected {FORMS}"));
        text.parse().map(Self::Revision).or_else(|_| time())
    }
}

impl fmt::Display for AsOf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Revision(revision) => revision.fmt(f),
            Self::Time(time) => f.write_str(&time.to_rfc3339_opts(SecondsFormat::AutoSi, true)),
        }
    }
}

struct NumberOrText;

impl de::Visitor<'_> for NumberOrText {
    type Value = AsOf;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(FORMS)
    }

    fn visit_u64<E: de::Error>(self, revision: u64) -> Result<AsOf, E> {
        Ok(AsOf::Revision(revision))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<AsOf, E> {
        text.parse().map_err(E::custom)
    }
}

impl<'de> Deserialize<'de> for AsOf {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberOrText)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TimelineRequest {
    pub subject: SubjectRef,
    pub resource: ObjectRef,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Cause {
    /// Relationships were written or deleted.
    Change,
    /// Relationships reached their end.
    Expiry,
    /// The model was replaced.
    Model,
}

/// A moment at which a subject gained or lost permissions on a resource.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TimelineEvent {
    pub at: DateTime<Utc>,
    /// For an expiry, the latest revision at the time.
    pub revision: u64,
    pub gained: Vec<Labelled>,
    pub lost: Vec<Labelled>,
    pub cause: Cause,
    /// Who made the change, unless it was in another organization.
    pub by: Option<String>,
    /// The relationships that began then, and that bear on this access.
    pub added: Vec<Step>,
    /// Those that ended.
    pub removed: Vec<Step>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Timeline {
    pub subject: crate::Entity,
    pub resource: crate::Entity,
    /// Newest first; the latest 200.
    pub events: Vec<TimelineEvent>,
    /// Whether there are earlier events than these.
    pub more_events: bool,
    /// Set when the history before this time is no longer kept.
    pub since: Option<DateTime<Utc>>,
}
