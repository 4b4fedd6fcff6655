//! From text to syntax. Each parser carries on after a fault, so that several are found at once.

mod condition;
mod fga;
mod fga_expression;
mod json;
mod json_node;
mod partials;
mod scanner;
mod zed;
mod zed_expression;

use whocan_types::Language;

use crate::{
    diagnostics::{Fault, Faults},
    syntax::{Expression, Schema, Span},
};

const MOST_BYTES: usize = 4 << 20;

/// How deep operators may nest. Everything that recurses over a rule relies on it.
pub(crate) const MOST_NESTING: usize = 50;

type Parsed<T> = Result<T, Fault>;

/// Goes by the first line that only one language could have.
pub(crate) fn detect(source: &str) -> Language {
    let source = source.trim_start_matches('\u{feff}').trim_start();
    if source.starts_with('{') {
        return Language::Json;
    }
    let language_of = |line: &str| match line.split_whitespace().next()? {
        "definition" | "caveat" | "use" | "partial" | "import" | "permission" => {
            Some(Language::Zed)
        }
        "model" | "module" | "schema" | "type" | "extend" | "define" => Some(Language::Fga),
        word if word.starts_with("/*") => Some(Language::Zed),
        _ => None,
    };
    source.split(['\n', '\r']).find_map(language_of).unwrap_or(Language::Zed)
}

pub(crate) fn parse(source: &str, language: Language, faults: &mut Faults) -> Schema {
    if source.len() > MOST_BYTES {
        faults.push(Fault::new(Span::default(), "the model is larger than 4 MiB"));
        return Schema::default();
    }
    match language {
        Language::Zed => zed::parse(source, faults),
        Language::Fga => fga::parse(source, faults),
        Language::Json => json::parse(source, faults),
    }
}

/// A parameter's type on its own, such as `list<string>`.
pub(crate) fn parameter_type(text: &str) -> Option<crate::ParameterType> {
    let mut scanner = scanner::Scanner::new(text, Language::Json);
    condition::parameter_type(&mut scanner, Language::Json, 0).ok().filter(|_| scanner.is_done())
}

fn too_deep(span: Span) -> Fault {
    Fault::new(span, format!("this nests more than {MOST_NESTING} deep"))
        .hint("give a part of it a name of its own")
}

fn within_depth(expression: Expression, span: Span) -> Parsed<Expression> {
    if expression.depth() > MOST_NESTING { Err(too_deep(span)) } else { Ok(expression) }
}

/// A union or intersection, unless there is only one part.
fn joined(parts: Vec<Expression>, join: fn(Vec<Expression>) -> Expression) -> Expression {
    match <[Expression; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => join(parts),
    }
}

fn check_schema_version(version: &crate::syntax::Name) -> Parsed<()> {
    if matches!(version.text.as_str(), "1.1" | "1.2") {
        return Ok(());
    }
    let message = format!("schema {} is not supported", whocan_types::quoted(&version.text));
    Err(Fault::new(version.span, message).hint("use 1.1, or 1.2 for modules"))
}
