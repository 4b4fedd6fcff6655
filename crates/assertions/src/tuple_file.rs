//! OpenFGA's tuples: in a store file, or beside it as YAML, JSON, JSON Lines or CSV.

use std::path::Path;

use csv::StringRecord;
use serde::Deserialize;
use serde_saphyr::Spanned;
use whocan_model::read_text;
use whocan_types::{
    Condition, Context, Relationship, RelationshipKey, SubjectRef, SyntaxError, quoted,
};

use crate::{
    LoadError,
    suite::Intake,
    yaml::{Document, line_of},
};

/// A line, and its relationship or why it has none.
pub type Placed = (usize, Result<Relationship, String>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tuple {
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
    fn add_to(&self, intake: &mut Intake) -> Result<(), String> {
        intake.add(self.relationship()?)
    }

    pub fn relationship(&self) -> Result<Relationship, String> {
        let subject: SubjectRef = self.user.parse().map_err(|SyntaxError(why)| why)?;
        let resource = self.object.parse().map_err(|SyntaxError(why)| why)?;
        let condition = self.condition.as_ref().map(|TupleCondition { name, context }| Condition {
            name: name.clone(),
            context: context.clone().unwrap_or_default(),
        });
        let key = RelationshipKey::new(resource, &self.relation, subject);
        Ok(Relationship { key, expires_at: None, condition })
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
    let add = |tuple: &Spanned<Tuple>| {
        tuple.value.add_to(intake).map_err(|why| document.fault(tuple, why))
    };
    LoadError::gather(tuples.iter().map(add)).map(drop)
}

pub(crate) fn read(path: &Path, intake: &mut Intake) -> Result<(), LoadError> {
    let document = Document { path, text: &read_text(path)? };
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("yaml" | "yml" | "json") => {
            add_all(&document, document.parse::<Option<_>>()?.unwrap_or_default(), intake)
        }
        Some("jsonl") => {
            let lines = document.text.lines().zip(1..).filter(|(json, _)| !json.trim().is_empty());
            let add = |(json, line)| {
                let tuple = serde_json::from_str::<Tuple>(json).map_err(|error| error.to_string());
                let added = tuple.and_then(|tuple| tuple.add_to(intake));
                added.map_err(|why| document.fault_on_line(line, why))
            };
            LoadError::gather(lines.map(add)).map(drop)
        }
        Some("csv") => {
            let add = |(line, read): Placed| {
                read.and_then(|it| intake.add(it)).map_err(|why| document.fault_on_line(line, why))
            };
            LoadError::gather(tuples_in_csv(path, document.text)?.into_iter().map(add)).map(drop)
        }
        _ => Err(LoadError::of(path, "a tuple file ends in `.yaml`, `.json`, `.jsonl` or `.csv`")),
    }
}

/// A list of tuples or, if it `is_export`, what `fga tuple read` prints.
pub fn tuples_in_yaml(path: &Path, text: &str, is_export: bool) -> Result<Vec<Placed>, LoadError> {
    #[derive(Deserialize)]
    struct Stored {
        key: Spanned<Tuple>,
    }
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Export {
        tuples: Vec<Stored>,
        continuation_token: Option<String>,
    }
    let document = Document { path, text };
    let tuples: Vec<Spanned<Tuple>> = if is_export {
        let Export { tuples, continuation_token } = document.parse()?;
        if continuation_token.is_some_and(|token| !token.is_empty()) {
            return Err(LoadError::of(
                path,
                "this is one page of several; read them all, with `--max-pages 0`",
            ));
        }
        tuples.into_iter().map(|stored| stored.key).collect()
    } else {
        document.parse()?
    };
    Ok(tuples.iter().map(|tuple| (line_of(tuple), tuple.value.relationship())).collect())
}

pub fn tuples_in_csv(path: &Path, text: &str) -> Result<Vec<Placed>, LoadError> {
    let document = Document { path, text };
    // No column's name has any of these in it, so the first one in the header separates them.
    let delimiter = text.bytes().find(|byte| b",;\t|".contains(byte)).unwrap_or(b',');
    let mut options = csv::ReaderBuilder::new();
    options.delimiter(delimiter).trim(csv::Trim::All).flexible(true);
    let mut reader = options.from_reader(text.as_bytes());
    let header = reader.headers().map_err(|error| LoadError::of(path, error))?;
    let header: StringRecord = header.iter().map(str::to_lowercase).collect();
    if !header.iter().any(|name| name == "user_type") {
        let columns = "user_type,user_id,user_relation,relation,object_type,object_id";
        let message = format!("the first line must name the columns; write `{columns}`");
        return Err(document.fault_on_line(1, message));
    }
    let read = |record: csv::Result<StringRecord>| {
        let record = record.map_err(|error| LoadError::of(path, error))?;
        // A record's position is before the empty lines that lead up to it.
        let empty = |start: u64| {
            document.text.bytes().skip(start as usize).take_while(|byte| *byte == b'\n').count()
        };
        let line = record.position().map_or(0, |at| at.line() as usize + empty(at.byte()));
        Ok(read_row(&header, &record).transpose().map(|read| (line, read)))
    };
    Ok(LoadError::gather(reader.records().map(read))?.into_iter().flatten().collect())
}

/// None for an empty row.
fn read_row(header: &StringRecord, row: &StringRecord) -> Result<Option<Relationship>, String> {
    let cells = header.iter().chain(std::iter::repeat("")).zip(row);
    let mut fields = serde_json::Map::new();
    for (name, cell) in cells.filter(|(_, cell)| !cell.is_empty()) {
        if name.is_empty() {
            return Err(format!("the first line names no column for {}", quoted(cell)));
        } else if fields.insert(name.to_owned(), cell.into()).is_some() {
            return Err(format!("two columns are named {}", quoted(name)));
        }
    }
    if fields.is_empty() {
        return Ok(None);
    }
    let row: Row = serde_json::from_value(fields.into()).map_err(|error| error.to_string())?;
    row.into_tuple()?.relationship().map(Some)
}
