//! SpiceDB's expressions. `+` binds tightest, then `&`, then `-`.

use whocan_types::quoted;

use super::{MOST_NESTING, Parsed, joined, too_deep, within_depth, zed::Parser};
use crate::{diagnostics::Fault, syntax::Expression};

impl Parser<'_> {
    pub(super) fn expression(&mut self, depth: usize) -> Parsed<Expression> {
        let start = self.scanner.span();
        if depth > MOST_NESTING {
            return Err(too_deep(start));
        }
        let mut expression = within_depth(self.intersection(depth)?, start)?;
        while !self.scanner.at("->") && self.scanner.eat("-") {
            let subtracted = Box::new(self.intersection(depth)?);
            expression = within_depth(Expression::Exclusion(expression.into(), subtracted), start)?;
        }
        Ok(expression)
    }

    fn intersection(&mut self, depth: usize) -> Parsed<Expression> {
        let mut parts = vec![self.union(depth)?];
        while self.scanner.eat("&") {
            parts.push(self.union(depth)?);
        }
        Ok(joined(parts, Expression::Intersection))
    }

    fn union(&mut self, depth: usize) -> Parsed<Expression> {
        let mut parts = vec![self.operand(depth)?];
        while self.scanner.eat("+") {
            parts.push(self.operand(depth)?);
        }
        Ok(joined(parts, Expression::Union))
    }

    fn operand(&mut self, depth: usize) -> Parsed<Expression> {
        let span = self.scanner.span();
        if self.scanner.eat("(") {
            let inner = self.expression(depth + 1)?;
            return self.scanner.expect(")").map(|()| inner);
        }
        if self.scanner.eat_word("nil") {
            return Ok(Expression::Nil);
        }
        if self.uses("self") && self.scanner.eat_word("self") {
            return Ok(Expression::Itself(span));
        }
        self.name_or_arrow()
    }

    fn name_or_arrow(&mut self) -> Parsed<Expression> {
        const WANTED: &str = "a relation or permission";
        let tupleset = self.name(WANTED)?;
        let (target, all) = if self.scanner.eat("->") {
            (self.name(WANTED)?, false)
        } else if !self.scanner.at("...") && self.scanner.eat(".") {
            let function = self.name("`any` or `all`")?;
            if !matches!(function.text.as_str(), "any" | "all") {
                let message = format!("expected `any` or `all`, found {}", quoted(&function.text));
                let arrow = quoted(&format!("{}->{}", tupleset.text, function.text));
                return Err(
                    Fault::new(function.span, message).hint(format!("did you mean {arrow}?"))
                );
            }
            self.scanner.expect("(")?;
            let target = self.name(WANTED)?;
            self.scanner.expect(")")?;
            (target, function.text == "all")
        } else {
            return Ok(Expression::Name(tupleset));
        };
        if self.scanner.at("->") {
            return Err(Fault::new(self.scanner.span(), "arrows cannot be chained")
                .hint("give the next step a permission on the type in the middle"));
        }
        Ok(Expression::Arrow { tupleset, target, all })
    }
}
