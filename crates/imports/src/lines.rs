//! One relationship after another: as Whocan, `zed` or `fga` prints them.

use serde::Deserialize;
use serde_json::Value;
use whocan_assertions::{Placed, Tuple, spicedb_relationship};
use whocan_types::{
    Condition, Context, ObjectRef, Relationship, RelationshipKey, SyntaxError, Timestamp,
};

use crate::written_lines;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct ZedObject {
    object_type: String,
    object_id: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct ZedSubject {
    object: ZedObject,
    #[serde(default)]
    optional_relation: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct ZedCaveat {
    caveat_name: String,
    context: Option<Context>,
}

/// As SpiceDB's API writes it in JSON.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct ZedRelationship {
    resource: ZedObject,
    relation: String,
    subject: ZedSubject,
    optional_caveat: Option<ZedCaveat>,
    optional_expires_at: Option<Timestamp>,
}

impl TryFrom<ZedRelationship> for Relationship {
    type Error = SyntaxError;

    fn try_from(zed: ZedRelationship) -> Result<Self, SyntaxError> {
        let ZedSubject { object: ZedObject { object_type, object_id }, optional_relation } =
            zed.subject;
        let subject = format!("{object_type}:{object_id}#{optional_relation}");
        let subject: whocan_types::SubjectRef = subject.trim_end_matches('#').parse()?;
        let resource = ObjectRef::new(&zed.resource.object_type, &zed.resource.object_id)?;
        let condition = zed
            .optional_caveat
            .map(|it| Condition { name: it.caveat_name, context: it.context.unwrap_or_default() });
        Ok(Self {
            key: RelationshipKey::new(resource, &zed.relation, subject),
            expires_at: zed.optional_expires_at,
            condition,
        })
    }
}

fn from_json(mut value: Value) -> Result<Relationship, String> {
    fn read<T: serde::de::DeserializeOwned>(value: Value) -> Result<T, String> {
        serde_json::from_value(value).map_err(|error| error.to_string())
    }
    // SpiceDB's HTTP API and `zed` wrap each one.
    for wrapper in ["result", "relationship"] {
        if let Some(inner) = value.get_mut(wrapper) {
            let inner = inner.take();
            // It might be a limit or a delete, and to skip it would give more than was meant.
            let mut keys = value.as_object().into_iter().flat_map(serde_json::Map::keys);
            if let Some(key) =
                keys.find(|key| ![wrapper, "readAt", "afterResultCursor"].contains(&key.as_str()))
            {
                return Err(format!(
                    "{} beside `{wrapper}` is not understood",
                    whocan_types::quoted(key)
                ));
            }
            value = inner;
        }
    }
    if value.get("user").is_some() {
        read::<Tuple>(value)?.relationship()
    } else if value.get("resource").is_some_and(Value::is_object) {
        read::<ZedRelationship>(value)?.try_into().map_err(|SyntaxError(why)| why)
    } else {
        read(value)
    }
}

fn from_line(line: &str) -> Result<Relationship, String> {
    if line.starts_with('{') {
        return from_json(
            serde_json::from_str(line).map_err(|error| format!("this is not JSON: {error}"))?,
        );
    }
    line.parse().or_else(|SyntaxError(why)| {
        // `zed relationship read` puts spaces between the three parts.
        let spaced = line.split_once([' ', '\t']).filter(|(resource, _)| !resource.contains('#'));
        let spaced = spaced.and_then(|(resource, rest)| {
            Some((resource, rest.trim_start().split_once([' ', '\t'])?))
        });
        match spaced.filter(|(resource, _)| resource.contains(':')) {
            Some((resource, (relation, subject))) => {
                spicedb_relationship(&format!("{resource}#{relation}@{}", subject.trim_start()))
            }
            None if line.contains('[') => spicedb_relationship(line),
            None => Err(why),
        }
    })
}

pub(crate) fn read(text: &str, first: &str) -> Vec<Placed> {
    if first != "{" {
        return written_lines(text).map(|(number, line)| (number, from_line(line))).collect();
    }
    // Objects that each take several lines.
    let (mut objects, mut read) =
        (serde_json::Deserializer::from_str(text).into_iter(), Vec::new());
    let (mut line, mut counted) = (1, 0);
    loop {
        let start =
            text.len() - text.get(objects.byte_offset()..).unwrap_or_default().trim_start().len();
        line += text.get(counted..start).unwrap_or_default().matches('\n').count();
        counted = start;
        match objects.next() {
            Some(Ok(value)) => read.push((line, from_json(value))),
            Some(Err(error)) => {
                read.push((error.line(), Err(format!("this is not JSON: {error}"))))
            }
            None => return read,
        }
    }
}
