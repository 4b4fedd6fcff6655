//! The organization switcher, the search, the sections and the account menu.

use crate::{pages::account::SignOut, pages::frame::Frame, prelude::*, screen::Screen};

/// The switcher lists this many; the rest are on the page of all organizations.
const SWITCHER_LENGTH: usize = 8;

pub fn sidebar(screen: &Screen) -> AnyView {
    let Screen { address, frame, .. } = screen;
    let may_search = frame.organization.is_some() || frame.is_staff();
    let search = may_search.then(|| {
        view! {
            <a id="search" class="search-button" href=address.dialog("search").to_string() aria-label="Search">
                {icon("search")} <span>"Search"</span> <kbd class="with-script">"/"</kbd>
            </a>
        }
    });
    view! {
        <aside class="sidebar">
            {switcher(address, frame)}
            {search}
            <nav aria-label="Sections">{sections(address, frame)}</nav>
            {frame.me.as_ref().map(|me| account(address, frame, &me.person))}
        </aside>
    }
    .into_any()
}

fn switcher(address: &Address, frame: &Frame) -> AnyView {
    let current = frame.organization.as_ref();
    let face = match current {
        Some(organization) => avatar(&organization_entity(organization)),
        None => view! { <span class="brand">{icon("logo")}</span> }.into_any(),
    };
    let name = current.map_or("Whocan", |organization| &organization.name).to_owned();
    let mine = frame.me.iter().flat_map(|me| &me.organizations).take(SWITCHER_LENGTH);
    let new = address.dialog("new-organization");
    let items = mine.map(|held| {
        let is_current = current.is_some_and(|current| current.id == held.organization);
        view! {
            <a href=Address::home(Some(&held.organization)).to_string()>
                {initials("avatar square", &held.organization_name, 1)}
                <span class="grow">{held.organization_name.clone()}</span>
                {is_current.then(|| icon("check"))}
            </a>
        }
    });
    view! {
        <details class="menu switcher">
            <summary aria-label=format!("{name}: switch organization")>
                {face} <span class="grow">{name.clone()}</span> {icon("unfold")}
            </summary>
            <div class="menu-items">
                {items.collect_view()}
                {menu_item("building", "All organizations", &Address::default().with("all", "1"))}
                {frame.may_found().then(|| menu_item("plus", "New organization", &new))}
            </div>
        </details>
    }
    .into_any()
}

fn sections(address: &Address, frame: &Frame) -> Vec<AnyView> {
    let link = |symbol, label: &'static str, to: Address| {
        let is_current =
            to.organization() == address.organization() && to.segment(0) == address.segment(0);
        view! {
            <a href=to.to_string() aria-current=is_current.then_some("page")>{icon(symbol)} {label}</a>
        }
        .into_any()
    };
    let heading = |text: &'static str| view! { <p class="nav-heading">{text}</p> }.into_any();
    let mut links = Vec::new();
    if let Some(organization) = &frame.organization {
        if organization.can.read {
            let sections = [
                ("home", "Overview", ""),
                ("person", "People", "people"),
                ("group", "Groups", "groups"),
                ("folder", "Resources", "resources"),
                ("mail", "Invitations", "invitations"),
                ("code", "API keys", "keys"),
                ("link", "Integrations", "integrations"),
                ("history", "Audit log", "audit"),
                ("sliders", "Settings", "settings"),
            ];
            links.extend(sections.map(|(icon, label, to)| link(icon, label, address.section(to))));
        }
        if organization.role.is_some() {
            links.push(link("key", "My access", address.section("access")));
        }
    }
    if frame.is_staff() {
        links.push(heading("Deployment"));
        let sections = [
            ("building", "Organizations", "/"),
            ("search", "Find a person", "/people"),
            ("unlink", "Unassigned", "/unassigned"),
            ("model", "Model", "/model"),
            ("server", "Backends", "/backends"),
            ("code", "Deployment keys", "/keys"),
            ("history", "Deployment log", "/audit"),
        ];
        links.extend(sections.map(|(icon, label, to)| link(icon, label, Address::parse(to))));
        links.extend(
            frame.is_operator().then(|| link("download", "Import", Address::parse("/import"))),
        );
    } else if frame.organization.is_none() {
        links.push(link("building", "Organizations", Address::default().with("all", "1")));
    }
    if frame.is_development {
        links.push(heading("Development"));
        links.push(link("inbox", "Inbox", Address::parse("/inbox")));
        links.push(link("code", "API reference", Address::parse("/docs")));
    }
    links
}

fn account(address: &Address, frame: &Frame, me: &Person) -> AnyView {
    let role = frame.organization.as_ref().and_then(|organization| organization.role);
    let standing = me.platform_role.map(platform_label).or(role.map(OrganizationRole::label));
    let switch = frame
        .is_development
        .then(|| menu_item("group", "Switch account", &Address::parse("/sign-in")));
    let leave = role.map(|_| menu_item("x", "Leave organization", &address.dialog("leave")));
    let sign_out = view! { <button>{icon("exit")} "Sign out"</button> }.into_any();
    view! {
        <details class="menu account">
            <summary aria-label=format!("{}: account", me.name)>
                {avatar(&person_entity(me))}
                <span class="grow">{me.name.clone()} <small>{standing}</small></span>
                {icon("more")}
            </summary>
            <div class="menu-items">
                <p>{me.email.clone()}</p>
                {menu_item("person", "Your account", &Address::parse("/account"))}
                {switch}
                {leave}
                {Form::inline::<SignOut>().afterwards(Address::parse("/sign-in")).view(sign_out)}
            </div>
        </details>
    }
    .into_any()
}
