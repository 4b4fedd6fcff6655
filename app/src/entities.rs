//! People, groups, organizations and resources in one shape, and where each has its page.

use whocan_types::*;

use crate::{Address, console::Console};

pub fn person_entity(person: &Person) -> Entity {
    Entity {
        kind: EntityKind::Person,
        reference: person.subject.clone(),
        id: person.id.clone(),
        name: person.name.clone(),
        detail: person.email.clone(),
        organization: None,
    }
}

pub fn group_entity(group: &Group, organization: Option<&str>) -> Entity {
    Entity {
        kind: EntityKind::Group,
        reference: group.subject.clone(),
        id: group.id.clone(),
        name: group.name.clone(),
        detail: Some(group.description.clone()).filter(|text| !text.is_empty()),
        organization: organization.map(str::to_owned),
    }
}

pub fn resource_entity(resource: &Resource) -> Entity {
    Entity {
        kind: EntityKind::Resource,
        reference: resource.id.clone().into(),
        id: resource.id.to_string(),
        name: resource.name.clone(),
        detail: Some(resource.type_label.clone()),
        organization: resource.organization.clone(),
    }
}

pub fn organization_entity(organization: &Organization) -> Entity {
    Entity {
        kind: EntityKind::Organization,
        reference: organization.object.clone().into(),
        id: organization.id.clone(),
        name: organization.name.clone(),
        detail: None,
        organization: Some(organization.id.clone()),
    }
}

/// An entity's page. People have one in each organization, and one above them all.
pub fn page_of(entity: &Entity, organization: Option<&str>) -> Option<Address> {
    let home = || entity.organization.as_deref().map(|id| Address::home(Some(id)));
    match entity.kind {
        EntityKind::Person => Some(Address::home(organization).join("people").join(&entity.id)),
        EntityKind::Group => Some(home()?.join("groups").join(&entity.id)),
        EntityKind::Resource => Some(home()?.join("resources").join(&entity.id)),
        EntityKind::Organization => Some(Address::home(Some(&entity.id))),
        EntityKind::Everyone | EntityKind::Hidden => None,
    }
}

/// An entity's page, unless the visitor could not open it.
pub fn link_to(entity: &Entity) -> Option<Address> {
    let screen = Console::current().screen();
    let is_directory = matches!(entity.kind, EntityKind::Person | EntityKind::Group);
    let may_open = !is_directory || screen.frame.can().read || screen.frame.is_staff();
    page_of(entity, screen.address.organization()).filter(|_| may_open)
}

/// The page that says why a subject can or cannot use a resource.
pub fn why_page(resource: &Entity, subject: &SubjectRef) -> Address {
    let object = resource.reference.object().map(String::from).unwrap_or_default();
    let resources = Address::home(resource.organization.as_deref()).join("resources");
    resources.join(&object).join("why").join(subject.as_str())
}
