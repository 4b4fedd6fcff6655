//! Carries conditions from one system to the other.

use std::collections::{BTreeMap, BTreeSet};

use whocan_types::{Language, quoted};

use super::names::SPICEDB_KEYWORDS;
use crate::{
    Model, ParameterType,
    diagnostics::{Fault, Faults},
    syntax::Schema,
};

/// Drops unused parameters, which SpiceDB refuses and OpenFGA would demand, and returns them.
pub(super) fn carry_over(
    model: &Model,
    schema: &mut Schema,
    to: Language,
    faults: &mut Faults,
) -> BTreeMap<String, BTreeSet<String>> {
    let mut dropped = BTreeMap::new();
    for (syntax, definition) in schema.conditions.iter_mut().zip(&model.conditions) {
        let unused = definition.parameters.iter().filter(|parameter| !parameter.is_used);
        let unused: BTreeSet<String> = unused.map(|parameter| parameter.name.clone()).collect();
        syntax.parameters.retain(|(name, _)| !unused.contains(&name.text));
        dropped.insert(definition.name.clone(), unused);
        if syntax.parameters.is_empty() {
            let message = format!("{} uses no parameter", quoted(&syntax.name.text));
            faults.push(
                Fault::new(syntax.name.span, message).hint("remove it, since it never varies"),
            );
        }
        for (name, kind) in &syntax.parameters {
            let innermost = std::iter::successors(Some(kind), |kind| kind.item()).last();
            let (problem, hint) = match innermost {
                Some(ParameterType::Bytes) => ("holds `bytes`", "declare it as `string`"),
                Some(ParameterType::Uint) => {
                    ("holds `uint`, which the two systems type differently", "declare it as `int`")
                }
                _ if to == Language::Zed && SPICEDB_KEYWORDS.contains(&name.text.as_str()) => {
                    ("is named with a keyword", "rename it")
                }
                _ => continue,
            };
            let message = format!("the parameter {} {problem}", quoted(&name.text));
            faults.push(Fault::new(name.span, message).hint(hint));
        }
    }
    dropped
}
