//! Things as people see them: a name, with the id one step away.

use serde::{Deserialize, Serialize};

use crate::SubjectRef;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum EntityKind {
    Person,
    Group,
    Organization,
    Resource,
    /// A wildcard such as `user:*`.
    Everyone,
    /// Something of another organization. Its name and reference are placeholders.
    Hidden,
}

/// A person, group, organization or resource, with what is needed to show it and link to it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Entity {
    pub kind: EntityKind,
    /// How relationships name it: `user:anne`, `group:eng#member`, `document:plan`.
    pub reference: SubjectRef,
    /// Its id in the collection of its kind. A resource's is `type:id`.
    pub id: String,
    pub name: String,
    /// A person's address, or the label of anything else's type.
    pub detail: Option<String>,
    /// The id of the organization it belongs to. People belong to none.
    pub organization: Option<String>,
}

/// Words of a sentence, which may stand for an entity.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SentencePart {
    pub text: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub entity: Option<Entity>,
}

/// A sentence as plain text, and the same in parts so that its names can be links.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Sentence {
    pub sentence: String,
    pub parts: Vec<SentencePart>,
}

impl Sentence {
    pub fn say(&mut self, words: &str) -> &mut Self {
        self.sentence.push_str(words);
        match self.parts.last_mut() {
            Some(SentencePart { text, entity: None }) => text.push_str(words),
            _ => self.parts.push(SentencePart { text: words.to_owned(), entity: None }),
        }
        self
    }

    pub fn name(&mut self, entity: &Entity) -> &mut Self {
        self.sentence.push_str(&entity.name);
        self.parts.push(SentencePart { text: entity.name.clone(), entity: Some(entity.clone()) });
        self
    }
}

/// A name from the model, with the words that the console uses for it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Labelled {
    pub name: String,
    pub label: String,
}

/// The best matches of each kind.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct SearchResults {
    pub people: Vec<Entity>,
    pub groups: Vec<Entity>,
    pub resources: Vec<Entity>,
    pub organizations: Vec<Entity>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
pub struct SearchQuery {
    /// Words that must all occur, in any case.
    pub q: String,
    /// Search only this organization.
    pub organization: Option<String>,
}

/// `12345` becomes "12,345".
pub fn number(value: u64) -> String {
    match value / 1000 {
        0 => value.to_string(),
        thousands => format!("{},{:03}", number(thousands), value % 1000),
    }
}
