//! Tables and rows, a page at a time.

use crate::prelude::*;

/// A table whose rows fold into cards on a narrow screen. An empty heading is for the actions.
pub fn table(headings: &[&'static str], rows: Vec<Vec<AnyView>>) -> AnyView {
    let heading = |&text: &&'static str| {
        let (class, text) = if text.is_empty() { ("sr-only", "Actions") } else { ("", text) };
        view! { <th scope="col"><span class=class>{text}</span></th> }
    };
    let row = |cells: Vec<AnyView>| {
        let cell = |(content, heading): (AnyView, &&str)| {
            view! { <td class=heading.is_empty().then_some("row-actions")>{content}</td> }
        };
        view! { <tr>{cells.into_iter().zip(headings).map(cell).collect_view()}</tr> }
    };
    view! {
        <table class="list">
            <thead><tr>{headings.iter().map(heading).collect_view()}</tr></thead>
            <tbody>{rows.into_iter().map(row).collect_view()}</tbody>
        </table>
    }
    .into_any()
}

/// A page of a list as a table. `when_empty` is for a list that is empty without any filter.
pub fn paged_table(
    headings: &[&'static str],
    page: Page<Vec<AnyView>>,
    when_empty: AnyView,
) -> AnyView {
    if page.items.is_empty() {
        return no_matches().unwrap_or(when_empty);
    }
    views![table(headings, page.items), pager(&here().page(), "cursor", page.next_cursor)]
        .into_any()
}

/// What an empty list shows if it is filtered.
pub fn no_matches() -> Option<AnyView> {
    let here = here();
    let is_filtered = [
        "q",
        "role",
        "status",
        "type",
        "permission",
        "organization",
        "only",
        "action",
        "actor",
        "person",
        "resource",
        "from",
        "to",
        "cursor",
    ]
    .iter()
    .any(|name| here.get(name).is_some());
    let clear = button("", "Clear the filters", &here.path());
    is_filtered.then(|| {
        empty("search", "Nothing matches", "Try fewer letters or another filter.", Some(clear))
    })
}

/// Links to the first and the next page of the list whose cursor is `parameter`.
pub fn pager(at: &Address, parameter: &str, next_cursor: Option<String>) -> AnyView {
    let first = at.get(parameter).map(|_| button("", "First page", &at.with(parameter, "")));
    let next = next_cursor.map(|cursor| button("", "Next page", &at.with(parameter, &cursor)));
    (first.is_some() || next.is_some())
        .then(|| view! { <div class="pager">{first} {next}</div> })
        .into_any()
}

/// The size of a list, and the way to download all of it.
pub fn total_line(total: &str, export: &Address) -> AnyView {
    view! {
        <div class="total-line">
            <p class="total" role="status">{total.to_owned()}</p>
            {export_button(export)}
        </div>
    }
    .into_any()
}

pub fn export_button(export: &Address) -> AnyView {
    view! { <a class="button quiet" href=export.to_string() download="">{icon("download")} "Export CSV"</a> }.into_any()
}

/// Rows without headings: something on the left, and what is said of it on the right.
pub fn rows(items: impl IntoIterator<Item = (AnyView, AnyView)>) -> AnyView {
    fn draw(items: Vec<(AnyView, AnyView)>) -> AnyView {
        let row = |(main, aside): (AnyView, AnyView)| {
            view! { <li><div class="grow">{main}</div> <div class="row-aside">{aside}</div></li> }
        };
        view! { <ul class="rows">{items.into_iter().map(row).collect_view()}</ul> }.into_any()
    }
    draw(items.into_iter().collect())
}

/// A line in the place of rows.
pub fn no_rows(text: &str) -> AnyView {
    view! { <p class="no-rows">{text.to_owned()}</p> }.into_any()
}

/// Terms, each with its value.
pub fn definitions(items: Vec<(&'static str, AnyView)>) -> AnyView {
    let item = |(term, value): (&'static str, AnyView)| view! { <dt>{term}</dt> <dd>{value}</dd> };
    view! { <dl class="definitions">{items.into_iter().map(item).collect_view()}</dl> }.into_any()
}
