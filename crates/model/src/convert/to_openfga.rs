//! What OpenFGA lacks: `nil`, `self`, `.all()` and expiry, and more in its language than its JSON.

use std::collections::{BTreeMap, BTreeSet};

use whocan_types::{Condition, Context, Language, Relationship, quoted};

use super::names::{OPENFGA_PARAMETER_TYPES, claim, is_among, stem};
use crate::{
    Model, ParameterType, TypeId, condition,
    diagnostics::{Fault, Faults},
    syntax::{
        ConditionSyntax, Expression, FormSyntax, Name, RelationSyntax, Schema, Span, SubjectSyntax,
    },
};

const MOST_CONDITIONS: usize = 25;
const MOST_PARAMETERS: usize = 25;
const MOST_EXPRESSION_BYTES: usize = 512;

/// Removes `nil` and arrows that lead nowhere, and refuses `self` and `.all()`.
pub(super) fn simplify(model: &Model, schema: &mut Schema, faults: &mut Faults) {
    let relations = schema.types.iter().flat_map(|each| &each.relations);
    let nobody = claim("nobody", &mut relations.map(|each| each.name.text.clone()).collect());
    for ((owner, _), syntax) in model.types().zip(&mut schema.types) {
        let nobody = Name { text: nobody.clone(), span: syntax.name.span };
        let mut needs_nobody = false;
        for relation in &mut syntax.relations {
            relation.annotation.clear();
            relation.expression.rewrite(&mut |part| simplify_part(model, owner, part, faults));
            if matches!(relation.expression, Expression::Nil) {
                let side = || Box::new(Expression::Name(nobody.clone()));
                relation.expression = Expression::Exclusion(side(), side());
                needs_nobody = true;
            }
        }
        if needs_nobody {
            let (type_name, form) = (syntax.name.clone(), FormSyntax::Object);
            let subject = SubjectSyntax { type_name, form, condition: None, expiration: false };
            let description =
                Some("Never written: it only spells a permission that nobody has.".into());
            syntax.relations.push(RelationSyntax {
                description,
                ..RelationSyntax::written(nobody, vec![subject])
            });
        }
    }
}

fn simplify_part(model: &Model, owner: TypeId, part: &mut Expression, faults: &mut Faults) {
    let is_nil = |part: &Expression| matches!(part, Expression::Nil);
    match part {
        Expression::Itself(span) => faults.push(
            Fault::new(*span, "it has no `self`").hint("use a relation from each object to itself"),
        ),
        Expression::Arrow { tupleset, target, all: true } => faults.push(
            Fault::new(tupleset.span.to(target.span), "it has no `.all()`")
                .hint("`from` is satisfied by any one of the objects"),
        ),
        Expression::Arrow { tupleset, target, .. } => {
            let followed = model.relation_id(owner, &tupleset.text).map(|id| model.relation(id));
            let mut subjects = followed.into_iter().flat_map(|relation| &relation.subjects);
            if subjects.all(|subject| model.relation_id(subject.type_id, &target.text).is_none()) {
                *part = Expression::Nil;
            }
        }
        Expression::Union(parts) => {
            parts.retain(|part| !is_nil(part));
            if parts.len() < 2 {
                *part = parts.pop().unwrap_or(Expression::Nil);
            }
        }
        Expression::Intersection(parts) if parts.iter().any(is_nil) => *part = Expression::Nil,
        Expression::Exclusion(base, subtracted) if is_nil(base) || is_nil(subtracted) => {
            *part = (**base).clone();
        }
        _ => {}
    }
}

/// The conditions that stand in for `with expiration`.
#[derive(Debug)]
pub(super) struct Expiry {
    pub clock: String,
    pub deadline: String,
    /// By type, relation, subject form and caveat.
    conditions: BTreeMap<(String, String, String, Option<String>), String>,
}

impl Expiry {
    pub fn move_into_condition(&self, relationship: &mut Relationship) {
        let Relationship { key, expires_at: Some(expires_at), condition } = relationship else {
            return;
        };
        let form = match key.subject.relation() {
            Some(relation) => format!("{}#{relation}", key.subject.type_name()),
            None if key.subject.is_wildcard() => key.subject.to_string(),
            None => key.subject.type_name().to_owned(),
        };
        let caveat = condition.as_ref().map(|condition| condition.name.clone());
        let place = (key.resource.type_name().to_owned(), key.relation.clone(), form, caveat);
        if let Some(name) = self.conditions.get(&place) {
            let mut context = condition.take().map_or_else(Context::new, |old| old.context);
            context.insert(self.deadline.clone(), expires_at.to_rfc3339().into());
            *condition = Some(Condition { name: name.clone(), context });
            relationship.expires_at = None;
        }
    }

