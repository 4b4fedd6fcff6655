//! A type check that refuses only what both systems would: unknown functions, and operands that
//! can never fit. Left to run, `count != "0"` would be true for every count.

use cel::{
    IdedExpr,
    common::ast::{CallExpr, Expr, LiteralValue, operators},
};
use whocan_types::{Language, quoted};

use super::{
    Parameter, ParameterType as Type,
    analysis::{children, place_of},
    functions::CALENDAR_FUNCTIONS,
};
use crate::{diagnostics::Fault, syntax::Name};

/// Each function with what it gives and takes, a method's receiver first. `Any` fits anything.
const FUNCTIONS: &[(&str, Type, &[Type])] = &[
    ("bool", Type::Bool, &[Type::Any]),
    ("bytes", Type::Bytes, &[Type::Any]),
    ("contains", Type::Bool, &[Type::String, Type::String]),
    ("double", Type::Double, &[Type::Any]),
    ("duration", Type::Duration, &[Type::Any]),
    ("dyn", Type::Any, &[Type::Any]),
    ("endsWith", Type::Bool, &[Type::String, Type::String]),
    ("in_cidr", Type::Bool, &[Type::IpAddress, Type::String]),
    ("int", Type::Int, &[Type::Any]),
    ("matches", Type::Bool, &[Type::String, Type::String]),
    ("size", Type::Int, &[Type::Any]),
    ("startsWith", Type::Bool, &[Type::String, Type::String]),
    ("string", Type::String, &[Type::Any]),
    ("timestamp", Type::Timestamp, &[Type::Any]),
    ("type", Type::Any, &[Type::Any]),
    ("uint", Type::Uint, &[Type::Any]),
];
const SPICEDB_FUNCTIONS: &[(&str, Type, &[Type])] = &[
    ("hasValue", Type::Bool, &[Type::Any]),
    ("isSubtreeOf", Type::Bool, &[Type::Any, Type::Any]),
    ("none", Type::Any, &[Type::Any]),
    ("of", Type::Any, &[Type::Any, Type::Any]),
    ("ofNonZeroValue", Type::Any, &[Type::Any, Type::Any]),
    ("or", Type::Any, &[Type::Any, Type::Any]),
    ("orValue", Type::Any, &[Type::Any, Type::Any]),
    ("value", Type::Any, &[Type::Any]),
];
const OPENFGA_FUNCTIONS: &[(&str, Type, &[Type])] =
    &[("ipaddress", Type::IpAddress, &[Type::String])];

struct Checker<'a> {
    body: &'a Name,
    language: Language,
    /// Later ones hide earlier ones.
    variables: Vec<(&'a str, Type)>,
}

pub(super) fn check(
    program: &IdedExpr,
    body: &Name,
    parameters: &[Parameter],
    language: Language,
) -> Result<(), Fault> {
    let variables = parameters.iter().map(|each| (each.name.as_str(), each.kind.clone())).collect();
    match (Checker { body, language, variables }).type_of(program)? {
        Type::Bool | Type::Any => Ok(()),
        other => Err(Fault::new(body.span, format!("this gives `{other}`, not true or false"))
            .hint("compare it with something")),
    }
}

fn fits(a: &Type, b: &Type) -> bool {
    let is_number = |kind: &Type| matches!(kind, Type::Int | Type::Uint | Type::Double);
    match (a, b) {
        (Type::Any, _) | (_, Type::Any) => true,
        (Type::List(a), Type::List(b)) | (Type::Map(a), Type::Map(b)) => fits(a, b),
        _ => a == b || (is_number(a) && is_number(b)),
    }
}

fn common(types: &[Type]) -> Type {
    types
        .first()
        .filter(|first| types.iter().all(|each| each == *first))
        .cloned()
        .unwrap_or(Type::Any)
}

impl<'a> Checker<'a> {
    fn types_of_children(&mut self, expression: &'a IdedExpr) -> Result<Vec<Type>, Fault> {
        children(expression).into_iter().map(|child| self.type_of(child)).collect()
    }

