//! What each system refuses in a model whose names all resolve.

use std::collections::BTreeSet;

use foldhash::HashSet;
use whocan_types::quoted;

use crate::{
    Model, RelationId, Rule, SubjectForm, TypeId,
    diagnostics::{Fault, Faults},
    syntax::RelationSyntax,
};

pub(super) fn check(declared: &[&RelationSyntax], model: &Model, faults: &mut Faults) {
    let fault = |id: RelationId, problem: &str| {
        let relation = model.relation(id);
        Fault::new(relation.span, format!("{} {problem}", quoted(&relation.name)))
    };
    if let Some(id) = same_object_cycle(model, model.is_zed()) {
        let hint = "only a step to another object, such as a parent, may lead back to it";
        faults.push(fault(id, "is defined in terms of itself").hint(hint));
    } else if !model.is_zed() {
        for id in without_entry(model) {
            let hint = "give it, or something that it is computed from, a type such as `[user]`";
            faults.push(fault(id, "can never hold anyone").hint(hint));
        }
    }
    for ((id, _), syntax) in model.relations().zip(declared) {
        if syntax.annotation.is_empty() || faults.is_full() {
            continue;
        }
        for holder in holders(model, id) {
            let name = &model.object_type(holder).name;
            if !syntax.annotation.iter().any(|promised| promised.text == *name) {
                let problem = format!("can hold a {}, which its annotation omits", quoted(name));
                faults.push(fault(id, &problem).hint(format!("add `| {name}` to the annotation")));
            }
        }
    }
}

/// For each relation, those that are computed from it.
fn dependents(
    model: &Model,
    inputs: impl Fn(RelationId) -> Vec<RelationId>,
) -> Vec<Vec<RelationId>> {
    let mut dependents = vec![Vec::new(); model.relations.len()];
    for (id, _) in model.relations() {
        for input in inputs(id) {
            dependents.get_mut(input.index()).into_iter().for_each(|list| list.push(id));
        }
    }
    dependents
}

/// The least set of relations that is closed under `follows`.
fn closure(
    model: &Model,
    inputs: impl Fn(RelationId) -> Vec<RelationId>,
    follows: impl Fn(RelationId, &HashSet<RelationId>) -> bool,
) -> HashSet<RelationId> {
    let dependents = dependents(model, inputs);
    let mut found = HashSet::default();
    let mut pending: Vec<RelationId> = model.relations().map(|(id, _)| id).collect();
    while let Some(id) = pending.pop() {
        if !found.contains(&id) && follows(id, &found) {
            found.insert(id);
            pending.extend(dependents.get(id.index()).into_iter().flatten());
        }
    }
    found
}

/// A relation that leads back to itself without leaving its object. SpiceDB refuses only the
/// cycles of plain aliases.
fn same_object_cycle(model: &Model, only_aliases: bool) -> Option<RelationId> {
    let inputs = |id: RelationId| -> Vec<RelationId> {
        let rule = &model.relation(id).rule;
        if only_aliases && !matches!(rule, Rule::Computed(_)) {
            return Vec::new();
        }
        let computed = rule.operands().into_iter().filter_map(|(operand, _)| match operand {
            Rule::Computed(other) => Some(*other),
            _ => None,
        });
        computed.collect()
    };
    let acyclic = closure(model, inputs, |id, done| inputs(id).iter().all(|i| done.contains(i)));
    // What is left either lies on a cycle or leads to one.
    let mut id = model.relations().map(|(id, _)| id).find(|id| !acyclic.contains(id))?;
    let mut seen = HashSet::default();
    while seen.insert(id) {
        id = inputs(id).into_iter().find(|input| !acyclic.contains(input))?;
    }
    Some(id)
}

/// The relations that no relationships could ever put a subject in, by OpenFGA's reckoning.
fn without_entry(model: &Model) -> Vec<RelationId> {
    fn has_entry(model: &Model, id: RelationId, rule: &Rule, known: &HashSet<RelationId>) -> bool {
        let holds = |part: &Rule| has_entry(model, id, part, known);
        let takes_objects = || {
            model.relation(id).subjects.iter().any(|s| !matches!(s.form, SubjectForm::Userset(_)))
        };
        match rule {
            Rule::Union(parts) => parts.iter().any(holds),
            Rule::Intersection(parts) => parts.iter().all(holds),
            Rule::Exclusion(base, subtracted) => holds(base) && holds(subtracted),
            Rule::Direct if takes_objects() => true,
            Rule::Itself(_) | Rule::Nil => true,
            operand => model.inputs(id, operand).iter().any(|input| known.contains(input)),
        }
    }
    let inputs = |id| model.dependencies(id).into_iter().map(|(input, _)| input).collect();
    let entered =
        closure(model, inputs, |id, known| has_entry(model, id, &model.relation(id).rule, known));
    model.relations().map(|(id, _)| id).filter(|id| !entered.contains(id)).collect()
}

/// The types of the plain subjects that can end up in a relation.
fn holders(model: &Model, id: RelationId) -> BTreeSet<TypeId> {
    let (mut seen, mut pending) = (HashSet::from_iter([id]), vec![id]);
    let mut types = BTreeSet::new();
    while let Some(id) = pending.pop() {
        let relation = model.relation(id);
        let plain = relation.subjects.iter().filter(|s| !matches!(s.form, SubjectForm::Userset(_)));
        types.extend(plain.map(|subject| subject.type_id));
        if relation.rule.operands().iter().any(|(operand, _)| matches!(operand, Rule::Itself(_))) {
            types.insert(relation.owner);
        }
        let inputs = model.dependencies(id).into_iter().map(|(input, _)| input);
        pending.extend(inputs.filter(|input| seen.insert(*input)));
    }
    types
}
