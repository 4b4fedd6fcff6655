//! A model's types and relations as plain text, for the console's diagram.

use whocan_types::{RelationOutline, TypeOutline};

use crate::{Model, Relation};

impl Model {
    pub fn outline(&self) -> Vec<TypeOutline> {
        let outline_relation = |(_, relation): (_, &Relation)| RelationOutline {
            name: relation.name.clone(),
            description: relation.description.clone(),
            subjects: relation.subjects.iter().map(|subject| self.subject_text(subject)).collect(),
            expression: relation.is_computed().then(|| self.expression_text(relation)),
        };
        self.types()
            .map(|(id, object_type)| TypeOutline {
                name: object_type.name.clone(),
                description: object_type.description.clone(),
                relations: self.relations_of(id).map(outline_relation).collect(),
            })
            .collect()
    }
}
