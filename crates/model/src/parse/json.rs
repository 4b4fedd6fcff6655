//! OpenFGA's JSON form, as `fga model transform` writes it and the API returns it.

use foldhash::HashMap;
use whocan_types::{Language, quoted};

use super::{
    MOST_NESTING, Parsed, check_schema_version,
    condition::MOST_TYPE_NESTING,
    joined,
    json_node::{Fields, Node},
    too_deep,
};
use crate::{
    ParameterType,
    diagnostics::{Fault, Faults},
    suggest,
    syntax::{
        ConditionSyntax, Expression, FormSyntax, Name, RelationSyntax, Schema, SubjectSyntax,
        TypeSyntax,
    },
};

const OPERATORS: [&str; 6] =
    ["this", "computedUserset", "tupleToUserset", "union", "intersection", "difference"];

pub(super) fn parse(source: &str, faults: &mut Faults) -> Schema {
    schema(source, faults).unwrap_or_else(|fault| {
        faults.push(fault);
        Schema::default()
    })
}

fn schema(source: &str, faults: &mut Faults) -> Parsed<Schema> {
    let keys = ["schema_version", "type_definitions", "conditions", "id", "authorization_model"];
    let mut fields = Node::root(source)?.fields(&keys)?;
    if let Some((_, wrapped)) = fields.only().filter(|(key, _)| *key == "authorization_model") {
        fields = wrapped.fields(&keys)?;
    }
    check_schema_version(&fields.require("schema_version")?.string()?)?;
    let mut schema = Schema::default();
    for node in fields.require("type_definitions")?.items()? {
        match object_type(node, faults) {
            Ok(syntax) => schema.types.push(syntax),
            Err(fault) => faults.push(fault),
        }
    }
    for (name, node) in fields.entries("conditions")? {
        let mut syntax =
            ConditionSyntax { name, description: None, parameters: Vec::new(), body: None };
        condition(node, &mut syntax).unwrap_or_else(|fault| faults.push(fault));
        schema.conditions.push(syntax);
    }
    Ok(schema)
}

fn object_type(node: Node, faults: &mut Faults) -> Parsed<TypeSyntax> {
    let fields = node.fields(&["type", "relations", "metadata"])?;
    let mut metadata: HashMap<String, Node> = HashMap::default();
    if let Some(node) = fields.get("metadata") {
        let entries = node.fields(&["relations", "module", "source_info"])?.entries("relations")?;
        metadata.extend(entries.into_iter().map(|(name, node)| (name.text, node)));
    }
    let mut relations = Vec::new();
    for (name, node) in fields.entries("relations")? {
        let metadata = metadata.get(&name.text).copied();
        let mut syntax = RelationSyntax::unread(name, None);
        relation(node, metadata, &mut syntax).unwrap_or_else(|fault| faults.push(fault));
        relations.push(syntax);
    }
    Ok(TypeSyntax { name: fields.require("type")?.string()?, description: None, relations })
}

fn relation(node: Node, metadata: Option<Node>, syntax: &mut RelationSyntax) -> Parsed<()> {
    const SUBJECTS: &str = "directly_related_user_types";
    if let Some(metadata) = metadata {
        let listed = metadata.fields(&[SUBJECTS, "module", "source_info"])?.items(SUBJECTS)?;
        syntax.subjects = listed.into_iter().map(subject).collect::<Parsed<_>>()?;
    }
    let expression = expression(node, 0)?;
    let problem = match (expression.has_direct(), syntax.subjects.is_empty()) {
        (true, true) => format!("has `this`, but its metadata has no `{SUBJECTS}`"),
        (false, false) => format!("has `{SUBJECTS}` in its metadata, but no `this`"),
        _ => {
            syntax.expression = expression;
            return Ok(());
        }
    };
    Err(Fault::new(syntax.name.span, format!("{} {problem}", quoted(&syntax.name.text))))
}

fn subject(node: Node) -> Parsed<SubjectSyntax> {
    let fields = node.fields(&["type", "relation", "wildcard", "condition"])?;
    let wildcard = fields.get("wildcard").map(|node| node.fields(&[])).transpose()?;
    let form = match (fields.name("relation")?, wildcard) {
        (None, None) => FormSyntax::Object,
        (None, Some(_)) => FormSyntax::Wildcard,
        (Some(relation), None) => FormSyntax::Userset(relation),
        (Some(_), Some(_)) => return Err(Fault::new(node.span(), "a wildcard has no `relation`")),
    };
    let (type_name, condition) = (fields.require("type")?.string()?, fields.name("condition")?);
    Ok(SubjectSyntax { type_name, form, condition, expiration: false })
}

