//! Values for the parameters of conditions, and how deeply they may nest.

use serde_json::Value;

use crate::{Relationship, quoted};

/// Values for the parameters of conditions.
pub type Context = serde_json::Map<String, Value>;

/// How many lists and objects may be inside one another in a value that is written or asked with.
/// Protobuf libraries commonly stop at 100 nested messages, and an object takes three.
pub const MAX_CONTEXT_DEPTH: usize = 24;

/// How deep a value is read that is stored already, by an earlier version or another application.
/// A condition with a deeper one cannot be evaluated.
pub const MAX_STORED_CONTEXT_DEPTH: usize = 64;

/// Whether a value has more than `levels` lists and objects inside one another.
pub fn is_deeper_than(value: &Value, levels: usize) -> bool {
    let is_deeper = |item| is_deeper_than(item, levels - 1);
    match value {
        Value::Array(items) => levels == 0 || items.iter().any(is_deeper),
        Value::Object(entries) => levels == 0 || entries.values().any(is_deeper),
        _ => false,
    }
}

/// Refuses a value that is nested more deeply than [`MAX_CONTEXT_DEPTH`].
pub fn check_context_depth(context: &Context) -> Result<(), String> {
    match context.iter().find(|(_, value)| is_deeper_than(value, MAX_CONTEXT_DEPTH)) {
        Some((name, _)) => Err(format!(
            "the value of {} has more than {MAX_CONTEXT_DEPTH} levels of lists and objects",
            quoted(name)
        )),
        None => Ok(()),
    }
}

impl Relationship {
    /// The same for the values of its condition, before it is written.
    pub fn check_context_depth(&self) -> Result<(), String> {
        self.condition.as_ref().map_or(Ok(()), |condition| check_context_depth(&condition.context))
    }
}
