//! Reads the files that `whocan import` takes. A file's format is told from what is in it.

mod assignments;
mod casbin;
mod lines;

use std::path::Path;

pub use assignments::{GROUP, PERSON};
use whocan_assertions::{LoadError, Placed, Suite, tuples_in_csv, tuples_in_yaml};
use whocan_types::{Problem, Relationship};

const USUAL_EXPORT_LIMIT: usize = 100;

pub struct Source<'a> {
    pub text: &'a str,
    /// Without one, as for an upload, the file may name no other.
    pub path: Option<&'a Path>,
    pub casbin_model: Option<&'a str>,
}

#[derive(Debug, Default, PartialEq)]
pub struct Contents {
    pub format: &'static str,
    /// The model that the relationships were written for, if the file says.
    pub model: Option<String>,
    /// Each with its line. Subjects of the types [`PERSON`] and [`GROUP`] are the model's to spell.
    pub relationships: Vec<(usize, Relationship)>,
    /// The lines that could not be read, and why.
    pub faults: Vec<(usize, String)>,
    pub notes: Vec<String>,
}

impl Contents {
    fn of(format: &'static str, read: impl IntoIterator<Item = Placed>) -> Self {
        let mut contents = Self { format, ..Self::default() };
        for (line, outcome) in read {
            match outcome {
                Ok(relationship) => contents.relationships.push((line, relationship)),
                Err(why) => contents.faults.push((line, why)),
            }
        }
        contents
    }
}

fn refuse<T>(message: impl Into<String>) -> Result<T, Problem> {
    Err(Problem::invalid("text", message))
}

fn unloadable(error: LoadError) -> Problem {
    Problem::invalid("text", error.to_string().trim().trim_start_matches("error: "))
}

/// The lines that are neither blank nor comments, trimmed, each with its number.
fn written_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_written =
        |line: &str| !(line.is_empty() || line.starts_with('#') || line.starts_with("//"));
    (1..).zip(text.lines().map(str::trim)).filter(move |(_, line)| is_written(line))
}

/// The keys at the top of a file that is one YAML or JSON mapping.
fn top_keys(text: &str, first: &str) -> Vec<String> {
    if first.starts_with('{') {
        let keys =
            serde_json::from_str::<std::collections::BTreeMap<String, serde::de::IgnoredAny>>(text);
        return keys.into_iter().flatten().map(|(key, _)| key).collect();
    }
    let key = |line: &str| {
        line.split_once(": ")
            .map(|(key, _)| key)
            .or(line.trim_end().strip_suffix(':'))
            .map(str::to_owned)
    };
    let is_yaml = first == "---" || key(first).is_some_and(|key| !key.contains('#'));
    if is_yaml { text.lines().filter_map(key).collect() } else { Vec::new() }
}

pub fn read(source: &Source) -> Result<Contents, Problem> {
    let text = source.text.trim_start_matches('\u{feff}');
    // An old Mac, or a spreadsheet on one, ends lines with CR alone.
    let unified = text.contains('\r').then(|| text.replace("\r\n", "\n").replace('\r', "\n"));
    let (text, path) = (unified.as_deref().unwrap_or(text), source.path.unwrap_or(Path::new("")));
    let Some((_, first)) = written_lines(text).next() else {
        return refuse("The file holds no relationships.");
    };
    if let Some(model) = source.casbin_model.filter(|model| !model.trim().is_empty()) {
        return casbin::read(text, model);
    } else if casbin::is_rule(first) {
        let message = "This is a Casbin policy, and what it means is in its `model.conf`. Give that too, with `--casbin-model`.";
        return Err(Problem::invalid("casbin_model", message));
    } else if first.starts_with("Obj\u{1}") {
        return refuse(
            "This is a SpiceDB backup. Make text of it with `zed backup parse-relationships`.",
        );
    }
    let keys = top_keys(text, first);
    let has = |names: &[&str]| keys.iter().any(|key| names.contains(&key.as_str()));
    if has(&["schema", "schemaFile", "model", "model_file"]) {
        let suite = Suite::read(path, text).map_err(unloadable)?;
        let format = if has(&["model", "model_file"]) {
            "an OpenFGA store file"
        } else {
            "a SpiceDB validation file"
        };
        // They have been checked against this model, so no fault will need their lines.
        let mut contents =
            Contents::of(format, suite.relationships.into_iter().map(|it| (0, Ok(it))));
        if has(&["model"]) && contents.relationships.len() == USUAL_EXPORT_LIMIT {
            contents.notes.push("`fga store export` stops at 100 tuples, so this may be only a part. If so, export again with `--max-tuples`: a missing block gives access.".into());
        }
        Ok(Contents { model: Some(suite.model.source().to_owned()), ..contents })
    } else if has(&["tuples"]) || first.starts_with(['[', '-']) {
        Ok(Contents::of(
            "OpenFGA tuples",
            tuples_in_yaml(path, text, has(&["tuples"])).map_err(unloadable)?,
        ))
    } else if !first.contains(':') && first.to_lowercase().contains("user_type") {
        Ok(Contents::of("OpenFGA tuples", tuples_in_csv(path, text).map_err(unloadable)?))
    } else if let Some(contents) = assignments::read(text)? {
        Ok(contents)
    } else {
        Ok(Contents::of("relationships", lines::read(text, first)))
    }
}
