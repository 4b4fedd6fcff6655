//! Icons, buttons and menus. Whatever only leads somewhere is a link.

use crate::prelude::*;

/// A symbol of `style/icons.svg`.
pub fn icon(name: &str) -> AnyView {
    view! { <svg class="icon" aria-hidden="true"><use href=format!("#icon-{name}") /></svg> }
        .into_any()
}

fn anchor(class: &'static str, symbol: &str, label: &str, to: &Address) -> AnyView {
    let symbol = (!symbol.is_empty()).then(|| icon(symbol));
    view! { <a class=class href=to.to_string()>{symbol} {label.to_owned()}</a> }.into_any()
}

pub fn link(label: &str, to: &Address) -> AnyView {
    anchor("link", "", label, to)
}

pub fn button(symbol: &str, label: &str, to: &Address) -> AnyView {
    anchor("button", symbol, label, to)
}

pub fn primary_button(symbol: &str, label: &str, to: &Address) -> AnyView {
    anchor("button primary", symbol, label, to)
}

pub fn danger_button(label: &str, to: &Address) -> AnyView {
    anchor("button caution", "", label, to)
}

pub fn quiet_button(symbol: &str, label: &str, to: &Address) -> AnyView {
    anchor("button quiet", symbol, label, to)
}

/// A row's action. `name` says which row, for those who cannot see it.
pub fn row_button(label: &str, name: &str, to: &Address) -> AnyView {
    view! {
        <a class="button quiet" href=to.to_string() aria-label=format!("{label} {name}")>
            {label.to_owned()}
        </a>
    }
    .into_any()
}

/// A value that opens the dialog which changes it.
pub fn value_button(value: &str, purpose: &str, to: &Address) -> AnyView {
    view! {
        <a class="button quiet value" href=to.to_string() aria-label=format!("{value}: {purpose}")>
            {value.to_owned()} {icon("down")}
        </a>
    }
    .into_any()
}

pub fn menu(label: &str, items: Vec<AnyView>) -> AnyView {
    view! {
        <details class="menu">
            <summary class="icon-button" aria-label=label.to_owned()>{icon("more")}</summary>
            <div class="menu-items">{items}</div>
        </details>
    }
    .into_any()
}

pub fn menu_item(symbol: &str, label: &str, to: &Address) -> AnyView {
    anchor(if symbol == "trash" { "danger" } else { "" }, symbol, label, to)
}
