//! Reads lists of people to invite: pasted addresses, CSV and xlsx.
//!
//! It finds who is meant and where they stand in the list. Whether an address, role or group is
//! valid is for the caller to say.

mod addresses;
mod columns;
mod delimited;
mod encoding;
mod table;
mod workbook;

use unicode_normalization::UnicodeNormalization;

/// The most people in one list.
pub const MAX_ENTRIES: usize = 1000;
/// The largest file or pasted text.
pub const MAX_BYTES: usize = 2 << 20;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Entry {
    /// The line of the text or the row of the sheet, from 1.
    pub line: usize,
    /// As written. It may be empty, or no address at all.
    pub address: String,
    pub name: Option<String>,
    pub role: Option<String>,
    /// The whole cell, as one group's name may hold a comma. See [`Entry::group_names`].
    pub groups: Option<String>,
    /// Why the row cannot be taken as it stands.
    pub fault: Option<String>,
}

impl Entry {
    pub fn group_names(&self) -> Vec<&str> {
        let cell = self.groups.as_deref().unwrap_or_default();
        // With a stronger separator in the cell, a comma is part of a name.
        let separators: &[char] = if cell.contains([';', '|']) { &[';', '|'] } else { &[','] };
        cell.split(separators).map(str::trim).filter(|name| !name.is_empty()).collect()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct List {
    pub entries: Vec<Entry>,
    /// What was assumed or left out, a sentence each.
    pub notes: Vec<String>,
}

/// Why nothing can be read, and what to do about it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unreadable(String);

type Result<T> = std::result::Result<T, Unreadable>;

fn unreadable<T>(cause: impl Into<String>) -> Result<T> {
    Err(Unreadable(cause.into()))
}

/// Reads what was pasted: addresses as mail programs write them, or a table with a header.
pub fn read_text(text: &str) -> Result<List> {
    must_fit(text.len())?;
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    // A list that is copied from a chat comes between fences.
    let lines = text.split('\n').map(|line| if line.starts_with("```") { "" } else { line });
    let text = lines.collect::<Vec<_>>().join("\n");
    within_limits(match delimited::read(&text)? {
        Some(list) => list,
        None => List { entries: addresses::read(&text)?, notes: Vec::new() },
    })
}

/// Reads an xlsx workbook, or a text file as [`read_text`] does. Its content tells which.
pub fn read_file(bytes: &[u8]) -> Result<List> {
    must_fit(bytes.len())?;
    if bytes.starts_with(b"PK\x03\x04") {
        return within_limits(workbook::read(bytes)?);
    }
    if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return unreadable(
            "This is an old Excel file, or one with a password. Save it as xlsx or CSV, without a password.",
        );
    }
    let (text, assumption) = encoding::decode(bytes)?;
    let mut list = read_text(&text)?;
    list.notes.extend(assumption.map(Into::into));
    Ok(list)
}

fn must_fit(bytes: usize) -> Result<()> {
    match bytes > MAX_BYTES {
        true => unreadable(format!("The list is over {} MiB. Split it.", MAX_BYTES >> 20)),
        false => Ok(()),
    }
}

fn within_limits(list: List) -> Result<List> {
    if list.entries.len() > MAX_ENTRIES {
        return unreadable(format!("The list has more than {MAX_ENTRIES} rows. Split it."));
    }
    if !list.entries.iter().any(|entry| entry.address.contains('@')) {
        return unreadable("There is no e-mail address in this list.");
    }
    Ok(list)
}

/// One line without what cannot be seen, which copying from pages and sheets leaves behind, and
/// with each accent as one character, as it is typed.
fn tidy(text: &str) -> String {
    let is_unseen = |c: &char| matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}');
    let seen: String = text.chars().filter(|c| !is_unseen(c)).nfc().collect();
    seen.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A user's text, short, for a message.
fn shown(text: &str) -> String {
    format!("`{}`", tidy(text).replace('`', "'").chars().take(60).collect::<String>())
}
