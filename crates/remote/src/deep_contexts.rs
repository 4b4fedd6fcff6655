//! Stored contexts that are nested more deeply than we read.
//!
//! What lies below [`MAX_STORED_CONTEXT_DEPTH`] is replaced by a mark. The relationship keeps its
//! condition, and the mark is one level too deep, so our own engine refuses to evaluate it.

use std::collections::BTreeMap;

use serde_json::{Value, json, value::RawValue};
use whocan_types::{Context, MAX_STORED_CONTEXT_DEPTH};

pub(crate) fn mark() -> Value {
    json!(["nested too deeply to read"])
}

/// Makes a context of ours what it is when it has been read back, so that the two compare equal.
pub(crate) fn truncate(context: &mut Context) {
    context.values_mut().for_each(|value| truncate_value(value, MAX_STORED_CONTEXT_DEPTH));
}

fn truncate_value(value: &mut Value, levels: usize) {
    match value {
        Value::Array(_) | Value::Object(_) if levels == 0 => *value = mark(),
        Value::Array(items) => items.iter_mut().for_each(|item| truncate_value(item, levels - 1)),
        Value::Object(entries) => {
            entries.values_mut().for_each(|item| truncate_value(item, levels - 1));
        }
        _ => {}
    }
}

/// Reads a context one level at a time, since `serde_json` gives up at 128 of them.
pub(crate) fn from_json(context: &RawValue) -> serde_json::Result<Context> {
    object_from_json(context, MAX_STORED_CONTEXT_DEPTH)
}

fn object_from_json(object: &RawValue, levels: usize) -> serde_json::Result<Context> {
    let entries: BTreeMap<String, &RawValue> = serde_json::from_str(object.get())?;
    entries.into_iter().map(|(key, value)| Ok((key, value_from_json(value, levels)?))).collect()
}

fn value_from_json(value: &RawValue, levels: usize) -> serde_json::Result<Value> {
    match value.get().as_bytes().first() {
        Some(b'{' | b'[') if levels == 0 => Ok(mark()),
        Some(b'{') => object_from_json(value, levels - 1).map(Value::from),
        Some(b'[') => {
            let items: Vec<&RawValue> = serde_json::from_str(value.get())?;
            items.into_iter().map(|item| value_from_json(item, levels - 1)).collect()
        }
        _ => serde_json::from_str(value.get()),
    }
}
