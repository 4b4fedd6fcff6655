//! Loading a file of relationships.

use std::collections::HashMap;

use whocan_backend::Schema;
use whocan_types::{FieldError, Relationship, Revision};

use crate::{Result, Service, relationships::refuse_any};

/// What an import did.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Imported {
    pub read: usize,
    /// Those that were not stored already.
    pub written: usize,
    pub revision: Revision,
}

impl Service {
    /// Takes up a model file and writes one relationship for each line, all or nothing.
    pub async fn import(&self, text: &str, model: Option<&str>) -> Result<Imported> {
        let mut edit = self.installing(model).await?;
        let relationships = read_lines(&edit.schema, text)?;
        let read = relationships.len();
        let related = edit.relate(relationships, &[]).await?;
        edit.audit_relationships(&related).await?;
        let written = related.applied.written.len();
        Ok(Imported { read, written, revision: edit.commit().await? })
    }
}

fn read_line(schema: &Schema, line: &str) -> std::result::Result<Relationship, String> {
    let relationship = match line.starts_with('{') {
        true => serde_json::from_str(line).map_err(|error| error.to_string())?,
        false => line.parse::<Relationship>().map_err(|error| error.to_string())?,
    };
    schema.model.validate(&relationship).map_err(|error| error.to_string())?;
    Ok(relationship)
}

/// Blank lines and comments are skipped.
fn read_lines(schema: &Schema, text: &str) -> Result<Vec<Relationship>> {
    let fault = |number: usize, message| FieldError { field: format!("line {number}"), message };
    let (mut read, mut errors) = (Vec::new(), Vec::new());
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if line.is_empty() || line.starts_with('#') || line.starts_with("//") {
            continue;
        }
        match read_line(schema, line) {
            Ok(relationship) => read.push((number, relationship)),
            Err(message) => errors.push(fault(number, message)),
        }
    }
    let limited = read.iter().filter(|(_, it)| it.expires_at.is_some() || it.condition.is_some());
    let limited: HashMap<_, _> = limited.map(|(number, it)| (&it.key, (number, it))).collect();
    for (number, relationship) in &read {
        if let Some((other, _)) =
            limited.get(&relationship.key).filter(|(_, it)| *it != relationship)
        {
            errors.push(fault(*number, format!("line {other} has it too, with different limits")));
        }
    }
    refuse_any(errors)?;
    Ok(read.into_iter().map(|(_, relationship)| relationship).collect())
}
