//! A model as one kind of server has it, and relationships on their way there and back.

mod blind_spots;
mod context;
mod fingerprint;
mod ids;
mod limits;
mod names;
mod questions;

use std::{collections::HashSet, sync::Arc};

use chrono::{DateTime, SubsecRound};
pub(crate) use context::{normalized, number};
pub(crate) use fingerprint::fingerprint;
use whocan_model::{Conversion, Model, ModelErrors, RelationId};
use whocan_types::{
    BackendKind, Condition, Diagnostic, Language, ObjectRef, Relationship, RelationshipKey,
    SubjectRef, quoted,
};

use crate::{RemoteError, RemoteModel, Result};

#[derive(Debug)]
pub struct Dialect {
    model: Arc<Model>,
    kind: BackendKind,
    conversion: Conversion,
    fingerprint: String,
    our_names: names::OurNames,
    /// The relations and permissions on which the server may allow too much.
    doubtful: HashSet<RelationId>,
    /// Those for which its lookups are wrong.
    unlistable: HashSet<RelationId>,
}

/// Other warnings, such as for an arrow that leads nowhere, are of things that SpiceDB accepts.
fn foretells_refusal(warning: &Diagnostic) -> bool {
    warning
        .hint
        .iter()
        .chain([&warning.message])
        .any(|text| text.starts_with("SpiceDB would refuse"))
}

impl Dialect {
    /// Fails, with places in the model's text, if the server's language cannot express it or the
    /// server is known to refuse it.
    pub fn new(model: Arc<Model>, kind: BackendKind) -> Result<Self, ModelErrors> {
        let language = if kind == BackendKind::OpenFga { Language::Json } else { Language::Zed };
        let refused =
            model.warnings().iter().filter(|it| language == Language::Zed && foretells_refusal(it));
        let diagnostics: Vec<_> = refused.cloned().collect();
        if !diagnostics.is_empty() {
            return Err(ModelErrors { diagnostics });
        }
        let conversion = model.convert(language)?;
        let fingerprint = fingerprint(&Model::parse_as(&conversion.text, language)?);
        let our_names = names::OurNames::of(&model, &conversion);
        let (doubtful, unlistable) = if kind == BackendKind::OpenFga {
            (blind_spots::subtracting_conditions(&model), HashSet::new())
        } else {
            let doubtful = blind_spots::miscounting_limits(&model);
            let unlistable = &doubtful | &blind_spots::using_self(&model);
            (doubtful, unlistable)
        };
        Ok(Self { model, kind, conversion, fingerprint, our_names, doubtful, unlistable })
    }

    /// The model in our own names.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Whether the model is in the server's own language, as opposed to translated.
    pub fn is_native(&self) -> bool {
        self.model.is_zed() != (self.kind == BackendKind::OpenFga)
    }

    /// Whether a server's model says the same, apart from comments, layout and order.
    pub fn matches(&self, theirs: &RemoteModel) -> bool {
        Model::parse(&theirs.source).is_ok_and(|theirs| fingerprint(&theirs) == self.fingerprint)
    }

    /// The model as it is sent.
    pub(crate) fn text(&self) -> &str {
        &self.conversion.text
    }

    /// A relationship as it is sent. It keeps its expiry only where the model has
    /// `with expiration`; elsewhere the caller must delete it in time.
    pub fn wire(&self, ours: &Relationship) -> Result<Relationship> {
        let (key, condition) = self.model.resolve(ours).map_err(|error| self.refusal(error))?;
        let can_expire = self.model.relation(key.relation).subjects.iter().any(|allowed| {
            let form = (allowed.type_id, allowed.form, allowed.condition);
            allowed.expiration && form == (key.subject_type, key.form, condition)
        });
        // PostgreSQL, under SpiceDB, keeps microseconds.
        let expires_at = ours.expires_at.filter(|_| can_expire).map(|end| end.trunc_subsecs(6));
        let condition = match condition.zip(ours.condition.as_ref()) {
            None => None,
            Some((id, Condition { name, context })) => {
                let context = context::stored(self.model.condition(id), context)?;
                Some(Condition { name: name.clone(), context })
            }
        };
        let limited = Relationship { key: ours.key.clone(), expires_at, condition };
        let renamed = self.conversion.relationship(&limited).map_err(|e| self.refusal(e))?;
        Ok(Relationship { key: self.encode_key(&renamed.key)?, ..renamed })
    }

