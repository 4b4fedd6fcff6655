//! The parts of a page: its heading, tabs and sections.

use crate::prelude::*;

/// The top of a page.
#[derive(Default)]
pub struct Heading {
    trail: Vec<(String, Address)>,
    face: Option<AnyView>,
    title: String,
    details: Vec<AnyView>,
    actions: Vec<AnyView>,
}

impl Heading {
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    pub fn of(entity: &Entity) -> Self {
        Self { face: Some(avatar(entity)), ..Self::new(&entity.name) }
    }

    /// Adds a step to the trail that leads to the page.
    pub fn under(mut self, label: &str, to: Address) -> Self {
        self.trail.push((label.to_owned(), to));
        self
    }

    pub fn detail(mut self, detail: impl Into<Option<AnyView>>) -> Self {
        self.details.extend(detail.into());
        self
    }

    pub fn says(self, text: &str) -> Self {
        self.detail((!text.is_empty()).then(|| muted(text)))
    }

    pub fn action(mut self, action: impl Into<Option<AnyView>>) -> Self {
        self.actions.extend(action.into());
        self
    }

    pub fn view(self) -> AnyView {
        let steps = self.trail.into_iter().map(|(label, to)| {
            view! { <a href=to.to_string()>{label}</a> {icon("right")} }
        });
        let trail = (steps.len() > 0).then(
            || view! { <nav class="trail" aria-label="Breadcrumbs">{steps.collect_view()}</nav> },
        );
        view! {
            {trail}
            <header class="heading">
                {self.face}
                <div class="grow"><h1>{self.title}</h1> <div class="details">{self.details}</div></div>
                <div class="actions">{self.actions}</div>
            </header>
        }
        .into_any()
    }
}

/// Links to the paths below `base`. The first one's segment may be empty.
pub fn tabs(base: &Address, tabs: &[(&'static str, &str)]) -> AnyView {
    let here = here();
    let current = here.segment(base.rest().len());
    let tab = |&(label, segment): &(&'static str, &str)| {
        let is_current = (segment == current).then_some("page");
        view! { <a href=base.join(segment).to_string() aria-current=is_current>{label}</a> }
    };
    view! { <nav class="tabs" aria-label="Tabs">{tabs.iter().map(tab).collect_view()}</nav> }
        .into_any()
}

pub fn section(title: &str, action: Option<AnyView>, content: AnyView) -> AnyView {
    view! {
        <section class="section" aria-label=title.to_owned()>
            <header><h2>{title.to_owned()}</h2> {action}</header>
            {content}
        </section>
    }
    .into_any()
}

/// Views one below the other.
pub fn stack(items: Vec<AnyView>) -> AnyView {
    view! { <div class="stack">{items}</div> }.into_any()
}

/// The buttons at the bottom of a dialog.
pub fn footer(aside: Option<AnyView>, buttons: Vec<AnyView>) -> AnyView {
    view! { <div class="footer"><div class="grow">{aside}</div> {buttons}</div> }.into_any()
}

/// What a list shows while it has nothing.
pub fn empty(symbol: &str, title: &str, text: &str, action: Option<AnyView>) -> AnyView {
    view! {
        <div class="empty">
            <span class="empty-icon">{icon(symbol)}</span>
            <strong>{title.to_owned()}</strong>
            <p>{text.to_owned()}</p>
            {action}
        </div>
    }
    .into_any()
}

/// Views side by side, two to a row.
pub fn columns(items: Vec<AnyView>) -> AnyView {
    view! { <div class="columns">{items}</div> }.into_any()
}
