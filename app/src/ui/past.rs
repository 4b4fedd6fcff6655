//! Looking at a page as it was.

use crate::prelude::*;

/// A date field for a form of filters.
pub fn date_filter(name: &'static str, label: &'static str) -> AnyView {
    let day = here()
        .get(name)
        .filter(|text| text.len() == "2030-01-31".len() && text.contains('-'))
        .map(str::to_owned);
    view! { <label class="date-filter">{label} <input type="date" name=name value=day max=now().date_naive().to_string() /></label> }.into_any()
}

pub fn as_of_field() -> AnyView {
    date_filter("as_of", "As of")
}

/// Says that the page shows the past, and leads back.
pub fn as_of_banner() -> Option<AnyView> {
    let here = here();
    let when = match (here.get("as_of")?, here.get("as_of")?.parse()) {
        (_, Ok(AsOf::Revision(revision))) => format!("revision {revision}"),
        (_, Ok(AsOf::Time(at))) => {
            format!("{}, {} UTC", date(at), at.to_rfc3339().get(11..19).unwrap_or_default())
        }
        (day, Err(_)) => {
            format!("the end of {}, UTC", date(format!("{day}T00:00:00Z").parse().ok()?))
        }
    };
    let content = views![
        format!("As of {when}. Names are today’s. "),
        link("Back to today", &here.with("as_of", "").with("cursor", ""))
    ];
    Some(view! { <div class="banner">{callout(Tone::Accent, content.into_any())}</div> }.into_any())
}

/// Another page, at the time that this one shows.
pub fn at_same_time(page: &Address) -> Address {
    page.with("as_of", here().get("as_of").unwrap_or_default())
}
