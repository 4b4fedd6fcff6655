//! AuthZEN's requests and answers. Unknown fields are ignored, as it asks.

use serde::{Deserialize, Deserializer, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};
use utoipa::ToSchema;
use whocan_types::Context;

/// A subject or a resource that a search found.
#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenEntity)]
pub(super) struct Entity {
    #[serde(rename = "type")]
    pub type_name: String,
    pub id: Option<String>,
}

/// An action that a search found.
#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenAction)]
pub(super) struct Action {
    pub name: String,
}

/// The subject or the resource of a question.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = AuthzenAskedEntity)]
pub(super) struct AskedEntity {
    /// Required, except in a batch whose default entity has a type.
    #[serde(rename = "type")]
    pub type_name: Option<String>,
    /// Required, except for what a search seeks.
    pub id: Option<String>,
    /// Conditions get these as `subject_properties` or `resource_properties`.
    pub properties: Option<Value>,
}

/// The action of a question.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = AuthzenAskedAction)]
pub(super) struct AskedAction {
    /// A permission of the model. Without it, the question fails.
    pub name: Option<String>,
    /// Conditions get these as `action_properties`.
    pub properties: Option<Value>,
}

/// Reads a JSON object or null. Serde by itself would also read a struct from an array.
fn object<'de, D: Deserializer<'de>, T: DeserializeOwned>(from: D) -> Result<Option<T>, D::Error> {
    let fields = Option::<Map<String, Value>>::deserialize(from)?;
    fields.map(|it| serde_json::from_value(it.into())).transpose().map_err(serde::de::Error::custom)
}

#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = AuthzenQuestion)]
pub(super) struct Question {
    #[serde(deserialize_with = "object")]
    pub subject: Option<AskedEntity>,
    #[serde(deserialize_with = "object")]
    pub action: Option<AskedAction>,
    #[serde(deserialize_with = "object")]
    pub resource: Option<AskedEntity>,
    /// Values for the parameters of conditions.
    #[schema(value_type = Option<Object>)]
    pub context: Option<Context>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = AuthzenSemantic)]
pub(super) enum Semantic {
    #[default]
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = AuthzenOptions)]
pub(super) struct Options {
    pub evaluations_semantic: Semantic,
}

#[derive(Deserialize, ToSchema)]
#[schema(as = AuthzenQuestions)]
pub(super) struct Questions {
    #[serde(flatten)]
    pub defaults: Question,
    #[serde(default)]
    pub evaluations: Option<Vec<Question>>,
    #[serde(default)]
    pub options: Option<Options>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenDecision)]
pub(super) struct Decision {
    pub decision: bool,
    /// `error`, or `missing_context`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<Value>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
#[schema(as = AuthzenDecisions)]
pub(super) enum Decisions {
    Many { evaluations: Vec<Decision> },
    One(Decision),
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = AuthzenPageRequest)]
pub(super) struct PageRequest {
    pub token: Option<String>,
    pub limit: Option<u32>,
}

#[derive(Deserialize, ToSchema)]
#[schema(as = AuthzenSearch)]
pub(super) struct Search {
    #[serde(flatten)]
    pub question: Question,
    #[serde(default)]
    pub page: Option<PageRequest>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenPage)]
pub(super) struct Page {
    /// Empty on the last page.
    pub next_token: String,
    pub count: usize,
}

#[derive(Serialize, ToSchema)]
#[schema(as = AuthzenResults)]
pub(super) struct Results<T> {
    pub page: Page,
    /// `everyone_except`, or the `error` that says why nothing was found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<Value>,
    pub results: Vec<T>,
}
