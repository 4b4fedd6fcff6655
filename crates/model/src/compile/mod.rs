//! From syntax to a model: resolves every name, then applies each language's own rules.

mod resolve;
mod restrictions;
mod warnings;

use foldhash::{HashMap, HashMapExt};
use whocan_types::{Language, quoted};

use crate::{
    ConditionDefinition, ConditionId, Model, ObjectType, Relation, RelationId, Rule, TypeId,
    condition::INLINE,
    diagnostics::{Fault, Faults},
    syntax::{Name, RelationSyntax, Schema, Span},
};

pub(crate) use warnings::{is_spicedb_name, is_spicedb_type_name};

/// The engine packs a type or a relation into 15 bits.
const MOST_DECLARATIONS: usize = 30_000;
const LONGEST_NAME: usize = 254;

/// The model is only meaningful if no fault was found.
pub(crate) fn compile(
    schema: Schema,
    language: Language,
    source: String,
    faults: &mut Faults,
) -> Model {
    let mut model = Model {
        language,
        source,
        schema: Schema::default(),
        types: Vec::new(),
        relations: Vec::new(),
        conditions: Vec::new(),
        type_ids: HashMap::new(),
        condition_ids: HashMap::new(),
        warnings: Vec::new(),
    };
    let relations: usize = schema.types.iter().map(|syntax| syntax.relations.len()).sum();
    if schema.types.len() + relations + schema.conditions.len() > MOST_DECLARATIONS {
        let message =
            format!("the model has over {MOST_DECLARATIONS} types, relations and conditions");
        faults.push(Fault::new(Span::default(), message));
        return model;
    }
    if schema.types.is_empty() && faults.is_empty() {
        let example = if model.is_zed() { "definition user {}" } else { "type user" };
        let fault = Fault::new(Span::default(), "the model has no types");
        faults.push(fault.hint(format!("start with `{example}`")));
    }
    let declared = declare_types(&schema, &mut model, faults);
    declare_conditions(&schema, &mut model, faults);
    resolve::resolve(&declared, &mut model, faults);
    if faults.is_empty() {
        restrictions::check(&declared, &model, faults);
    }
    if faults.is_empty() && model.is_zed() {
        model.warnings = warnings::for_spicedb(&model).into_errors(&model.source).diagnostics;
    }
    Model { schema, ..model }
}

/// Whether a name can be declared, reporting why not.
fn is_declarable(
    what: &str,
    name: &Name,
    is_taken: bool,
    model: &Model,
    faults: &mut Faults,
) -> bool {
    let is_banned = |c: char| c.is_whitespace() || c.is_control() || ":#@".contains(c);
    let problem = match name.text.as_str() {
        _ if is_taken => "is defined twice",
        "" => "has no name",
        INLINE => "has a name that OpenFGA reserves",
        "self" | "this" if !model.is_zed() => "has a name that OpenFGA reserves",
        text if text.len() > LONGEST_NAME => "has too long a name",
        text if text.contains(is_banned) => "has a space, `:`, `#` or `@` in its name",
        _ => return true,
    };
    let fault = Fault::new(name.span, format!("the {what} {} {problem}", quoted(&name.text)));
    faults.push(fault.hint(if is_taken { "rename or remove one of the two" } else { "rename it" }));
    false
}

/// Returns the syntax of each relation, in the order of their ids.
fn declare_types<'a>(
    schema: &'a Schema,
    model: &mut Model,
    faults: &mut Faults,
) -> Vec<&'a RelationSyntax> {
    let mut declared = Vec::new();
    for (owner, syntax) in (0..).map(TypeId).zip(&schema.types) {
        let Name { text, span } = syntax.name.clone();
        if is_declarable("type", &syntax.name, model.type_ids.contains_key(&text), model, faults) {
            model.type_ids.insert(text.clone(), owner);
        }
        let mut object_type = ObjectType {
            name: text,
            description: syntax.description.clone(),
            relations: Vec::new(),
            relation_ids: HashMap::new(),
            span,
        };
        for relation in &syntax.relations {
            let Name { text, span } = relation.name.clone();
            let id = RelationId(model.relations.len() as u16);
            let is_taken = object_type.relation_ids.contains_key(&text);
            if is_declarable("relation", &relation.name, is_taken, model, faults) {
                object_type.relation_ids.insert(text.clone(), id);
            }
            object_type.relations.push(id);
            model.relations.push(Relation {
                name: text,
                description: relation.description.clone(),
                owner,
                subjects: Vec::new(),
                rule: Rule::Nil,
                span,
            });
            declared.push(relation);
        }
        model.types.push(object_type);
    }
    declared
}

fn declare_conditions(schema: &Schema, model: &mut Model, faults: &mut Faults) {
    for (id, syntax) in (0..).map(ConditionId).zip(&schema.conditions) {
        let name = &syntax.name.text;
        // SpiceDB keeps types and caveats in one namespace.
        let is_taken = model.condition_ids.contains_key(name)
            || (model.is_zed() && model.type_ids.contains_key(name));
        if is_declarable(model.condition_word(), &syntax.name, is_taken, model, faults) {
            model.condition_ids.insert(name.clone(), id);
        }
        model.conditions.push(ConditionDefinition::compile(syntax, model.language, faults));
    }
    let subjects = schema.types.iter().flat_map(|each| &each.relations).flat_map(|r| &r.subjects);
    let is_inline = |name: &Name| name.text == INLINE;
    if !model.is_zed() && subjects.filter_map(|subject| subject.condition.as_ref()).any(is_inline) {
        model.condition_ids.insert(INLINE.into(), ConditionId(model.conditions.len() as u16));
        model.conditions.push(ConditionDefinition::inline_placeholder());
    }
}
