//! The types of parameters, and how JSON becomes a value of each.

use std::{fmt, sync::Arc};

use base64::{Engine, prelude::BASE64_STANDARD};
use cel::{
    Value,
    objects::{Key, Map},
};
use chrono::{DateTime, FixedOffset, TimeDelta, Timelike};
use serde_json::Value as Json;
use whocan_types::Language;

use super::functions::IpAddress;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Parameter {
    pub name: String,
    pub kind: ParameterType,
    /// Whether the expression mentions it.
    pub is_used: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ParameterType {
    Any,
    Bool,
    Bytes,
    Double,
    Duration,
    Int,
    IpAddress,
    String,
    Timestamp,
    Uint,
    List(Box<ParameterType>),
    /// Its keys are strings.
    Map(Box<ParameterType>),
}

impl ParameterType {
    pub(crate) fn scalars(language: Language) -> Vec<Self> {
        let mut scalars = vec![Self::Bool, Self::String, Self::Int, Self::Uint, Self::Double];
        scalars.extend([Self::Duration, Self::Timestamp, Self::IpAddress, Self::Any]);
        scalars.extend((language == Language::Zed).then_some(Self::Bytes));
        scalars
    }

    pub(crate) fn keyword(&self) -> &'static str {
        match self {
            Self::Any => "any",
            Self::Bool => "bool",
            Self::Bytes => "bytes",
            Self::Double => "double",
            Self::Duration => "duration",
            Self::Int => "int",
            Self::IpAddress => "ipaddress",
            Self::String => "string",
            Self::Timestamp => "timestamp",
            Self::Uint => "uint",
            Self::List(_) => "list",
            Self::Map(_) => "map",
        }
    }

    pub(crate) fn json_name(&self) -> String {
        format!("TYPE_NAME_{}", self.keyword().to_uppercase())
    }

    /// What a list or map holds.
    pub(crate) fn item(&self) -> Option<&Self> {
        match self {
            Self::List(item) | Self::Map(item) => Some(item),
            _ => None,
        }
    }

    /// What to send for it, for a message.
    pub(super) fn wanted(&self) -> String {
        match self {
            Self::Any => "any value".into(),
            Self::Bool => "`true` or `false`".into(),
            Self::Bytes => "bytes in base64".into(),
            Self::Double => "a number".into(),
            Self::Duration => "a duration such as `\"1h30m\"`".into(),
            Self::Int => "a whole number".into(),
            Self::IpAddress => "an IP address".into(),
            Self::String => "a string".into(),
            Self::Timestamp => "a time such as `\"2030-01-31T09:00:00Z\"`".into(),
            Self::Uint => "a whole number that is not negative".into(),
            Self::List(_) | Self::Map(_) => format!("a `{self}`"),
        }
    }

    pub(super) fn convert(&self, json: &Json) -> Option<Value> {
        Some(match (self, json) {
            (Self::Any, Json::Null) => Value::Null,
            (Self::Any | Self::Bool, Json::Bool(value)) => Value::Bool(*value),
            (Self::Any | Self::String, Json::String(text)) => Value::String(Arc::new(text.clone())),
            // Both systems carry context as protobuf values, whose only number is a double.
            (Self::Any | Self::Double, Json::Number(number)) => Value::Float(number.as_f64()?),
            (Self::Any, Json::Array(items)) => list(self, items)?,
            (Self::Any, Json::Object(entries)) => map(self, entries)?,
            (Self::List(item), Json::Array(items)) => list(item, items)?,
            (Self::Map(item), Json::Object(entries)) => map(item, entries)?,
            (Self::Int, _) => Value::Int(whole_number(json)?.try_into().ok()?),
            (Self::Uint, _) => Value::UInt(whole_number(json)?.try_into().ok()?),
            (Self::Double, Json::String(text)) => {
                Value::Float(text.parse().ok().filter(|number: &f64| number.is_finite())?)
            }
            (Self::Bytes, Json::String(text)) => {
                Value::Bytes(Arc::new(BASE64_STANDARD.decode(text).ok()?))
            }
            (Self::Duration, Json::String(text)) => Value::Duration(duration(text)?),
            (Self::Timestamp, Json::String(text)) => Value::Timestamp(timestamp(text)?),
            (Self::IpAddress, Json::String(text)) => IpAddress::parse(text)?,
            _ => return None,
        })
    }
}

impl fmt::Display for ParameterType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::List(item) | Self::Map(item) => write!(f, "{}<{item}>", self.keyword()),
            _ => f.write_str(self.keyword()),
        }
    }
}

fn list(item: &ParameterType, items: &[Json]) -> Option<Value> {
    let items: Option<Vec<Value>> = items.iter().map(|json| item.convert(json)).collect();
    Some(Value::List(Arc::new(items?)))
}

fn map(item: &ParameterType, entries: &serde_json::Map<String, Json>) -> Option<Value> {
    let entry =
        |(key, json): (&String, _)| Some((Key::String(key.clone().into()), item.convert(json)?));
    Some(Value::Map(Map { map: Arc::new(entries.iter().map(entry).collect::<Option<_>>()?) }))
}

/// Numbers may come as strings, which is how 64-bit ones survive JavaScript.
fn whole_number(json: &Json) -> Option<i128> {
    let exact = |number: f64| (number.fract() == 0.0).then_some(number as i128);
    match json {
        Json::Number(number) => number.as_i128().or_else(|| exact(number.as_f64()?)),
        Json::String(text) => text.parse().ok().or_else(|| exact(text.parse().ok()?)),
        _ => None,
    }
}

/// RFC 3339 as Go reads it: in capitals, with a `T`, and with no leap second.
pub(super) fn timestamp(text: &str) -> Option<DateTime<FixedOffset>> {
    let time = DateTime::parse_from_rfc3339(text).ok()?;
    (!text.contains([' ', 't', 'z']) && time.nanosecond() < 1_000_000_000).then_some(time)
}

/// A duration as Go writes it: `90s`, `1h30m`, `-1.5h`.
pub(super) fn duration(text: &str) -> Option<TimeDelta> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let mut rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    if rest == "0" {
        return Some(TimeDelta::zero());
    }
    let in_number = |c: char| c.is_ascii_digit() || c == '.';
    let mut nanoseconds: i128 = 0;
    loop {
        let (number, after) = rest.split_at(rest.find(|c| !in_number(c))?);
        let (unit, after) = after.split_at(after.find(in_number).unwrap_or(after.len()));
        let unit: i128 = match unit {
            "ns" => 1,
            "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
            "ms" => 1_000_000,
            "s" => 1_000_000_000,
            "m" => 60_000_000_000,
            "h" => 3_600_000_000_000,
            _ => return None,
        };
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let digits: i128 = [whole, fraction].concat().parse().ok()?;
        let scale = 10_i128.checked_pow(fraction.len().try_into().ok()?)?;
        nanoseconds = nanoseconds.checked_add(digits.checked_mul(unit)? / scale)?;
        rest = after;
        if rest.is_empty() {
            return Some(TimeDelta::nanoseconds((sign * nanoseconds).try_into().ok()?));
        }
    }
}
