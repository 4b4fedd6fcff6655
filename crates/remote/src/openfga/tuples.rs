//! Between our types and OpenFGA's JSON.

use serde::Deserialize;
use serde_json::{Value, json};
use whocan_types::{Condition, Context, Relationship, RelationshipKey, quoted};

use crate::dialect::normalized;

pub(super) fn key_json(key: &RelationshipKey) -> Value {
    json!({"object": key.resource, "relation": key.relation, "user": key.subject})
}

/// An empty context is sent too: on PostgreSQL, writing a tuple again without it is a conflict.
pub(super) fn tuples_json(relationships: &[Relationship]) -> Value {
    let tuple = |Relationship { key, condition, .. }: &Relationship| {
        let condition =
            condition.as_ref().map(|it| json!({"name": it.name, "context": it.context}));
        json!({"object": key.resource, "relation": key.relation, "user": key.subject, "condition": condition})
    };
    relationships.iter().map(tuple).collect()
}

#[derive(Deserialize)]
pub(super) struct Tuple {
    object: String,
    relation: String,
    user: String,
    condition: Option<TupleCondition>,
}

#[derive(Deserialize)]
struct TupleCondition {
    name: String,
    #[serde(default, deserialize_with = "any_depth")]
    context: Option<Context>,
}

fn any_depth<'de, D: serde::Deserializer<'de>>(json: D) -> Result<Option<Context>, D::Error> {
    let raw = Option::<Box<serde_json::value::RawValue>>::deserialize(json)?;
    raw.map(|raw| crate::deep_contexts::from_json(&raw))
        .transpose()
        .map_err(serde::de::Error::custom)
}

impl Tuple {
    /// None for the few that we have no way to write, such as an id with a no-break space.
    pub fn parsed(self) -> Option<Relationship> {
        let Self { object, relation, user, condition } = self;
        let (Ok(resource), Ok(subject)) = (object.parse(), user.parse()) else {
            let tuple = quoted(&format!("{object}#{relation}@{user}"));
            tracing::warn!(tuple, "OpenFGA has a tuple that Whocan cannot name");
            return None;
        };
        let condition = condition.filter(|it| !it.name.is_empty()).map(|it| Condition {
            name: it.name,
            context: normalized(&it.context.unwrap_or_default()),
        });
        let key = RelationshipKey { resource, relation, subject };
        Some(Relationship { key, expires_at: None, condition })
    }
}

#[derive(Deserialize)]
pub(super) struct TuplePage {
    tuples: Vec<Stored>,
    #[serde(default)]
    pub continuation_token: String,
}

#[derive(Deserialize)]
struct Stored {
    key: Tuple,
}

impl TuplePage {
    pub fn take(&mut self) -> impl Iterator<Item = Relationship> {
        self.tuples.drain(..).filter_map(|stored| stored.key.parsed())
    }
}