    /// A relationship has one condition, so a caveat and its expiry become one.
    fn condition(&self, name: Name, caveat: Option<&ConditionSyntax>) -> ConditionSyntax {
        let mut parameters = caveat.map(|caveat| caveat.parameters.clone()).unwrap_or_default();
        let timestamp =
            |text: &String| (Name { text: text.clone(), ..name }, ParameterType::Timestamp);
        parameters.extend([&self.clock, &self.deadline].map(timestamp));
        let unexpired = format!("{} < {}", self.clock, self.deadline);
        let body = match caveat.and_then(|caveat| caveat.body.as_ref()) {
            None => Name { text: unexpired, span: name.span },
            Some(Name { text, span }) => {
                let comment_end = if text.contains("//") { "\n" } else { "" };
                // Starting one earlier, for the parenthesis, keeps faults in the caveat in place.
                let span = Span { start: span.start.saturating_sub(1), ..*span };
                Name { text: format!("({text}{comment_end}) && {unexpired}"), span }
            }
        };
        ConditionSyntax { name, description: None, parameters, body: Some(body) }
    }
}

pub(super) fn replace_expiration(schema: &mut Schema) -> Option<Expiry> {
    let parameters = schema.conditions.iter().flat_map(|each| &each.parameters);
    let mut taken: BTreeSet<String> = parameters.map(|(name, _)| name.text.clone()).collect();
    let (clock, deadline) = (claim("current_time", &mut taken), claim("expires_at", &mut taken));
    let mut expiry = Expiry { clock, deadline, conditions: BTreeMap::new() };
    let mut taken = schema.conditions.iter().map(|each| each.name.text.clone()).collect();
    let mut made: BTreeMap<Option<String>, Name> = BTreeMap::new();
    for owner in &mut schema.types {
        for relation in &mut owner.relations {
            for subject in relation.subjects.iter_mut().filter(|subject| subject.expiration) {
                subject.expiration = false;
                let caveat = subject.condition.take().map(|name| name.text);
                let name = made.entry(caveat.clone()).or_insert_with(|| {
                    let wanted =
                        caveat.as_ref().map_or("unexpired".into(), |c| stem(c) + "_unexpired");
                    let name =
                        Name { text: claim(&wanted, &mut taken), span: subject.type_name.span };
                    let old =
                        schema.conditions.iter().find(|c| Some(&c.name.text) == caveat.as_ref());
                    schema.conditions.push(expiry.condition(name.clone(), old));
                    name
                });
                let form = crate::print::subject(subject);
                let place = (owner.name.text.clone(), relation.name.text.clone(), form, caveat);
                expiry.conditions.insert(place, name.text.clone());
                subject.condition = Some(name.clone());
            }
        }
    }
    (!made.is_empty()).then_some(expiry)
}

/// Refuses what is past OpenFGA's fixed limits, or can be said in its JSON but not its language.
pub(super) fn fit(schema: &mut Schema, to: Language, faults: &mut Faults) {
    if let Some(extra) = schema.conditions.get(MOST_CONDITIONS) {
        faults.push(Fault::new(
            extra.name.span,
            format!("it takes {MOST_CONDITIONS} conditions at most"),
        ));
    }
    for syntax in &schema.conditions {
        let limit = |what: String| {
            Fault::new(syntax.name.span, format!("a condition takes {what} at most"))
        };
        if syntax.parameters.len() > MOST_PARAMETERS {
            faults.push(limit(format!("{MOST_PARAMETERS} parameters")));
        } else if syntax.body_text().len() > MOST_EXPRESSION_BYTES {
            faults.push(limit(format!("{MOST_EXPRESSION_BYTES} bytes")));
        }
    }
    if to == Language::Json {
        return;
    }
    let mut refuse = |name: &Name, problem: &str| {
        let fault = Fault::new(name.span, format!("{} {problem}", quoted(&name.text)));
        faults.push(fault.hint("OpenFGA's JSON form can express it"));
    };
    for syntax in &schema.conditions {
        if syntax.parameters.is_empty() {
            refuse(&syntax.name, "has no parameters");
        } else if syntax.body_text().contains(" #") || condition::has_braces(syntax.body_text()) {
            refuse(&syntax.name, "has a map literal, or a `#` after a space");
        }
        for (name, kind) in &syntax.parameters {
            let item = kind.item().unwrap_or(kind);
            if *item == ParameterType::Any || item.item().is_some() {
                refuse(name, &format!("is of type `{kind}`"));
            } else if name.text == "condition" || is_among(OPENFGA_PARAMETER_TYPES, &name.text) {
                refuse(name, "is a keyword");
            }
        }
    }
    for relation in schema.types.iter_mut().flat_map(|each| &mut each.relations) {
        let mut is_misplaced = false;
        relation.expression.rewrite(&mut |part| {
            if let Expression::Union(parts) | Expression::Intersection(parts) = part {
                parts.sort_by_key(|part| !part.has_direct());
            }
            is_misplaced |= part.parts().into_iter().skip(1).any(Expression::has_direct);
        });
        if is_misplaced {
            refuse(&relation.name, "has its subject types twice, or on the subtracted side");
        }
    }
}
