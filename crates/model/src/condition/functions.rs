//! The functions that SpiceDB and OpenFGA add to CEL.

use std::{
    net::IpAddr,
    sync::{Arc, LazyLock},
};

use cel::{
    Context, Env, ExecutionError, IdedExpr, Value,
    common::ast::Expr,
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

/// The standard library with the additions of both systems. Which of them a model may call is
/// checked when it is compiled.
pub(super) static ROOT: LazyLock<Context<'static, 'static>> = LazyLock::new(|| {
    let mut root = Context::with_env(Arc::new(Env::stdlib()));
    let added = [
        root.add_function("in_cidr", in_cidr),
        root.add_function("ipaddress", ipaddress),
        root.add_function("isSubtreeOf", is_subtree_of),
    ];
    let are_free = super::dialect::add_adapters(&mut root) && added.iter().all(Result::is_ok);
    debug_assert!(are_free, "the standard library has taken a name");
    root
});

#[derive(Debug, PartialEq, Eq)]
pub(super) struct IpAddress(IpAddr);

impl IpAddress {
    /// `::ffff:10.1.2.3` is `10.1.2.3`, or else it would slip past a ban on that range.
    pub fn parse(text: &str) -> Option<Value> {
        Some(Value::Opaque(Arc::new(Self(text.parse::<IpAddr>().ok()?.to_canonical()))))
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

/// Whether a name means something in CEL without being a parameter, as the name of a type does.
pub(super) fn is_built_in(name: &str) -> bool {
    let bare = IdedExpr { id: 0, expr: Expr::Ident(name.to_owned()) };
    matches!(name, "google" | "optional") || ROOT.resolve(&bare).is_ok()
}
