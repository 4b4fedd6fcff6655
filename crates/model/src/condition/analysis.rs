//! Parses a condition's CEL, and finds what is wrong with it before it ever runs.

use std::collections::BTreeSet;

use cel::{
    IdedExpr,
    common::ast::{EntryExpr, Expr},
    parser::PrattParser,
};
use whocan_types::{Language, quoted};

use super::{Parameter, cost, dialect, functions, types};
use crate::{
    diagnostics::{Fault, Faults},
    syntax::{Name, Span},
};

/// The interpreter recurses, with large frames.
const MOST_NESTING: u16 = 24;
const MOST_BYTES: usize = 8192;
/// So few operators and brackets cannot nest enough to trouble any stack.
const FEW_SIGNS: usize = 48;
const PARSER_STACK_BYTES: usize = 64 << 20;

pub(super) fn compile(
    body: &Name,
    parameters: &[Parameter],
    language: Language,
    faults: &mut Faults,
) -> Option<IdedExpr> {
    let mut program = parse(body, language).map_err(|fault| faults.push(fault)).ok()?;
    let known = || parameters.iter().map(|parameter| parameter.name.as_str());
    for name in free_variables(&program) {
        if !known().any(|known| known == name) && !functions::is_built_in(name) {
            let fault =
                Fault::new(place_of(name, body), format!("unknown parameter {}", quoted(name)));
            faults.push(fault.suggest(name, known()));
        }
    }
    types::check(&program, body, parameters, language).unwrap_or_else(|f| faults.push(f));
    if cost::copies(&program, &mut Vec::new()) > cost::MOST_COPIES {
        let message = format!("this could copy a value more than {} times", cost::MOST_COPIES);
        faults.push(Fault::new(body.span, message));
    }
    dialect::adapt(&mut program, language);
    Some(program)
}

pub(super) fn parse(body: &Name, language: Language) -> Result<IdedExpr, Fault> {
    if body.text.len() > MOST_BYTES {
        return Err(Fault::new(body.span, format!("the expression is over {MOST_BYTES} bytes")));
    }
    if body.text.bytes().filter(u8::is_ascii_punctuation).count() <= FEW_SIGNS {
        return parse_here(body, language);
    }
    // The parser's own limit does not count chains such as `a ? b : c ? d : …`, and the depth of a
    // tree is only known once it has been built.
    let thread = std::thread::Builder::new().stack_size(PARSER_STACK_BYTES);
    let parsed = std::thread::scope(|scope| {
        thread.spawn_scoped(scope, || parse_here(body, language)).ok()?.join().ok()
    });
    parsed.unwrap_or_else(|| Err(Fault::new(body.span, "the expression could not be read")))
}

fn parse_here(body: &Name, language: Language) -> Result<IdedExpr, Fault> {
    let parser = PrattParser::new()
        .max_recursion_depth(2 * MOST_NESTING)
        .enable_optional_syntax(language == Language::Zed);
    let program = parser.parse(&body.text).map_err(|errors| {
        let Some(error) = errors.errors.first() else {
            return Fault::new(body.span, "this is not a CEL expression");
        };
        let (line, column) = (error.pos.0.max(1) as usize, error.pos.1.max(1) as usize);
        let above: usize = body.text.split_inclusive('\n').take(line - 1).map(str::len).sum();
        let start = (body.span.start + above + column - 1).min(body.span.end);
        let message: String = error.msg.chars().filter(|c| !c.is_control()).take(200).collect();
        Fault::new(Span { start, end: start + 1 }, format!("this is not valid CEL: {message}"))
    })?;
    let mut level = vec![&program];
    for _ in 0..MOST_NESTING {
        level = level.into_iter().flat_map(children).collect();
    }
    if !level.is_empty() {
        return Err(Fault::new(body.span, format!("this nests more than {MOST_NESTING} deep")));
    }
    Ok(program)
}

/// Whether an expression has a map literal.
pub(crate) fn has_braces(text: &str) -> bool {
    fn has_map(expression: &IdedExpr) -> bool {
        matches!(expression.expr, Expr::Map(_)) || children(expression).into_iter().any(has_map)
    }
    let body = Name { text: text.to_owned(), span: Span::default() };
    parse(&body, Language::Zed).is_ok_and(|program| has_map(&program))
}

/// The first place where a word stands alone in the expression.
pub(super) fn place_of(word: &str, body: &Name) -> Span {
    let is_sign = !word.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let in_word = |c: char| !is_sign && (c.is_alphanumeric() || c == '_');
    let stands_alone = |(offset, _): &(usize, &str)| {
        let (before, rest) = body.text.split_at(*offset);
        !before.ends_with(in_word) && !rest.split_at(word.len()).1.starts_with(in_word)
    };
    body.text.match_indices(word).find(stands_alone).map_or(body.span, |(offset, _)| Span {
        start: body.span.start + offset,
        end: body.span.start + offset + word.len(),
    })
}

pub(super) fn children(expression: &IdedExpr) -> Vec<&IdedExpr> {
    let entries = match &expression.expr {
        Expr::Call(call) => return call.target.as_deref().into_iter().chain(&call.args).collect(),
        Expr::Comprehension(each) => {
            let each = &**each;
            return vec![
                &each.iter_range,
                &each.accu_init,
                &each.loop_cond,
                &each.loop_step,
                &each.result,
            ];
        }
        Expr::List(list) => return list.elements.iter().collect(),
        Expr::Select(select) => return vec![&select.operand],
        Expr::Ident(_) | Expr::Literal(_) | Expr::Unspecified => return Vec::new(),
        Expr::Map(map) => &map.entries,
        Expr::Struct(message) => &message.entries,
    };
    let parts = entries.iter().flat_map(|entry| match &entry.expr {
        EntryExpr::MapEntry(entry) => vec![&entry.key, &entry.value],
        EntryExpr::StructField(field) => vec![&field.value],
    });
    parts.collect()
}

/// The names that an expression reads and does not bind itself.
pub(super) fn free_variables(expression: &IdedExpr) -> BTreeSet<&str> {
    if let Expr::Ident(name) = &expression.expr {
        return BTreeSet::from([name.as_str()]);
    }
    let mut names: BTreeSet<&str> =
        children(expression).into_iter().flat_map(free_variables).collect();
    if let Expr::Comprehension(each) = &expression.expr {
        names.retain(|name| *name != each.iter_var && *name != each.accu_var);
        names.extend(free_variables(&each.iter_range));
    }
    names
}
