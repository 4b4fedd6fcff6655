//! Where the `cel` crate would answer otherwise than the CEL of SpiceDB and OpenFGA, an operand
//! goes through a function that makes up the difference. No expression can spell their names.

use cel::{
    Context, ExecutionError, IdedExpr, Value,
    common::ast::{CallExpr, EntryExpr, Expr},
};
use chrono::{DateTime, FixedOffset};
use ipnet::{IpNet, Ipv4Net};
use whocan_types::{Language, quoted};

use super::{functions::CALENDAR_FUNCTIONS, parameter, pattern};

type Adapted = Result<Value, ExecutionError>;
type Adapter = fn(Value) -> Adapted;

const ADAPTERS: [(&str, Adapter); 6] = [
    ("@calendar", in_utc),
    ("@duration", duration),
    ("@in_cidr", unmapped_range),
    ("@matches", re2_pattern),
    ("@string", as_go_writes),
    ("@timestamp", timestamp),
];

pub(super) fn add_adapters(root: &mut Context) -> bool {
    ADAPTERS.into_iter().all(|(name, adapter)| root.add_function(name, adapter).is_ok())
}

pub(super) fn adapt(expression: &mut IdedExpr, language: Language) {
    children_mut(expression).into_iter().for_each(|child| adapt(child, language));
    let Expr::Call(CallExpr { func_name, target, args }) = &mut expression.expr else { return };
    let (adapter, operand) = match func_name.as_str() {
        "in_cidr" if language == Language::Zed => return,
        name @ ("duration" | "in_cidr" | "matches" | "string" | "timestamp") => {
            (format!("@{name}"), args.last_mut())
        }
        name if CALENDAR_FUNCTIONS.contains(&name) => ("@calendar".into(), target.as_deref_mut()),
        _ => return,
    };
    if let Some(operand) = operand {
        let args = vec![std::mem::take(operand)];
        operand.expr = Expr::Call(CallExpr { func_name: adapter, target: None, args });
    }
}

/// The offset that a time was written with would let a caller choose the hour.
fn in_utc(value: Value) -> Adapted {
    Ok(match value {
        Value::Timestamp(time) => Value::Timestamp(time.to_utc().fixed_offset()),
        other => other,
    })
}

fn duration(value: Value) -> Adapted {
    strictly("duration", value, |text| parameter::duration(text).map(Value::Duration))
}

fn timestamp(value: Value) -> Adapted {
    strictly("timestamp", value, |text| parameter::timestamp(text).map(Value::Timestamp))
}

fn strictly(kind: &str, value: Value, read: impl Fn(&str) -> Option<Value>) -> Adapted {
    let Value::String(text) = &value else { return Ok(value) };
    let fault = || format!("{} is not a {kind}", quoted(text));
    read(text).ok_or_else(|| ExecutionError::function_error(kind, fault()))
}

/// OpenFGA reads `::ffff:10.0.0.0/104` as `10.0.0.0/8`.
fn unmapped_range(value: Value) -> Adapted {
    let unmapped = || {
        let Value::String(text) = &value else { return None };
        let IpNet::V6(range) = text.parse().ok()? else { return None };
        Ipv4Net::new(range.addr().to_ipv4_mapped()?, range.prefix_len().checked_sub(96)?).ok()
    };
    Ok(unmapped().map_or(value, |range| range.to_string().into()))
}

fn re2_pattern(value: Value) -> Adapted {
    Ok(match value {
        Value::String(text) => pattern::from_re2(&text).into(),
        other => other,
    })
}

fn as_go_writes(value: Value) -> Adapted {
    Ok(match value {
        Value::Timestamp(time) => time_text(time).into(),
        Value::Float(number) => number_text(number).into(),
        other => other,
    })
}

fn time_text(time: DateTime<FixedOffset>) -> String {
    let clock = time.format("%Y-%m-%dT%H:%M:%S%.9f").to_string();
    let offset = time.offset().to_string().replace("+00:00", "Z");
    format!("{}{offset}", clock.trim_end_matches('0').trim_end_matches('.'))
}

fn number_text(number: f64) -> String {
    let scientific = format!("{number:e}");
    let parts = scientific.split_once('e');
    match parts.and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
        Some((digits, power)) if !(-4..6).contains(&power) => format!("{digits}e{power:+03}"),
        _ => number.to_string().replace("-inf", "-Inf").replace("inf", "+Inf"),
    }
}

fn children_mut(expression: &mut IdedExpr) -> Vec<&mut IdedExpr> {
    match &mut expression.expr {
        Expr::Call(call) => call.target.as_deref_mut().into_iter().chain(&mut call.args).collect(),
        Expr::Comprehension(each) => {
            let each = &mut **each;
            vec![&mut each.iter_range, &mut each.loop_step]
        }
        Expr::List(list) => list.elements.iter_mut().collect(),
        Expr::Select(select) => vec![&mut select.operand],
        Expr::Map(map) => {
            let parts = map.entries.iter_mut().flat_map(|entry| match &mut entry.expr {
                EntryExpr::MapEntry(entry) => vec![&mut entry.key, &mut entry.value],
                EntryExpr::StructField(field) => vec![&mut field.value],
            });
            parts.collect()
        }
        _ => Vec::new(),
    }
}
