//! A text that two models share if they differ only in comments, layout and order. SpiceDB gives
//! back a schema in its own words, down to the CEL.

use std::collections::BTreeSet;

use cel::{
    IdedExpr,
    common::ast::{EntryExpr, Expr, IdedEntryExpr, operators},
    parser::PrattParser,
};
use whocan_model::{AllowedSubject, ConditionDefinition, Model, Rule};

pub(crate) fn fingerprint(model: &Model) -> String {
    let types = model.types().map(|(_, each)| format!("type {:?}", each.name));
    let relations = model.relations().map(|(_, each)| {
        let subjects: BTreeSet<_> = each.subjects.iter().map(|s| subject(model, s)).collect();
        let owner = &model.object_type(each.owner).name;
        format!("relation {owner:?} {:?} {subjects:?} {}", each.name, rule(model, &each.rule))
    });
    let lines = types.chain(relations).chain(model.conditions().iter().map(condition));
    Vec::from_iter(lines.collect::<BTreeSet<_>>()).join("\n")
}

fn subject(model: &Model, allowed: &AllowedSubject) -> (String, Option<String>, bool) {
    let condition = allowed.condition.map(|id| model.condition(id).name.clone());
    (model.form_text(allowed), condition, allowed.expiration)
}

fn rule(model: &Model, whole: &Rule) -> String {
    let name = |id| &model.relation(id).name;
    match whole {
        Rule::Direct => "this".into(),
        Rule::Nil => "nil".into(),
        Rule::Itself(_) => "self".into(),
        Rule::Computed(other) => format!("{:?}", name(*other)),
        Rule::Arrow(arrow) => format!("{:?}", (name(arrow.tupleset), &arrow.target, arrow.all)),
        Rule::Union(_) => format!("any({})", operands(model, whole)),
        Rule::Intersection(_) => format!("all({})", operands(model, whole)),
        Rule::Exclusion(base, less) => format!("but({} {})", rule(model, base), rule(model, less)),
    }
}

/// Sorted, with nested uses of the same operator taken apart.
fn operands(model: &Model, whole: &Rule) -> String {
    let (mut found, mut pending) = (BTreeSet::new(), vec![whole]);
    while let Some(part) = pending.pop() {
        match (whole, part) {
            (Rule::Union(_), Rule::Union(parts))
            | (Rule::Intersection(_), Rule::Intersection(parts)) => pending.extend(parts),
            _ => drop(found.insert(rule(model, part))),
        }
    }
    Vec::from_iter(found).join(" ")
}

fn condition(definition: &ConditionDefinition) -> String {
    let ConditionDefinition { name, parameters, expression, .. } = definition;
    let parameters: BTreeSet<_> =
        parameters.iter().map(|each| (&each.name, each.kind.to_string())).collect();
    let parsed = PrattParser::new().enable_optional_syntax(true).parse(expression);
    let body = parsed.map_or_else(|_| format!("{expression:?}"), |parsed| cel(&parsed));
    format!("condition {name:?} {parameters:?} {body}")
}

fn cel(whole: &IdedExpr) -> String {
    match &whole.expr {
        Expr::Call(call) => {
            let name = call.func_name.as_str();
            let is_chain = [operators::LOGICAL_AND, operators::LOGICAL_OR].contains(&name);
            let (mut arguments, mut pending) = (Vec::new(), Vec::from_iter(call.args.iter().rev()));
            while let Some(argument) = pending.pop() {
                match &argument.expr {
                    Expr::Call(inner) if is_chain && inner.func_name == name => {
                        pending.extend(inner.args.iter().rev());
                    }
                    _ => arguments.push(argument),
                }
            }
            format!("call({name} [{}] [{}])", each(call.target.as_deref()), each(arguments))
        }
        Expr::Comprehension(it) => {
            let parts = [&it.iter_range, &it.accu_init, &it.loop_cond, &it.loop_step, &it.result];
            format!("loop({} {:?} {} {})", it.iter_var, it.iter_var2, it.accu_var, each(parts))
        }
        Expr::List(list) => format!("list({:?} {})", list.optional_indices, each(&list.elements)),
        Expr::Map(map) => format!("map({})", entries(&map.entries)),
        Expr::Struct(it) => format!("struct({} {})", it.type_name, entries(&it.entries)),
        Expr::Select(it) => format!("select({} {:?} {})", cel(&it.operand), it.field, it.test),
        leaf @ (Expr::Ident(_) | Expr::Literal(_) | Expr::Unspecified) => format!("{leaf:?}"),
    }
}

fn each<'a>(parts: impl IntoIterator<Item = &'a IdedExpr>) -> String {
    parts.into_iter().map(cel).collect::<Vec<_>>().join(" ")
}

fn entries(entries: &[IdedEntryExpr]) -> String {
    let entry = |entry: &IdedEntryExpr| match &entry.expr {
        EntryExpr::MapEntry(it) => format!("({} {})", each([&it.key, &it.value]), it.optional),
        EntryExpr::StructField(it) => format!("({} {} {})", it.field, cel(&it.value), it.optional),
    };
    entries.iter().map(entry).collect()
}
