//! Carries conditions from one system to the other.

use std::collections::BTreeSet;

use whocan_types::{Language, quoted};

use super::Conversion;
use crate::{
    Model, ParameterType,
    diagnostics::{Fault, Faults},
    syntax::{SPICEDB_KEYWORDS, Schema},
};

impl Conversion {
    /// Drops unused parameters, which SpiceDB refuses and OpenFGA would demand.
    pub(super) fn carry_conditions(
        &mut self,
        model: &Model,
        schema: &mut Schema,
        faults: &mut Faults,
    ) {
        let to_spicedb = model.language != Language::Zed;
        for (syntax, definition) in schema.conditions.iter_mut().zip(&model.conditions) {
            let unused = definition.parameters.iter().filter(|parameter| !parameter.is_used);
            let unused: BTreeSet<String> = unused.map(|parameter| parameter.name.clone()).collect();
            syntax.parameters.retain(|(name, _)| !unused.contains(&name.text));
            self.dropped.insert(definition.name.clone(), unused);
            if syntax.parameters.is_empty() {
                let message = format!("{} uses no parameter", quoted(&syntax.name.text));
                faults.push(
                    Fault::new(syntax.name.span, message).hint("remove it, since it never varies"),
                );
            }
            for (name, kind) in &mut syntax.parameters {
                let (problem, hint) = match innermost(kind) {
                    _ if to_spicedb && SPICEDB_KEYWORDS.contains(&name.text.as_str()) => {
                        ("is named with a keyword", "rename it")
                    }
                    ParameterType::Bytes => ("holds `bytes`", "declare it as `string`"),
                    ParameterType::Uint if to_spicedb => (
                        "holds `uint`, which its expressions treat as `int`",
                        "declare it as `int`",
                    ),
                    unsigned @ ParameterType::Uint => {
                        *unsigned = ParameterType::Int;
                        self.now_signed.insert(name.text.clone());
                        continue;
                    }
                    _ => continue,
                };
                let message = format!("the parameter {} {problem}", quoted(&name.text));
                faults.push(Fault::new(name.span, message).hint(hint));
            }
        }
    }
}

fn innermost(kind: &mut ParameterType) -> &mut ParameterType {
    match kind {
        ParameterType::List(item) | ParameterType::Map(item) => innermost(item),
        scalar => scalar,
    }
}