fn relation_name(node: Node) -> Parsed<Name> {
    let fields = node.fields(&["relation", "object"])?;
    match fields.name("object")? {
        Some(object) => Err(Fault::new(object.span, "`object` must be empty here")),
        None => fields.require("relation")?.string(),
    }
}

fn expression(node: Node, depth: usize) -> Parsed<Expression> {
    if depth > MOST_NESTING {
        return Err(too_deep(node.span()));
    }
    let fields = node.fields(&OPERATORS)?;
    let Some((operator, operands)) = fields.only() else {
        return Err(Fault::new(
            node.span(),
            format!("expected one of {}", suggest::one_of(&OPERATORS)),
        ));
    };
    let part = |fields: &Fields, key| expression(fields.require(key)?, depth + 1).map(Box::new);
    match operator {
        "this" => operands.fields(&[]).map(|_| Expression::Direct),
        "computedUserset" => relation_name(operands).map(Expression::Name),
        "tupleToUserset" => {
            let fields = operands.fields(&["tupleset", "computedUserset"])?;
            let tupleset = relation_name(fields.require("tupleset")?)?;
            let target = relation_name(fields.require("computedUserset")?)?;
            Ok(Expression::Arrow { tupleset, target, all: false })
        }
        "difference" => {
            let fields = operands.fields(&["base", "subtract"])?;
            Ok(Expression::Exclusion(part(&fields, "base")?, part(&fields, "subtract")?))
        }
        _ => {
            let children = operands.fields(&["child"])?.items("child")?;
            if children.is_empty() {
                return Err(Fault::new(operands.span(), "this needs at least one `child`"));
            }
            let parts: Parsed<_> =
                children.into_iter().map(|child| expression(child, depth + 1)).collect();
            Ok(joined(
                parts?,
                if operator == "union" { Expression::Union } else { Expression::Intersection },
            ))
        }
    }
}

fn condition(node: Node, syntax: &mut ConditionSyntax) -> Parsed<()> {
    let fields = node.fields(&["name", "expression", "parameters", "metadata"])?;
    if let Some(name) = fields.name("name")?.filter(|name| name.text != syntax.name.text) {
        let message = format!("this differs from its key, {}", quoted(&syntax.name.text));
        return Err(Fault::new(name.span, message));
    }
    for (name, node) in fields.entries("parameters")? {
        syntax.parameters.push((name, parameter_type(node, 0)?));
    }
    let body = fields.require("expression")?.string()?;
    syntax.body = Some(Name { text: body.text.trim().to_owned(), ..body });
    Ok(())
}

fn parameter_type(node: Node, depth: usize) -> Parsed<ParameterType> {
    let fields = node.fields(&["type_name", "generic_types"])?;
    let Name { text, span } = fields.require("type_name")?.string()?;
    let mut known = ParameterType::scalars(Language::Json);
    known.extend([ParameterType::List, ParameterType::Map].map(|of| of(ParameterType::Any.into())));
    let Some(kind) = known.iter().find(|kind| kind.json_name() == text) else {
        let names: Vec<String> = known.iter().map(ParameterType::json_name).collect();
        let fault = Fault::new(span, format!("unknown parameter type {}", quoted(&text)));
        return Err(fault.suggest(&text, names.iter().map(String::as_str)));
    };
    let item = |node: &Node| parameter_type(*node, depth + 1).map(Box::new);
    match (kind, fields.items("generic_types")?.as_slice()) {
        (_, [_]) if depth == MOST_TYPE_NESTING => Err(Fault::new(span, "this type nests too deep")),
        (ParameterType::List(_), [node]) => item(node).map(ParameterType::List),
        (ParameterType::Map(_), [node]) => item(node).map(ParameterType::Map),
        (scalar, []) if scalar.item().is_none() => Ok(scalar.clone()),
        _ => Err(Fault::new(span, "a list or map takes one of `generic_types`, and others none")),
    }
}
