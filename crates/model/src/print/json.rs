//! OpenFGA's JSON form, as its API takes it.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::{
    ParameterType,
    syntax::{
        ConditionSyntax, Expression, FormSyntax, RelationSyntax, Schema, SubjectSyntax, TypeSyntax,
    },
};

/// An object that keeps the model's order, which `Value` would not.
struct InOrder<'a, T>(Vec<(&'a str, T)>);

impl<T> InOrder<'_, T> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<T: Serialize> Serialize for InOrder<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

#[derive(Serialize)]
struct Document<'a> {
    schema_version: &'a str,
    type_definitions: Vec<TypeDefinition<'a>>,
    #[serde(skip_serializing_if = "InOrder::is_empty")]
    conditions: InOrder<'a, Condition<'a>>,
}

#[derive(Serialize)]
struct TypeDefinition<'a> {
    r#type: &'a str,
    #[serde(skip_serializing_if = "InOrder::is_empty")]
    relations: InOrder<'a, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    metadata: Option<Metadata<'a>>,
}

#[derive(Serialize)]
struct Metadata<'a> {
    relations: InOrder<'a, Value>,
}

#[derive(Serialize)]
struct Condition<'a> {
    name: &'a str,
    expression: &'a str,
    parameters: InOrder<'a, Value>,
}

pub(super) fn print(schema: &Schema) -> String {
    let document = Document {
        schema_version: "1.1",
        type_definitions: schema.types.iter().map(type_definition).collect(),
        conditions: InOrder(schema.conditions.iter().map(condition).collect()),
    };
    // Serializing fails only on a key that is not a string.
    serde_json::to_string_pretty(&document).unwrap_or_default() + "\n"
}

fn type_definition(syntax: &TypeSyntax) -> TypeDefinition<'_> {
    let each = |value: fn(&RelationSyntax) -> Value| {
        InOrder(syntax.relations.iter().map(|r| (r.name.text.as_str(), value(r))).collect())
    };
    let subjects = each(
        |relation| json!({"directly_related_user_types": Vec::from_iter(relation.subjects.iter().map(subject))}),
    );
    TypeDefinition {
        r#type: &syntax.name.text,
        relations: each(|relation| expression(&relation.expression)),
        metadata: (!subjects.is_empty()).then_some(Metadata { relations: subjects }),
    }
}

fn subject(syntax: &SubjectSyntax) -> Value {
    let form = match &syntax.form {
        FormSyntax::Object => None,
        FormSyntax::Wildcard => Some(("wildcard", json!({}))),
        FormSyntax::Userset(relation) => Some(("relation", json!(relation.text))),
    };
    let condition = syntax.condition.as_ref().map(|name| ("condition", json!(name.text)));
    [("type", json!(syntax.type_name.text))].into_iter().chain(form).chain(condition).collect()
}

fn expression(syntax: &Expression) -> Value {
    let children =
        |parts: &[Expression]| json!({"child": Vec::from_iter(parts.iter().map(expression))});
    match syntax {
        Expression::Direct => json!({"this": {}}),
        Expression::Name(name) => json!({"computedUserset": {"relation": name.text}}),
        Expression::Arrow { tupleset, target, .. } => json!({"tupleToUserset": {
            "tupleset": {"relation": tupleset.text},
            "computedUserset": {"relation": target.text},
        }}),
        Expression::Union(parts) => json!({"union": children(parts)}),
        Expression::Intersection(parts) => json!({"intersection": children(parts)}),
        Expression::Exclusion(base, subtracted) => {
            json!({"difference": {"base": expression(base), "subtract": expression(subtracted)}})
        }
        // Conversion has removed or refused these. No reader accepts an empty rule.
        Expression::Unread | Expression::Nil | Expression::Itself(_) => json!({}),
    }
}

fn condition(syntax: &ConditionSyntax) -> (&str, Condition<'_>) {
    let parameters =
        syntax.parameters.iter().map(|(name, kind)| (name.text.as_str(), parameter(kind)));
    let name = syntax.name.text.as_str();
    (
        name,
        Condition {
            name,
            expression: syntax.body_text(),
            parameters: InOrder(parameters.collect()),
        },
    )
}

fn parameter(kind: &ParameterType) -> Value {
    match kind.item() {
        Some(item) => json!({"type_name": kind.json_name(), "generic_types": [parameter(item)]}),
        None => json!({"type_name": kind.json_name()}),
    }
}
