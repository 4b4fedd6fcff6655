//! Bounds the work of a condition before it runs, since the interpreter cannot be stopped.

use cel::{IdedExpr, common::ast::Expr};
use serde_json::Value as Json;

use super::{
    Parameter, ParameterType,
    analysis::{children, free_variables},
};

pub(super) const MOST_TURNS: usize = 1_000_000;
pub(super) const MOST_COPIES: usize = 10_000;

/// Variables, each with the length of its longest list or map. Later ones hide earlier ones.
pub(super) type Lengths<'a> = Vec<(&'a str, usize)>;

/// The length of the longest list or map anywhere in a value.
pub(super) fn longest(json: &Json) -> usize {
    match json {
        Json::Array(items) => items.iter().map(longest).fold(items.len(), usize::max),
        Json::Object(entries) => entries.values().map(longest).fold(entries.len(), usize::max),
        _ => 0,
    }
}

/// At most how many turns an expression's loops take, and how long a list it can give.
pub(super) fn turns<'a>(expression: &'a IdedExpr, lengths: &mut Lengths<'a>) -> (usize, usize) {
    let own_length = match &expression.expr {
        Expr::Ident(name) => return (0, lengths.iter().rfind(|v| v.0 == name).map_or(0, |v| v.1)),
        Expr::Comprehension(each) => {
            let (before, items) = turns(&each.iter_range, lengths);
            lengths.push((&each.iter_var, items));
            let (inside, made) = turns(&each.loop_step, lengths);
            lengths.pop();
            return (
                items.saturating_mul(inside.saturating_add(1)).saturating_add(before),
                items.max(made),
            );
        }
        Expr::List(list) => list.elements.len(),
        Expr::Map(map) => map.entries.len(),
        _ => 0,
    };
    children(expression).into_iter().fold((0, own_length), |(total, length), child| {
        let (more_turns, more_length) = turns(child, lengths);
        (more_turns.saturating_add(total), more_length.saturating_add(length))
    })
}

/// At most how many copies of its inputs any value in an expression holds. Each
/// `.map(x, x + x)` doubles it, in a single turn.
pub(super) fn copies<'a>(expression: &'a IdedExpr, bound: &mut Vec<(&'a str, usize)>) -> usize {
    match &expression.expr {
        Expr::Ident(name) => bound.iter().rfind(|v| v.0 == name).map_or(1, |v| v.1),
        Expr::Comprehension(each) => {
            let items = copies(&each.iter_range, bound).max(1);
            bound.extend([(each.iter_var.as_str(), items), (&each.accu_var, 0)]);
            let made = copies(&each.loop_step, bound);
            bound.truncate(bound.len() - 2);
            made.max(items)
        }
        _ => {
            let each = children(expression).into_iter().map(|child| copies(child, bound));
            each.fold(0, usize::saturating_add)
        }
    }
}

/// Whether an expression loops over an input, or searches in one. Looking up a key does not count.
pub(super) fn grows(expression: &IdedExpr, parameters: &[Parameter]) -> bool {
    let is_input = |part: &IdedExpr| {
        !matches!(part.expr, Expr::List(_) | Expr::Map(_)) && !free_variables(part).is_empty()
    };
    let is_map = |part: &IdedExpr| {
        let Expr::Ident(name) = &part.expr else { return false };
        parameters.iter().any(|it| it.name == *name && matches!(it.kind, ParameterType::Map(_)))
    };
    let grows_here = match &expression.expr {
        Expr::Comprehension(each) => is_input(&each.iter_range),
        Expr::Call(call) => match call.func_name.as_str() {
            "@in" => call.args.last().is_some_and(|within| is_input(within) && !is_map(within)),
            "contains" | "matches" => children(expression).into_iter().any(is_input),
            _ => false,
        },
        _ => false,
    };
    grows_here || children(expression).into_iter().any(|child| grows(child, parameters))
}
