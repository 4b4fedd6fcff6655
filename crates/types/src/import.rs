//! Loading a file of relationships.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct ImportRequest {
    /// The file's text, in any format that `whocan import` takes.
    pub text: String,
    /// For a Casbin policy, the text of its `model.conf`.
    #[serde(default)]
    pub casbin_model: Option<String>,
    /// Makes the model that the file brings the present one.
    #[serde(default)]
    pub replace_model: bool,
    /// Does everything, and then undoes it.
    #[serde(default)]
    pub dry_run: bool,
}

/// What an import did or, in a dry run, would do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Imported {
    /// What the file was taken for.
    pub format: String,
    pub read: u64,
    /// Those that were not stored already.
    pub written: u64,
    /// Null after a dry run.
    pub revision: Option<u64>,
    pub notes: Vec<String>,
}
