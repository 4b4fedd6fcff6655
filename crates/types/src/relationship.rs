//! Relationships: `document:plan#viewer@user:anne`, with an optional expiry and condition.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{
    Context, ObjectRef, Revision, SubjectRef, SyntaxError, Timestamp, quoted, reference::check_name,
};

/// What identifies a relationship. Writing the same key again replaces its expiry and condition.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RelationshipKey {
    pub resource: ObjectRef,
    pub relation: String,
    pub subject: SubjectRef,
}

impl RelationshipKey {
    pub fn new(resource: ObjectRef, relation: &str, subject: impl Into<SubjectRef>) -> Self {
        Self { resource, relation: relation.to_owned(), subject: subject.into() }
    }
}

impl fmt::Display for RelationshipKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}@{}", self.resource, self.relation, self.subject)
    }
}

impl fmt::Debug for RelationshipKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for RelationshipKey {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let parts = text.split_once('#').and_then(|(resource, rest)| {
            rest.split_once('@').map(|(relation, subject)| (resource, relation, subject))
        });
        let Some((resource, relation, subject)) = parts else {
            return Err(SyntaxError(format!(
                "{} is not a relationship, such as `document:plan#viewer@user:anne`",
                quoted(text)
            )));
        };
        // Read as part of the id, this suffix would make a limited grant to the wrong subject.
        if subject.ends_with(']') && subject.contains('[') {
            return Err(SyntaxError(format!(
                "{} ends in `[…]`; give an expiry or condition in the object form",
                quoted(text)
            )));
        }
        check_name("relation", relation)?;
        Ok(Self::new(resource.parse()?, relation, subject.parse::<SubjectRef>()?))
    }
}

/// A condition of the model, with the values stored for it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Condition {
    pub name: String,
    #[serde(default, skip_serializing_if = "Context::is_empty")]
    #[cfg_attr(feature = "openapi", schema(value_type = Object))]
    pub context: Context,
}

/// A fact that decisions rest on. In JSON it is a string, or an object when it is limited.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Relationship {
    pub key: RelationshipKey,
    /// From this moment on it counts for nothing.
    pub expires_at: Option<Timestamp>,
    pub condition: Option<Condition>,
}

impl From<RelationshipKey> for Relationship {
    fn from(key: RelationshipKey) -> Self {
        Self { key, expires_at: None, condition: None }
    }
}

impl FromStr for Relationship {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        text.parse::<RelationshipKey>().map(Self::from)
    }
}

/// A relationship with an expiry or a condition.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
struct RelationshipObject {
    resource: ObjectRef,
    relation: String,
    subject: SubjectRef,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "openapi", schema(value_type = Option<String>, format = DateTime))]
    expires_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    condition: Option<Condition>,
}

impl Serialize for Relationship {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.expires_at.is_none() && self.condition.is_none() {
            return serializer.collect_str(&self.key);
        }
        let Self { key: RelationshipKey { resource, relation, subject }, expires_at, condition } =
            self.clone();
        RelationshipObject { resource, relation, subject, expires_at, condition }
            .serialize(serializer)
    }
}

struct StringOrObject;

impl<'de> de::Visitor<'de> for StringOrObject {
    type Value = Relationship;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("`type:id#relation@subject`, or an object with resource, relation and subject")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Relationship, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Relationship, A::Error> {
        let RelationshipObject { resource, relation, subject, expires_at, condition } =
            Deserialize::deserialize(de::value::MapAccessDeserializer::new(map))?;
        check_name("relation", &relation).map_err(de::Error::custom)?;
        let key = RelationshipKey { resource, relation, subject };
        Ok(Relationship { key, expires_at, condition })
    }
}

impl<'de> Deserialize<'de> for Relationship {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(StringOrObject)
    }
}

#[cfg(feature = "openapi")]
mod schema {
    use utoipa::{
        PartialSchema, ToSchema,
        openapi::{OneOfBuilder, RefOr, Schema},
    };

    use super::{Relationship, RelationshipObject};

    impl PartialSchema for Relationship {
        fn schema() -> RefOr<Schema> {
            let forms = OneOfBuilder::new()
                .item(String::schema())
                .item(RelationshipObject::schema())
                .examples(["document:plan#viewer@user:anne"]);
            Schema::OneOf(forms.build()).into()
        }
    }

    impl ToSchema for Relationship {
        fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
            RelationshipObject::schemas(schemas);
        }
    }
}

/// Relationships to write and delete, all or nothing. Sending it twice changes nothing more.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct RelationshipChanges {
    pub write: Vec<Relationship>,
    pub delete: Vec<Relationship>,
}

/// The revision from which a change holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Committed {
    #[cfg_attr(feature = "openapi", schema(value_type = u64))]
    pub revision: Revision,
    /// Set when the change is saved and the backend does not have it yet. Until it has, every
    /// check is answered with 503.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pending: bool,
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn both_forms_survive_json() {
        let limited = json!({
            "resource": "document:a@b", "relation": "viewer", "subject": "user:ana@example.com",
            "expires_at": "2030-01-01T00:00:00Z",
        });
        for form in [json!("document:a@b#viewer@user:ana@example.com"), limited] {
            let read: Relationship = serde_json::from_value(form.clone()).unwrap();
            assert_eq!(read.key.subject.id(), "ana@example.com");
            assert_eq!(serde_json::to_value(read).unwrap(), form);
        }
    }

    #[test]
    fn a_limit_is_never_dropped_silently() {
        let misspelt =
            json!({"resource": "d:a", "relation": "r", "subject": "u:a", "expires": "2030"});
        for form in [misspelt, json!("d:a#r@u:a[expiration:2030-01-01T00:00:00Z]")] {
            assert!(serde_json::from_value::<Relationship>(form).is_err());
        }
    }
}
