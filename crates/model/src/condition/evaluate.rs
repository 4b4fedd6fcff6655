//! Evaluates a condition, on context that may be incomplete.

use cel::{
    IdedExpr, Value,
    common::ast::{Expr, operators},
};
use whocan_types::{Context, Language, MAX_STORED_CONTEXT_DEPTH, is_deeper_than, quoted};

use super::{
    ConditionDefinition, INLINE,
    analysis::free_variables,
    cost,
    functions::{ROOT, is_built_in},
};

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ConditionOutcome {
    True,
    False,
    /// It depends on these parameters, which have no value. Sorted.
    Missing(Vec<String>),
    /// A value is not of its parameter's type.
    BadValue(String),
    /// The expression failed, as on a missing key or a division by zero.
    Failed(String),
}

use ConditionOutcome::{BadValue, Failed, False, Missing, True};

impl ConditionDefinition {
    /// Values stored on the relationship win over those of the request.
    ///
    /// SpiceDB decides without a missing parameter where it makes no difference. OpenFGA wants
    /// every declared one.
    pub fn evaluate(&self, stored: &Context, request: Option<&Context>) -> ConditionOutcome {
        // Such a value may have been cut short when it was read from a backend.
        if stored.values().any(|value| is_deeper_than(value, MAX_STORED_CONTEXT_DEPTH)) {
            let (name, most) = (quoted(&self.name), MAX_STORED_CONTEXT_DEPTH);
            return Failed(format!("{name} has a stored value with more than {most} levels"));
        }
        if self.name != INLINE {
            return self.run(stored, request);
        }
        Self::inline(stored).map_or_else(Failed, |inline| inline.run(&Context::new(), request))
    }

    fn run(&self, stored: &Context, request: Option<&Context>) -> ConditionOutcome {
        let mut scope = ROOT.new_inner_scope();
        let (mut missing, mut lengths) = (Vec::new(), Vec::new());
        for parameter in &self.parameters {
            let name = parameter.name.as_str();
            match stored.get(name).or_else(|| request?.get(name)) {
                None => missing.push(name),
                Some(json) => match self.convert(parameter, json) {
                    Ok(value) => {
                        scope.add_variable_from_value(name, value);
                        lengths.push((name, cost::longest(json)));
                    }
                    Err(message) => return BadValue(message),
                },
            }
        }
        if self.language != Language::Zed && !missing.is_empty() {
            return missing_of(missing.into_iter().map(str::to_owned).collect());
        }
        if cost::turns(&self.program, &mut lengths).0 > cost::MOST_TURNS {
            let (name, most) = (quoted(&self.name), cost::MOST_TURNS);
            return Failed(format!("{name} could loop more than {most} times on these values"));
        }
        match (Evaluation { scope: &scope, missing: &missing }).truth(&self.program) {
            Failed(reason) => Failed(format!("{} failed: {reason}", quoted(&self.name))),
            outcome => outcome,
        }
    }
}

fn missing_of(mut names: Vec<String>) -> ConditionOutcome {
    names.sort_unstable();
    names.dedup();
    Missing(names)
}

struct Evaluation<'a> {
    scope: &'a cel::Context<'a, 'a>,
    missing: &'a [&'a str],
}

impl Evaluation<'_> {
    /// The logical operators are walked here, to name only the parameters that still matter.
    fn truth(&self, expression: &IdedExpr) -> ConditionOutcome {
        let call = match &expression.expr {
            Expr::Call(call) if !self.missing.is_empty() => call,
            _ => return self.interpret(expression),
        };
        match (call.func_name.as_str(), call.args.as_slice()) {
            (operators::LOGICAL_AND, [left, right]) => self.either(left, right, False),
            (operators::LOGICAL_OR, [left, right]) => self.either(left, right, True),
            (operators::LOGICAL_NOT, [operand]) => match self.truth(operand) {
                True => False,
                False => True,
                undecided => undecided,
            },
            (operators::CONDITIONAL, [test, then, otherwise]) => match self.truth(test) {
                True => self.truth(then),
                False => self.truth(otherwise),
                undecided => undecided,
            },
            _ => self.interpret(expression),
        }
    }

    fn either(
        &self,
        left: &IdedExpr,
        right: &IdedExpr,
        decisive: ConditionOutcome,
    ) -> ConditionOutcome {
        let left = self.truth(left);
        if left == decisive {
            return decisive;
        }
        match (left, self.truth(right)) {
            (_, right) if right == decisive => decisive,
            (Missing(left), Missing(right)) => missing_of([left, right].concat()),
            (Missing(names), _) | (_, Missing(names)) => Missing(names),
            (True | False, right) => right,
            (failed, _) => failed,
        }
    }

    fn interpret(&self, expression: &IdedExpr) -> ConditionOutcome {
        let mut absent = Vec::new();
        if !self.missing.is_empty() {
            let read = free_variables(expression).into_iter();
            absent.extend(read.filter(|name| self.missing.contains(name)).map(str::to_owned));
        }
        // Left unbound, a parameter called `list` would be read as the type of that name.
        if absent.iter().any(|name| is_built_in(name)) {
            return Missing(absent);
        }
        match self.scope.resolve(expression) {
            Ok(Value::Bool(true)) => True,
            Ok(Value::Bool(false)) => False,
            _ if !absent.is_empty() => Missing(absent),
            Ok(other) => Failed(format!("it gave a {}, not true or false", other.type_of())),
            Err(error) => Failed(error.to_string()),
        }
    }
}
