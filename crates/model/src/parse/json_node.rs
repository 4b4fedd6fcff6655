//! JSON that remembers where each value stands in the source.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use whocan_types::quoted;

use super::Parsed;
use crate::{
    diagnostics::Fault,
    syntax::{Name, Span},
};

#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    source: &'a str,
    text: &'a str,
}

/// An object's members, without those that are null.
pub(super) struct Fields<'a> {
    node: Node<'a>,
    members: Vec<(Name, Node<'a>)>,
}

struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(&'de RawValue, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

impl<'a> Node<'a> {
    pub fn root(source: &'a str) -> Parsed<Self> {
        let raw: &RawValue = serde_json::from_str(source).map_err(|error| {
            let lines = source.split_inclusive('\n').take(error.line().saturating_sub(1));
            let start = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let message = error.to_string();
            let reason = message.split(" at line ").next().unwrap_or_default();
            Fault::new(Span { start, end: start + 1 }, format!("this is not valid JSON: {reason}"))
        })?;
        Ok(Self { source, text: raw.get() })
    }

    fn child(self, raw: &'a RawValue) -> Self {
        Self { text: raw.get(), ..self }
    }

    pub fn span(self) -> Span {
        let start = self.text.as_ptr().addr() - self.source.as_ptr().addr();
        Span { start, end: start + self.text.len() }
    }

    fn is_not(self, wanted: &str) -> Fault {
        Fault::new(self.span(), format!("expected {wanted}"))
    }

    pub fn string(self) -> Parsed<Name> {
        let text = serde_json::from_str(self.text).map_err(|_| self.is_not("a string"))?;
        let Span { start, end } = self.span();
        Ok(Name { text, span: Span { start: start + 1, end: end - 1 } })
    }

    pub fn items(self) -> Parsed<Vec<Self>> {
        let items: Vec<&RawValue> =
            serde_json::from_str(self.text).map_err(|_| self.is_not("a list"))?;
        Ok(items.into_iter().map(|raw| self.child(raw)).collect())
    }

    /// An object whose keys are the author's.
    pub fn entries(self) -> Parsed<Vec<(Name, Self)>> {
        let members = serde_json::Deserializer::from_str(self.text).deserialize_map(Members);
        let members = members.map_err(|_| self.is_not("an object"))?.into_iter();
        members.map(|(key, value)| Ok((self.child(key).string()?, self.child(value)))).collect()
    }

    /// An object with fixed keys, each in snake case or camel case as protobuf allows.
    pub fn fields(self, known: &[&'static str]) -> Parsed<Fields<'a>> {
        let folded = |key: &str| key.replace('_', "").to_lowercase();
        let mut members: Vec<(Name, Self)> = Vec::new();
        for (Name { text, span }, value) in self.entries()? {
            let Some(key) = known.iter().find(|key| folded(key) == folded(&text)) else {
                let fault = Fault::new(span, format!("unknown field {}", quoted(&text)));
                return Err(fault.suggest(&text, known.iter().copied()));
            };
            if members.iter().any(|(earlier, _)| earlier.text == *key) {
                return Err(Fault::new(span, format!("{} is given twice", quoted(&text))));
            } else if value.text != "null" {
                members.push((Name { text: (*key).to_owned(), span }, value));
            }
        }
        Ok(Fields { node: self, members })
    }
}

impl<'a> Fields<'a> {
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        self.members.iter().find(|(name, _)| name.text == key).map(|(_, value)| *value)
    }

    pub fn require(&self, key: &str) -> Parsed<Node<'a>> {
        self.get(key).ok_or_else(|| Fault::new(self.node.span(), format!("this needs `{key}`")))
    }

    /// A string, where an empty one is the same as none.
    pub fn name(&self, key: &str) -> Parsed<Option<Name>> {
        Ok(self.get(key).map(Node::string).transpose()?.filter(|name| !name.text.is_empty()))
    }

    pub fn items(&self, key: &str) -> Parsed<Vec<Node<'a>>> {
        self.get(key).map_or(Ok(Vec::new()), Node::items)
    }

    pub fn entries(&self, key: &str) -> Parsed<Vec<(Name, Node<'a>)>> {
        self.get(key).map_or(Ok(Vec::new()), Node::entries)
    }

    pub fn only(&self) -> Option<(&str, Node<'a>)> {
        match self.members.as_slice() {
            [(name, value)] => Some((&name.text, *value)),
            _ => None,
        }
    }
}
