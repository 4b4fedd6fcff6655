//! The functions that SpiceDB and OpenFGA add to CEL.

use std::{
    net::IpAddr,
    sync::{Arc, LazyLock},
};

use cel::{
    Context, Env, ExecutionError, IdedExpr, Value,
    common::ast::{CallExpr, EntryExpr, Expr},
    extractors::This,
    objects::{Map, Opaque},
};
use ipnet::IpNet;

pub(super) const CALENDAR_FUNCTIONS: [&str; 10] = [
    "getDate",
    "getDayOfMonth",
    "getDayOfWeek",
    "getDayOfYear",
    "getFullYear",
    "getHours",
    "getMilliseconds",
    "getMinutes",
    "getMonth",
    "getSeconds",
];
/// No expression can spell this name.
const IN_UTC: &str = "@in_utc";

/// The standard library with the additions of both systems. Which of them a model may call is
/// checked when it is compiled.
pub(super) static ROOT: LazyLock<Context<'static, 'static>> = LazyLock::new(|| {
    let mut root = Context::with_env(Arc::new(Env::stdlib()));
    let added = [
        root.add_function(IN_UTC, in_utc),
        root.add_function("in_cidr", in_cidr),
        root.add_function("ipaddress", ipaddress),
        root.add_function("isSubtreeOf", is_subtree_of),
    ];
    debug_assert!(added.iter().all(Result::is_ok), "the standard library has taken a name");
    root
});

#[derive(Debug, PartialEq, Eq)]
pub(super) struct IpAddress(IpAddr);

impl IpAddress {
    pub fn parse(text: &str) -> Option<Value> {
        Some(Value::Opaque(Arc::new(Self(text.parse().ok()?))))
    }
}

impl Opaque for IpAddress {
    fn runtime_type_name(&self) -> &str {
        "ipaddress"
    }
}

fn ipaddress(text: Arc<String>) -> Result<Value, ExecutionError> {
    IpAddress::parse(&text).ok_or_else(|| {
        ExecutionError::function_error("ipaddress", format!("`{text}` is not an IP address"))
    })
}

fn in_cidr(This(address): This<Value>, cidr: Arc<String>) -> Result<bool, ExecutionError> {
    let fault = |message: String| ExecutionError::function_error("in_cidr", message);
    let network: IpNet =
        cidr.parse().map_err(|_| fault(format!("`{cidr}` is not a CIDR range")))?;
    let address = match &address {
        Value::Opaque(opaque) => opaque.downcast_ref::<IpAddress>(),
        _ => None,
    };
    let address = address.ok_or_else(|| fault("it applies to an `ipaddress`".into()))?;
    Ok(network.contains(&address.0))
}

fn is_subtree_of(This(part): This<Value>, whole: Value) -> Result<bool, ExecutionError> {
    fn is_subtree(part: &Map, whole: &Map) -> bool {
        part.map.iter().all(|(key, value)| match (value, whole.map.get(key)) {
            (Value::Map(part), Some(Value::Map(whole))) => is_subtree(part, whole),
            (value, other) => Some(value) == other,
        })
    }
    match (&part, &whole) {
        (Value::Map(part), Value::Map(whole)) => Ok(is_subtree(part, whole)),
        _ => Err(ExecutionError::function_error("isSubtreeOf", "it compares two maps")),
    }
}

fn in_utc(value: Value) -> Result<Value, ExecutionError> {
    Ok(match value {
        Value::Timestamp(time) => Value::Timestamp(time.to_utc().fixed_offset()),
        other => other,
    })
}

/// Both systems read `time.getHours()` and its kin in UTC. The `cel` crate would use the offset
/// that the time was written with, which lets a caller choose the hour.
pub(super) fn read_calendars_in_utc(expression: &mut IdedExpr) {
    children_mut(expression).into_iter().for_each(read_calendars_in_utc);
    if let Expr::Call(CallExpr { func_name, target: Some(time), .. }) = &mut expression.expr
        && CALENDAR_FUNCTIONS.contains(&func_name.as_str())
    {
        let args = vec![std::mem::take(&mut **time)];
        time.expr = Expr::Call(CallExpr { func_name: IN_UTC.into(), target: None, args });
    }
}

fn children_mut(expression: &mut IdedExpr) -> Vec<&mut IdedExpr> {
    match &mut expression.expr {
        Expr::Call(call) => call.target.as_deref_mut().into_iter().chain(&mut call.args).collect(),
        Expr::Comprehension(each) => {
            let each = &mut **each;
            vec![
                &mut each.iter_range,
                &mut each.accu_init,
                &mut each.loop_cond,
                &mut each.loop_step,
                &mut each.result,
            ]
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

/// Whether a name means something in CEL without being a parameter, as the name of a type does.
pub(super) fn is_built_in(name: &str) -> bool {
    let bare = IdedExpr { id: 0, expr: Expr::Ident(name.to_owned()) };
    matches!(name, "google" | "optional") || ROOT.resolve(&bare).is_ok()
}
