//! From syntax to text.

mod dsl;
mod json;

use whocan_types::Language;

pub(crate) use dsl::{expression, subject};

use crate::syntax::Schema;

pub(crate) fn print(schema: &Schema, language: Language) -> String {
    match language {
        Language::Zed => dsl::zed(schema),
        Language::Fga => dsl::fga(schema),
        Language::Json => json::print(schema),
    }
}
