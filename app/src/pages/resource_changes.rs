//! Registering, renaming, moving and deleting a resource.

use super::{organizations::id_field, outlook::Outlook};
use crate::prelude::*;

#[cfg(feature = "ssr")]
pub(super) fn type_choice(binding: &TypeBinding) -> Choice {
    Choice::new(&binding.name, &binding.label)
        .described(binding.description.as_deref().unwrap_or_default())
}

#[cfg(feature = "ssr")]
fn page_for(organization: &str, resource: Option<&ObjectRef>) -> Address {
    let id = resource.map(ObjectRef::as_str).unwrap_or_default();
    Address::home(Some(organization)).join("resources").join(id)
}

/// Over a resource's page, the new one goes inside it.
#[derive(Serialize, Deserialize)]
pub struct Registration {
    parent: Option<Resource>,
    types: Vec<Choice>,
}

#[server(prefix = "/console", endpoint = "registration", input = GetUrl)]
pub async fn load_registration(at: Address) -> Result<Registration, Failure> {
    let (service, caller) = session()?;
    let organization = service.organization(&caller, organization_of(&at)?).await?;
    let parent = match at.segment(1) {
        "" => None,
        id => Some(service.resource(&caller, &organization.id, &in_path(id)?).await?.resource),
    };
    let bindings = service.bindings(&caller).await?;
    let container = parent.as_ref().map_or(&organization.object, |parent| &parent.id);
    let fits = |binding: &TypeBinding| binding.parent_relation(container.type_name()).is_some();
    let mut types: Vec<_> =
        bindings.resource_types().filter(|it| parent.is_none() || fits(it)).collect();
    types.sort_by_key(|binding| !fits(binding));
    Ok(Registration { types: types.into_iter().map(type_choice).collect(), parent })
}

#[server(prefix = "/console", endpoint = "register-resource")]
pub async fn register_resource(
    organization: String,
    #[server(default)] r#type: String,
    name: String,
    id: Option<String>,
    parent: Option<ObjectRef>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let request =
        NewResource { type_name: r#type, name, id: id.as_deref().and_then(given), parent };
    let made = service.register_resource(&caller, &organization, request).await?;
    Ok(Done::saying(format!("{} was registered.", made.name))
        .at(page_for(&organization, Some(&made.id))))
}

impl Content for Registration {
    fn title(&self) -> String {
        match &self.parent {
            Some(parent) => format!("New resource in {}", parent.name),
            None => "New resource".into(),
        }
    }

    fn view(self) -> AnyView {
        let Some(first) = self.types.first().map(|kind| kind.value.clone()) else {
            return paragraph("The model has no type of resource that can go here.");
        };
        let form = Form::new::<RegisterResource>();
        let form = self.parent.map_or(form, |parent| form.with("parent", parent.id.as_str()));
        let fields = vec![
            form.field("name", "Name").focused().text(),
            form.field("type", "Type").value(&first).select(self.types),
            id_field(form),
        ];
        form.dialog(fields, "Register")
    }
}

#[derive(Serialize, Deserialize)]
pub struct ResourceForm(Resource, Outlook);

#[server(prefix = "/console", endpoint = "resource-form", input = GetUrl)]
pub async fn load_resource_form(at: Address) -> Result<ResourceForm, Failure> {
    let (service, caller) = session()?;
    let detail = service.resource(&caller, organization_of(&at)?, &in_path(at.segment(1))?).await?;
    let deletion = at
        .has("dialog", "delete")
        .then(|| Change::DeleteResource { resource: detail.resource.id.clone() });
    Ok(ResourceForm(detail.resource, Outlook::if_any(&at, deletion).await))
}

#[server(prefix = "/console", endpoint = "rename-resource")]
pub async fn rename_resource(
    organization: String,
    resource: ObjectRef,
    name: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let renamed =
        service.update_resource(&caller, &organization, &resource, ResourceUpdate { name }).await?;
    Ok(Done::saying(format!("Renamed to {}.", renamed.name)))
}

#[server(prefix = "/console", endpoint = "delete-resource")]
pub async fn delete_resource(organization: String, resource: ObjectRef) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let Resource { name, parent, .. } =
        service.resource(&caller, &organization, &resource).await?.resource;
    service.delete_resource(&caller, &organization, &resource).await?;
    Ok(Done::saying(format!("{name} was deleted.")).at(page_for(&organization, parent.as_ref())))
}

