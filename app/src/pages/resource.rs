//! One resource: what is in it, who has access, and what the visitor can do with it.

use super::{access::Access, connections::Connections, resources::Tree};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct ResourcePage {
    detail: ResourceDetail,
    /// What its type can do, for showing what the visitor cannot.
    permissions: Vec<Labelled>,
    contents: Option<Tree>,
    access: Option<Access>,
    connections: Option<Connections>,
}

#[server(prefix = "/console", endpoint = "resource", input = GetUrl)]
pub async fn load_resource(at: Address) -> Result<ResourcePage, Failure> {
    const ACCESS_SHOWN: u32 = 8;
    let (service, caller) = session()?;
    let id: ObjectRef = in_path(at.segment(1))?;
    let detail = service.resource(&caller, organization_of(&at)?, &id).await?;
    let mut contents = None;
    if detail.resource.has_children {
        let inside = ResourceFilter { parent: Some(id.clone()), ..Default::default() };
        contents = if_visible(Tree::load(&at, inside).await)?;
    }
    let access = Access::load(&at, &detail, ACCESS_SHOWN).await?;
    let bindings = service.bindings(&caller).await?;
    let permissions = bindings.of_type(id.type_name()).into_iter().flat_map(|binding| {
        binding.permissions.iter().map(|permission| binding.labelled(&permission.name))
    });
    let (permissions, connections) = (permissions.collect(), Connections::load(&at, &id).await?);
    Ok(ResourcePage { permissions, detail, contents, access, connections })
}

impl Content for ResourcePage {
    fn title(&self) -> String {
        self.detail.resource.name.clone()
    }

    fn view(self) -> AnyView {
        let (here, frame, resource) = (here(), frame(), &self.detail.resource);
        let is_container = frame.container_types.iter().any(|name| name == resource.id.type_name());
        let contents = (is_container && frame.can().read).then(|| {
            let add = frame
                .can()
                .manage
                .then(|| quiet_button("plus", "New resource", &here.dialog("new")));
            let nothing = || no_rows("Nothing is in here yet.");
            let tree = self.contents.as_ref().map_or_else(nothing, |tree| tree.view(nothing()));
            section("Contents", add, tree)
        });
        let access = self.access.as_ref().map(Access::summary);
        let connections =
            self.connections.as_ref().map(|it| section("Connections", it.action(), it.list()));
        let main = (contents.is_some() || access.is_some())
            .then(|| view! { <div>{contents} {connections} {access}</div> });
        view! { {heading(&self.detail)} <div class="split">{main} <div>{self.own_access()}</div></div> }
            .into_any()
    }
}

impl ResourcePage {
    fn own_access(&self) -> Option<AnyView> {
        let frame = frame();
        // Support has no place in the organization, and so nothing of its own to see.
        frame.organization?.role?;
        let why = why_page(&resource_entity(&self.detail.resource), &frame.me?.person.subject);
        let verdicts = self.permissions.iter().map(|permission| {
            let is_held = self.detail.permissions.iter().any(|held| held.name == permission.name);
            let decision = if is_held { Decision::Allowed } else { Decision::Denied };
            (permission.label.clone().into_any(), super::why::verdict(decision))
        });
        Some(section("Your access", Some(link("Why?", &why)), rows(verdicts)))
    }
}

fn heading(detail: &ResourceDetail) -> AnyView {
    let (here, can, resource) = (here(), frame().can(), &detail.resource);
    let (label, list) = if can.read { ("Resources", "resources") } else { ("My access", "access") };
    let mut heading = Heading::of(&resource_entity(resource)).under(label, here.section(list));
    for ancestor in &detail.ancestors {
        if let Some(page) = link_to(ancestor) {
            heading = heading.under(&ancestor.name, page);
        }
    }
    let share = || primary_button("share", "Share", &here.dialog("share"));
    let changes = || {
        let items = vec![
            menu_item("pencil", "Rename", &here.dialog("edit")),
            menu_item("folder", "Move", &here.dialog("move")),
            menu_item(
                "history",
                "Activity",
                &here.section("audit").with("resource", resource.id.as_str()),
            ),
            menu_item("trash", "Delete", &here.dialog("delete")),
        ];
        menu("More actions", items)
    };
    heading
        .says(&resource.type_label)
        .detail(copyable(resource.id.as_str()))
        .action(can.read.then(|| button("help", "Check access", &here.dialog("check"))))
        .action(can.read.then(|| button("group", "Who has access", &here.join("people"))))
        .action((!detail.grantable.is_empty()).then(share))
        .action(can.manage.then(changes))
        .view()
}
