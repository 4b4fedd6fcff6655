//! What went wrong, in words that name the cause and the next step.

use serde::{Deserialize, Serialize};

use crate::Diagnostic;

/// A stable name for a kind of failure.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum ProblemCode {
    /// The body or query cannot be read at all.
    MalformedRequest,
    /// A field has a bad value; see `errors`.
    InvalidInput,
    /// The model has errors; see `diagnostics`.
    InvalidModel,
    Unauthenticated,
    Forbidden,
    NotFound,
    MethodNotAllowed,
    AlreadyExists,
    /// The change would leave an organization without an owner.
    LastOwner,
    /// The change would put a group or resource inside itself.
    Cycle,
    /// The resource still contains others.
    NotEmpty,
    /// Someone else changed the thing first.
    Conflict,
    /// The new model does not allow some stored relationships.
    StrandedRelationships,
    /// The invitation is for another address than the signed-in person's.
    WrongAccount,
    /// The invitation was accepted, declined or revoked, or it expired.
    InvitationEnded,
    TooLarge,
    /// There were too many requests or invitations. Try again later.
    RateLimited,
    /// The question could not be decided within the engine's limits. Treat it as denied.
    Undecidable,
    /// The database or backend is down or behind. Try again.
    Unavailable,
    Internal,
}

impl ProblemCode {
    /// The HTTP status that goes with it.
    pub fn status(self) -> u16 {
        match self {
            Self::MalformedRequest => 400,
            Self::Unauthenticated => 401,
            Self::Forbidden | Self::WrongAccount => 403,
            Self::NotFound => 404,
            Self::MethodNotAllowed => 405,
            Self::AlreadyExists
            | Self::LastOwner
            | Self::Cycle
            | Self::NotEmpty
            | Self::Conflict
            | Self::StrandedRelationships => 409,
            Self::InvitationEnded => 410,
            Self::TooLarge => 413,
            Self::InvalidInput | Self::InvalidModel | Self::Undecidable => 422,
            Self::RateLimited => 429,
            Self::Internal => 500,
            Self::Unavailable => 503,
        }
    }
}

/// What is wrong with one field of a request.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct FieldError {
    /// The field's path, such as `name` or `write[2]`.
    pub field: String,
    pub message: String,
}

/// A failure that is safe to show to the caller.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Problem {
    pub code: ProblemCode,
    pub detail: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<FieldError>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub diagnostics: Vec<Diagnostic>,
}

impl Problem {
    pub fn new(code: ProblemCode, detail: impl Into<String>) -> Self {
        Self { code, detail: detail.into(), errors: Vec::new(), diagnostics: Vec::new() }
    }

    /// One field has a bad value.
    pub fn invalid(field: &str, message: impl Into<String>) -> Self {
        Self::new(ProblemCode::InvalidInput, message).at(field)
    }

    /// Blames the problem on a field, so that a form shows it there.
    #[must_use]
    pub fn at(mut self, field: &str) -> Self {
        self.errors = vec![FieldError { field: field.to_owned(), message: self.detail.clone() }];
        self
    }

    /// The message for one field of a form.
    pub fn message_for(&self, field: &str) -> Option<&str> {
        self.errors.iter().find(|error| error.field == field).map(|error| error.message.as_str())
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.detail)
    }
}

impl std::error::Error for Problem {}
