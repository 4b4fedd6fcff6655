//! SpiceDB's partials: `...name` stands for the members of `partial name { … }`.

use foldhash::{HashMap, HashMapExt};
use whocan_types::quoted;

use super::{MOST_NESTING, Parsed, too_deep};
use crate::{
    diagnostics::{Fault, Faults},
    syntax::{Name, RelationSyntax, TypeSyntax},
};

/// Splicing multiplies members, so a short text could otherwise ask for endless work.
const MOST_SPLICED: usize = 30_000;

/// A definition or a partial.
pub(super) struct Block {
    pub name: Name,
    pub description: Option<String>,
    pub members: Vec<Member>,
}

pub(super) enum Member {
    Relation(RelationSyntax),
    Partial(Name),
}

struct Splicer<'a> {
    partials: HashMap<&'a str, &'a Block>,
    open: Vec<&'a str>,
    spliced: usize,
}

pub(super) fn splice(
    blocks: Vec<Block>,
    partials: &[Block],
    faults: &mut Faults,
) -> Vec<TypeSyntax> {
    let mut splicer = Splicer { partials: HashMap::new(), open: Vec::new(), spliced: 0 };
    for partial in partials {
        let Name { text, span } = &partial.name;
        if splicer.partials.insert(text, partial).is_some() {
            faults
                .push(Fault::new(*span, format!("the partial {} is defined twice", quoted(text))));
        }
    }
    let to_type = |Block { name, description, members }| {
        let mut relations = Vec::new();
        for member in members {
            match member {
                Member::Relation(relation) => relations.push(relation),
                Member::Partial(_) if faults.is_full() => {}
                Member::Partial(name) => {
                    splicer.open.clear();
                    splicer
                        .expand(&name, &mut relations)
                        .unwrap_or_else(|fault| faults.push(fault));
                }
            }
        }
        TypeSyntax { name, description, relations }
    };
    blocks.into_iter().map(to_type).collect()
}

impl Splicer<'_> {
    fn expand(&mut self, name: &Name, relations: &mut Vec<RelationSyntax>) -> Parsed<()> {
        let fault = |what: &str| {
            Fault::new(name.span, format!("the partial {} {what}", quoted(&name.text)))
        };
        let Some(&partial) = self.partials.get(name.text.as_str()) else {
            let mut known: Vec<&str> = self.partials.keys().copied().collect();
            known.sort_unstable();
            return Err(fault("is not defined").suggest(&name.text, known));
        };
        self.spliced += 1 + partial.members.len();
        if self.open.contains(&name.text.as_str()) {
            return Err(fault("includes itself"));
        } else if self.open.len() > MOST_NESTING {
            return Err(too_deep(name.span));
        } else if self.spliced > MOST_SPLICED {
            return Err(fault("makes the model too large"));
        }
        self.open.push(&partial.name.text);
        for member in &partial.members {
            match member {
                Member::Relation(relation) => relations.push(relation.clone()),
                Member::Partial(inner) => self.expand(inner, relations)?,
            }
        }
        self.open.pop();
        Ok(())
    }
}
