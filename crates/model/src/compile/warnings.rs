//! What Whocan accepts in a `.zed` model but its author should hear about.

use whocan_types::quoted;

use crate::{
    Arrow, Model, RelationId, Rule, SubjectForm,
    diagnostics::{Fault, Faults},
    syntax::Span,
};

pub(crate) fn is_spicedb_name(name: &str) -> bool {
    (3..=64).contains(&name.len())
        && name.starts_with(|c: char| c.is_ascii_lowercase())
        && !name.ends_with('_')
        && name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_')
}

pub(crate) fn is_spicedb_type_name(name: &str) -> bool {
    name.len() <= 128 && name.split('/').all(is_spicedb_name)
}

pub(super) fn dead_arrow(model: &Model, arrow: &Arrow) -> Fault {
    let tupleset = model.relation(arrow.tupleset);
    let (tupleset_name, target) = (quoted(&tupleset.name), quoted(&arrow.target));
    let known = tupleset.subjects.iter().flat_map(|subject| model.relation_names(subject.type_id));
    Fault::new(arrow.span, format!("nothing that {tupleset_name} points to has {target}"))
        .suggest(&arrow.target, known)
}

pub(super) fn for_spicedb(model: &Model) -> Faults {
    let refused_name = |name: &str, span: Span| {
        Fault::new(span, format!("SpiceDB would refuse the name {}", quoted(name)))
            .hint("it takes 3 to 64 lower-case letters, digits and underscores")
    };
    let mut warnings = Faults::default();
    for object_type in model.types.iter().filter(|each| !is_spicedb_type_name(&each.name)) {
        warnings.push(refused_name(&object_type.name, object_type.span));
    }
    for (id, relation) in model.relations() {
        if !is_spicedb_name(&relation.name) {
            warnings.push(refused_name(&relation.name, relation.span));
        }
        for input in model.inputs(id, &Rule::Direct) {
            let inner = model.relation(input);
            if inner.owner != relation.owner && !warnings.is_full() && brings_wildcard(model, input)
            {
                let inner = quoted(&inner.name);
                let message =
                    format!("SpiceDB would refuse the userset of {inner}, which takes a wildcard");
                warnings.push(
                    Fault::new(relation.span, message).hint("name a permission that wraps it"),
                );
            }
        }
        for (operand, _) in relation.rule.operands() {
            match operand {
                _ if warnings.is_full() => {}
                Rule::Arrow(arrow) if arrow.targets.is_empty() => {
                    warnings.push(dead_arrow(model, arrow))
                }
                Rule::Arrow(arrow) if brings_wildcard(model, arrow.tupleset) => {
                    let message =
                        "SpiceDB would refuse an arrow over a userset that takes a wildcard";
                    let hint = "follow a relation that only lists plain objects";
                    warnings.push(Fault::new(arrow.span, message).hint(hint));
                }
                _ => {}
            }
        }
    }
    for condition in &model.conditions {
        for parameter in condition.parameters.iter().filter(|parameter| !parameter.is_used) {
            let message = format!("the parameter {} is never used", quoted(&parameter.name));
            warnings.push(Fault::new(condition.span, message).hint("SpiceDB would refuse this"));
        }
    }
    warnings
}

/// Whether a wildcard can be written to a relation, or to one that its usersets name.
fn brings_wildcard(model: &Model, id: RelationId) -> bool {
    let (mut seen, mut pending) = (foldhash::HashSet::default(), vec![id]);
    while let Some(id) = pending.pop() {
        if model.relation(id).subjects.iter().any(|subject| subject.form == SubjectForm::Wildcard) {
            return true;
        }
        pending.extend(
            model.inputs(id, &Rule::Direct).into_iter().filter(|input| seen.insert(*input)),
        );
    }
    false
}
