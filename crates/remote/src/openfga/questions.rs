//! Checks and lookups on OpenFGA.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};
use whocan_types::{CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, WILDCARD};

use super::{CONSISTENCY, OpenFga, http::Line, tuples::tuples_json};
use crate::{
    Result, Verdict,
    api::{LONG_TIMEOUT, Listed, SHORT_TIMEOUT},
};

#[derive(Deserialize)]
struct Batch {
    result: HashMap<String, Outcome>,
}

#[derive(Deserialize)]
struct Outcome {
    allowed: Option<bool>,
    error: Option<CheckError>,
}

#[derive(Deserialize)]
struct CheckError {
    input_error: Option<IgnoredAny>,
    #[serde(default)]
    message: String,
}

#[derive(Deserialize)]
struct Users {
    users: Vec<User>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum User {
    Object { r#type: String, id: String },
    Userset { r#type: String, id: String, relation: String },
    Wildcard { r#type: String },
}

/// OpenFGA has no conditional answer, only an error that ends "… parameters '[a b]'".
fn missing_parameters(message: &str) -> Option<Vec<String>> {
    let lists = message.split("is missing context parameters '[").skip(1);
    let names = lists.filter_map(|rest| rest.split_once(']')).flat_map(|(list, _)| list.split(' '));
    let names: BTreeSet<String> = names.map(str::to_owned).collect();
    (!names.is_empty()).then(|| names.into_iter().collect())
}

fn allowed(item: &str) -> Option<Listed> {
    Some(Listed { item: item.parse().ok()?, verdict: Some(Verdict::Allowed) })
}

impl OpenFga {
    fn verdict(&self, outcome: Option<Outcome>) -> Result<Verdict> {
        let endpoint = &self.http.endpoint;
        match outcome {
            Some(Outcome { error: Some(CheckError { input_error, message }), .. }) => {
                match (missing_parameters(&message), input_error) {
                    (Some(names), _) => Ok(Verdict::Conditional(names)),
                    // Throttling until the deadline is reported as the request's fault.
                    (None, Some(_)) if !message.contains("deadline exceeded") => {
                        Err(endpoint.refused(&message))
                    }
                    (None, _) => Err(endpoint.failed(&message)),
                }
            }
            Some(Outcome { allowed: Some(true), .. }) => Ok(Verdict::Allowed),
            Some(Outcome { allowed: Some(false), .. }) => Ok(Verdict::Denied),
            _ => Err(endpoint.unavailable("left a check unanswered.")),
        }
    }

    pub(super) async fn batch_check(
        &self,
        model_id: &str,
        checks: &[CheckRequest],
    ) -> Result<Vec<Result<Verdict>>> {
        let item = |(index, check): (usize, &CheckRequest)| {
            json!({
                "correlation_id": index.to_string(),
                "tuple_key": {"object": check.resource, "relation": check.permission, "user": check.subject},
                "contextual_tuples": {"tuple_keys": tuples_json(&check.contextual_relationships)},
                "context": check.context,
            })
        };
        let body = json!({
            "authorization_model_id": model_id,
            "consistency": CONSISTENCY,
            "checks": Value::from_iter(checks.iter().enumerate().map(item)),
        });
        let path = self.path("batch-check").await?;
        let Batch { mut result } = self.http.post(&path, &body, SHORT_TIMEOUT).await?;
        Ok((0..checks.len()).map(|index| self.verdict(result.remove(&index.to_string()))).collect())
    }

    /// The streamed form has no limit on the count, though it too stops at a deadline.
    pub(super) async fn list_objects(
        &self,
        model_id: &str,
        lookup: &LookupResourcesRequest,
    ) -> Result<Vec<Listed>> {
        let body = json!({
            "authorization_model_id": model_id,
            "consistency": CONSISTENCY,
            "type": lookup.type_name,
            "relation": lookup.permission,
            "user": lookup.subject,
            "contextual_tuples": {"tuple_keys": tuples_json(&lookup.contextual_relationships)},
            "context": lookup.context,
        });
        let path = self.path("streamed-list-objects").await?;
        let lines = self.http.post_raw(&path, body.to_string(), LONG_TIMEOUT).await?;
        let mut rows = Vec::new();
        for line in lines.split(|byte| *byte == b'\n').filter(|line| !line.is_empty()) {
            match self.http.parse(line)? {
                Line::Result { object } => rows.extend(allowed(&object)),
                Line::Error { code, message } => {
                    return Err(self.http.interrupted(&code, &message));
                }
            }
        }
        Ok(rows)
    }

    pub(super) async fn list_users(
        &self,
        model_id: &str,
        lookup: &LookupSubjectsRequest,
    ) -> Result<Vec<Listed>> {
        let filter = match lookup.type_name.split_once('#') {
            Some((type_name, relation)) => json!({"type": type_name, "relation": relation}),
            None => json!({"type": lookup.type_name}),
        };
        let body = json!({
            "authorization_model_id": model_id,
            "consistency": CONSISTENCY,
            "object": {"type": lookup.resource.type_name(), "id": lookup.resource.id()},
            "relation": lookup.permission,
            "user_filters": [filter],
            "contextual_tuples": tuples_json(&lookup.contextual_relationships),
            "context": lookup.context,
        });
        let path = self.path("list-users").await?;
        let Users { users } = self.http.post(&path, &body, LONG_TIMEOUT).await?;
        let wants_usersets = lookup.type_name.contains('#');
        let named = users.into_iter().filter_map(|user| match user {
            User::Userset { r#type, id, relation } if wants_usersets => {
                Some(format!("{type}:{id}#{relation}"))
            }
            User::Object { r#type, id } if !wants_usersets => Some(format!("{type}:{id}")),
            User::Wildcard { r#type } if !wants_usersets => Some(format!("{type}:{WILDCARD}")),
            _ => None,
        });
        Ok(named.filter_map(|item| allowed(&item)).collect())
    }
}