impl Content for ResourceForm {
    fn title(&self) -> String {
        let name = &self.0.name;
        if here().has("dialog", "delete") {
            format!("Delete {name}?")
        } else {
            format!("Rename {name}")
        }
    }

    fn view(self) -> AnyView {
        let Resource { id, name, .. } = self.0;
        if here().has("dialog", "delete") {
            let effect = "Every role on it is revoked, and does not come back if its id is used \
                          again. Your application’s own data is not touched.";
            let form = Form::new::<DeleteResource>().with("resource", id.as_str());
            return form.confirmation(vec![paragraph(effect), self.1.view()], "Delete");
        }
        let form = Form::new::<RenameResource>().with("resource", id.as_str());
        form.dialog(vec![form.field("name", "Name").value(&name).focused().text()], "Save")
    }
}

/// Among the places, the organization stands for the top of the tree.
#[derive(Serialize, Deserialize)]
pub struct Move {
    resource: Resource,
    places: Candidates,
    outlook: Outlook,
}

#[server(prefix = "/console", endpoint = "move-form", input = GetUrl)]
pub async fn load_move(at: Address) -> Result<Move, Failure> {
    let (service, caller) = session()?;
    let organization = service.organization(&caller, organization_of(&at)?).await?;
    let resource =
        service.resource(&caller, &organization.id, &in_path(at.segment(1))?).await?.resource;
    let filter =
        ResourceFilter { can_contain: Some(resource.id.type_name().into()), ..Default::default() };
    let found = service.resources(&caller, &organization.id, &filter, &finding(&at)).await?.items;
    let is_elsewhere =
        |it: &&Resource| it.id != resource.id && Some(&it.id) != resource.parent.as_ref();
    let top = (resource.parent.is_some() && sought(&at).is_empty()).then(|| Entity {
        detail: Some("The top of the tree".into()),
        ..organization_entity(&organization)
    });
    let places =
        top.into_iter().chain(found.iter().filter(is_elsewhere).map(resource_entity)).collect();
    let parent = at.get("pick").map(in_path::<ObjectRef>).transpose()?;
    let moving = parent.map(|parent| Change::Move {
        resource: resource.id.clone(),
        parent: Some(parent).filter(|it| *it != organization.object),
    });
    Ok(Move { resource, places: Candidates(places), outlook: Outlook::if_any(&at, moving).await })
}

#[server(prefix = "/console", endpoint = "move-resource")]
pub async fn move_resource(
    organization: String,
    resource: ObjectRef,
    parent: Option<ObjectRef>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let moved =
        service.move_resource(&caller, &organization, &resource, ResourceMove { parent }).await?;
    Ok(Done::saying(format!("{} was moved.", moved.name)))
}

impl Content for Move {
    fn title(&self) -> String {
        format!("Move {}", self.resource.name)
    }

    fn view(self) -> AnyView {
        let Some(place) = self.places.picked() else {
            let places = dialog_results(|Self { places, .. }| places.view());
            return views![picker("Find where to put it"), places].into_any();
        };
        let form = Form::new::<MoveResource>().with("resource", self.resource.id.as_str());
        let form =
            if place.kind == EntityKind::Resource { form.with("parent", &place.id) } else { form };
        let effect = format!(
            "It keeps its direct access, and inherits from {} instead of from where it is now.",
            place.name
        );
        form.dialog(vec![picked(place), paragraph(&effect), self.outlook.view()], "Move here")
    }
}
