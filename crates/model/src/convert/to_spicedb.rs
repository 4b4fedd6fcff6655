//! SpiceDB keeps what is written apart from what is computed.

use std::collections::{BTreeMap, BTreeSet};

use super::names::{claim, stem};
use crate::syntax::{Expression, FormSyntax, Name, RelationSyntax, Schema};

/// Makes `viewer: [user] or editor` a relation `viewer_direct` and a permission `viewer`, and
/// returns the new relation for each type and old name.
///
/// A relation that takes a wildcard and is named in a userset is split too: SpiceDB only lets a
/// userset bring in a wildcard through a permission.
pub(super) fn split_relations(schema: &mut Schema) -> BTreeMap<(String, String), String> {
    let relations = || schema.types.iter().flat_map(|each| &each.relations);
    // A name that is free on every type cannot be caught by an arrow.
    let names: BTreeSet<String> = relations().map(|relation| relation.name.text.clone()).collect();
    let usersets: BTreeSet<(String, String)> = relations()
        .flat_map(|relation| &relation.subjects)
        .filter_map(|subject| match &subject.form {
            FormSyntax::Userset(name) => Some((subject.type_name.text.clone(), name.text.clone())),
            _ => None,
        })
        .collect();
    let mut written_to = BTreeMap::new();
    for owner in &mut schema.types {
        let mut taken = names.clone();
        for mut relation in std::mem::take(&mut owner.relations) {
            let key = (owner.name.text.clone(), relation.name.text.clone());
            let has_wildcard =
                relation.subjects.iter().any(|s| matches!(s.form, FormSyntax::Wildcard));
            let must_split = match relation.expression {
                Expression::Direct => has_wildcard && usersets.contains(&key),
                _ => !relation.subjects.is_empty(),
            };
            if must_split {
                let text = claim(&format!("{}_direct", stem(&key.1)), &mut taken);
                written_to.insert(key, text.clone());
                let name = Name { text, span: relation.name.span };
                owner.relations.push(split_off(&mut relation, name));
            }
            owner.relations.push(relation);
        }
    }
    written_to
}

fn split_off(relation: &mut RelationSyntax, name: Name) -> RelationSyntax {
    relation.expression.rewrite(&mut |part| {
        if matches!(part, Expression::Direct) {
            *part = Expression::Name(name.clone());
        }
    });
    RelationSyntax::written(name, std::mem::take(&mut relation.subjects))
}
