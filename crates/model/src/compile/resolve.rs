//! Resolves the names in subject lists and expressions.

use whocan_types::quoted;

use crate::{
    AllowedSubject, Arrow, ConditionId, Model, RelationId, Rule, SubjectForm, TypeId,
    diagnostics::{Fault, Faults},
    syntax::{Expression, FormSyntax, Name, RelationSyntax, SubjectSyntax},
};

struct Resolver<'a> {
    model: &'a Model,
    declared: &'a [&'a RelationSyntax],
    faults: &'a mut Faults,
}

/// Subjects come first, because an arrow's targets depend on those of its tupleset.
pub(super) fn resolve(declared: &[&RelationSyntax], model: &mut Model, faults: &mut Faults) {
    let mut resolver = Resolver { model, declared, faults };
    let subjects: Vec<_> = declared.iter().map(|syntax| resolver.subjects(syntax)).collect();
    for (relation, subjects) in model.relations.iter_mut().zip(subjects) {
        relation.subjects = subjects;
    }
    let mut resolver = Resolver { model, declared, faults };
    let each = declared.iter().zip(&model.relations);
    let rules: Vec<_> =
        each.map(|(syntax, r)| resolver.rule(&syntax.expression, r.owner)).collect();
    for (relation, rule) in model.relations.iter_mut().zip(rules) {
        relation.rule = rule;
    }
}

impl Resolver<'_> {
    fn report(&mut self, fault: impl FnOnce(&Model) -> Fault) {
        if !self.faults.is_full() {
            self.faults.push(fault(self.model));
        }
    }

    fn subjects(&mut self, relation: &RelationSyntax) -> Vec<AllowedSubject> {
        let mut seen = foldhash::HashSet::default();
        let resolved = relation.subjects.iter().filter_map(|syntax| self.subject(syntax));
        resolved.filter(|subject| seen.insert(*subject)).collect()
    }

    fn subject(&mut self, syntax: &SubjectSyntax) -> Option<AllowedSubject> {
        let type_id = self.object_type(&syntax.type_name)?;
        let form = match &syntax.form {
            FormSyntax::Object => SubjectForm::Object,
            FormSyntax::Wildcard => SubjectForm::Wildcard,
            FormSyntax::Userset(name) => SubjectForm::Userset(self.relation(type_id, name)?),
        };
        let condition = syntax.condition.as_ref().and_then(|name| self.condition(name));
        Some(AllowedSubject { type_id, form, condition, expiration: syntax.expiration })
    }

    fn object_type(&mut self, Name { text, span }: &Name) -> Option<TypeId> {
        let found = self.model.type_id(text);
        if found.is_none() {
            self.report(|model| {
                Fault::new(*span, format!("unknown type {}", quoted(text)))
                    .suggest(text, model.types.iter().map(|known| known.name.as_str()))
            });
        }
        found
    }

    fn condition(&mut self, Name { text, span }: &Name) -> Option<ConditionId> {
        let found = self.model.condition_id(text);
        if found.is_none() {
            self.report(|model| {
                if text == crate::condition::INLINE {
                    return Fault::new(*span, "only OpenFGA has dynamic conditions");
                }
                let word = model.condition_word();
                let fault = Fault::new(*span, format!("unknown {word} {}", quoted(text)));
                if model.is_zed() && text == "expiration" {
                    return fault.hint("put `use expiration` at the top of the model");
                }
                let known = model.conditions.iter().map(|known| known.name.as_str());
                fault.hint(format!("declare it with `{word}`")).suggest(text, known)
            });
        }
        found
    }

    fn relation(&mut self, owner: TypeId, Name { text, span }: &Name) -> Option<RelationId> {
        let found = self.model.relation_id(owner, text);
        if found.is_none() {
            self.report(|model| {
                let fault = Fault::new(*span, model.no_such_relation(owner, text));
                if model.is_zed() && text == "self" {
                    return fault.hint("put `use self` at the top of the model");
                }
                fault.suggest(text, model.relation_names(owner))
            });
        }
        found
    }

    fn rule(&mut self, expression: &Expression, owner: TypeId) -> Rule {
        let mut each = |parts: &[Expression]| parts.iter().map(|p| self.rule(p, owner)).collect();
        match expression {
            Expression::Union(parts) => Rule::Union(each(parts)),
            Expression::Intersection(parts) => Rule::Intersection(each(parts)),
            Expression::Exclusion(base, subtracted) => {
                Rule::Exclusion(self.rule(base, owner).into(), self.rule(subtracted, owner).into())
            }
            Expression::Direct => Rule::Direct,
            Expression::Nil | Expression::Unread => Rule::Nil,
            Expression::Itself(span) => Rule::Itself(span.start..span.end),
            Expression::Name(name) => self.relation(owner, name).map_or(Rule::Nil, Rule::Computed),
            Expression::Arrow { tupleset, target, all } => {
                self.arrow(owner, tupleset, target, *all).map_or(Rule::Nil, Rule::Arrow)
            }
        }
    }

    fn arrow(&mut self, owner: TypeId, name: &Name, target: &Name, all: bool) -> Option<Arrow> {
        let model = self.model;
        let tupleset = self.relation(owner, name)?;
        let subjects = &model.relation(tupleset).subjects;
        let has = |is_form: fn(SubjectForm) -> bool| subjects.iter().any(|s| is_form(s.form));
        let problem = match self.declared.get(tupleset.index())?.expression {
            Expression::Unread => return None,
            Expression::Direct if has(|form| form == SubjectForm::Wildcard) => "takes a wildcard",
            Expression::Direct if !model.is_zed() && has(|form| form != SubjectForm::Object) => {
                "takes a userset"
            }
            Expression::Direct => "",
            _ => "is computed",
        };
        if !problem.is_empty() {
            let message =
                format!("{} cannot be followed, because it {problem}", quoted(&name.text));
            let hint = "follow a relation that only lists plain objects, such as a parent";
            self.faults.push(Fault::new(name.span, message).hint(hint));
            return None;
        }
        let mut types: Vec<TypeId> = subjects.iter().map(|subject| subject.type_id).collect();
        types.sort_unstable();
        types.dedup();
        let on_type = |&type_id| Some((type_id, model.relation_id(type_id, &target.text)?));
        let targets = types.iter().filter_map(on_type).collect();
        let span = if model.is_zed() { name.span.to(target.span) } else { target.span };
        let arrow = Arrow { tupleset, target: target.text.clone(), targets, all, span };
        // SpiceDB accepts an arrow that leads nowhere, so there it is only a warning.
        if arrow.targets.is_empty() && !types.is_empty() && !model.is_zed() {
            self.report(|model| super::warnings::dead_arrow(model, &arrow));
        }
        Some(arrow)
    }
}
