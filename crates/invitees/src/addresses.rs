//! Addresses without a header, as people and mail programs write them.

use crate::{Entry, MAX_ENTRIES, Result, tidy, unreadable};

pub(crate) const ADD_A_HEADER: &str =
    "Add a first row that names the columns: Email, Name, Role, Groups.";

pub(crate) fn read(text: &str) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for (index, line) in text.lines().enumerate() {
        entries.extend(read_line(line, index + 1)?);
        if entries.len() > MAX_ENTRIES {
            break;
        }
    }
    Ok(entries)
}

pub(crate) fn read_line(text: &str, line: usize) -> Result<Vec<Entry>> {
    let labelled = text.trim_start().split_once(':');
    let copied =
        labelled.filter(|(label, _)| ["to", "cc", "bcc"].contains(&&*label.to_lowercase()));
    let pieces = pieces(copied.map_or(text, |(_, rest)| rest));
    let (with_address, others): (Vec<_>, Vec<_>) = pieces.iter().partition(|it| it.contains('@'));
    let mut entries: Vec<Entry> = with_address.iter().flat_map(|piece| mailboxes(piece)).collect();
    match (entries.as_mut_slice(), others.as_slice()) {
        // Two columns of a sheet. A lone word could as well be a role or a group.
        ([only], [name]) if only.name.is_none() && name.contains(' ') => {
            only.name = Some(unquoted(name));
        }
        ([_], [_, ..]) if others.len() > 1 || text.contains('\t') => {
            return unreadable(format!(
                "Line {line} has an address and other values, and nothing says what they are. {ADD_A_HEADER}"
            ));
        }
        _ => entries = pieces.iter().flat_map(|piece| mailboxes(piece)).collect(),
    }
    Ok(entries.into_iter().map(|entry| Entry { line, ..entry }).collect())
}

/// Splits at the separators that are outside quotes and brackets.
fn pieces(line: &str) -> Vec<String> {
    let (mut found, mut piece, mut closer) = (Vec::new(), String::new(), None);
    for (at, c) in line.char_indices() {
        let rest = line.get(at + c.len_utf8()..).unwrap_or_default();
        match (c, closer) {
            (_, Some(end)) if c == end => closer = None,
            (_, Some(_)) => {}
            ('"', _) => closer = Some('"').filter(|end| is_near(rest, *end)),
            ('(', _) => closer = Some(')').filter(|end| is_near(rest, *end)),
            (',', _) if is_surname(&piece, rest) => {}
            (',' | ';' | '\t' | '，' | '；', _) => {
                found.push(std::mem::take(&mut piece));
                continue;
            }
            _ => {}
        }
        piece.push(c);
    }
    found.push(piece);
    found.iter().map(|piece| tidy(piece)).filter(|piece| !unquoted(piece).is_empty()).collect()
}

/// Looking only so far ahead keeps a huge line quick, and one stray quote harmless.
fn is_near(rest: &str, end: char) -> bool {
    rest.chars().take(300).any(|c| c == end)
}

/// Outlook copies `Duarte, Dana <dana@example.com>` without quotes.
fn is_surname(before: &str, after: &str) -> bool {
    let next = after.chars().take(300).find(|c| ",;@<\"".contains(*c));
    next == Some('<') && before.len() < 100 && !before.trim().is_empty() && !before.contains('@')
}

fn unquoted(text: &str) -> String {
    let text = text.trim();
    let pairs = [('"', '"'), ('\'', '\''), ('“', '”'), ('(', ')')];
    let inner =
        pairs.iter().find_map(|(open, close)| text.strip_prefix(*open)?.strip_suffix(*close));
    inner.unwrap_or(text).trim().to_owned()
}

fn bare(word: &str) -> String {
    let word = unquoted(word.trim_matches(['<', '>', '[', ']']).trim_end_matches(['.', ',', ';']));
    let linked = word.get(..7).is_some_and(|start| start.eq_ignore_ascii_case("mailto:"));
    // Word processors curl the apostrophe in o'neil@example.com.
    word.get(if linked { 7 } else { 0 }..).unwrap_or_default().replace('’', "'")
}

/// The people in one piece: `Name <address>`, `address (Name)`, or addresses between spaces.
pub(crate) fn mailboxes(piece: &str) -> Vec<Entry> {
    let entry = |address: String, name: &str| {
        let name = Some(unquoted(name)).filter(|name| !name.is_empty() && !name.contains('@'));
        Entry { address, name, ..Entry::default() }
    };
    let piece = unquoted(piece);
    let (mut found, mut rest) = (Vec::new(), piece.as_str());
    while let Some((name, (address, after))) =
        rest.split_once('<').and_then(|(name, after)| Some((name, after.split_once('>')?)))
    {
        // What stands before the name may be other people's addresses.
        let (address, words) = (bare(address.trim()), name.split(' '));
        let is_other =
            |word: &&str| word.contains('@') && !name.contains('"') && bare(word) != address;
        found.extend(words.clone().filter(is_other).map(|word| entry(bare(word), "")));
        let name: Vec<&str> = words.filter(|word| !is_other(word)).collect();
        found.push(entry(address.clone(), &name.join(" ")));
        rest = after;
    }
    let (addresses, words): (Vec<&str>, Vec<&str>) =
        rest.split_whitespace().partition(|word| word.contains('@'));
    let name = words.join(" ");
    match addresses.as_slice() {
        [] if name.is_empty() => {}
        [_, _, ..] => found.extend(addresses.iter().map(|word| entry(bare(word), ""))),
        // `dana smith@example.com` is a slip, and not a way to invite smith@example.com.
        [only] if name.is_empty() || name.starts_with('(') || words.len() > 1 => {
            found.push(entry(bare(only), &name));
        }
        _ => found.push(entry(rest.trim().to_owned(), "")),
    }
    found
}
