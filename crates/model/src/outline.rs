//! A model's types and relations as plain text, for the console's diagram.

use whocan_types::{RelationOutline, TypeOutline};

use crate::{
    Model, print,
    syntax::{Expression, RelationSyntax, TypeSyntax},
};

impl Model {
    pub fn outline(&self) -> Vec<TypeOutline> {
        let outline_relation = |relation: &RelationSyntax| RelationOutline {
            name: relation.name.text.clone(),
            description: relation.description.clone(),
            subjects: relation.subjects.iter().map(print::subject).collect(),
            expression: match relation.expression {
                Expression::Direct => None,
                _ => Some(print::expression(relation, self.language)),
            },
        };
        let outline_type = |syntax: &TypeSyntax| TypeOutline {
            name: syntax.name.text.clone(),
            description: syntax.description.clone(),
            relations: syntax.relations.iter().map(outline_relation).collect(),
        };
        self.schema.types.iter().map(outline_type).collect()
    }
}
