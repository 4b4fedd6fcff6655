//! A model as written, before its names are resolved. Every parser produces this.

use crate::ParameterType;

/// Words that cannot be names in SpiceDB's language.
pub const SPICEDB_KEYWORDS: [&str; 6] =
    ["caveat", "definition", "nil", "permission", "relation", "with"];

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

#[derive(Debug, Clone, Default)]
pub(crate) struct Schema {
    pub types: Vec<TypeSyntax>,
    pub conditions: Vec<ConditionSyntax>,
}

#[derive(Debug, Clone)]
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
    pub fn written(name: Name, subjects: Vec<SubjectSyntax>) -> Self {
        Self { subjects, expression: Expression::Direct, ..Self::unread(name, None) }
    }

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
    /// The operands of a union, intersection or exclusion.
    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Self::Union(parts) | Self::Intersection(parts) => parts.iter().collect(),
            Self::Exclusion(base, subtracted) => vec![base, subtracted],
            _ => Vec::new(),
        }
    }

    pub fn depth(&self) -> usize {
        self.parts().into_iter().map(|part| 1 + part.depth()).max().unwrap_or(0)
    }

    pub fn has(&self, is_wanted: &impl Fn(&Self) -> bool) -> bool {
        is_wanted(self) || self.parts().into_iter().any(|part| part.has(is_wanted))
    }

    pub fn has_direct(&self) -> bool {
        self.has(&|part| matches!(part, Self::Direct))
    }

    /// Visits every part, innermost first.
    pub fn rewrite(&mut self, change: &mut impl FnMut(&mut Self)) {
        match self {
            Self::Union(parts) | Self::Intersection(parts) => {
                parts.iter_mut().for_each(|part| part.rewrite(change));
            }
            Self::Exclusion(base, subtracted) => {
                base.rewrite(change);
                subtracted.rewrite(change);
            }
            _ => {}
        }
        change(self);
    }
}

#[derive(Debug, Clone)]
pub(crate) struct ConditionSyntax {
    pub name: Name,
    pub description: Option<String>,
    pub parameters: Vec<(Name, ParameterType)>,
    /// The CEL text, unless a fault came before it.
    pub body: Option<Name>,
}

impl ConditionSyntax {
    pub fn body_text(&self) -> &str {
        self.body.as_ref().map_or("", |body| &body.text)
    }
}
