//! How a relation or permission is computed.

use std::ops::Range;

use crate::{Model, RelationId, SubjectForm, TypeId};

#[derive(Debug, Clone)]
pub enum Rule {
    /// The relationships written to the relation itself.
    Direct,
    /// Nobody.
    Nil,
    /// The object itself: SpiceDB's `self`. Holds its place in the source.
    Itself(Range<usize>),
    /// Another relation of the same object.
    Computed(RelationId),
    Arrow(Arrow),
    Union(Vec<Rule>),
    Intersection(Vec<Rule>),
    /// The first, but not the second.
    Exclusion(Box<Rule>, Box<Rule>),
}

/// A relation of the objects that another relation points to: `parent->view`, `view from parent`.
#[derive(Debug, Clone)]
pub struct Arrow {
    pub tupleset: RelationId,
    pub target: String,
    /// The target on each of the tupleset's types that has it.
    pub targets: Vec<(TypeId, RelationId)>,
    /// Whether every object must grant it (`.all()`), not just one.
    pub all: bool,
    pub(crate) span: crate::syntax::Span,
}

impl Arrow {
    #[inline]
    pub fn target_on(&self, type_id: TypeId) -> Option<RelationId> {
        self.targets.iter().find(|(owner, _)| *owner == type_id).map(|(_, target)| *target)
    }
}

/// Where an operand stands in its rule.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Position {
    /// On the subtracted side of an odd number of exclusions.
    pub subtracts: bool,
    /// One side of an intersection.
    pub intersected: bool,
}

impl Rule {
    /// The operands that are not themselves unions, intersections or exclusions, left to right.
    pub fn operands(&self) -> Vec<(&Rule, Position)> {
        let mut found = Vec::new();
        self.collect_operands(Position::default(), &mut found);
        found
    }

    fn collect_operands<'a>(&'a self, at: Position, found: &mut Vec<(&'a Rule, Position)>) {
        match self {
            Self::Union(parts) => parts.iter().for_each(|part| part.collect_operands(at, found)),
            Self::Intersection(parts) => {
                let at = Position { intersected: true, ..at };
                parts.iter().for_each(|part| part.collect_operands(at, found));
            }
            Self::Exclusion(base, subtracted) => {
                base.collect_operands(at, found);
                subtracted.collect_operands(Position { subtracts: !at.subtracts, ..at }, found);
            }
            operand => found.push((operand, at)),
        }
    }
}

impl Model {
    /// The relations whose members an operand of `owner` takes in, on any object.
    pub fn inputs(&self, owner: RelationId, operand: &Rule) -> Vec<RelationId> {
        match operand {
            Rule::Computed(other) => vec![*other],
            Rule::Arrow(arrow) => arrow.targets.iter().map(|(_, target)| *target).collect(),
            Rule::Direct => {
                let usersets = self.relation(owner).subjects.iter().map(|subject| subject.form);
                usersets
                    .filter_map(|form| match form {
                        SubjectForm::Userset(relation) => Some(relation),
                        SubjectForm::Object | SubjectForm::Wildcard => None,
                    })
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// Every relation that a relation is computed from directly.
    pub fn dependencies(&self, id: RelationId) -> Vec<(RelationId, Position)> {
        let mut found = Vec::new();
        for (operand, position) in self.relation(id).rule.operands() {
            found.extend(self.inputs(id, operand).into_iter().map(|input| (input, position)));
        }
        found
    }
}
