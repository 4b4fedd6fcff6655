//! From rows under a header to entries, for CSV and xlsx alike.

use crate::{
    Entry, List, Result,
    addresses::mailboxes,
    columns::{Column, column, headings_in},
    shown, tidy, unreadable,
};

/// Enough rows for a title, a header and a list that is too long.
pub(crate) const MAX_ROWS: usize = crate::MAX_ENTRIES + 100;
/// A title above the header has at most this many rows.
const MAX_TITLE_ROWS: usize = 30;

/// A row that is not empty.
pub(crate) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    fn cell(&self, index: Option<usize>) -> Option<String> {
        let text = tidy(self.cells.get(index?)?);
        // Exports write `="text"` to keep Excel from reading it as a number.
        let plain = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
        Some(plain.unwrap_or(&text).to_owned()).filter(|text| !text.is_empty())
    }

    fn has_address(&self) -> bool {
        self.cells.iter().any(|cell| cell.contains('@'))
    }
}

/// Which row is the header, and how many known headings it has.
pub(crate) fn find_header(rows: &[Row]) -> Option<(usize, usize)> {
    let scores = rows.iter().take(MAX_TITLE_ROWS).map(|row| headings_in(&row.cells)).enumerate();
    scores.filter(|(_, known)| *known > 0).min_by_key(|(_, known)| std::cmp::Reverse(*known))
}

pub(crate) fn read(rows: &[Row], header: usize) -> Result<List> {
    let Some((title, [header, body @ ..])) = rows.split_at_checked(header) else {
        return Ok(List::default());
    };
    let body: Vec<&Row> = body.iter().filter(|row| row.cells != header.cells).collect();
    let holds = |index: usize, sign: &str| {
        body.iter().any(|row| row.cell(Some(index)).is_some_and(|cell| cell.contains(sign)))
    };
    let all = |kind: Column, sign: &str| -> Vec<usize> {
        let headings = header.cells.iter().enumerate();
        let found =
            headings.filter(|(index, text)| column(text) == Some(kind) && holds(*index, sign));
        found.map(|(index, _)| index).collect()
    };
    let heading = |index: &usize| shown(&header.cell(Some(*index)).unwrap_or_default());
    let only = |kind: Column, sign: &str, what: &str| match all(kind, sign).as_slice() {
        [first, second, ..] => unreadable(format!(
            "The columns {} and {} could both hold the {what}. Remove or rename one.",
            heading(first),
            heading(second)
        )),
        one => Ok(one.first().copied()),
    };
    let address = match only(Column::Address, "@", "address")? {
        None => only(Column::MaybeAddress, "@", "address")?,
        found => found,
    };
    if address.is_none() && body.iter().any(|row| row.has_address()) {
        return unreadable(format!(
            "The addresses are not under their heading on line {}. Check that each row has the header's columns and separator.",
            header.line
        ));
    }
    let (name, role) = (only(Column::Name, "", "name")?, only(Column::Role, "", "role")?);
    let (first, last) =
        (only(Column::FirstName, "", "first name")?, only(Column::LastName, "", "last name")?);
    let groups = all(Column::Groups, "");
    // Beside a first name and no last name, "Name" is the last name.
    let name_parts = match (name, first, last) {
        (Some(_), Some(_), None) => [first, name],
        (Some(_), ..) => [name, None],
        _ => [first, last],
    };

    let width =
        header.cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |it| it + 1);
    let entry = |row: &&Row| {
        let written = row.cell(address).unwrap_or_default();
        let mailbox = match <[Entry; 1]>::try_from(mailboxes(&written)) {
            Ok([only]) => only,
            Err(_) => Entry { address: written, ..Entry::default() },
        };
        let named: Vec<String> = name_parts.iter().filter_map(|part| row.cell(*part)).collect();
        let lines =
            groups.iter().filter_map(|index| row.cells.get(*index)).flat_map(|it| it.lines());
        let listed: Vec<String> = lines.map(tidy).filter(|it| !it.is_empty()).collect();
        let is_too_wide = (width..row.cells.len()).any(|index| row.cell(Some(index)).is_some());
        Entry {
            line: row.line,
            name: (!named.is_empty()).then(|| named.join(" ")).or(mailbox.name),
            address: mailbox.address,
            role: row.cell(role),
            groups: (!listed.is_empty()).then(|| listed.join("; ")),
            fault: is_too_wide.then(|| {
                "This row has more values than the header has columns. Put quotes around a value that holds the separator.".to_owned()
            }),
        }
    };

    let used: Vec<usize> =
        [address, name, first, last, role].into_iter().flatten().chain(groups.clone()).collect();
    let ignored = (0..width).filter(|index| !used.contains(index) && holds(*index, ""));
    let ignored: Vec<String> = ignored.take(20).map(|index| heading(&index)).collect();
    let mut notes = Vec::new();
    if !ignored.is_empty() {
        notes.push(format!("These columns are not used: {}.", ignored.join(", ")));
    }
    if let Some(row) = title.iter().find(|row| row.has_address()) {
        notes.push(format!("Line {} is above the header, so its address is left out.", row.line));
    }
    Ok(List { entries: body.iter().map(entry).collect(), notes })
}
