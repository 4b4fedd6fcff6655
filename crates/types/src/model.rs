//! The permission model, as operators see and change it.

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use crate::{BindingOverrides, Bindings};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Language {
    /// SpiceDB's schema language.
    Zed,
    /// OpenFGA's modelling language.
    Fga,
    /// OpenFGA's JSON form.
    Json,
}

/// One fault in a model's text.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Diagnostic {
    pub message: String,
    pub hint: Option<String>,
    /// The module that it is in, for a model of several files.
    pub file: Option<String>,
    /// Counted from 1.
    pub line: u32,
    /// Counted from 1, in characters.
    pub column: u32,
    /// How many characters to underline.
    pub length: u32,
    /// The text of the line.
    pub source_line: String,
}

/// A relation or permission, for the model's diagram.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RelationOutline {
    pub name: String,
    pub description: Option<String>,
    /// The subjects that can be written to it, such as `user` and `group#member`.
    pub subjects: Vec<String>,
    /// How it is computed, in the model's language, unless it is only written.
    pub expression: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct TypeOutline {
    pub name: String,
    pub description: Option<String>,
    pub relations: Vec<RelationOutline>,
}

/// One version of the model.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ModelDocument {
    pub version: u64,
    pub language: Language,
    pub source: String,
    pub created_by: String,
    pub created_at: DateTime<Utc>,
    pub types: Vec<TypeOutline>,
    /// What the console takes the model to mean, with the overrides applied.
    pub bindings: Bindings,
    pub overrides: BindingOverrides,
    /// Only in the answer to a save: what may go wrong with this model on a backend.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ModelVersion {
    pub version: u64,
    pub created_by: String,
    pub created_at: DateTime<Utc>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ModelUpdate {
    pub source: String,
    /// The present ones stay if absent.
    #[serde(default)]
    pub overrides: Option<BindingOverrides>,
    /// Remove the stored relationships that the new model does not allow, instead of refusing.
    #[serde(default)]
    pub remove_stranded: bool,
    /// Refuse unless this is still the present version.
    #[serde(default)]
    pub expected_version: Option<u64>,
    /// Only say whether it would be taken.
    #[serde(default)]
    pub dry_run: bool,
}
