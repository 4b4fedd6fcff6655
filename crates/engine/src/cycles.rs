//! What a cycle in the data means.
//!
//! A cycle that nothing leads into holds nobody. OpenFGA knows that only for a relation that
//! simply recurses into itself. Any other cycle it leaves undecided, which denies on either side
//! of a `but not`.

use foldhash::HashSet;
use whocan_model::{Model, RelationId, Rule};

#[derive(Debug, Clone)]
pub(crate) struct CycleRule {
    /// The relations whose cycles hold nobody; all of them if absent.
    decided: Option<HashSet<RelationId>>,
}

impl CycleRule {
    pub fn of(model: &Model) -> Self {
        let simple = model.relations().map(|(id, _)| id).filter(|id| recurses_simply(model, *id));
        Self { decided: (!model.is_zed()).then(|| simple.collect()) }
    }

    pub fn leaves_undecided(&self, relation: RelationId) -> bool {
        self.decided.as_ref().is_some_and(|decided| !decided.contains(&relation))
    }
}

/// A union of one step to the same relation elsewhere, and of parts that stay on the object.
fn recurses_simply(model: &Model, id: RelationId) -> bool {
    let mut steps = 0;
    let mut pending = vec![&model.relation(id).rule];
    while let Some(rule) = pending.pop() {
        match rule {
            Rule::Union(parts) => pending.extend(parts),
            Rule::Direct | Rule::Arrow(_) => {
                let inputs = model.inputs(id, rule);
                if inputs.iter().any(|input| *input != id) {
                    return false;
                }
                steps += usize::from(!inputs.is_empty());
            }
            other if stays_on_object(model, id, other) => {}
            _ => return false,
        }
    }
    steps == 1
}

fn stays_on_object(model: &Model, id: RelationId, rule: &Rule) -> bool {
    let (mut seen, mut pending) = (HashSet::default(), vec![(id, rule)]);
    while let Some((id, rule)) = pending.pop() {
        for (operand, _) in rule.operands() {
            match operand {
                Rule::Computed(other) if seen.insert(*other) => {
                    pending.push((*other, &model.relation(*other).rule));
                }
                Rule::Computed(_) => {}
                _ if model.inputs(id, operand).is_empty() => {}
                _ => return false,
            }
        }
    }
    true
}
