//! A context as a filter for the caller's own query. It says what the filter route says.

use serde_json::{Value, json};
use whocan_types::{
    Classification, ContextQuery, FilterFields, PostgresFilter, Problem, WeaviateFilter, quoted,
};

use crate::{Caller, Result, Service, input};

/// Weaviate has no "subset of", so its filter lists every subset of a person's labels.
const MOST_WEAVIATE_LABELS: usize = 10;

/// The names of the tags, the labels and the level. They are the only text that is not a parameter.
fn names(fields: &FilterFields, most_parts: usize) -> Result<[&str; 3]> {
    let FilterFields { acl_tags_field, labels_field, level_field, .. } = fields;
    let all = [(acl_tags_field, "acl_tags"), (labels_field, "labels"), (level_field, "level")];
    let is_word = |part: &str| {
        part.starts_with(|c: char| !c.is_ascii_digit())
            && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    for (name, usual) in all {
        if let Some(name) = input::given(name).filter(|it| !it.splitn(most_parts, '.').all(is_word))
        {
            let message = format!("{} is not a name of letters, digits and `_`.", quoted(name));
            return Err(Problem::invalid(&format!("{usual}_field"), message));
        }
    }
    Ok(all.map(|(name, usual)| input::given(name).unwrap_or(usual)))
}

/// Weaviate wants two operands or more.
fn joined(operator: &str, mut operands: Vec<Value>) -> Option<Value> {
    match operands.len() {
        0 | 1 => operands.pop(),
        _ => Some(json!({ "operator": operator, "operands": operands })),
    }
}

fn compare(path: &str, operator: &str, kind: &str, value: Value) -> Value {
    json!({ "path": [path], "operator": operator, kind: value })
}

/// One text at a time, since REST and GraphQL name a list of them differently.
fn has(name: &str, text: &str) -> Value {
    compare(name, "Equal", "valueText", text.into())
}

fn is_null(name: &str, is_null: bool) -> Value {
    compare(name, "IsNull", "valueBoolean", is_null.into())
}

impl Service {
    pub async fn postgres_filter(
        &self,
        caller: &Caller,
        query: &ContextQuery,
        fields: &FilterFields,
    ) -> Result<PostgresFilter> {
        let (held, settings) =
            (self.access_context(caller, query).await?.entitlements, self.entitlement_settings());
        let [tags, labels, level] =
            names(fields, 2)?.map(|name| format!("\"{}\"", name.replace('.', "\".\"")));
        let first = usize::from(fields.first_parameter.unwrap_or(1));
        if first == 0 {
            return Err(Problem::invalid("first_parameter", "Parameters are numbered from 1."));
        }
        let (mut parts, mut parameters) = (Vec::new(), Vec::new());
        let mut bind = |value: Value| {
            parameters.push(value);
            first + parameters.len() - 1
        };
        if settings.acl {
            let number = bind(json!(held.acl_tags));
            parts.push(format!(
                "(COALESCE(cardinality({tags}), 0) = 0 OR {tags} && ${number}::text[])"
            ));
        }
        let otherwise = if settings.show_unclassified { "TRUE" } else { "FALSE" };
        match settings.model {
            Classification::None => {}
            Classification::Labels => {
                let number = bind(json!(&held.labels & &settings.labels));
                let within = format!("{labels} <@ ${number}::text[]");
                parts.push(format!(
                    "(CASE WHEN cardinality({labels}) > 0 THEN {within} ELSE {otherwise} END)"
                ));
            }
            Classification::Clearance => {
                let number = bind(json!(held.clearance.map_or(-1, i64::from)));
                parts.push(format!(
                    "COALESCE({level} BETWEEN 0 AND ${number}::bigint, {otherwise})"
                ));
            }
        }
        let condition =
            if parts.is_empty() { "TRUE".to_owned() } else { format!("({})", parts.join(" AND ")) };
        Ok(PostgresFilter { condition, parameters })
    }

    pub async fn weaviate_filter(
        &self,
        caller: &Caller,
        query: &ContextQuery,
        fields: &FilterFields,
    ) -> Result<WeaviateFilter> {
        let (held, settings) =
            (self.access_context(caller, query).await?.entitlements, self.entitlement_settings());
        let [tags, labels, level] = names(fields, 1)?;
        let has_length = |name, length: usize| {
            compare(&format!("len({name})"), "Equal", "valueInt", length.into())
        };
        let is_empty = |name| vec![is_null(name, true), has_length(name, 0)];
        let mut all = Vec::new();
        if settings.acl {
            let mut ways = is_empty(tags);
            ways.extend(held.acl_tags.iter().map(|tag| has(tags, tag)));
            all.extend(joined("Or", ways));
        }
        let (mut ways, mut unclassified) = (Vec::new(), vec![is_null(level, true)]);
        match settings.model {
            Classification::None => return Ok(WeaviateFilter { filter: joined("And", all) }),
            Classification::Labels => {
                let own: Vec<_> = held.labels.intersection(&settings.labels).collect();
                if own.len() > MOST_WEAVIATE_LABELS {
                    let detail = format!(
                        "A Weaviate filter holds at most {MOST_WEAVIATE_LABELS} of a person's labels. Use the filter route."
                    );
                    return Err(Problem::new(whocan_types::ProblemCode::Undecidable, detail));
                }
                for chosen in 1..1_usize << own.len() {
                    let mut parts: Vec<_> = (0..)
                        .zip(&own)
                        .filter(|(bit, _)| chosen >> bit & 1 == 1)
                        .map(|(_, label)| has(labels, label))
                        .collect();
                    parts.push(has_length(labels, parts.len()));
                    ways.extend(joined("And", parts));
                }
                unclassified = is_empty(labels);
            }
            Classification::Clearance => {
                let at_most = |most: u32| compare(level, "LessThanEqual", "valueInt", most.into());
                let at_least = compare(level, "GreaterThanEqual", "valueInt", 0.into());
                ways.extend(
                    held.clearance.and_then(|most| joined("And", vec![at_least, at_most(most)])),
                );
            }
        }
        ways.extend(unclassified.into_iter().filter(|_| settings.show_unclassified));
        let field = if settings.model == Classification::Labels { labels } else { level };
        let never = || joined("And", vec![is_null(field, true), is_null(field, false)]);
        all.extend(joined("Or", ways).or_else(never));
        Ok(WeaviateFilter { filter: joined("And", all) })
    }
}
