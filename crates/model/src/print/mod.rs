//! Writes a model as text.

use crate::{AllowedSubject, Model, Relation, Rule, SubjectForm};

impl Model {
    /// `user`, `user:*` or `group#member`.
    pub fn form_text(&self, subject: &AllowedSubject) -> String {
        let type_name = &self.object_type(subject.type_id).name;
        match subject.form {
            SubjectForm::Object => type_name.clone(),
            SubjectForm::Wildcard => format!("{type_name}:*"),
            SubjectForm::Userset(id) => format!("{type_name}#{}", self.relation(id).name),
        }
    }

    /// The form with its condition and expiration.
    pub(crate) fn subject_text(&self, subject: &AllowedSubject) -> String {
        let condition = subject.condition.map(|id| self.condition(id).name.as_str());
        let limits: Vec<&str> =
            condition.into_iter().chain(subject.expiration.then_some("expiration")).collect();
        let form = self.form_text(subject);
        if limits.is_empty() { form } else { format!("{form} with {}", limits.join(" and ")) }
    }

    /// A relation's rule in the model's language.
    pub(crate) fn expression_text(&self, relation: &Relation) -> String {
        self.rule_text(relation, &relation.rule, false)
    }

    fn rule_text(&self, relation: &Relation, rule: &Rule, is_nested: bool) -> String {
        let (parts, zed, fga): (Vec<&Rule>, _, _) = match rule {
            Rule::Union(parts) => (parts.iter().collect(), " + ", " or "),
            Rule::Intersection(parts) => (parts.iter().collect(), " & ", " and "),
            Rule::Exclusion(base, subtracted) => (vec![base, subtracted], " - ", " but not "),
            Rule::Nil => return "nil".into(),
            Rule::Itself(_) => return "self".into(),
            Rule::Computed(other) => return self.relation(*other).name.clone(),
            Rule::Direct => {
                let each: Vec<_> = relation.subjects.iter().map(|s| self.subject_text(s)).collect();
                return format!("[{}]", each.join(", "));
            }
            Rule::Arrow(arrow) => {
                let (tupleset, target) = (&self.relation(arrow.tupleset).name, &arrow.target);
                return match (self.is_zed(), arrow.all) {
                    (true, true) => format!("{tupleset}.all({target})"),
                    (true, false) => format!("{tupleset}->{target}"),
                    (false, _) => format!("{target} from {tupleset}"),
                };
            }
        };
        let parts: Vec<_> = parts.iter().map(|part| self.rule_text(relation, part, true)).collect();
        let text = parts.join(if self.is_zed() { zed } else { fga });
        if is_nested { format!("({text})") } else { text }
    }
}