    /// What reading a relationship gives once it has been written: without an expiry that the
    /// server cannot store, and with numbers as it spells them.
    pub fn as_read_back(&self, ours: &Relationship) -> Relationship {
        let read = self.wire(ours).ok().and_then(|theirs| self.ours(theirs));
        let mut read = read.unwrap_or_else(|| ours.clone());
        if let Some(condition) = &mut read.condition {
            crate::deep_contexts::truncate(&mut condition.context);
        }
        read
    }

    /// None if the server cannot hold it. A key that the model has no place for is still spelt,
    /// since an earlier model may have left it there, unless that spelling now means another.
    pub(crate) fn wire_key(&self, ours: &RelationshipKey) -> Option<RelationshipKey> {
        let renamed = self.conversion.relationship(&ours.clone().into()).ok()?;
        let theirs = self.encode_key(&renamed.key).ok()?;
        self.our_key(&theirs).is_none_or(|meant| meant == *ours).then_some(theirs)
    }

    fn encode_key(&self, key: &RelationshipKey) -> Result<RelationshipKey> {
        let (resource, subject) = (self.encode_object(&key.resource)?, self.encode(&key.subject)?);
        Ok(RelationshipKey::new(resource, &key.relation, subject))
    }

    fn encode_object(&self, object: &ObjectRef) -> Result<ObjectRef> {
        let encoded = ObjectRef::new(object.type_name(), &ids::encode(self.kind, object.id()));
        encoded.map_err(|_| self.refusal(format!("{} is too long", quoted(object.as_str()))))
    }

    fn encode(&self, subject: &SubjectRef) -> Result<SubjectRef> {
        let Some(object) = subject.object() else { return Ok(subject.clone()) };
        let object = self.encode_object(&object)?;
        match subject.relation() {
            Some(relation) => object.userset(relation).map_err(|error| self.refusal(error)),
            None => Ok(object.into()),
        }
    }

    fn refusal(&self, cause: impl std::fmt::Display) -> RemoteError {
        RemoteError::Refused(format!("It cannot be sent to {}: {cause}.", self.kind.label()))
    }

    pub(crate) fn our_subject(&self, theirs: &SubjectRef) -> Option<SubjectRef> {
        let (type_name, relations) = self.our_names.types.get(theirs.type_name())?;
        let Some(object) = theirs.object() else { return SubjectRef::wildcard(type_name).ok() };
        let object = ObjectRef::new(type_name, &ids::decode(self.kind, object.id())).ok()?;
        match theirs.relation() {
            Some(relation) => object.userset(relations.asked.get(relation)?).ok(),
            None => Some(object.into()),
        }
    }

    /// None if the model has no place for it.
    pub(crate) fn our_key(&self, theirs: &RelationshipKey) -> Option<RelationshipKey> {
        let (_, relations) = self.our_names.types.get(theirs.resource.type_name())?;
        let resource = self.our_subject(&theirs.resource.clone().into())?.object()?;
        let relation = relations.written.get(&theirs.relation)?;
        let ours = RelationshipKey::new(resource, relation, self.our_subject(&theirs.subject)?);
        self.model.validate_key(&ours).is_ok().then_some(ours)
    }

    /// None if the model has no place for it.
    pub(crate) fn ours(&self, theirs: Relationship) -> Option<Relationship> {
        let key = self.our_key(&theirs.key)?;
        let mut ours = Relationship { key, expires_at: theirs.expires_at, condition: None };
        if let Some(Condition { name, mut context }) = theirs.condition {
            let meaning = self.our_names.conditions.get(&name)?;
            if let Some(deadline) = &meaning.deadline {
                let end = DateTime::parse_from_rfc3339(context.remove(deadline)?.as_str()?).ok()?;
                ours.expires_at = Some(end.to_utc());
            }
            ours.condition = meaning.name.clone().map(|name| Condition { name, context });
        }
        self.model.validate(&ours).is_ok().then_some(ours)
    }
}
