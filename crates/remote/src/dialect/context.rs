//! Values for conditions. Both servers carry them as protobuf values, whose only number is a double.

use serde_json::Value;
use whocan_model::{ConditionDefinition, Model, Parameter, ParameterType};
use whocan_types::Context;

use crate::{RemoteError, Result};

/// A double holds every whole number up to this.
const LARGEST_EXACT: u64 = 1 << 53;

/// One spelling for each double, so that equal values compare equal.
pub(crate) fn number(double: f64) -> Value {
    let is_exact = double.fract() == 0.0 && double.abs() <= LARGEST_EXACT as f64;
    if is_exact { (double as i64).into() } else { double.into() }
}

/// With `keeps_digits`, a whole number that a double would round becomes a string of digits.
fn carried(value: &Value, keeps_digits: bool) -> Value {
    let inner = |item| carried(item, keeps_digits);
    match value {
        Value::Number(given) => match given.as_i128() {
            Some(whole) if keeps_digits && whole.unsigned_abs() > LARGEST_EXACT.into() => {
                whole.to_string().into()
            }
            _ => given.as_f64().map_or(Value::Null, number),
        },
        Value::Array(items) => items.iter().map(inner).collect(),
        Value::Object(entries) => entries.iter().map(|(key, item)| (key, inner(item))).collect(),
        other => other.clone(),
    }
}

pub(crate) fn normalized(context: &Context) -> Context {
    context.iter().map(|(name, value)| (name.clone(), carried(value, false))).collect()
}

fn holds_integers(kind: &ParameterType) -> bool {
    match kind {
        ParameterType::List(item) | ParameterType::Map(item) => holds_integers(item),
        scalar => matches!(scalar, ParameterType::Int | ParameterType::Uint),
    }
}

fn for_parameters(parameters: &[&Parameter], context: &Context) -> Context {
    let entry = |(name, value): (&String, &Value)| {
        let mut named = parameters.iter().filter(|known| known.name == *name).peekable();
        let keeps_digits = named.peek().is_some() && named.all(|known| holds_integers(&known.kind));
        (name.clone(), carried(value, keeps_digits))
    };
    context.iter().map(entry).collect()
}

fn has_nul(value: &Value) -> bool {
    match value {
        Value::String(text) => text.contains('\0'),
        Value::Array(items) => items.iter().any(has_nul),
        Value::Object(entries) => entries.iter().any(|(key, v)| key.contains('\0') || has_nul(v)),
        _ => false,
    }
}

/// The values to store on a relationship.
pub(super) fn stored(condition: &ConditionDefinition, context: &Context) -> Result<Context> {
    // SpiceDB on PostgreSQL fails on it in a way that looks like an outage.
    if context.values().any(has_nul) {
        return Err(RemoteError::Refused(
            "A stored value cannot hold the character U+0000.".into(),
        ));
    }
    Ok(for_parameters(&Vec::from_iter(&condition.parameters), context))
}

/// The values to send with a question. Those that no condition reads would only use up the
/// server's allowance.
pub(super) fn asked(model: &Model, context: &Context) -> Context {
    if context.is_empty() {
        return Context::new();
    }
    let parameters: Vec<_> = model.conditions().iter().flat_map(|each| &each.parameters).collect();
    let mut context = for_parameters(&parameters, context);
    // With OpenFGA's dynamic conditions, a relationship brings parameters of its own.
    if model.condition_id("$expression").is_none() {
        context.retain(|name, _| parameters.iter().any(|known| known.name == *name));
    }
    context
}
