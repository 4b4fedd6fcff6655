//! The stored relationships that a new model would not allow.

use std::collections::BTreeMap;

use whocan_backend::Schema;
use whocan_types::{FieldError, Problem, ProblemCode, Relationship};

use crate::{
    Result,
    authority::{Reads, View},
    names::counted,
};

const EXAMPLES: usize = 3;
const KINDS_SHOWN: usize = 50;

impl<D: Reads> View<D> {
    pub(crate) async fn stranded_by(&mut self, new: &Schema) -> Result<Vec<Relationship>> {
        let (mut stranded, revision) = (Vec::new(), self.db.head().await?.revision);
        let mut keep_if_stranded = |relationship: Relationship| {
            if new.model.validate(&relationship).is_err() {
                stranded.push(relationship);
            }
        };
        self.db.each_relationship(revision, &mut keep_if_stranded).await?;
        Ok(stranded)
    }
}

/// `document#viewer@group#member`, with the condition if there is one.
fn form(Relationship { key, condition, .. }: &Relationship) -> String {
    let mut form =
        format!("{}#{}@{}", key.resource.type_name(), key.relation, key.subject.type_name());
    form.extend(key.subject.is_wildcard().then_some(":*"));
    form.extend(key.subject.relation().map(|relation| format!("#{relation}")));
    form.extend(condition.as_ref().map(|condition| format!(" with {}", condition.name)));
    form
}

/// A count and examples for each form.
pub(crate) fn describe_stranded(stranded: &[Relationship]) -> Vec<String> {
    let mut by_form: BTreeMap<String, Vec<&Relationship>> = BTreeMap::new();
    stranded
        .iter()
        .for_each(|relationship| by_form.entry(form(relationship)).or_default().push(relationship));
    let describe = |(form, all): (String, Vec<&Relationship>)| {
        let examples: Vec<String> =
            all.iter().take(EXAMPLES).map(|it| format!("`{}`", it.key)).collect();
        format!(
            "{} of the form `{form}`, such as {}",
            counted(all.len(), "relationship", "relationships"),
            examples.join(", ")
        )
    };
    by_form.into_iter().take(KINDS_SHOWN).map(describe).collect()
}

/// Refuses a change that strands anything.
pub(super) fn refuse(stranded: &[Relationship]) -> Result<()> {
    if stranded.is_empty() {
        return Ok(());
    }
    let detail = format!(
        "The new model does not allow {}. Keep a place for them, or choose to remove them.",
        counted(stranded.len(), "stored relationship", "stored relationships"),
    );
    let at_source = |message| FieldError { field: "source".to_owned(), message };
    let errors = describe_stranded(stranded).into_iter().map(at_source).collect();
    Err(Problem { errors, ..Problem::new(ProblemCode::StrandedRelationships, detail) })
}
