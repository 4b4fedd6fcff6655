//! Loading a file of relationships, all or nothing.

use std::{
    collections::HashMap,
    sync::{Arc, atomic::AtomicU64},
};

use whocan_backend::Schema;
use whocan_imports::{Contents, GROUP, PERSON, Source};
use whocan_types::{
    FieldError, ImportRequest, Imported, ModelUpdate, Problem, ProblemCode, Relationship,
    RelationshipKey,
};

use crate::{
    Caller, Result, Service, authority::Edit, groups::group_object, relationships::refuse_any,
};

#[derive(Clone, Default)]
pub struct ImportOptions {
    /// Makes the model that the file brings the present one.
    pub replace_model: bool,
    pub dry_run: bool,
    /// Counts the relationships as they are written.
    pub progress: Arc<AtomicU64>,
}

impl Service {
    /// For the command line. A new database gets `model`, or else the one that the file brings.
    pub async fn import_contents(
        &self,
        mut contents: Contents,
        model: Option<&str>,
        options: ImportOptions,
    ) -> Result<Imported> {
        if self.is_new().await? {
            let brought = contents.model.take_if(|_| model.is_none());
            return self
                .installing(model.or(brought.as_deref()))
                .await?
                .import(contents, options)
                .await;
        }
        if let Some(source) = contents.model.as_deref().or(model).filter(|_| options.replace_model)
        {
            contents.notes.extend(self.check_with_backends(&self.command_line(), source).await?);
        }
        // Not as the installer, or the next start would put the settings' model back.
        let mut edit = self.operate(&self.command_line()).await?;
        let installed =
            edit.db.latest_model_by(&Caller::system(crate::models::INSTALLER).actor()?).await?;
        if let Some(named) = model.filter(|named| installed.is_none_or(|it| it.source != *named))
            && contents.model.get_or_insert_with(|| named.into()).trim() != named.trim()
        {
            return Err(Problem::invalid(
                "model",
                "The file brings another model than `--model` names. Leave that out.",
            ));
        }
        edit.import(contents, options).await
    }

    pub async fn import(&self, caller: &Caller, request: ImportRequest) -> Result<Imported> {
        caller.must_operate()?;
        let ImportRequest { text, casbin_model, replace_model, dry_run } = request;
        let read = move || {
            whocan_imports::read(&Source {
                text: &text,
                path: None,
                casbin_model: casbin_model.as_deref(),
            })
        };
        let contents = tokio::task::spawn_blocking(read).await;
        let mut contents = contents
            .map_err(|_| Problem::new(ProblemCode::Internal, "The file could not be read."))??;
        if let Some(source) = contents.model.as_deref().filter(|_| replace_model) {
            contents.notes.extend(self.check_with_backends(caller, source).await?);
        }
        let options = ImportOptions { replace_model, dry_run, ..ImportOptions::default() };
        self.operate(caller).await?.import(contents, options).await
    }
}

impl Edit {
    /// An import only adds: a plain line must not make an expiring grant permanent.
    async fn conflicts(&mut self, read: &[(usize, Relationship)]) -> Result<Vec<FieldError>> {
        let stored =
            self.db.relationships(&Vec::from_iter(read.iter().map(|(_, it)| &it.key))).await?;
        let holding = stored.iter().filter(|it| it.expires_at.is_none_or(|end| end > self.now));
        let holding: HashMap<_, _> = holding.map(|it| (&it.key, it)).collect();
        let limits = |it: &Relationship| {
            (it.expires_at.map(|end| end.timestamp_micros()), it.condition.clone())
        };
        let conflict = |(line, given): &(usize, Relationship)| {
            let message = || {
                format!(
                    "`{}` is stored with another expiry or condition; change or delete it first",
                    given.key
                )
            };
            (limits(holding.get(&given.key)?) != limits(given))
                .then(|| FieldError { field: format!("line {line}"), message: message() })
        };
        Ok(read.iter().filter_map(conflict).collect())
    }

    async fn import(mut self, mut contents: Contents, options: ImportOptions) -> Result<Imported> {
        let present = self.db.model(self.schema.version).await?.map(|record| record.source);
        match contents
            .model
            .take()
            .filter(|source| present.as_deref().map(str::trim) != Some(source.trim()))
        {
            Some(source) if options.replace_model => {
                self.change_model(ModelUpdate { source, ..ModelUpdate::default() }).await?;
            }
            // Under another model, the same relationships could give other access.
            Some(_) => {
                let message = "This brings a model that is not the present one. Replace the model (`--replace-model`), or import into a new database.";
                return Err(Problem::invalid("replace_model", message));
            }
            None => {}
        }
        for (_, Relationship { key, .. }) in &mut contents.relationships {
            respell(&self.schema, key)?;
        }
        refuse_any(faults(&self.schema, &mut contents))?;
        refuse_any(self.conflicts(&contents.relationships).await?)?;
        let Contents { format, relationships, notes, .. } = contents;
        let read = relationships.len() as u64;
        self.db.report_to(options.progress);
        let related =
            self.relate(relationships.into_iter().map(|(_, it)| it).collect(), &[]).await?;
        self.audit_relationships(&related).await?;
        let written = related.applied.written.len() as u64;
        let revision = if options.dry_run { None } else { Some(self.commit().await?) };
        Ok(Imported { format: format.to_owned(), read, written, revision, notes })
    }
}

/// Puts a row of role assignments, which names a person or group by id, in the model's terms.
fn respell(schema: &Schema, key: &mut RelationshipKey) -> Result<()> {
    let id = key.subject.id();
    key.subject = match key.subject.type_name() {
        _ if key.subject.is_wildcard() || key.subject.relation().is_some() => return Ok(()),
        PERSON => schema.person(id)?.into(),
        GROUP => schema.group_subject(&group_object(schema, id)?)?,
        _ => return Ok(()),
    };
    let roles = schema.roles(key.resource.type_name()).iter();
    let labelled: Vec<_> =
        roles.filter(|role| role.label.eq_ignore_ascii_case(&key.relation)).collect();
    if let ([only], None) =
        (labelled.as_slice(), schema.role(key.resource.type_name(), &key.relation))
    {
        key.relation.clone_from(&only.name);
    }
    Ok(())
}

/// The file's own faults and what the model refuses, by line.
fn faults(schema: &Schema, contents: &mut Contents) -> Vec<FieldError> {
    let (read, mut faults) = (&contents.relationships, std::mem::take(&mut contents.faults));
    let limited = read.iter().filter(|(_, it)| it.expires_at.is_some() || it.condition.is_some());
    let limited: HashMap<_, _> = limited.map(|(line, it)| (&it.key, (line, it))).collect();
    for (line, relationship) in read {
        if let Err(error) = schema.model.validate(relationship) {
            faults.push((*line, error.to_string()));
        } else if let Err(message) = relationship.check_context_depth() {
            faults.push((*line, message));
        } else if let Some((other, _)) =
            limited.get(&relationship.key).filter(|(_, it)| *it != relationship)
        {
            faults.push((*line, format!("line {other} has it too, with different limits")));
        }
    }
    faults.sort_by_key(|(line, _)| *line);
    faults
        .into_iter()
        .map(|(line, message)| FieldError { field: format!("line {line}"), message })
        .collect()
}
