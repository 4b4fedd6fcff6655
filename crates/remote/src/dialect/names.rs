//! From a server's names back to the model's, found by converting one relationship of each kind.

use std::collections::HashMap;

use whocan_model::{AllowedSubject, Conversion, Model, Relation, SubjectForm};
use whocan_types::{
    Condition, Context, ObjectRef, Relationship, RelationshipKey, SubjectRef, Timestamp,
};

/// Every map is keyed by the server's name.
#[derive(Debug, Default)]
pub(super) struct OurNames {
    pub types: HashMap<String, (String, Relations)>,
    pub conditions: HashMap<String, Meaning>,
}

#[derive(Debug, Default)]
pub(super) struct Relations {
    /// As they are named in a userset.
    pub asked: HashMap<String, String>,
    pub written: HashMap<String, String>,
}

/// What one of the server's conditions stands for: a condition of ours, an expiry, or both.
#[derive(Debug)]
pub(super) struct Meaning {
    pub name: Option<String>,
    /// The parameter that holds the expiry.
    pub deadline: Option<String>,
}

fn sample(model: &Model, relation: &Relation, allowed: &AllowedSubject) -> Option<Relationship> {
    let object = |type_id| ObjectRef::new(&model.object_type(type_id).name, "any").ok();
    let other = object(allowed.type_id)?;
    let subject = match allowed.form {
        SubjectForm::Object => other.into(),
        SubjectForm::Wildcard => SubjectRef::wildcard(other.type_name()).ok()?,
        SubjectForm::Userset(id) => other.userset(&model.relation(id).name).ok()?,
    };
    let name = allowed.condition.map(|id| model.condition(id).name.clone());
    Some(Relationship {
        key: RelationshipKey::new(object(relation.owner)?, &relation.name, subject),
        expires_at: allowed.expiration.then_some(Timestamp::UNIX_EPOCH),
        condition: name.map(|name| Condition { name, context: Context::new() }),
    })
}

impl OurNames {
    pub fn of(model: &Model, conversion: &Conversion) -> Self {
        let mut names = Self::default();
        for (type_id, owner) in model.types() {
            let mut relations = Relations::default();
            for (_, relation) in model.relations_of(type_id) {
                let name = &relation.name;
                relations.asked.insert(conversion.relation_name(name).to_owned(), name.clone());
                for ours in relation.subjects.iter().filter_map(|s| sample(model, relation, s)) {
                    let Ok(theirs) = conversion.relationship(&ours) else { continue };
                    relations.written.insert(theirs.key.relation, name.clone());
                    names.conditions.extend(theirs.condition.map(|Condition { name, context }| {
                        let deadline = context.keys().next().cloned();
                        (name, Meaning { name: ours.condition.map(|ours| ours.name), deadline })
                    }));
                }
            }
            let theirs = conversion.type_name(&owner.name).to_owned();
            names.types.insert(theirs, (owner.name.clone(), relations));
        }
        names
    }
}
