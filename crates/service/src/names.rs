//! Names for references. Everything that is shown passes through here, which is what keeps other
//! organizations' names out of sight.

use std::collections::{HashMap, HashSet};

use whocan_backend::Schema;
use whocan_store::{ObjectKind, ObjectRecord, PersonRecord};
use whocan_types::{Entity, EntityKind, ObjectRef, RelationshipKey, SubjectRef};

use crate::{
    Result,
    authority::{Reads, Sight, View},
};

/// The entities behind some references.
pub(crate) struct Names {
    known: HashMap<SubjectRef, Entity>,
    hidden: Entity,
}

impl Names {
    pub fn of(&self, subject: &SubjectRef) -> Entity {
        self.known.get(subject).unwrap_or(&self.hidden).clone()
    }

    pub fn of_object(&self, object: &ObjectRef) -> Entity {
        self.of(&object.clone().into())
    }

    pub fn shows_object(&self, object: &ObjectRef) -> bool {
        self.known.contains_key(&object.clone().into())
    }

    /// An entity as one organization may hear of it, for its log when the names were not its own.
    pub fn as_seen_from(&self, entity: Entity, organization: Option<&str>) -> Entity {
        match (entity.organization.as_deref(), organization) {
            (Some(theirs), Some(ours)) if theirs != ours => self.hidden.clone(),
            _ => entity,
        }
    }

    /// Whether both sides of a relationship may be shown.
    pub fn shows(&self, key: &RelationshipKey) -> bool {
        self.known.contains_key(&key.subject) && self.shows_object(&key.resource)
    }
}

/// Both sides of each relationship.
pub(crate) fn sides<'a>(keys: impl IntoIterator<Item = &'a RelationshipKey>) -> Vec<SubjectRef> {
    keys.into_iter().flat_map(|key| [key.resource.clone().into(), key.subject.clone()]).collect()
}

impl<D: Reads> View<D> {
    pub async fn name(&mut self, subject: impl Into<SubjectRef>) -> Result<Entity> {
        let subjects = [subject.into()];
        let names = self.names(&subjects).await?;
        let [subject] = &subjects;
        Ok(names.of(subject))
    }

    /// Names the subjects, and the objects behind those that are sets.
    pub async fn names(&mut self, subjects: &[SubjectRef]) -> Result<Names> {
        let objects: HashSet<ObjectRef> = subjects.iter().filter_map(SubjectRef::object).collect();
        let person_type = self.schema.bindings.person.clone();
        let (people, others): (Vec<&ObjectRef>, Vec<&ObjectRef>) =
            objects.iter().partition(|object| object.type_name() == person_type);
        let ids: Vec<&str> = people.iter().map(|person| person.id()).collect();
        let mut acquainted = self.acquainted(&ids).await?;
        let mut records: HashMap<_, _> =
            self.db.objects(&others).await?.into_iter().map(|o| (o.object.clone(), o)).collect();

        let mut known = HashMap::new();
        for person in people {
            let record = acquainted
                .remove(person.id())
                .unwrap_or_else(|| PersonRecord::unnamed(person.id()));
            known.insert(person.clone().into(), person_entity(&self.schema, record)?);
        }
        for object in others {
            let kind = self.schema.kind_of(object.type_name()).unwrap_or(ObjectKind::Resource);
            let record = records
                .remove(object)
                .unwrap_or_else(|| ObjectRecord::new(object.clone(), kind, self.now));
            if self.sight().covers(record.organization.as_deref()) {
                known.insert(object.clone().into(), object_entity(&self.schema, record)?);
            }
        }
        for subject in subjects {
            let entity = match (subject.object(), subject.relation()) {
                (None, _) => Some(everyone(&self.schema, subject.clone())),
                (Some(object), Some(_)) => {
                    known.get(&object.into()).map(|whole| set_entity(&self.schema, whole, subject))
                }
                (Some(_), None) => None,
            };
            known.extend(entity.map(|entity| (subject.clone(), entity)));
        }
        Ok(Names { known, hidden: hidden()? })
    }

