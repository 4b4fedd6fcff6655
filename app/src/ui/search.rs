//! Search fields. Each is a plain form, which JavaScript sends as one types.

use web_sys::HtmlFormElement;

use crate::{
    browser,
    console::{Arrival, Console},
    prelude::*,
};

/// A form that adds its fields to `base`.
fn search_form(class: &'static str, base: &Address, on_enter: Arrival, fields: AnyView) -> AnyView {
    let (console, path) = (Console::current(), StoredValue::new(base.path()));
    let target = move |event: &web_sys::Event| {
        let fields = browser::fields_of(&browser::around::<HtmlFormElement>(event, "form")?);
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        Some(Address::parse(&format!("{}?{query}", path.get_value())))
    };
    let on_input = move |event: web_sys::Event| {
        if let Some(to) = target(&event) {
            console.after_typing(move || console.go(to, Arrival::Search));
        }
    };
    let on_submit = move |event: web_sys::SubmitEvent| {
        event.prevent_default();
        if let Some(to) = target(&event) {
            console.go(to, on_enter);
        }
    };
    view! {
        <form class=class action=base.path().to_string() on:input=on_input on:submit=on_submit>
            {base.parameters().map(|(name, value)| hidden_input(name, value)).collect_view()}
            {fields}
            <button class="button without-script">"Search"</button>
        </form>
    }
    .into_any()
}

fn search_input(name: &'static str, label: &str, has_focus: bool) -> AnyView {
    view! {
        <label class="search-field">
            {icon("search")}
            <input
                type="search"
                name=name
                value=here().get(name).map(str::to_owned)
                placeholder=label.to_owned()
                aria-label=label.to_owned()
                autocomplete="off"
                spellcheck="false"
                autofocus=has_focus
            />
        </label>
    }
    .into_any()
}

/// The search field above a page's [`results`], with any further filters.
pub fn filters(label: &str, selects: Vec<AnyView>) -> AnyView {
    controls(views![search_input("q", label, false), selects])
}

/// Fields that narrow a page's [`results`].
pub fn controls(fields: Vec<AnyView>) -> AnyView {
    let here = here();
    let base = here.path().with("next", here.get("next").unwrap_or_default());
    search_form("filters", &base, Arrival::Search, fields.into_any())
}

/// A filter whose first option, `any`, leaves the list whole.
pub fn filter(name: &'static str, label: &'static str, any: &str, options: Vec<Choice>) -> AnyView {
    let all = [Choice::new("", any)].into_iter().chain(options).collect();
    view! {
        <select name=name aria-label=label>{select_options(all, here().get(name).unwrap_or_default())}</select>
    }
    .into_any()
}

/// The search field above a dialog's [`suggestions`].
pub fn picker(label: &str) -> AnyView {
    let base =
        ["find", "pick", "direct", "inherited"].iter().fold(here(), |at, name| at.with(name, ""));
    search_form("filters", &base, Arrival::Choice, search_input("find", label, true))
}

pub fn suggestion(content: AnyView, to: &Address) -> AnyView {
    view! { <li><a class="suggestion" href=to.to_string()>{content} {icon("right")}</a></li> }
        .into_any()
}

pub fn suggestions(items: Vec<AnyView>) -> AnyView {
    if items.is_empty() {
        return no_rows(&match here().get("find") {
            Some(text) => format!("Nothing matches “{text}”."),
            None => "There is nothing to choose from yet.".to_owned(),
        });
    }
    view! { <ul class="suggestions" aria-label="Suggestions">{items}</ul> }.into_any()
}

/// What a dialog's picker found, and which of those the visitor chose.
#[derive(Clone, Serialize, Deserialize)]
pub struct Candidates(pub Vec<Entity>);

impl Candidates {
    pub fn picked(&self) -> Option<&Entity> {
        let here = here();
        self.0.iter().find(|entity| Some(entity.reference.as_str()) == here.get("pick"))
    }

    /// Suggestions that lead to `next` with the choice made.
    pub fn links(&self, next: &Address) -> Vec<AnyView> {
        let link = |entity: &Entity| {
            suggestion(entity_at(entity, None), &next.with("pick", entity.reference.as_str()))
        };
        self.0.iter().map(link).collect()
    }

    pub fn view(&self) -> AnyView {
        suggestions(self.links(&here()))
    }
}

/// The chosen entity, with the way back to the picker.
pub fn picked(entity: &Entity) -> AnyView {
    chosen(entity, Some(here().with("pick", "")))
}
