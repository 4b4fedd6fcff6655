//! OpenFGA's tuples: in a store file, or beside it as YAML, JSON, JSON Lines or CSV.

use std::path::Path;

use serde::Deserialize;
use serde_saphyr::Spanned;
use whocan_model::read_text;
use whocan_types::{Condition, Context, Relationship, RelationshipKey, SubjectRef, SyntaxError};

use crate::{LoadError, suite::Intake, yaml::Document};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tuple {
    user: String,
    relation: String,
    object: String,
    condition: Option<TupleCondition>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TupleCondition {
    name: String,
    context: Option<Context>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    user_type: String,
    user_id: String,
    user_relation: Option<String>,
    relation: String,
    object_type: String,
    object_id: String,
    condition_name: Option<String>,
    condition_context: Option<String>,
}

impl Tuple {
    fn add_to(self, intake: &mut Intake) -> Result<(), String> {
        let subject: SubjectRef = self.user.parse().map_err(|SyntaxError(why)| why)?;
        let resource = self.object.parse().map_err(|SyntaxError(why)| why)?;
        let condition = self.condition.map(|TupleCondition { name, context }| Condition {
            name,
            context: context.unwrap_or_default(),
        });
        let key = RelationshipKey::new(resource, &self.relation, subject);
        intake.add(Relationship { key, expires_at: None, condition })
    }
}

impl Row {
    fn into_tuple(self) -> Result<Tuple, String> {
        let context = self.condition_context.as_deref().map(serde_json::from_str).transpose();
        let context = context
            .map_err(|error| format!("`condition_context` is not a JSON object: {error}"))?;
        if context.is_some() && self.condition_name.is_none() {
            return Err("`condition_context` needs a `condition_name`".into());
        }
        let userset = self.user_relation.map(|relation| format!("#{relation}")).unwrap_or_default();
        Ok(Tuple {
            user: format!("{}:{}{userset}", self.user_type, self.user_id),
            relation: self.relation,
            object: format!("{}:{}", self.object_type, self.object_id),
            condition: self.condition_name.map(|name| TupleCondition { name, context }),
        })
    }
}

pub(crate) fn add_all(
    document: &Document,
    tuples: Vec<Spanned<Tuple>>,
    intake: &mut Intake,
) -> Result<(), LoadError> {
    for tuple in tuples {
        let line = crate::yaml::line_of(&tuple);
        tuple.value.add_to(intake).map_err(|why| LoadError::at(document.path, line, why))?;
    }
    Ok(())
}

pub(crate) fn read(path: &Path, intake: &mut Intake) -> Result<(), LoadError> {
    let text = read_text(path)?;
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("yaml" | "yml" | "json") => {
            let document = Document { path, text: &text };
            add_all(&document, document.parse::<Option<_>>()?.unwrap_or_default(), intake)
        }
        Some("jsonl") => {
            for (json, line) in text.lines().zip(1..).filter(|(json, _)| !json.trim().is_empty()) {
                let tuple = serde_json::from_str::<Tuple>(json).map_err(|error| error.to_string());
                tuple
                    .and_then(|tuple| tuple.add_to(intake))
                    .map_err(|why| LoadError::at(path, line, why))?;
            }
            Ok(())
        }
        Some("csv") => read_csv(path, &text, intake),
        _ => Err(LoadError::of(path, "a tuple file ends in `.yaml`, `.json`, `.jsonl` or `.csv`")),
    }
}

fn read_csv(path: &Path, text: &str, intake: &mut Intake) -> Result<(), LoadError> {
    // No column's name has any of these in it, so the first one in the header separates them.
    let delimiter = text.bytes().find(|byte| b",;\t|".contains(byte)).unwrap_or(b',');
    let mut options = csv::ReaderBuilder::new();
    options.delimiter(delimiter).trim(csv::Trim::All).flexible(true);
    let mut reader = options.from_reader(text.as_bytes());
    let header = reader.headers().map_err(|error| LoadError::of(path, error))?;
    let header: csv::StringRecord = header.iter().map(str::to_lowercase).collect();
    if !header.iter().any(|name| name == "user_type") {
        let columns = "user_type,user_id,user_relation,relation,object_type,object_id";
        return Err(LoadError::at(
            path,
            1,
            format!("the first line must name the columns: `{columns}`"),
        ));
    }
    for record in reader.records() {
        let mut record = record.map_err(|error| LoadError::of(path, error))?;
        let line = record.position().map_or(0, |position| position.line() as usize);
        if record.iter().skip(header.len()).any(|field| !field.is_empty()) {
            return Err(LoadError::at(
                path,
                line,
                "this row has more fields than the first line names",
            ));
        } else if record.iter().any(|field| !field.is_empty()) {
            (record.len()..header.len()).for_each(|_| record.push_field(""));
            let row =
                record.deserialize::<Row>(Some(&header)).map_err(|error| match error.kind() {
                    csv::ErrorKind::Deserialize { err, .. } => err.to_string(),
                    _ => error.to_string(),
                });
            let added = row.and_then(Row::into_tuple).and_then(|tuple| tuple.add_to(intake));
            added.map_err(|why| LoadError::at(path, line, why))?;
        }
    }
    Ok(())
}
