//! Checking what people type, with a message for the field.

use whocan_store::Window;
use whocan_types::{ListQuery, MAX_PAGE_SIZE, ObjectRef, Problem, Timestamp, check_id, quoted};

use crate::Result;

const DEFAULT_PAGE_SIZE: u32 = 100;
pub(crate) const MAX_NAME_LENGTH: usize = 200;
const MAX_DESCRIPTION_LENGTH: usize = 1000;

/// Characters that would break a line or reorder the sentence around a name.
fn is_disruptive(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn at_most(field: &str, text: &str, length: usize) -> Result<String> {
    if text.chars().count() > length {
        return Err(Problem::invalid(field, format!("Use at most {length} characters.")));
    }
    if text.chars().any(is_disruptive) {
        return Err(Problem::invalid(field, "Use one line, without control characters."));
    }
    Ok(text.to_owned())
}

pub(crate) fn name(text: &str) -> Result<String> {
    match text.trim() {
        "" => Err(Problem::invalid("name", "Enter a name.")),
        name => at_most("name", name, MAX_NAME_LENGTH),
    }
}

/// Text that cannot be sent back for correction, made fit to show.
pub(crate) fn one_line(text: &str, length: usize) -> String {
    let words = text.split(|c: char| is_disruptive(c) || c.is_whitespace());
    words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
        .chars()
        .take(length)
        .collect()
}

pub(crate) fn description(text: &str) -> Result<String> {
    let one_line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    at_most("description", &one_line, MAX_DESCRIPTION_LENGTH)
}

/// The form in which addresses are stored. Compare them with [`whocan_types::same_email`].
///
/// Only ASCII is folded: Unicode's rules would make some different mailboxes equal.
pub(crate) fn email(text: &str) -> Result<String> {
    let address = text.trim().to_ascii_lowercase();
    let rules = email_address::Options::default()
        .with_required_tld()
        .without_display_text()
        .without_domain_literal();
    let is_plain = !address.chars().any(|c| is_disruptive(c) || c.is_whitespace() || c == '"');
    if is_plain && email_address::EmailAddress::parse_with_options(&address, rules).is_ok() {
        return Ok(address);
    }
    Err(Problem::invalid(
        "email",
        match text.trim() {
            "" => "Enter an e-mail address.".to_owned(),
            text => format!("{} is not an e-mail address, such as dana@example.com.", quoted(text)),
        },
    ))
}

/// An optional field, which a form sends as blank.
pub(crate) fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

/// An object with an id that the caller chose.
pub(crate) fn object(field: &str, type_name: &str, id: &str) -> Result<ObjectRef> {
    let refuse = |cause: String| Problem::invalid(field, format!("This cannot be an id: {cause}."));
    check_id(id).map_err(|error| refuse(error.to_string()))?;
    if matches!(id, "." | "..") {
        return Err(refuse("it could not be part of a URL".into()));
    }
    ObjectRef::new(type_name, id).map_err(|error| refuse(error.to_string()))
}

/// The start of an id made from a name: "Q3 Plan!" gives `q3-plan`.
pub(crate) fn slug(name: &str, otherwise: &str) -> String {
    let lower = name.to_ascii_lowercase();
    let words = lower.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let slug: String = words.collect::<Vec<_>>().join("-").chars().take(40).collect();
    if slug.is_empty() { otherwise.to_owned() } else { slug.trim_end_matches('-').to_owned() }
}

pub(crate) fn expiry(expires_at: Option<Timestamp>, now: Timestamp) -> Result<Option<Timestamp>> {
    match expires_at {
        Some(time) if time <= now => {
            Err(Problem::invalid("expires_at", "Choose a time in the future."))
        }
        future => Ok(future),
    }
}

pub(crate) fn limit(limit: Option<u32>) -> Result<u32> {
    match limit.unwrap_or(DEFAULT_PAGE_SIZE) {
        limit @ 1..=MAX_PAGE_SIZE => Ok(limit),
        _ => {
            Err(Problem::invalid("limit", format!("Ask for 1 to {MAX_PAGE_SIZE} items at a time.")))
        }
    }
}

pub(crate) fn window(query: &ListQuery) -> Result<Window> {
    Ok(Window {
        cursor: given(&query.cursor).map(Into::into),
        ..best(query.q.as_deref().unwrap_or(""), limit(query.limit)?)
    })
}

/// The first matches of a search.
pub(crate) fn best(text: &str, limit: u32) -> Window {
    Window { search: text.chars().take(2000).collect(), ..Window::first(limit) }
}

/// "`a`, `b` or `c`", for a message that lists what would have been right.
pub(crate) fn choices<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names: Vec<_> = names.into_iter().map(quoted).collect();
    match names.pop() {
        None => "none".to_owned(),
        Some(only) if names.is_empty() => only,
        Some(last) => format!("{} or {last}", names.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_have_one_form() {
        assert_eq!(email("  Dana@Example.COM ").unwrap(), "dana@example.com");
        assert_ne!(email("\u{212a}im@example.com").ok(), email("kim@example.com").ok());
    }

    #[test]
    fn what_is_not_one_address_is_refused() {
        for text in [
            "",
            "dana",
            "dana@",
            "dana@example",
            "a@b.co,c@d.co",
            "a@b.co\nBcc: c@d.co",
            "D <a@b.co>",
        ] {
            assert!(email(text).unwrap_err().message_for("email").is_some(), "{text}");
        }
    }

    #[test]
    fn names_are_one_trimmed_line() {
        assert_eq!(name("  <b>R&D</b> ").unwrap(), "<b>R&D</b>");
        for text in [" ", "a\nb", "a\0", "gnp.\u{202e}exe", &"x".repeat(201)] {
            assert!(name(text).is_err(), "{text}");
        }
    }

    #[test]
    fn slugs_are_plain() {
        assert_eq!(slug("Q3 Plan: (final)!", "x"), "q3-plan-final");
        assert_eq!(slug("設計", "group"), "group");
    }
}
