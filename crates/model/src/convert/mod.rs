//! Translates a model into another language, or refuses where that would change an answer.
//!
//! The syntax is rewritten with its places kept, and then compiled as the other language. Whatever
//! that language refuses is thereby reported against the original text.

mod conditions;
mod names;
mod to_openfga;
mod to_spicedb;

use std::collections::{BTreeMap, BTreeSet};

use whocan_types::{
    Condition, Language, ObjectRef, Relationship, RelationshipKey, SubjectRef, SyntaxError, quoted,
};

use crate::{Model, ModelErrors, compile, diagnostics::Faults, print};

/// A model in another language, and how relationships and questions carry over to it.
#[derive(Debug, Default)]
pub struct Conversion {
    pub text: String,
    names: names::Renames,
    /// For a type and a relation that was split, the relation now written to. In the new names.
    written_to: BTreeMap<(String, String), String>,
    /// Each condition, by its old name, with the parameters that were dropped as unused.
    dropped: BTreeMap<String, BTreeSet<String>>,
    /// SpiceDB's `uint` parameters, which its expressions treat as `int`.
    now_signed: BTreeSet<String>,
    expiry: Option<to_openfga::Expiry>,
}

impl Model {
    /// Converting to the model's own language only tidies it.
    pub fn convert(&self, to: Language) -> Result<Conversion, ModelErrors> {
        let (mut schema, mut faults) = (self.schema.clone(), Faults::default());
        let mut conversion = Conversion::default();
        if to != self.language {
            if self.is_zed() || to == Language::Zed {
                conversion.carry_conditions(self, &mut schema, &mut faults);
            }
            if self.is_zed() {
                to_openfga::simplify(self, &mut schema, &mut faults);
            }
            conversion.names = names::rename(&mut schema, to);
            if self.is_zed() {
                conversion.expiry = to_openfga::replace_expiration(&mut schema);
            } else if to == Language::Zed {
                conversion.written_to = to_spicedb::split_relations(&mut schema);
            }
            if to != Language::Zed {
                to_openfga::fit(&mut schema, to, &mut faults);
            }
        }
        compile::compile(schema.clone(), to, self.source.clone(), &mut faults);
        if !faults.is_empty() {
            let target = match to {
                Language::Zed => "SpiceDB",
                Language::Fga => "OpenFGA's language",
                Language::Json => "OpenFGA",
            };
            let mut errors = faults.into_errors(&self.source);
            for fault in &mut errors.diagnostics {
                fault.message = format!("cannot convert to {target}: {}", fault.message);
            }
            return Err(errors);
        }
        conversion.text = print::print(&schema, to);
        Ok(conversion)
    }
}

impl Conversion {
    pub fn type_name<'a>(&'a self, old: &'a str) -> &'a str {
        self.names.types.get(old).map_or(old, String::as_str)
    }

    /// The name to ask about, and to use in a userset.
    pub fn relation_name<'a>(&'a self, old: &'a str) -> &'a str {
        self.names.relations.get(old).map_or(old, String::as_str)
    }

    /// The parameter in which every question must now give the time, if expiry became a condition.
    pub fn clock_parameter(&self) -> Option<&str> {
        self.expiry.as_ref().map(|expiry| expiry.clock.as_str())
    }

    pub fn object(&self, old: &ObjectRef) -> Result<ObjectRef, SyntaxError> {
        ObjectRef::new(self.type_name(old.type_name()), old.id())
    }

    pub fn subject(&self, old: &SubjectRef) -> Result<SubjectRef, SyntaxError> {
        let object = format!("{}:{}", self.type_name(old.type_name()), old.id());
        match old.relation() {
            Some(relation) => format!("{object}#{}", self.relation_name(relation)).try_into(),
            None => object.try_into(),
        }
    }

    /// The relationship that means the same under the converted model. Ids are left as they are.
    pub fn relationship(&self, old: &Relationship) -> Result<Relationship, SyntaxError> {
        let resource = self.object(&old.key.resource)?;
        let asked =
            (resource.type_name().to_owned(), self.relation_name(&old.key.relation).to_owned());
        let relation = self.written_to.get(&asked).unwrap_or(&asked.1);
        let key = RelationshipKey::new(resource, relation, self.subject(&old.key.subject)?);
        let condition = old.condition.as_ref().map(|Condition { name, context }| {
            let mut context = context.clone();
            context
                .retain(|key, _| !self.dropped.get(name).is_some_and(|names| names.contains(key)));
            Condition { name: self.names.conditions.get(name).unwrap_or(name).clone(), context }
        });
        let mut new = Relationship { key, expires_at: old.expires_at, condition };
        if let Some(expiry) = &self.expiry {
            expiry.move_into_condition(&mut new);
        }
        Ok(new)
    }

    /// What someone moving their relationships and their application must change.
    pub fn notes(&self) -> Vec<String> {
        let names::Renames { types, relations, conditions } = &self.names;
        let mut notes = Vec::new();
        for (what, renames) in [("type", types), ("relation", relations), ("condition", conditions)]
        {
            let each = renames.iter().map(|(old, new)| (quoted(old), quoted(new)));
            notes.extend(each.map(|(old, new)| format!("the {what} {old} is now {new}")));
        }
        for ((owner, asked), written) in &self.written_to {
            let (asked, written) = (quoted(&format!("{owner}#{asked}")), quoted(written));
            notes
                .push(format!("{asked} is now a permission: write its relationships to {written}"));
        }
        for (condition, parameters) in &self.dropped {
            let each = parameters.iter().map(|parameter| (quoted(condition), quoted(parameter)));
            notes
                .extend(each.map(|(of, name)| format!("{of} never used {name}, which is dropped")));
        }
        for name in &self.now_signed {
            notes.push(format!(
                "{} is now an `int`, so it takes negative numbers too",
                quoted(name)
            ));
        }
        if let Some(to_openfga::Expiry { clock, deadline, .. }) = &self.expiry {
            notes.push(format!(
                "expiry is now a condition: store it as `{deadline}`, and send `{clock}` with every question"
            ));
        }
        notes
    }
}
