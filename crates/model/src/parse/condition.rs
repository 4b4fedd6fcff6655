//! What follows a condition's name, which both languages write almost alike.

use whocan_types::{Language, quoted};

use super::{Parsed, scanner::Scanner};
use crate::{
    ParameterType,
    diagnostics::Fault,
    syntax::{ConditionSyntax, Name, Span},
};

pub(super) const MOST_TYPE_NESTING: usize = 8;

/// Reads `(name type, …) { expression }`.
pub(super) fn parameters_and_body(
    scanner: &mut Scanner,
    language: Language,
    condition: &mut ConditionSyntax,
) -> Parsed<()> {
    scanner.expect("(")?;
    loop {
        let name = scanner.name("a parameter's name")?;
        if language != Language::Zed {
            scanner.expect(":").map_err(|fault| fault.hint("write parameters as `name: type`"))?;
        } else if scanner.at(":") {
            return Err(scanner.unexpected("a type").hint("write parameters as `name type`"));
        }
        condition.parameters.push((name, parameter_type(scanner, language, 0)?));
        if !scanner.eat(",") {
            break;
        }
    }
    scanner.expect(")")?;
    let opening = scanner.span();
    scanner.expect("{")?;
    let (rest, offset) = scanner.raw_rest();
    let Some(text) = body(rest, language) else {
        return Err(Fault::new(opening, "this `{` is never closed"));
    };
    scanner.jump_to(offset + text.len() + "}".len());
    let start = offset + text.len() - text.trim_start().len();
    let text = text.trim().to_owned();
    condition.body = Some(Name { span: Span { start, end: start + text.len() }, text });
    Ok(())
}

pub(super) fn parameter_type(
    scanner: &mut Scanner,
    language: Language,
    depth: usize,
) -> Parsed<ParameterType> {
    let name = scanner.name("a parameter's type")?;
    let container = match name.text.as_str() {
        "list" => ParameterType::List,
        "map" => ParameterType::Map,
        text => {
            let known = ParameterType::scalars(language);
            return known.iter().find(|scalar| scalar.keyword() == text).cloned().ok_or_else(
                || {
                    let names = known.iter().map(ParameterType::keyword).chain(["list", "map"]);
                    Fault::new(name.span, format!("unknown parameter type {}", quoted(text)))
                        .suggest(text, names)
                },
            );
        }
    };
    if depth == MOST_TYPE_NESTING {
        return Err(Fault::new(name.span, "this type nests too deep"));
    }
    let example = format!("say what it holds, as in `{}<string>`", name.text);
    scanner.expect("<").map_err(|fault| fault.hint(example))?;
    let item = parameter_type(scanner, language, depth + 1)?;
    scanner.expect(">")?;
    Ok(container(Box::new(item)))
}

/// The CEL up to the brace that closes it. Comments that CEL itself does not know become spaces.
fn body(text: &str, language: Language) -> Option<String> {
    let (mut body, mut rest, mut depth) = (String::new(), text, 0_usize);
    loop {
        let line = || rest.find('\n').unwrap_or(rest.len());
        let (length, is_kept) = match rest.chars().next()? {
            '}' if depth == 0 => return Some(body),
            '"' | '\'' => (string_length(rest, body.ends_with(['r', 'R'])), true),
            '/' if rest.starts_with("//") => (line(), true),
            '/' if rest.starts_with("/*") => (rest.find("*/")? + 2, false),
            '#' if language != Language::Zed => (line(), false),
            other => {
                depth = depth + usize::from(other == '{') - usize::from(other == '}');
                (other.len_utf8(), true)
            }
        };
        let (piece, after) = rest.split_at_checked(length)?;
        if is_kept {
            body += piece;
        } else {
            body.extend(piece.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
        }
        rest = after;
    }
}

/// The length of the string literal that starts `text`. One left open ends with its line.
fn string_length(text: &str, is_raw: bool) -> usize {
    let quotes = ["\"\"\"", "'''", "\"", "'"];
    let quote = quotes.into_iter().find(|quote| text.starts_with(quote)).unwrap_or("'");
    let mut letters = text.char_indices().skip(quote.len());
    while let Some((offset, letter)) = letters.next() {
        if text.get(offset..).is_some_and(|rest| rest.starts_with(quote)) {
            return offset + quote.len();
        } else if letter == '\n' && quote.len() == 1 {
            return offset;
        } else if letter == '\\' && !is_raw {
            letters.next();
        }
    }
    text.len()
}
