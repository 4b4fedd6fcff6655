//! xlsx files.

use std::{
    collections::BTreeMap,
    io::{Cursor, Read},
};

use calamine::{Data, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use crate::{
    List, Result, Unreadable, addresses, shown,
    table::{self, MAX_ROWS, Row},
    tidy, unreadable,
};

/// A small file can unpack to any size, or use one long text in every cell.
const MAX_UNPACKED_BYTES: u64 = 32 << 20;
const MAX_TEXT_BYTES: usize = 8 << 20;
const MAX_COLUMNS: usize = 200;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn damaged<E>(_: E) -> Unreadable {
    Unreadable("This file is damaged, or is no xlsx workbook. Save it as xlsx or CSV.".into())
}

fn too_large<T>() -> Result<T> {
    unreadable("This workbook is too large. Copy the list to a new one.")
}

pub(crate) fn read(bytes: &[u8]) -> Result<List> {
    must_unpack_small(bytes)?;
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter();
    let sheets =
        sheets.filter(|it| it.visible == SheetVisible::Visible && it.typ == SheetType::WorkSheet);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    let (mut with_addresses, mut room) = (Vec::new(), MAX_TEXT_BYTES);
    for name in names {
        let Some(rows) = rows(&mut workbook, &name, &mut room).map_err(damaged)? else {
            return too_large();
        };
        if rows.iter().flat_map(|row| &row.cells).any(|cell| cell.contains('@')) {
            with_addresses.push((name, table::find_header(&rows), rows));
        }
    }
    let mut notes = Vec::new();
    if with_addresses.iter().any(|(_, header, _)| header.is_some()) {
        let others = with_addresses.extract_if(.., |(_, header, _)| header.is_none());
        notes.extend(others.map(|(name, ..)| {
            format!("The sheet {} has no header, and is not used.", shown(&name))
        }));
    }
    let mut list = match with_addresses.as_slice() {
        [] => List::default(),
        [(_, Some((header, _)), rows)] => table::read(rows, *header)?,
        [(_, None, rows)] => {
            let each = rows.iter().map(|row| addresses::read_line(&row.cells.join("\t"), row.line));
            List { entries: each.collect::<Result<Vec<_>>>()?.concat(), notes: Vec::new() }
        }
        [(first, ..), (second, ..), ..] => {
            return unreadable(format!(
                "The sheets {} and {} both hold addresses. Hide or remove all but one.",
                shown(first),
                shown(second)
            ));
        }
    };
    list.notes.extend(notes);
    Ok(list)
}

fn must_unpack_small(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        // The sizes that an archive declares may be false.
        let mut part = archive.by_index(index).map_err(damaged)?.take(room);
        room -= std::io::copy(&mut part, &mut std::io::sink()).map_err(damaged)?;
        if room == 0 {
            return too_large();
        }
    }
    Ok(())
}

/// Cell by cell, as one cell far away would make a whole range huge. None if there is no room.
fn rows(
    workbook: &mut Workbook,
    sheet: &str,
    room: &mut usize,
) -> std::result::Result<Option<Vec<Row>>, XlsxError> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    let mut rows: BTreeMap<usize, Vec<String>> = BTreeMap::new();
    while let Some(cell) = cells.next_cell()?.filter(|_| rows.len() < MAX_ROWS) {
        let (row, column) = cell.get_position();
        let (line, column) = (row as usize + 1, column as usize);
        let text = Data::from(cell.get_value().clone()).to_string();
        let Some(left) = room.checked_sub(text.len()) else { return Ok(None) };
        *room = left;
        if column < MAX_COLUMNS && !tidy(&text).is_empty() {
            let cells = rows.entry(line).or_default();
            cells.resize(cells.len().max(column + 1), String::new());
            cells.splice(column..=column, [text]);
        }
    }
    Ok(Some(rows.into_iter().map(|(line, cells)| Row { line, cells }).collect()))
}
