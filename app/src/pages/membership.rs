//! Changing someone's role, removing them, and leaving.

use super::outlook::Outlook;
use crate::prelude::*;

fn offered_roles(can: Abilities) -> impl Iterator<Item = OrganizationRole> {
    OrganizationRole::ASSIGNABLE
        .into_iter()
        .filter(move |role| *role != OrganizationRole::Owner || can.own)
}

/// The roles that the visitor may give.
pub(super) fn organization_roles() -> Vec<Choice> {
    offered_roles(frame().can())
        .map(|role| Choice::new(role.as_str(), role.label()).described(role_description(role)))
        .collect()
}

#[derive(Serialize, Deserialize)]
pub struct RoleForm(Member, Vec<Outlook>);

#[server(prefix = "/console", endpoint = "role-form", input = GetUrl)]
pub async fn load_role_form(at: Address) -> Result<RoleForm, Failure> {
    let (service, caller) = session()?;
    let member = service.member(&caller, organization_of(&at)?, item(&at)).await?;
    let can = service.organization(&caller, organization_of(&at)?).await?.can;
    let changes = offered_roles(can)
        .map(|role| Change::ChangeRole { person: member.person.id.clone(), role });
    let outlooks = Outlook::of_each(&at, changes.collect()).await;
    Ok(RoleForm(member, outlooks))
}

#[server(prefix = "/console", endpoint = "change-role")]
pub async fn change_role(
    organization: String,
    person: String,
    #[server(default)] role: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let role =
        OrganizationRole::parse(&role).ok_or_else(|| Problem::invalid("role", "Choose a role."))?;
    let member =
        service.update_member(&caller, &organization, &person, MemberUpdate { role }).await?;
    let done = Done::saying(format!("{} now has the role {}.", member.person.name, role.label()));
    // Someone who demoted themselves may no longer see the page that they were on.
    let may_stay = service.organization(&caller, &organization).await?.can.read;
    Ok(if may_stay { done } else { done.at(Address::home(Some(&organization))) })
}

impl Content for RoleForm {
    fn title(&self) -> String {
        "Change role".into()
    }

    fn view(self) -> AnyView {
        let Member { person, role, .. } = self.0;
        let form = Form::new::<ChangeRole>().with("person", &person.id);
        let field = form.field("role", &format!("Role in {}", frame().organization_name()));
        let field = field.value(role.as_str()).focused().radios(organization_roles());
        form.dialog(
            vec![chosen(&person_entity(&person), None), Outlook::beside(field, &self.1)],
            "Save",
        )
    }
}

#[derive(Serialize, Deserialize)]
pub struct Removal {
    person: Person,
    outlook: Outlook,
}

#[server(prefix = "/console", endpoint = "removal", input = GetUrl)]
pub async fn load_removal(at: Address) -> Result<Removal, Failure> {
    let (service, caller) = session()?;
    let organization = organization_of(&at)?;
    let Member { person, .. } = service.member(&caller, organization, item(&at)).await?;
    Ok(Removal {
        outlook: Outlook::of(&at, vec![Change::RemoveMember { person: person.id.clone() }]).await,
        person,
    })
}

#[server(prefix = "/console", endpoint = "remove-member")]
pub async fn remove_member(organization: String, person: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    if caller.person_id() == Some(person.as_str()) {
        service.remove_member(&caller, &organization, &person).await?;
        return Ok(Done::saying("You have left the organization.").at(Address::default()));
    }
    let member = service.member(&caller, &organization, &person).await?;
    service.remove_member(&caller, &organization, &person).await?;
    Ok(Done::saying(format!("{} was removed.", member.person.name)))
}

impl Content for Removal {
    fn title(&self) -> String {
        format!("Remove {}?", self.person.name)
    }

    fn view(self) -> AnyView {
        let here = here();
        let form = Form::new::<RemoveMember>().with("person", &self.person.id);
        let form =
            if here.segment(1).is_empty() { form } else { form.afterwards(here.section("people")) };
        let effect = format!(
            "They leave {} and its groups, and lose every role given to them there.",
            frame().organization_name()
        );
        form.confirmation(
            vec![
                chosen(&person_entity(&self.person), None),
                paragraph(&effect),
                self.outlook.view(),
            ],
            "Remove",
        )
    }
}

#[derive(Deserialize)]
pub struct Leaving;

impl Content for Leaving {
    fn title(&self) -> String {
        format!("Leave {}?", frame().organization_name())
    }

    fn view(self) -> AnyView {
        let me = frame().me.map(|me| me.person.id).unwrap_or_default();
        let effect = "You lose your groups and every role given to you here. \
                      Coming back takes a new invitation.";
        Form::new::<RemoveMember>()
            .with("person", &me)
            .confirmation(vec![paragraph(effect)], "Leave")
    }
}
