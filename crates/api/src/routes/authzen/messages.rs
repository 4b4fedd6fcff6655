//! AuthZEN's requests and answers. Unknown fields are ignored, as it asks.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use whocan_types::Context;

/// A subject or a resource. In a search, the one that is sought has no id.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = AuthzenEntity)]
pub(super) struct Entity {
    #[serde(rename = "type")]
    pub type_name: String,
    #[serde(default)]
    pub id: Option<String>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = AuthzenAction)]
pub(super) struct Action {
    pub name: String,
}

#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = AuthzenQuestion)]
pub(super) struct Question {
    pub subject: Option<Entity>,
    pub action: Option<Action>,
    pub resource: Option<Entity>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub context: Option<Value>,
    pub results: Vec<T>,
}
