//! From a text file's bytes to its text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Result, shown, unreadable};

const SAVE_AGAIN: &str = "Save it as “CSV UTF-8” or as xlsx.";

/// The text, and what was assumed to get it.
pub(crate) fn decode(bytes: &[u8]) -> Result<(String, Option<&'static str>)> {
    let (marked, mark_length) = Encoding::for_bom(bytes).unzip();
    let body = bytes.get(mark_length.unwrap_or(0)..).unwrap_or_default();
    let known = marked.or_else(|| unmarked_utf16(body));
    let strict = known.unwrap_or(UTF_8).decode_without_bom_handling_and_without_replacement(body);
    let (text, assumption) = match (strict, known) {
        (Some(text), _) => (text, None),
        (None, Some(known)) => {
            return unreadable(format!(
                "The file is damaged: it is not valid {}. {SAVE_AGAIN}",
                known.name()
            ));
        }
        (None, None) => (
            WINDOWS_1252.decode_without_bom_handling(body).0,
            Some("The file is not UTF-8, so it was read as Windows-1252. Check accented names."),
        ),
    };
    // Old programs end a file with Ctrl-Z, or pad it.
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    let binary =
        text.lines().position(|line| line.starts_with("%PDF") || line.contains(|c| c < '\t'));
    if let Some(index) = binary {
        return unreadable(format!(
            "Line {} holds binary data, so this is neither a CSV nor an xlsx file. {SAVE_AGAIN}",
            index + 1
        ));
    }
    if assumption.is_some() {
        must_look_western(text)?;
    }
    Ok((text.to_owned(), assumption))
}

/// Addresses are ASCII, so in UTF-16 many bytes on one side of each pair are zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros = |side| bytes.iter().skip(side).step_by(2).filter(|byte| **byte == 0).count();
    match [0, 1].map(|side| zeros(side) * 4 > bytes.len()) {
        [false, true] => Some(UTF_16LE),
        [true, false] => Some(UTF_16BE),
        _ => None,
    }
}

/// Any bytes decode as Windows-1252. Another code page gives stray signs, or words of accents.
fn must_look_western(text: &str) -> Result<()> {
    let is_usual = |c: char| {
        c.is_ascii()
            || (c.is_alphabetic() && !"ƒˆµ".contains(c))
            || "\u{a0}‘’“”„«»–—…·•´°€£§®™©".contains(c)
    };
    let is_odd = |word: &&str| {
        let letters: Vec<char> = word.chars().collect();
        !letters.iter().copied().all(is_usual)
            || letters.windows(4).any(|run| run.iter().all(|c| !c.is_ascii()))
            || letters.windows(2).any(|pair| match *pair {
                ['Ã' | 'Â', next] if !next.is_ascii() && !next.is_uppercase() => true,
                [before, next] => before.is_lowercase() && next.is_uppercase() && !next.is_ascii(),
                _ => false,
            })
    };
    for (index, line) in text.lines().enumerate() {
        if let Some(word) = line.split([' ', ',', ';', '\t', '"']).find(is_odd) {
            return unreadable(format!(
                "The file's encoding cannot be told: it is not UTF-8, and as Windows-1252 line {} has {}. {SAVE_AGAIN}",
                index + 1,
                shown(word)
            ));
        }
    }
    Ok(())
}
