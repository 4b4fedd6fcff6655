//! OpenFGA's dynamic conditions: `[user with $expression]`, where each relationship brings its CEL.

use serde_json::Value as Json;
use whocan_types::{Context, Language, quoted};

use super::{
    ConditionDefinition, ParameterType,
    analysis::{self, free_variables},
};
use crate::{
    diagnostics::Faults,
    parse,
    syntax::{ConditionSyntax, Name, Span},
};

pub(crate) const INLINE: &str = "$expression";

impl ConditionDefinition {
    /// What the model holds in place of the definitions that relationships bring.
    pub(crate) fn inline_placeholder() -> Self {
        let syntax = ConditionSyntax {
            name: unplaced(INLINE),
            description: None,
            parameters: Vec::new(),
            body: None,
        };
        Self::compile(&syntax, Language::Json, &mut Faults::default())
    }

    /// The definition in a relationship's context: an `expression`, and the types of any
    /// `parameters` that are not strings.
    pub(super) fn inline(stored: &Context) -> Result<Self, String> {
        if let Some(key) = stored.keys().find(|key| *key != "expression" && *key != "parameters") {
            return Err(format!(
                "`{INLINE}` takes `expression` and `parameters`, not {}",
                quoted(key)
            ));
        }
        let Some(Json::String(text)) = stored.get("expression") else {
            return Err(format!("`{INLINE}` needs an `expression`, as a string"));
        };
        let mut parameters = match stored.get("parameters") {
            None => Vec::new(),
            Some(Json::Object(declared)) => {
                declared.iter().map(parameter).collect::<Result<_, _>>()?
            }
            Some(_) => return Err(format!("the `parameters` of `{INLINE}` map names to types")),
        };
        let body = Name { text: text.clone(), span: Span { start: 0, end: text.len() } };
        if let Ok(program) = analysis::parse(&body, Language::Json) {
            for name in free_variables(&program) {
                if !parameters.iter().any(|(declared, _)| declared.text == name) {
                    parameters.push((unplaced(name), ParameterType::String));
                }
            }
        }
        let syntax = ConditionSyntax {
            name: unplaced(INLINE),
            description: None,
            parameters,
            body: Some(body),
        };
        let mut faults = Faults::default();
        let definition = Self::compile(&syntax, Language::Json, &mut faults);
        if faults.is_empty() {
            Ok(definition)
        } else {
            Err(format!("in `{INLINE}`, {}", faults.into_errors(text)))
        }
    }
}

fn unplaced(text: &str) -> Name {
    Name { text: text.to_owned(), span: Span::default() }
}

fn parameter((name, kind): (&String, &Json)) -> Result<(Name, ParameterType), String> {
    match kind.as_str().and_then(parse::parameter_type) {
        Some(kind) => Ok((unplaced(name), kind)),
        None => Err(format!("{} is not a parameter type", quoted(&kind.to_string()))),
    }
}
