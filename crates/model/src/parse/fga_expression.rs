//! OpenFGA's expressions. Operators have no precedence: mixing them takes parentheses.

use super::{MOST_NESTING, Parsed, joined, scanner::Scanner, too_deep, within_depth};
use crate::{
    diagnostics::Fault,
    syntax::{Expression, FormSyntax, Name, RelationSyntax, SubjectSyntax},
};

pub(super) const OPERATORS: &str = "combine with `or`, `and`, `but not` and `from`";

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    Or,
    And,
    ButNot,
}

struct Parser<'a, 'b> {
    scanner: &'b mut Scanner<'a>,
    subjects: &'b mut Vec<SubjectSyntax>,
    is_first_operand: bool,
}

/// Reads what follows `define name`.
pub(super) fn definition(scanner: &mut Scanner, relation: &mut RelationSyntax) -> Parsed<()> {
    scanner.expect(":").map_err(|fault| fault.hint("write it as in `define viewer: [user]`"))?;
    let mut parser = Parser { scanner, subjects: &mut relation.subjects, is_first_operand: true };
    relation.expression = parser.expression(0)?;
    Ok(())
}

pub(super) fn name_on_line(scanner: &mut Scanner, what: &str) -> Parsed<Name> {
    if scanner.starts_line() { Err(scanner.missing(what)) } else { scanner.name(what) }
}

impl Parser<'_, '_> {
    fn expression(&mut self, depth: usize) -> Parsed<Expression> {
        let start = self.scanner.span();
        if depth > MOST_NESTING {
            return Err(too_deep(start));
        }
        let first = self.operand(depth)?;
        let Some(operator) = self.operator()? else { return Ok(first) };
        let mut others = Vec::new();
        loop {
            others.push(self.operand(depth)?);
            let span = self.scanner.span();
            match self.operator()? {
                None => break,
                Some(next) if next == operator && next != Operator::ButNot => {}
                Some(_) => {
                    let span = self.scanner.span_since(span);
                    return Err(Fault::new(span, "it is not clear which operator applies first")
                        .hint("add parentheses, as in `(a or b) but not c`"));
                }
            }
        }
        let expression = match operator {
            Operator::Or => Expression::Union([vec![first], others].concat()),
            Operator::And => Expression::Intersection([vec![first], others].concat()),
            Operator::ButNot => {
                Expression::Exclusion(first.into(), joined(others, Expression::Union).into())
            }
        };
        within_depth(expression, start)
    }

    fn operator(&mut self) -> Parsed<Option<Operator>> {
        if self.scanner.eat_word("or") {
            Ok(Some(Operator::Or))
        } else if self.scanner.eat_word("and") {
            Ok(Some(Operator::And))
        } else if !self.scanner.eat_word("but") {
            Ok(None)
        } else if self.scanner.eat_word("not") {
            Ok(Some(Operator::ButNot))
        } else {
            Err(self.scanner.missing("`not`"))
        }
    }

    fn operand(&mut self, depth: usize) -> Parsed<Expression> {
        if self.scanner.eat("(") {
            let inner = self.expression(depth + 1)?;
            return self.scanner.expect(")").map(|()| inner);
        }
        let is_first = std::mem::replace(&mut self.is_first_operand, false);
        if self.scanner.at("[") {
            return self.direct(is_first);
        }
        let target = name_on_line(self.scanner, "a relation or `[`")?;
        if !self.scanner.eat_word("from") {
            return Ok(Expression::Name(target));
        }
        let tupleset = name_on_line(self.scanner, "a relation")?;
        if self.scanner.word() == "from" {
            return Err(Fault::new(self.scanner.span(), "`from` cannot be chained")
                .hint("give the next step a relation on the type in the middle"));
        }
        Ok(Expression::Arrow { tupleset, target, all: false })
    }

    fn direct(&mut self, is_first: bool) -> Parsed<Expression> {
        if !is_first {
            return Err(Fault::new(self.scanner.span(), "subject types must come first, and once")
                .hint("write it as in `[user, group#member] or editor`"));
        }
        self.scanner.expect("[")?;
        loop {
            let subject = self.subject()?;
            self.subjects.push(subject);
            if self.scanner.eat("]") {
                return Ok(Expression::Direct);
            } else if !self.scanner.eat(",") {
                return Err(self.scanner.missing("`,` or `]`"));
            }
        }
    }

    fn subject(&mut self) -> Parsed<SubjectSyntax> {
        if self.scanner.word() == "define" {
            return Err(self.scanner.missing("a subject type"));
        }
        let type_name = self.scanner.name("a subject type")?;
        let form = if self.scanner.eat(":") {
            self.scanner.expect("*").map(|()| FormSyntax::Wildcard)?
        } else if self.scanner.eat("#") {
            FormSyntax::Userset(name_on_line(self.scanner, "a relation")?)
        } else {
            FormSyntax::Object
        };
        let has_condition = self.scanner.eat_word("with");
        let condition = has_condition.then(|| name_on_line(self.scanner, "a condition's name"));
        Ok(SubjectSyntax { type_name, form, condition: condition.transpose()?, expiration: false })
    }
}
