//! Checks an operator's corrections against the model.

use whocan_types::{BindingOverrides, FieldError, OrganizationRole, TypeOverrides, quoted};

use super::{Cast, parents};
use crate::{Model, RelationId, TypeId};

struct Checker<'a> {
    model: &'a Model,
    cast: &'a Cast,
    errors: Vec<FieldError>,
}

pub(super) fn check(model: &Model, cast: &Cast, overrides: &BindingOverrides) -> Vec<FieldError> {
    let mut checker = Checker { model, cast, errors: Vec::new() };
    let organizations = overrides.organizations.iter().flatten().enumerate();
    let parts = (overrides.person.iter().map(|name| ("person".to_owned(), name)))
        .chain(organizations.map(|(index, name)| (format!("organizations[{index}]"), name)))
        .chain(overrides.group.iter().filter(|name| !name.is_empty()).map(|n| ("group".into(), n)));
    let mut taken: Vec<TypeId> =
        cast.person.filter(|_| overrides.person.is_none()).into_iter().collect();
    for (field, name) in parts {
        let Some(id) = checker.object_type(&field, name) else { continue };
        if taken.contains(&id) {
            checker.refuse(&field, format!("{} is already bound as something else", quoted(name)));
        } else if field == "group" && cast.members_and_userset(model, id, None).is_none() {
            checker.refuse(&field, format!("{} has no relation that takes people", quoted(name)));
        }
        taken.push(id);
    }
    for (name, corrections) in &overrides.types {
        let field = format!("types.{name}");
        if let Some(id) = checker.object_type(&field, name) {
            checker.corrections(&field, id, corrections);
            checker.membership(&field, id, corrections);
        }
    }
    checker.errors
}

impl Checker<'_> {
    fn refuse(&mut self, field: &str, message: impl ToString) {
        self.errors.push(FieldError { field: field.to_owned(), message: message.to_string() });
    }

    fn object_type(&mut self, field: &str, name: &str) -> Option<TypeId> {
        self.model.find_type(name).map_err(|unknown| self.refuse(field, unknown)).ok()
    }

    fn relation(&mut self, field: &str, owner: TypeId, name: &str) -> Option<RelationId> {
        self.model.find_relation(owner, name).map_err(|unknown| self.refuse(field, unknown)).ok()
    }

    fn label(&mut self, field: &str, label: &str) {
        if label.trim().is_empty()
            || label.chars().count() > 100
            || label.contains(char::is_control)
        {
            self.refuse(field, "a label is one line of 1 to 100 characters");
        }
    }

    fn relation_of_people(&mut self, field: &str, owner: TypeId, name: &str) {
        let relation = self.relation(field, owner, name).map(|id| self.model.relation(id));
        if relation.is_some_and(|relation| !self.cast.takes_person(relation)) {
            self.refuse(field, format!("{} does not take people", quoted(name)));
        }
    }

    fn corrections(&mut self, prefix: &str, id: TypeId, corrections: &TypeOverrides) {
        if let Some(label) = &corrections.label {
            self.label(&format!("{prefix}.label"), label);
        }
        for (name, label) in &corrections.labels {
            let field = format!("{prefix}.labels.{name}");
            self.relation(&field, id, name);
            self.label(&field, label);
        }
        for (index, name) in corrections.parents.iter().flatten().enumerate() {
            let field = format!("{prefix}.parents[{index}]");
            let link = self.relation(&field, id, name);
            if link
                .is_some_and(|link| parents::linked_types(self.model, self.cast, link).is_empty())
            {
                let message =
                    format!("{} does not point to a resource or organization", quoted(name));
                self.refuse(&field, message);
            }
        }
        if let Some(name) = corrections.share_permission.as_ref().filter(|name| !name.is_empty()) {
            self.relation(&format!("{prefix}.share_permission"), id, name);
        }
    }

    fn membership(&mut self, prefix: &str, id: TypeId, corrections: &TypeOverrides) {
        if let Some(name) = &corrections.member_relation {
            let field = format!("{prefix}.member_relation");
            if self.cast.group == Some(id) {
                self.relation_of_people(&field, id, name);
            } else {
                self.refuse(&field, "only the group type has a member relation");
            }
        }
        for (role, name) in corrections.membership.iter().flatten() {
            let field = format!("{prefix}.membership.{}", role.as_str());
            if !self.cast.organizations.contains(&id) {
                self.refuse(&field, "only an organization type has membership");
            } else if *role == OrganizationRole::Guest {
                self.refuse(&field, "guests are not members, so they have no relation");
            } else {
                self.relation_of_people(&field, id, name);
            }
        }
    }
}
