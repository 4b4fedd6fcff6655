//! Between our types and SpiceDB's messages.

use prost::Message;
use prost_types::{ListValue, Struct, value::Kind};
use serde_json::Value;
use whocan_types::{
    CheckRequest, Condition, Context, ObjectRef, Relationship, RelationshipKey, SubjectRef,
    Timestamp,
};

use super::messages as pb;
use crate::Verdict;

pub(super) fn to_struct(context: &Context) -> Struct {
    Struct { fields: context.iter().map(|(name, value)| (name.clone(), to_value(value))).collect() }
}

fn to_value(value: &Value) -> prost_types::Value {
    let kind = match value {
        Value::Null => Kind::NullValue(0),
        Value::Bool(value) => Kind::BoolValue(*value),
        Value::Number(value) => Kind::NumberValue(value.as_f64().unwrap_or(f64::NAN)),
        Value::String(text) => Kind::StringValue(text.clone()),
        Value::Array(all) => {
            Kind::ListValue(ListValue { values: all.iter().map(to_value).collect() })
        }
        Value::Object(entries) => Kind::StructValue(to_struct(entries)),
    };
    prost_types::Value { kind: Some(kind) }
}

/// A transaction's metadata. What is too deep to decode is not ours, and counts as none.
pub(super) fn from_metadata(bytes: Option<Vec<u8>>) -> Option<Struct> {
    Struct::decode(&*bytes?).ok()
}

pub(super) fn request_context(context: &Context) -> Option<Struct> {
    (!context.is_empty()).then(|| to_struct(context))
}

pub(super) fn subject_ref(type_name: &str, id: &str, relation: &str) -> Option<SubjectRef> {
    let mark = if relation.is_empty() { "" } else { "#" };
    format!("{type_name}:{id}{mark}{relation}").try_into().ok()
}

impl pb::Consistency {
    pub fn full() -> Self {
        Self { fully_consistent: Some(true), at_exact_snapshot: None }
    }
}

impl pb::MissingContext {
    pub fn verdict(mut self) -> Verdict {
        self.names.sort_unstable();
        self.names.dedup();
        Verdict::Conditional(self.names)
    }
}

impl From<&ObjectRef> for pb::Object {
    fn from(object: &ObjectRef) -> Self {
        Self { object_type: object.type_name().into(), object_id: object.id().into() }
    }
}

impl From<&SubjectRef> for pb::Subject {
    fn from(subject: &SubjectRef) -> Self {
        let (object_type, object_id) = (subject.type_name().into(), subject.id().into());
        let relation = subject.relation().unwrap_or_default().into();
        Self { object: pb::Object { object_type, object_id }, relation }
    }
}

impl From<&CheckRequest> for pb::Check {
    fn from(check: &CheckRequest) -> Self {
        Self {
            resource: (&check.resource).into(),
            permission: check.permission.clone(),
            subject: (&check.subject).into(),
            context: request_context(&check.context),
        }
    }
}

impl From<&RelationshipKey> for pb::Filter {
    fn from(key: &RelationshipKey) -> Self {
        let pb::Subject { object, relation } = (&key.subject).into();
        Self {
            resource_type: key.resource.type_name().into(),
            resource_id: key.resource.id().into(),
            relation: key.relation.clone(),
            subject: pb::SubjectFilter {
                subject_type: object.object_type,
                subject_id: object.object_id,
                relation: pb::RelationFilter { relation },
            },
        }
    }
}

impl From<&Relationship> for pb::Relationship {
    fn from(Relationship { key, expires_at, condition }: &Relationship) -> Self {
        Self {
            resource: (&key.resource).into(),
            relation: key.relation.clone(),
            subject: (&key.subject).into(),
            caveat: condition.as_ref().map(|Condition { name, context }| pb::Caveat {
                name: name.clone(),
                context: Some(to_struct(context).encode_to_vec()),
            }),
            expires_at: expires_at.map(|end| prost_types::Timestamp {
                seconds: end.timestamp(),
                nanos: end.timestamp_subsec_nanos().min(999_999_999).cast_signed(),
            }),
        }
    }
}

impl pb::Relationship {
    /// Whatever SpiceDB accepts is well formed for us too.
    pub fn parsed(self) -> Option<Relationship> {
        let Self { resource, relation, subject, caveat, expires_at } = self;
        let resource = ObjectRef::new(&resource.object_type, &resource.object_id).ok()?;
        let pb::Subject { object, relation: userset } = subject;
        let subject = subject_ref(&object.object_type, &object.object_id, &userset)?;
        let expires_at = match expires_at {
            Some(end) => Some(Timestamp::from_timestamp(end.seconds, end.nanos.try_into().ok()?)?),
            None => None,
        };
        let condition = match caveat.filter(|caveat| !caveat.name.is_empty()) {
            Some(pb::Caveat { name, context }) => {
                let context = super::context::decode(&context.unwrap_or_default())?;
                Some(Condition { name, context })
            }
            None => None,
        };
        Some(Relationship {
            key: RelationshipKey { resource, relation, subject },
            expires_at,
            condition,
        })
    }
}
