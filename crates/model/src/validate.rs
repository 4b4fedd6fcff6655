//! Whether a model allows a relationship, and if not, what it would allow.

use whocan_types::{Relationship, RelationshipKey, SubjectRef, quoted};

use crate::{
    AllowedSubject, ConditionId, Model, RelationId, Rule, SubjectForm, TypeId, print, suggest,
};

/// Why the model does not allow a relationship.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RelationshipError(String);

/// A name that the model does not have, with the nearest one that it does.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct UnknownName(String);

impl From<UnknownName> for RelationshipError {
    fn from(unknown: UnknownName) -> Self {
        Self(unknown.0)
    }
}

/// The names of a relationship's key, as the model's ids.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ResolvedKey {
    pub relation: RelationId,
    pub subject_type: TypeId,
    pub form: SubjectForm,
}

impl ResolvedKey {
    fn fits(&self, allowed: &AllowedSubject) -> bool {
        allowed.type_id == self.subject_type && allowed.form == self.form
    }
}

impl Model {
    /// Checks a relationship that is to be written. Any relationship may have an expiry; one is
    /// required where the model only has `with expiration`.
    pub fn validate(&self, relationship: &Relationship) -> Result<(), RelationshipError> {
        self.resolve(relationship).map(drop)
    }

    /// Checks a relationship that is to be deleted.
    pub fn validate_key(&self, key: &RelationshipKey) -> Result<(), RelationshipError> {
        self.resolve_key(key).map(drop)
    }

    /// [`validate_key`](Self::validate_key), keeping what it looked up.
    pub fn resolve_key(&self, key: &RelationshipKey) -> Result<ResolvedKey, RelationshipError> {
        let resource_type = self.find_type(key.resource.type_name())?;
        let relation = self.find_relation(resource_type, &key.relation)?;
        let resolved = self.find_subject(&key.subject);
        let resolved =
            resolved.map(|(subject_type, form)| ResolvedKey { relation, subject_type, form });
        match resolved {
            Ok(key) if self.relation(relation).subjects.iter().any(|s| key.fits(s)) => Ok(key),
            Ok(_) => Err(self.refusal(relation, &quoted(key.subject.as_str()))),
            Err(unknown) => {
                let refusal = self.refusal(relation, &quoted(key.subject.as_str()));
                Err(RelationshipError(format!("{refusal} ({unknown})")))
            }
        }
    }

    /// [`validate`](Self::validate), keeping what it looked up.
    pub fn resolve(
        &self,
        relationship: &Relationship,
    ) -> Result<(ResolvedKey, Option<ConditionId>), RelationshipError> {
        let key = self.resolve_key(&relationship.key)?;
        let named = relationship.condition.as_ref();
        let condition = named.map(|condition| self.find_condition(&condition.name)).transpose()?;
        let subjects = self.relation(key.relation).subjects.iter();
        let mut fitting = subjects.filter(|s| key.fits(s) && s.condition == condition).peekable();
        let (word, subject) = (self.condition_word(), || quoted(relationship.key.subject.as_str()));
        if fitting.peek().is_none() {
            let given = match named {
                Some(named) => format!("{} with the {word} {}", subject(), quoted(&named.name)),
                None => format!("{} without a {word}", subject()),
            };
            return Err(self.refusal(key.relation, &given));
        }
        if relationship.expires_at.is_none() && fitting.all(|allowed| allowed.expiration) {
            return Err(self.refusal(key.relation, &format!("{} without an expiry", subject())));
        }
        if let (Some(id), Some(named)) = (condition, named) {
            self.condition(id).check_stored(&named.context).map_err(RelationshipError)?;
        }
        Ok((key, condition))
    }

    fn refusal(&self, id: RelationId, given: &str) -> RelationshipError {
        let relation = self.relation(id);
        let name = quoted(&format!("{}#{}", self.object_type(relation.owner).name, relation.name));
        if relation.is_writable() {
            let owner = self.schema.types.get(relation.owner.index()).into_iter();
            let written =
                owner.flat_map(|owner| &owner.relations).filter(|r| r.name.text == relation.name);
            let forms: Vec<String> =
                written.flat_map(|r| &r.subjects).map(print::subject).collect();
            let forms = suggest::one_of(&forms);
            return RelationshipError(format!("{name} does not take {given}; it takes {forms}"));
        }
        let adding = relation.rule.operands().into_iter().filter(|(_, at)| !at.subtracts);
        let mut writable: Vec<&str> = adding
            .filter_map(|(operand, _)| match operand {
                Rule::Computed(other) => Some(self.relation(*other)),
                _ => None,
            })
            .filter(|other| other.is_writable())
            .map(|other| other.name.as_str())
            .collect();
        if writable.is_empty() {
            let all = self.relations_of(relation.owner).filter(|(_, other)| other.is_writable());
            writable = all.map(|(_, other)| other.name.as_str()).collect();
        }
        let mut message = format!("{name} is computed, so it cannot be written");
        if !writable.is_empty() {
            message += &format!("; write to {}", suggest::one_of(&writable));
        }
        RelationshipError(message)
    }

    pub fn find_type(&self, name: &str) -> Result<TypeId, UnknownName> {
        self.type_id(name).ok_or_else(|| {
            let message = format!("the model has no type {}", quoted(name));
            UnknownName(suggest::with_hint(message, name, self.types.iter().map(|t| &*t.name)))
        })
    }

    pub fn find_relation(&self, owner: TypeId, name: &str) -> Result<RelationId, UnknownName> {
        self.relation_id(owner, name).ok_or_else(|| {
            let message = self.no_such_relation(owner, name);
            UnknownName(suggest::with_hint(message, name, self.relation_names(owner)))
        })
    }

    pub fn find_subject(&self, subject: &SubjectRef) -> Result<(TypeId, SubjectForm), UnknownName> {
        let type_id = self.find_type(subject.type_name())?;
        let form = match subject.relation() {
            Some(name) => SubjectForm::Userset(self.find_relation(type_id, name)?),
            None if subject.is_wildcard() => SubjectForm::Wildcard,
            None => SubjectForm::Object,
        };
        Ok((type_id, form))
    }

    fn find_condition(&self, name: &str) -> Result<ConditionId, UnknownName> {
        self.condition_id(name).ok_or_else(|| {
            let message = format!("the model has no {} {}", self.condition_word(), quoted(name));
            UnknownName(suggest::with_hint(message, name, self.conditions.iter().map(|c| &*c.name)))
        })
    }

    pub(crate) fn no_such_relation(&self, owner: TypeId, name: &str) -> String {
        let kind = if self.is_zed() { "relation or permission" } else { "relation" };
        format!("{} has no {kind} {}", quoted(&self.object_type(owner).name), quoted(name))
    }

    pub(crate) fn relation_names(&self, owner: TypeId) -> impl Iterator<Item = &str> {
        self.relations_of(owner).map(|(_, relation)| relation.name.as_str())
    }

    pub(crate) fn condition_word(&self) -> &'static str {
        if self.is_zed() { "caveat" } else { "condition" }
    }
}
