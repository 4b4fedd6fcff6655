//! How a person, group, organization or resource is shown.

use crate::{console::Console, prelude::*};

const HUES: u32 = 8;

/// The first letters of a name, on a colour that stays with it.
pub fn initials(class: &str, name: &str, letters: usize) -> AnyView {
    let hue = name.bytes().fold(7u32, |hash, byte| hash.wrapping_mul(33) ^ u32::from(byte));
    let firsts = name.split_whitespace().filter_map(|word| word.chars().next());
    let text: String = firsts.take(letters).collect();
    // Drawn by the style sheet, so that the letters are neither copied nor read out.
    view! { <span class=format!("{class} hue-{}", hue / 7 % HUES) data-initials=text aria-hidden="true"></span> }
        .into_any()
}

pub fn symbol_avatar(class: &'static str, symbol: &str) -> AnyView {
    view! { <span class=class>{icon(symbol)}</span> }.into_any()
}

pub fn avatar(entity: &Entity) -> AnyView {
    match entity.kind {
        EntityKind::Person => initials("avatar", &entity.name, 2),
        EntityKind::Organization => initials("avatar square", &entity.name, 1),
        EntityKind::Group => symbol_avatar("avatar", "group"),
        EntityKind::Everyone => symbol_avatar("avatar", "globe"),
        EntityKind::Hidden => symbol_avatar("avatar", "lock"),
        EntityKind::Resource => {
            let containers = &Console::current().screen().frame.container_types;
            if containers.iter().any(|name| name == entity.reference.type_name()) {
                symbol_avatar("avatar square container-type", "folder")
            } else {
                symbol_avatar("avatar square", "file")
            }
        }
    }
}

pub fn name_link(name: &str, to: Option<Address>) -> AnyView {
    let name = name.to_owned();
    match to {
        Some(to) => view! { <a class="name" href=to.to_string()>{name}</a> }.into_any(),
        None => view! { <span class="name">{name}</span> }.into_any(),
    }
}

/// A face, a name and a line below it.
pub fn identity(face: AnyView, name: AnyView, detail: Option<AnyView>) -> AnyView {
    view! {
        <span class="identity">
            {face}
            <span>{name} {detail.map(|detail| view! { <small>{detail}</small> })}</span>
        </span>
    }
    .into_any()
}

pub fn entity_at(entity: &Entity, to: Option<Address>) -> AnyView {
    let detail = entity.detail.clone().map(IntoAny::into_any);
    identity(avatar(entity), name_link(&entity.name, to), detail)
}

/// An entity, linked to its page.
pub fn entity(entity: &Entity) -> AnyView {
    entity_at(entity, link_to(entity))
}

/// The entity that a dialog is about, with a way to choose another.
pub fn chosen(entity: &Entity, change: Option<Address>) -> AnyView {
    view! {
        <div class="chosen">
            {entity_at(entity, None)} {change.map(|to| quiet_button("", "Change", &to))}
        </div>
    }
    .into_any()
}

pub fn role_badge(role: OrganizationRole) -> AnyView {
    let tone = match role {
        OrganizationRole::Owner | OrganizationRole::Admin => Tone::Accent,
        OrganizationRole::Member | OrganizationRole::Viewer => Tone::Neutral,
        OrganizationRole::Guest => Tone::Warning,
    };
    badge(tone, role.label())
}

pub fn platform_label(role: PlatformRole) -> &'static str {
    match role {
        PlatformRole::Support => "Support",
        PlatformRole::Operator => "Operator",
    }
}
