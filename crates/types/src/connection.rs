//! Relationships between two objects that are neither containment nor a role, such as a licence.

use serde::{Deserialize, Serialize};

use crate::{Entity, Labelled, ObjectRef};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Connection {
    /// Empty when one side is hidden.
    pub id: String,
    pub resource: Entity,
    pub relation: Labelled,
    pub subject: Entity,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct NewConnection {
    /// One of the organization's own.
    pub resource: ObjectRef,
    pub relation: String,
    pub subject: ObjectRef,
}

/// A relation by which objects of a type are connected to others.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ConnectionKind {
    pub relation: Labelled,
    pub types: Vec<String>,
}
