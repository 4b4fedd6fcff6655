//! Text with a header, separated by commas, semicolons, tabs or bars.

use crate::{
    List, Result,
    table::{self, MAX_ROWS, Row},
    unreadable,
};

/// None if it has no header.
pub(crate) fn read(text: &str) -> Result<Option<List>> {
    let readings = [b',', b';', b'\t', b'|'].map(|separator| rows(text, separator));
    let with_header = readings.iter().filter_map(|rows| Some((rows, table::find_header(rows)?)));
    // The separator that yields the most known headings is the file's.
    let Some((rows, (header, _))) =
        with_header.min_by_key(|(_, (_, known))| std::cmp::Reverse(*known))
    else {
        return Ok(None);
    };
    let swallows =
        |cell: &String| cell.split_once('\n').is_some_and(|(_, rest)| rest.contains('@'));
    if let Some(row) = rows.iter().skip(header).find(|row| row.cells.iter().any(swallows)) {
        return unreadable(format!(
            "A quote on line {} is not closed on that line, and takes in the addresses after it. Close or remove it.",
            row.line
        ));
    }
    table::read(rows, header).map(Some)
}

fn rows(text: &str, separator: u8) -> Vec<Row> {
    // The reader takes a quote after a space for text, and people do type `, "a, b"`.
    let separator_text = char::from(separator).to_string();
    let text = text.replace(&format!("{separator_text} \""), &format!("{separator_text}\""));
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).flexible(true);
    let records = reader.from_reader(text.as_bytes()).into_records().flatten();
    let row = |record: csv::StringRecord| {
        let start = record.position()?;
        // A record's position is before the empty lines that lead up to it.
        let rest = text.as_bytes().get(usize::try_from(start.byte()).ok()?..)?;
        let empty = rest.iter().take_while(|byte| **byte == b'\n').count();
        let line = usize::try_from(start.line()).ok()? + empty;
        let is_blank = record.iter().all(|cell| crate::tidy(cell).is_empty());
        (!is_blank).then(|| Row { line, cells: record.iter().map(Into::into).collect() })
    };
    records.filter_map(row).take(MAX_ROWS).collect()
}
