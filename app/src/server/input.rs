//! From an address or a form to what the service takes.

use std::{str::FromStr, sync::Arc};

use chrono::NaiveDate;
use leptos::prelude::use_context;
use whocan_service::{Caller, Service};
use whocan_types::{AsOf, ListQuery, Problem, ProblemCode, SyntaxError, Timestamp};

use super::visit::Visit;
use crate::{
    Address,
    failure::{no_such_page, unreadable_answer},
};

const PAGE_SIZE: u32 = 50;
pub const SUGGESTION_COUNT: u32 = 8;

pub fn visit() -> Result<Visit, Problem> {
    use_context().ok_or_else(unreadable_answer)
}

/// The service, and who is calling it.
pub fn session() -> Result<(Service, Arc<Caller>), Problem> {
    let visit = visit()?;
    Ok((visit.service, visit.caller?))
}

pub fn organization_of(at: &Address) -> Result<&str, Problem> {
    at.organization().ok_or_else(no_such_page)
}

pub fn parameter(at: &Address, name: &str) -> Option<String> {
    at.get(name).map(str::to_owned)
}

/// The row that a dialog is about, or else the thing whose page it covers.
pub fn item(at: &Address) -> &str {
    at.get("item").unwrap_or(at.segment(1))
}

/// The part of its list that a page shows.
pub fn listing(at: &Address) -> ListQuery {
    ListQuery { q: parameter(at, "q"), limit: Some(PAGE_SIZE), cursor: parameter(at, "cursor") }
}

pub fn first(limit: u32) -> ListQuery {
    ListQuery { limit: Some(limit), ..ListQuery::default() }
}

/// What a dialog's picker looks for.
pub fn sought(at: &Address) -> &str {
    at.get("find").unwrap_or_default().trim()
}

pub fn finding(at: &Address) -> ListQuery {
    ListQuery { q: given(sought(at)), ..first(SUGGESTION_COUNT) }
}

/// A field that may be left blank.
pub fn given(text: &str) -> Option<String> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// A reference from an address, where a malformed one names no page.
pub fn in_path<T: FromStr>(text: &str) -> Result<T, Problem> {
    text.parse().map_err(|_| no_such_page())
}

pub fn in_field<T: FromStr<Err = SyntaxError>>(field: &str, text: &str) -> Result<T, Problem> {
    text.parse().map_err(|error| Problem::invalid(field, format!("This is not valid: {error}.")))
}

/// The end, in UTC, of the day that a date field holds.
pub fn end_of_day(field: &str, text: &str) -> Result<Option<Timestamp>, Problem> {
    let Some(text) = given(text) else { return Ok(None) };
    let end = text.parse::<NaiveDate>().ok().and_then(|day| day.and_hms_opt(23, 59, 59));
    let unreadable = || Problem::invalid(field, "Write the date as year-month-day: `2031-03-05`.");
    end.map(|end| Some(end.and_utc())).ok_or_else(unreadable)
}

/// The page's `as_of`: a revision, a time, or the end of a day. Today is the present.
pub fn as_of(at: &Address) -> Result<Option<AsOf>, Problem> {
    let Some(text) = at.get("as_of") else { return Ok(None) };
    if let Ok(exact) = text.parse() {
        return Ok(Some(exact));
    }
    let now = visit()?.service.now();
    Ok(end_of_day("as_of", text)?
        .filter(|end| end.date_naive() != now.date_naive())
        .map(AsOf::Time))
}

/// The API's route that exports a collection, with a filter and the page's search.
pub fn export_address(
    collection: &[&str],
    filter: &impl serde::Serialize,
    at: &Address,
) -> Address {
    let route = collection
        .iter()
        .fold(Address::parse("/v1"), |route, segment| route.join(segment))
        .join("export");
    let serde_json::Value::Object(fields) = serde_json::json!(filter) else { return route };
    fields.iter().fold(route.with("q", at.get("q").unwrap_or_default()), |route, (name, value)| {
        match value {
            serde_json::Value::Null | serde_json::Value::Bool(false) => route,
            serde_json::Value::String(text) => route.with(name, text),
            other => route.with(name, &other.to_string()),
        }
    })
}

/// Nothing, in place of what the caller may not see. Other failures stay failures.
pub fn if_visible<T>(result: Result<T, Problem>) -> Result<Option<T>, Problem> {
    match result {
        Err(Problem { code: ProblemCode::NotFound | ProblemCode::Forbidden, .. }) => Ok(None),
        result => result.map(Some),
    }
}
