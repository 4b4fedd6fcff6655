//! Permission models in SpiceDB's and OpenFGA's languages, compiled to one representation.
//!
//! [`Model::parse`] reads any of them. A model validates relationships, evaluates its conditions
//! and infers its [bindings](Model::bindings).

mod bindings;
mod compile;
mod condition;
mod convert;
mod diagnostics;
mod files;
mod model;
mod outline;
mod parse;
mod print;
mod rule;
mod suggest;
mod syntax;
mod validate;

pub use condition::{ConditionDefinition, ConditionOutcome, Parameter, ParameterType};
pub use convert::Conversion;
pub use diagnostics::{ModelErrors, render_diagnostic};
pub use files::{DecodeError, FileError, decode_text, read_model_file, read_text};
pub use model::{
    AllowedSubject, ConditionId, Model, ObjectType, Relation, RelationId, SubjectForm, TypeId,
};
pub use rule::{Arrow, Position, Rule};
pub use suggest::with_hint;
pub use syntax::SPICEDB_KEYWORDS;
pub use validate::{RelationshipError, ResolvedKey, UnknownName};
pub use whocan_types::Language;
