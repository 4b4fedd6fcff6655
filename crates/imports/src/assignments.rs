//! A spreadsheet of who has which role on what.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use whocan_types::{
    ObjectRef, Problem, Relationship, RelationshipKey, SubjectRef, SyntaxError, Timestamp, quoted,
};

use crate::{Contents, refuse};

/// Stands for the model's type of people.
pub const PERSON: &str = "whocan/person";
/// Stands for the members of a group of the model's type.
pub const GROUP: &str = "whocan/members";

/// A title and some blank rows may come before the header.
const LINES_SEARCHED: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Column {
    Person,
    Group,
    Role,
    Type,
    Resource,
    Expiry,
}

fn column(heading: &str) -> Option<Column> {
    let letters: String = heading.chars().filter(|c| c.is_alphanumeric()).collect();
    Some(match letters.to_lowercase().as_str() {
        "subject" | "person" | "user" | "userid" | "personid" | "member" | "principal" => {
            Column::Person
        }
        "group" | "groupid" => Column::Group,
        "role" | "relation" => Column::Role,
        "type" | "resourcetype" | "objecttype" => Column::Type,
        "resource" | "resourceid" | "object" | "objectid" => Column::Resource,
        "expires" | "expiresat" | "expiry" | "until" => Column::Expiry,
        _ => return None,
    })
}

/// The rows that hold anything, trimmed, each with its line.
pub(crate) fn rows(text: &str, separator: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
    let row = move |record: csv::StringRecord| {
        let start = record.position()?;
        // A record's position is before the empty lines that lead up to it.
        let empty =
            text.bytes().skip(start.byte() as usize).take_while(|byte| *byte == b'\n').count();
        let cells: Vec<String> = record.iter().map(|cell| cell.trim().to_owned()).collect();
        cells.iter().any(|cell| !cell.is_empty()).then(|| (start.line() as usize + empty, cells))
    };
    reader.from_reader(text.as_bytes()).into_records().flatten().filter_map(row)
}

/// A time, or the end of a day in UTC.
fn expiry(text: &str) -> Result<Timestamp, String> {
    let end_of_day = || Some(text.parse::<NaiveDate>().ok()?.and_hms_opt(23, 59, 59)?.and_utc());
    let time = text.parse().ok().or_else(end_of_day);
    time.ok_or_else(|| {
        format!("{} is not a day such as `2031-03-05`, or an RFC 3339 time", quoted(text))
    })
}

fn assignment(columns: &[Option<Column>], cells: &[String]) -> Result<Relationship, String> {
    let mut given = BTreeMap::new();
    for (place, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
        let column = columns.get(place).copied().flatten();
        given.insert(
            column.ok_or_else(|| format!("{} is under no heading", quoted(cell)))?,
            cell.as_str(),
        );
    }
    let cell = |column| given.get(&column).copied();
    let subject = match (cell(Column::Person), cell(Column::Group)) {
        (Some(reference), None) if reference.contains(':') => reference.to_owned(),
        (Some(id), None) => format!("{PERSON}:{id}"),
        (None, Some(id)) => format!("{GROUP}:{id}"),
        _ => return Err("give either a person or a group".into()),
    };
    let (role, resource) =
        cell(Column::Role).zip(cell(Column::Resource)).ok_or("give a role and a resource")?;
    let resource = cell(Column::Type)
        .map_or_else(|| resource.parse(), |type_name| ObjectRef::new(type_name, resource));
    let sides = resource.and_then(|resource| Ok((resource, subject.parse::<SubjectRef>()?)));
    let (resource, subject) = sides.map_err(|SyntaxError(why)| why)?;
    let expires_at = cell(Column::Expiry).map(expiry).transpose()?;
    Ok(Relationship {
        key: RelationshipKey::new(resource, role, subject),
        expires_at,
        condition: None,
    })
}

/// None if it has no header that names a role and a resource.
pub(crate) fn read(text: &str) -> Result<Option<Contents>, Problem> {
    let is_header = |cells: &[String]| {
        [Column::Role, Column::Resource]
            .iter()
            .all(|wanted| cells.iter().any(|it| column(it) == Some(*wanted)))
    };
    let header_with = |separator| {
        let mut rows = rows(text, separator);
        let header = rows.by_ref().take(LINES_SEARCHED).find(|(_, cells)| is_header(cells))?;
        Some((header, rows))
    };
    let Some(((line, headings), rows)) =
        [b',', b';', b'\t', b'|'].into_iter().find_map(header_with)
    else {
        return Ok(None);
    };
    let columns: Vec<_> = headings.iter().map(|heading| column(heading)).collect();
    for (place, (heading, column)) in
        headings.iter().zip(&columns).enumerate().filter(|(_, (it, _))| !it.is_empty())
    {
        let heading = quoted(heading);
        // It might be a limit, and to skip it would give more than was meant.
        if column.is_none() {
            let known = "`person`, `group`, `role`, `type`, `resource` and `expires`";
            return refuse(format!(
                "Line {line} has the column {heading}. Rename or remove it; the columns are {known}."
            ));
        } else if columns.iter().take(place).any(|earlier| earlier == column) {
            return refuse(format!(
                "On line {line}, {heading} means the same as an earlier column. Remove one."
            ));
        }
    }
    let mut contents = Contents::of(
        "role assignments",
        rows.map(|(line, cells)| (line, assignment(&columns, &cells))),
    );
    if contents.relationships.iter().any(|(_, it)| it.key.subject.id().contains('@')) {
        contents
            .notes
            .push("An e-mail address is taken as a person's id, and nobody is invited.".into());
    }
    Ok(Some(contents))
}
