//! An organization's name, its wide roles, its owner and its end.

use super::{access::Access, connections::Connections};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Settings {
    organization: Organization,
    /// The model's roles on the organization that are not membership, and who has them.
    wide_roles: Vec<String>,
    access: Option<Access>,
    connections: Option<Connections>,
}

#[server(prefix = "/console", endpoint = "settings", input = GetUrl)]
pub async fn load_settings(at: Address) -> Result<Settings, Failure> {
    const ACCESS_SHOWN: u32 = 25;
    let (service, caller) = session()?;
    let organization = service.organization(&caller, organization_of(&at)?).await?;
    let bindings = service.bindings(&caller).await?;
    let type_name = organization.object.type_name();
    let membership = bindings.organization(type_name);
    let roles = bindings.of_type(type_name).into_iter().flat_map(|binding| &binding.roles);
    let roles = roles.filter(|role| membership.is_none_or(|it| it.role_of(&role.name).is_none()));
    let wide_roles: Vec<_> = roles.map(|role| role.label.clone()).collect();
    let mut access = None;
    if !wide_roles.is_empty() && organization.can.read {
        let detail = service.resource(&caller, &organization.id, &organization.object).await?;
        access = Access::load(&at, &detail, ACCESS_SHOWN).await?;
    }
    let connections = Connections::load(&at, &organization.object).await?;
    Ok(Settings { organization, wide_roles, access, connections })
}

#[server(prefix = "/console", endpoint = "rename-organization")]
pub async fn rename_organization(organization: String, name: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let renamed =
        service.update_organization(&caller, &organization, OrganizationUpdate { name }).await?;
    Ok(Done::saying(format!("Renamed to {}.", renamed.name)))
}

impl Content for Settings {
    fn title(&self) -> String {
        "Settings".into()
    }

    fn view(self) -> AnyView {
        let (here, Organization { name, object, can, created_at, .. }) =
            (here(), self.organization);
        let naming = if can.own {
            let form = Form::new::<RenameOrganization>();
            let field = form.field("name", "Name").value(&name).text();
            form.view(stack(views![field, form.alert(), form.button("button", "Rename")]))
        } else {
            definitions(vec![("Name", name.into_any())])
        };
        let facts = definitions(vec![
            ("Id", copyable(object.as_str())),
            ("Created", date(created_at).into_any()),
        ]);
        let wide_roles = self.access.map(|access| {
            let about = format!(
                "Roles on the whole organization, beside membership: {}.",
                listed(&self.wide_roles)
            );
            let manage = button(
                "",
                if can.manage { "Manage roles" } else { "View all" },
                &here.dialog("share"),
            );
            setting("Organization-wide roles", &about, vec![access.direct_rows(), manage])
        });
        let for_owners = can.own.then(|| {
            let transfer = button("", "Transfer ownership", &here.dialog("transfer"));
            let delete = danger_button("Delete organization", &here.dialog("delete"));
            [
                setting(
                    "Ownership",
                    "Make another member an owner, and step down to admin.",
                    vec![transfer],
                ),
                setting(
                    "Deletion",
                    "Removes its groups, resources and every role on them.",
                    vec![delete],
                ),
            ]
        });
        let about = if can.own {
            "How the organization appears to its people."
        } else {
            "Only an owner can change this."
        };
        views![
            Heading::new("Settings").view(),
            setting("General", about, vec![naming, facts]),
            wide_roles,
            self.connections.map(|all| {
                setting(
                    "Connections",
                    "What is tied to the whole organization, such as by a licence.",
                    views![all.list(), all.action()],
                )
            }),
            for_owners
        ]
        .into_any()
    }
}

pub(super) fn setting(title: &'static str, about: &str, content: Vec<AnyView>) -> AnyView {
    view! {
        <section class="setting" aria-label=title>
            <header><h2>{title}</h2> {paragraph(about)}</header>
            {stack(content)}
        </section>
    }
    .into_any()
}

#[derive(Serialize, Deserialize)]
pub struct Transfer(Candidates);

#[server(prefix = "/console", endpoint = "transfer-form", input = GetUrl)]
pub async fn load_transfer(at: Address) -> Result<Transfer, Failure> {
    let (service, caller) = session()?;
    let all = MemberFilter::default();
    let found = service.members(&caller, organization_of(&at)?, &all, &finding(&at)).await?.items;
    let others = found.iter().filter(|member| {
        member.role != OrganizationRole::Guest
            && caller.person_id() != Some(member.person.id.as_str())
    });
    Ok(Transfer(Candidates(others.map(|member| person_entity(&member.person)).collect())))
}

#[server(prefix = "/console", endpoint = "transfer-ownership")]
pub async fn transfer_ownership(organization: String, person: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let owner =
        service.transfer_ownership(&caller, &organization, OwnershipTransfer { person }).await?;
    Ok(Done::saying(format!("{} is now an owner.", owner.person.name)))
}

impl Content for Transfer {
    fn title(&self) -> String {
        "Transfer ownership".into()
    }

    fn view(self) -> AnyView {
        let Some(heir) = self.0.picked() else {
            return views![picker("Find a member"), dialog_results(|Self(found)| found.view())]
                .into_any();
        };
        let is_owner = frame().organization.and_then(|it| it.role) == Some(OrganizationRole::Owner);
        let effect = match is_owner {
            true => "They become an owner, and you become an admin. Only an owner can undo this.",
            false => "They become an owner, beside the present ones.",
        };
        let form = Form::new::<TransferOwnership>().with("person", &heir.id);
        form.confirmation(vec![picked(heir), paragraph(effect)], "Transfer")
    }
}

#[derive(Deserialize)]
pub struct Deletion;

#[server(prefix = "/console", endpoint = "delete-organization")]
pub async fn delete_organization(
    organization: String,
    confirmation: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let Organization { name, .. } = service.organization(&caller, &organization).await?;
    if confirmation.trim() != name {
        return Err(Problem::invalid(
            "confirmation",
            format!("Type {name} exactly as it is written."),
        )
        .into());
    }
    service.delete_organization(&caller, &organization).await?;
    Ok(Done::saying(format!("{name} was deleted.")).at(Address::default()))
}

impl Content for Deletion {
    fn title(&self) -> String {
        format!("Delete {}?", frame().organization_name())
    }

    fn view(self) -> AnyView {
        let form = Form::new::<DeleteOrganization>();
        let effect = "Everyone loses their access at once. Its groups, resources and invitations \
                      are deleted. This cannot be undone.";
        let label = format!("Type “{}” to confirm", frame().organization_name());
        let fields = vec![paragraph(effect), form.field("confirmation", &label).focused().text()];
        form.confirmation(fields, "Delete organization")
    }
}
