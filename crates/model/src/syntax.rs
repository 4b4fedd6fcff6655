//! A model as written, before its names are resolved. Every parser produces this.

use crate::ParameterType;

/// A range of bytes in the source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug, Default)]
pub(crate) struct Schema {
    pub types: Vec<TypeSyntax>,
    pub conditions: Vec<ConditionSyntax>,
}

#[derive(Debug)]
pub(crate) struct TypeSyntax {
    pub name: Name,
    pub description: Option<String>,
    pub relations: Vec<RelationSyntax>,
}

#[derive(Debug, Clone)]
pub(crate) struct RelationSyntax {
    pub name: Name,
    pub description: Option<String>,
    pub subjects: Vec<SubjectSyntax>,
    pub expression: Expression,
    /// The subject types that a `.zed` permission promises to stay within.
    pub annotation: Vec<Name>,
}

impl RelationSyntax {
    /// What stands in until the rest is read, so that a fault there does not also make the name
    /// unknown everywhere else.
    pub fn unread(name: Name, description: Option<String>) -> Self {
        let expression = Expression::Unread;
        Self { name, description, subjects: Vec::new(), expression, annotation: Vec::new() }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct SubjectSyntax {
    pub type_name: Name,
    pub form: FormSyntax,
    pub condition: Option<Name>,
    pub expiration: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum FormSyntax {
    Object,
    Wildcard,
    Userset(Name),
}

#[derive(Debug, Clone)]
pub(crate) enum Expression {
    Unread,
    Direct,
    Nil,
    Itself(Span),
    Name(Name),
    Arrow { tupleset: Name, target: Name, all: bool },
    Union(Vec<Expression>),
    Intersection(Vec<Expression>),
    Exclusion(Box<Expression>, Box<Expression>),
}

impl Expression {
    pub fn depth(&self) -> usize {
        match self {
            Self::Union(parts) | Self::Intersection(parts) => {
                1 + parts.iter().map(Self::depth).max().unwrap_or(0)
            }
            Self::Exclusion(base, subtracted) => 1 + base.depth().max(subtracted.depth()),
            _ => 0,
        }
    }
}

#[derive(Debug)]
pub(crate) struct ConditionSyntax {
    pub name: Name,
    pub description: Option<String>,
    pub parameters: Vec<(Name, ParameterType)>,
    /// The CEL text, unless a fault came before it.
    pub body: Option<Name>,
}
