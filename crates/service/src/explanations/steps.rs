//! One relationship in words: "Design is an editor of Brand".

use whocan_backend::Schema;
use whocan_store::ObjectKind;
use whocan_types::{EntityKind, Relationship, RelationshipKey, Sentence, Step};

use super::Revisions;
use crate::names::{Names, plural, with_article};

/// What one relationship is to a reader.
pub(super) enum Meaning {
    GroupMembership,
    Containment,
    Ownership,
    Block,
    /// A role whose label reads as a noun, such as "editor".
    Role(String),
    /// A relation whose label does not, such as "purchased by".
    Relation(String),
}

/// Knows what is needed to tell of a relationship.
#[derive(Clone, Copy)]
pub(crate) struct Teller<'a> {
    pub schema: &'a Schema,
    pub names: &'a Names,
    pub origins: &'a Revisions,
}

impl Teller<'_> {
    pub fn step(&self, Relationship { key, expires_at, .. }: &Relationship) -> Step {
        let (subject, resource) =
            (self.names.of(&key.subject), self.names.of_object(&key.resource));
        let is_set = key.subject.relation().is_some()
            && subject.kind != EntityKind::Group
            && !subject.name.starts_with("Everyone");
        let clause = match self.meaning(key) {
            Meaning::Role(role) if is_set => format!("are {} of", plural(&role)),
            meaning => singular_clause(meaning),
        };
        let mut text = Sentence::default();
        text.name(&subject).say(&format!(" {clause} ")).name(&resource);
        let origin = self.origins.get(key).filter(|_| self.names.shows(key));
        Step {
            subject,
            relation: self.schema.labelled(key.resource.type_name(), &key.relation),
            resource,
            text,
            granted_by: origin.map(|origin| origin.actor_name.clone()),
            granted_at: origin.map(|origin| origin.at),
            expires_at: *expires_at,
        }
    }

    pub(super) fn meaning(&self, key: &RelationshipKey) -> Meaning {
        let type_name = key.resource.type_name();
        let label = self.schema.labelled(type_name, &key.relation).label.to_lowercase();
        let is_noun =
            !(label.ends_with("ed") || label.ends_with(" by") || key.relation.starts_with("can_"));
        match self.schema.kind_of(key.subject.type_name()) {
            _ if self.schema.is_group_membership(type_name, &key.relation) => {
                Meaning::GroupMembership
            }
            _ if self.schema.is_block(key) => Meaning::Block,
            Some(ObjectKind::Organization) if self.schema.is_parent_link(key) => Meaning::Ownership,
            _ if self.schema.is_parent_link(key) => Meaning::Containment,
            _ if is_noun => Meaning::Role(label),
            _ => Meaning::Relation(label),
        }
    }
}

pub(super) fn opening_clause(meaning: Meaning) -> String {
    match meaning {
        Meaning::GroupMembership => " through".to_owned(),
        Meaning::Containment | Meaning::Ownership => " as the holder of".to_owned(),
        Meaning::Block => " on".to_owned(),
        Meaning::Role(role) => format!(" as {} of", with_article(&role)),
        Meaning::Relation(relation) => format!(" through “{relation}” on"),
    }
}

pub(super) fn singular_clause(meaning: Meaning) -> String {
    match meaning {
        Meaning::GroupMembership => "is part of".to_owned(),
        Meaning::Containment => "contains".to_owned(),
        Meaning::Ownership => "owns".to_owned(),
        Meaning::Block => "is blocked on".to_owned(),
        Meaning::Role(role) => format!("is {} of", with_article(&role)),
        Meaning::Relation(relation) => format!("has “{relation}” on"),
    }
}