    fn type_of(&mut self, expression: &'a IdedExpr) -> Result<Type, Fault> {
        Ok(match &expression.expr {
            Expr::Literal(LiteralValue::Boolean(_)) => Type::Bool,
            Expr::Literal(LiteralValue::Bytes(_)) => Type::Bytes,
            Expr::Literal(LiteralValue::Double(_)) => Type::Double,
            Expr::Literal(LiteralValue::Int(_)) => Type::Int,
            Expr::Literal(LiteralValue::String(_)) => Type::String,
            Expr::Literal(LiteralValue::UInt(_)) => Type::Uint,
            Expr::Ident(name) => {
                let declared = self.variables.iter().rfind(|(declared, _)| declared == name);
                declared.map_or(Type::Any, |(_, kind)| kind.clone())
            }
            Expr::List(_) => Type::List(common(&self.types_of_children(expression)?).into()),
            Expr::Select(select) => match self.type_of(&select.operand)? {
                Type::Map(_) | Type::Any if select.test => Type::Bool,
                Type::Map(item) => *item,
                Type::Any => Type::Any,
                other => {
                    let message = format!("`{other}` has no field {}", quoted(&select.field));
                    return Err(Fault::new(place_of(&select.field, self.body), message));
                }
            },
            Expr::Comprehension(each) => {
                let item = match self.type_of(&each.iter_range)? {
                    Type::List(item) => *item,
                    _ => Type::Any,
                };
                self.variables
                    .extend([(each.iter_var.as_str(), item), (&each.accu_var, Type::Any)]);
                self.type_of(&each.loop_step)?;
                self.variables.truncate(self.variables.len() - 2);
                Type::Any
            }
            Expr::Call(call) => {
                let operands = self.types_of_children(expression)?;
                self.call(call, &operands)?
            }
            _ => self.types_of_children(expression).map(|_| Type::Any)?,
        })
    }

    fn call(&self, call: &CallExpr, operands: &[Type]) -> Result<Type, Fault> {
        let name = call.func_name.as_str();
        let is_function = name.starts_with(char::is_alphabetic);
        let result =
            if is_function { self.function(name, operands)? } else { operator(name, operands) };
        result.ok_or_else(|| {
            let sign = if is_function { name } else { name.trim_matches(['_', '@']) };
            let operands: Vec<String> = operands.iter().map(|kind| format!("`{kind}`")).collect();
            let message = format!("`{sign}` does not apply to {}", operands.join(" and "));
            Fault::new(place_of(sign, self.body), message)
        })
    }

    fn function(&self, name: &str, operands: &[Type]) -> Result<Option<Type>, Fault> {
        if CALENDAR_FUNCTIONS.contains(&name) {
            let is_time =
                matches!(operands.first(), Some(Type::Timestamp | Type::Duration | Type::Any));
            return Ok(is_time.then_some(Type::Int));
        }
        let (own, foreign, other_system) = match self.language {
            Language::Zed => (SPICEDB_FUNCTIONS, OPENFGA_FUNCTIONS, "OpenFGA"),
            _ => (OPENFGA_FUNCTIONS, SPICEDB_FUNCTIONS, "SpiceDB"),
        };
        let known = || FUNCTIONS.iter().chain(own);
        if let Some((_, gives, takes)) = known().find(|function| function.0 == name) {
            let all_fit = takes.iter().zip(operands).all(|(wanted, given)| fits(wanted, given));
            return Ok((all_fit && takes.len() == operands.len()).then(|| gives.clone()));
        }
        let span = place_of(name, self.body);
        if foreign.iter().any(|function| function.0 == name) {
            return Err(Fault::new(span, format!("only {other_system} has the function `{name}`")));
        }
        let names = known().map(|function| function.0).chain(CALENDAR_FUNCTIONS);
        Err(Fault::new(span, format!("unknown function {}", quoted(name))).suggest(name, names))
    }
}

fn operator(name: &str, operands: &[Type]) -> Option<Type> {
    use Type::{Any, Bool, Duration, List, Map, Timestamp};
    use operators::*;
    match (name, operands) {
        (LOGICAL_AND | LOGICAL_OR | LOGICAL_NOT, _) => {
            operands.iter().all(|operand| fits(operand, &Bool)).then_some(Bool)
        }
        (EQUALS | NOT_EQUALS | LESS | LESS_EQUALS | GREATER | GREATER_EQUALS, [a, b]) => {
            fits(a, b).then_some(Bool)
        }
        (IN, [item, List(items)]) => fits(item, items).then_some(Bool),
        (IN, [key, Map(_)]) => fits(key, &Type::String).then_some(Bool),
        (IN, [_, other]) => (*other == Any).then_some(Bool),
        (CONDITIONAL, [test, branches @ ..]) => fits(test, &Bool).then(|| common(branches)),
        (INDEX, [List(item) | Map(item), _]) => Some((**item).clone()),
        (SUBSTRACT, [Timestamp, Timestamp]) => Some(Duration),
        (ADD | SUBSTRACT, [Timestamp, Duration]) | (ADD, [Duration, Timestamp]) => Some(Timestamp),
        (ADD | SUBSTRACT | MULTIPLY | DIVIDE | MODULO, [a, b]) => {
            fits(a, b).then(|| common(operands))
        }
        (NEGATE, [operand]) => Some(operand.clone()),
        _ => Some(Any),
    }
}
