//! Conditions (SpiceDB's caveats): CEL expressions over typed parameters.

mod analysis;
mod cost;
mod dialect;
mod evaluate;
mod functions;
mod inline;
mod parameter;
mod pattern;
mod types;

use cel::IdedExpr;
use whocan_types::{Context, Language, quoted};

pub(crate) use analysis::has_braces;
pub use evaluate::ConditionOutcome;
pub(crate) use inline::INLINE;
pub use parameter::{Parameter, ParameterType};

use crate::{
    diagnostics::{Fault, Faults},
    suggest,
    syntax::{ConditionSyntax, Name, Span},
};

#[derive(Debug, Clone)]
pub struct ConditionDefinition {
    pub name: String,
    pub parameters: Vec<Parameter>,
    /// The CEL text.
    pub expression: String,
    language: Language,
    program: IdedExpr,
    pub(crate) span: Span,
}

impl ConditionDefinition {
    pub(crate) fn compile(
        syntax: &ConditionSyntax,
        language: Language,
        faults: &mut Faults,
    ) -> Self {
        let mut parameters: Vec<Parameter> = Vec::new();
        for (Name { text, span }, kind) in &syntax.parameters {
            if parameters.iter().any(|earlier| earlier.name == *text) {
                faults.push(Fault::new(
                    *span,
                    format!("the parameter {} is listed twice", quoted(text)),
                ));
            }
            parameters.push(Parameter { name: text.clone(), kind: kind.clone(), is_used: false });
        }
        let body = syntax.body.as_ref().filter(|_| !faults.is_full());
        let program = body.and_then(|body| analysis::compile(body, &parameters, language, faults));
        let program = program.unwrap_or_default();
        let used = analysis::free_variables(&program);
        for parameter in &mut parameters {
            parameter.is_used = used.contains(parameter.name.as_str());
        }
        Self {
            name: syntax.name.text.clone(),
            parameters,
            expression: body.map(|body| body.text.clone()).unwrap_or_default(),
            language,
            program,
            span: syntax.name.span,
        }
    }

    /// Whether the work of evaluating it grows with the length of a list, map or string.
    pub fn cost_grows(&self) -> bool {
        cost::grows(&self.program, &self.parameters)
    }

    /// Checks the values that a relationship stores for this condition.
    pub(crate) fn check_stored(&self, context: &Context) -> Result<(), String> {
        if self.name == INLINE {
            return Self::inline(context).map(drop);
        }
        for (name, value) in context {
            let Some(parameter) = self.parameters.iter().find(|known| known.name == *name) else {
                let message = format!("{} has no parameter {}", quoted(&self.name), quoted(name));
                let known = self.parameters.iter().map(|known| known.name.as_str());
                return Err(suggest::with_hint(message, name, known));
            };
            self.convert(parameter, value)?;
        }
        Ok(())
    }

    fn convert(
        &self,
        parameter: &Parameter,
        value: &serde_json::Value,
    ) -> Result<cel::Value, String> {
        parameter.kind.convert(value).ok_or_else(|| {
            let (name, condition) = (quoted(&parameter.name), quoted(&self.name));
            let (wanted, given) = (parameter.kind.wanted(), quoted(&value.to_string()));
            format!("the parameter {name} of {condition} takes {wanted}, not {given}")
        })
    }
}
