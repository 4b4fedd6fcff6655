//! Turns AuthZEN's questions into ours.

use serde_json::{Value, json};
use whocan_types::{CheckRequest, Context, ObjectRef, Problem};

use super::messages::{AskedEntity, Question};

type Result<T> = std::result::Result<T, Problem>;

fn required<'a, T>(field: &str, given: &'a Option<T>) -> Result<&'a T> {
    given.as_ref().ok_or_else(|| Problem::invalid(field, format!("`{field}` is missing.")))
}

/// The type of the subject or the resource, which is all that a search needs of what it seeks.
pub(super) fn type_of<'a>(field: &str, entity: &'a Option<AskedEntity>) -> Result<&'a str> {
    Ok(required(&format!("{field}.type"), &required(field, entity)?.type_name)?)
}

/// The type and the id of the subject or the resource.
pub(super) fn name_of<'a>(
    field: &str,
    entity: &'a Option<AskedEntity>,
) -> Result<(&'a str, &'a str)> {
    let type_name = type_of(field, entity)?;
    Ok((type_name, required(&format!("{field}.id"), &required(field, entity)?.id)?))
}

pub(super) fn object(field: &str, (type_name, id): (&str, &str)) -> Result<ObjectRef> {
    ObjectRef::new(type_name, id)
        .map_err(|error| Problem::invalid(field, format!("`{field}`: {error}.")))
}

impl Question {
    pub fn permission(&self) -> Result<&str> {
        Ok(required("action.name", &required("action", &self.action)?.name)?)
    }

    /// The values for conditions: the context, and a map of properties for each part of the
    /// question. A part without properties gets an empty map, so that a condition can test for one.
    pub fn values(&self) -> Context {
        let mut values = self.context.clone().unwrap_or_default();
        let of = |entity: &Option<AskedEntity>| entity.as_ref()?.properties.clone();
        let of_action = self.action.as_ref().and_then(|action| action.properties.clone());
        for (parameter, properties) in [
            ("subject_properties", of(&self.subject)),
            ("resource_properties", of(&self.resource)),
            ("action_properties", of_action),
        ] {
            values.entry(parameter).or_insert_with(|| properties.unwrap_or_else(|| json!({})));
        }
        values
    }

    pub fn check(&self) -> Result<CheckRequest> {
        let subject = object("subject", name_of("subject", &self.subject)?)?;
        let resource = object("resource", name_of("resource", &self.resource)?)?;
        let check = CheckRequest::new(subject.into(), self.permission()?, resource);
        Ok(CheckRequest { context: self.values(), ..check })
    }

    /// One evaluation of a batch, with the batch's defaults for the parts that it leaves out.
    pub fn or(self, defaults: &Self) -> Self {
        // An entity may leave out its type, but not its id. A program that lost an id by mistake
        // would otherwise get the decision about another subject or resource.
        let entity = |own: Option<AskedEntity>, default: &Option<AskedEntity>| match own {
            Some(own) => {
                let type_name = own.type_name.or_else(|| default.as_ref()?.type_name.clone());
                Some(AskedEntity { type_name, ..own })
            }
            None => default.clone(),
        };
        Self {
            subject: entity(self.subject, &defaults.subject),
            action: self.action.or_else(|| defaults.action.clone()),
            resource: entity(self.resource, &defaults.resource),
            context: self.context.or_else(|| defaults.context.clone()),
        }
    }

    /// The question as JSON, the same in whatever order its fields were sent.
    pub fn canonical_json(&self) -> String {
        let mut question: Value = json!([self.subject, self.action, self.resource, self.context]);
        question.sort_all_objects();
        question.to_string()
    }
}
