//! Respells a regular expression of RE2, which both systems use, for the `regex` crate.
//!
//! The two read some patterns differently. In RE2 `\d`, `\w`, `\s` and `\b` know only ASCII, and a
//! class has no operators or classes inside it.

pub(super) fn from_re2(pattern: &str) -> String {
    let (mut text, mut rest) = (String::new(), pattern);
    while let Some(letter) = take(&mut rest) {
        match letter {
            '\\' => text += &escape(&mut rest),
            '[' => text += &class(&mut rest),
            '{' if !is_repetition(rest) => text += &literal(letter),
            _ => text.push(letter),
        }
    }
    text
}

fn take(rest: &mut &str) -> Option<char> {
    let mut letters = rest.chars();
    let first = letters.next();
    *rest = letters.as_str();
    first
}

fn literal(letter: char) -> String {
    format!("\\x{{{:x}}}", u32::from(letter))
}

/// Whether what follows a `{` is like `2}`, `2,}` or `2,5}`.
fn is_repetition(rest: &str) -> bool {
    rest.starts_with(|c: char| c.is_ascii_digit())
        && rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',').starts_with('}')
}

/// Reads what follows a backslash.
fn escape(rest: &mut &str) -> String {
    match take(rest) {
        Some('d') => "[0-9]".into(),
        Some('D') => "[^0-9]".into(),
        Some('w') => "[0-9A-Za-z_]".into(),
        Some('W') => "[^0-9A-Za-z_]".into(),
        Some('s') => r"[\t\n\f\r ]".into(),
        Some('S') => r"[^\t\n\f\r ]".into(),
        Some(boundary @ ('b' | 'B')) => format!("(?-u:\\{boundary})"),
        Some('Q') => {
            let (quoted, after) = rest.split_once("\\E").unwrap_or((rest, ""));
            *rest = after;
            quoted.chars().map(literal).collect()
        }
        Some(kind @ ('p' | 'P' | 'x')) if rest.starts_with('{') => {
            let (braced, after) = rest.split_at(rest.find('}').map_or(rest.len(), |end| end + 1));
            *rest = after;
            format!("\\{kind}{braced}")
        }
        Some(sign) if sign.is_ascii_punctuation() => literal(sign),
        other => std::iter::once('\\').chain(other).collect(),
    }
}

/// Reads what follows a `[`.
fn class(rest: &mut &str) -> String {
    let mut text = String::from("[");
    if rest.starts_with('^') {
        text.extend(take(rest));
    }
    let (opening, mut can_start_range) = (text.len(), false);
    let mut is_in_range = false;
    while let Some(letter) = take(rest) {
        let named = || rest.strip_prefix(':')?.split_once(":]");
        let item = match letter {
            ']' if text.len() > opening => return text + "]",
            '-' if can_start_range && !rest.starts_with(']') => {
                (can_start_range, is_in_range) = (false, true);
                text.push('-');
                continue;
            }
            '[' if let Some((name, after)) = named() => {
                *rest = after;
                format!("[:{name}:]")
            }
            '\\' => escape(rest),
            sign if sign.is_ascii_punctuation() => literal(sign),
            other => other.into(),
        };
        can_start_range = !std::mem::take(&mut is_in_range) && !item.starts_with('[');
        text += &item;
    }
    text
}