    /// The people whose names and addresses may be shown: those who are or were in the
    /// organizations in sight.
    pub async fn acquainted(&mut self, ids: &[&str]) -> Result<HashMap<String, PersonRecord>> {
        if ids.is_empty() {
            return Ok(HashMap::new());
        }
        let mut people = self.db.people(ids).await?;
        if let Sight::Within(organizations) = self.sight().clone() {
            let affiliations = self.db.affiliations(ids, self.now).await?;
            let in_sight = affiliations
                .into_iter()
                .filter(|(_, held)| self.sight().covers(Some(&held.organization)));
            let mut seen: HashSet<String> = in_sight.map(|(person, _)| person).collect();
            let prefix = format!("{}:", self.schema.bindings.person);
            let unseen: Vec<_> = ids
                .iter()
                .filter(|id| !seen.contains(**id))
                .map(|id| format!("{prefix}{id}"))
                .collect();
            if !unseen.is_empty() {
                let former = self.db.former_holders(&unseen, &organizations).await?;
                seen.extend(
                    former
                        .iter()
                        .filter_map(|subject| Some(subject.strip_prefix(&prefix)?.to_owned())),
                );
            }
            people.retain(|person| seen.contains(&person.id) || self.viewer() == Some(&person.id));
        }
        Ok(people.into_iter().map(|person| (person.id.clone(), person)).collect())
    }
}

pub(crate) fn person_entity(schema: &Schema, person: PersonRecord) -> Result<Entity> {
    Ok(Entity {
        kind: EntityKind::Person,
        reference: schema.person(&person.id)?.into(),
        id: person.id,
        name: person.name,
        detail: person.email,
        organization: None,
    })
}

pub(crate) fn object_entity(schema: &Schema, record: ObjectRecord) -> Result<Entity> {
    let object = &record.object;
    let (kind, reference, id) = match record.kind {
        ObjectKind::Group => {
            (EntityKind::Group, schema.group_subject(object)?, object.id().to_owned())
        }
        ObjectKind::Resource => (EntityKind::Resource, object.clone().into(), object.to_string()),
        ObjectKind::Organization => {
            let id = record.organization.as_deref().unwrap_or(object.id());
            (EntityKind::Organization, object.clone().into(), id.to_owned())
        }
    };
    let detail = Some(schema.type_label(object.type_name()));
    Ok(Entity { kind, reference, id, name: record.name, detail, organization: record.organization })
}

/// Those who have a relation on an object: "Design", "Admins of Acme", "Everyone in Acme".
pub(crate) fn set_entity(schema: &Schema, whole: &Entity, set: &SubjectRef) -> Entity {
    if whole.reference == *set {
        return whole.clone();
    }
    let (type_name, relation) = (set.type_name(), set.relation().unwrap_or_default());
    let label = schema.labelled(type_name, relation).label;
    let gives_it = |held: &whocan_types::MembershipBinding| {
        schema
            .role(type_name, &held.relation)
            .is_some_and(|role| role.permissions.iter().any(|p| p == relation))
    };
    let membership = schema.bindings.organization(type_name).map(|binding| &binding.membership);
    let is_verb = schema
        .bindings
        .of_type(type_name)
        .and_then(|t| t.permission(relation))
        .is_some_and(|p| p.is_verb);
    let name = match membership {
        Some(roles) if roles.len() > 1 && roles.iter().all(gives_it) => {
            format!("Everyone in {}", whole.name)
        }
        _ if is_verb => format!("Those who can {} {}", label.to_lowercase(), whole.name),
        _ => format!("{} of {}", plural(&label), whole.name),
    };
    Entity { reference: set.clone(), name, ..whole.clone() }
}

pub(crate) fn everyone(schema: &Schema, wildcard: SubjectRef) -> Entity {
    let name = match wildcard.type_name() {
        people if people == schema.bindings.person => "Everyone".to_owned(),
        other => format!("Every {}", schema.type_label(other).to_lowercase()),
    };
    let id = wildcard.id().to_owned();
    Entity {
        kind: EntityKind::Everyone,
        reference: wildcard,
        id,
        name,
        detail: None,
        organization: None,
    }
}

fn hidden() -> Result<Entity> {
    Ok(Entity {
        kind: EntityKind::Hidden,
        reference: crate::input::object("id", "hidden", "hidden")?.into(),
        id: String::new(),
        name: "something in another organization".to_owned(),
        detail: None,
        organization: None,
    })
}

pub(crate) fn plural(noun: &str) -> String {
    if noun.ends_with('s') || noun.ends_with("ed") { noun.to_owned() } else { format!("{noun}s") }
}

/// "an editor", "a viewer".
pub(crate) fn with_article(label: &str) -> String {
    let noun = label.to_lowercase();
    let sounds_like_vowel = noun.starts_with(['a', 'e', 'i', 'o', 'u']) && !noun.starts_with("us");
    format!("{} {noun}", if sounds_like_vowel { "an" } else { "a" })
}

/// "1 person", "3 people".
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{} {}", whocan_types::number(count as u64), if count == 1 { one } else { many })
}
