//! Renaming and deleting a group, and changing who is in it.

use super::{groups::group_size, invitations::invite_suggestion, outlook::Outlook};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct GroupForm(Group, Outlook);

#[server(prefix = "/console", endpoint = "group-form", input = GetUrl)]
pub async fn load_group_form(at: Address) -> Result<GroupForm, Failure> {
    let (service, caller) = session()?;
    let group = service.group(&caller, organization_of(&at)?, at.segment(1)).await?;
    let deletion =
        at.has("dialog", "delete").then(|| Change::DeleteGroup { group: group.id.clone() });
    Ok(GroupForm(group, Outlook::if_any(&at, deletion).await))
}

#[server(prefix = "/console", endpoint = "update-group")]
pub async fn update_group(
    organization: String,
    group: String,
    name: String,
    description: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let update = GroupUpdate { name: Some(name), description: Some(description) };
    let group = service.update_group(&caller, &organization, &group, update).await?;
    Ok(Done::saying(format!("{} was saved.", group.name)))
}

#[server(prefix = "/console", endpoint = "delete-group")]
pub async fn delete_group(organization: String, group: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.delete_group(&caller, &organization, &group).await?;
    Ok(Done::saying("The group was deleted.").at(Address::home(Some(&organization)).join("groups")))
}

impl Content for GroupForm {
    fn title(&self) -> String {
        if here().has("dialog", "delete") {
            format!("Delete {}?", self.0.name)
        } else {
            "Rename group".into()
        }
    }

    fn view(self) -> AnyView {
        let group = self.0;
        if here().has("dialog", "delete") {
            let effect = format!(
                "It holds {}. They stay in the organization, but lose whatever they have only \
                 through this group. This cannot be undone.",
                group_size(&group)
            );
            let form = Form::new::<DeleteGroup>().with("group", &group.id);
            return form.confirmation(vec![paragraph(&effect), self.1.view()], "Delete group");
        }
        let form = Form::new::<UpdateGroup>().with("group", &group.id);
        let fields = vec![
            form.field("name", "Name").value(&group.name).focused().text(),
            form.field("description", "Description").value(&group.description).text(),
        ];
        form.dialog(fields, "Save")
    }
}

/// Whom to add, or the one member to remove.
#[derive(Serialize, Deserialize)]
pub struct GroupMemberForm {
    group: Group,
    candidates: Candidates,
    outlook: Outlook,
}

#[server(prefix = "/console", endpoint = "group-member-form", input = GetUrl)]
pub async fn load_group_member_form(at: Address) -> Result<GroupMemberForm, Failure> {
    let (service, caller) = session()?;
    let organization = organization_of(&at)?;
    let group = service.group(&caller, organization, at.segment(1)).await?;
    let mut found;
    if let Some(leaving) = at.get("item") {
        let namesakes = ListQuery { limit: Some(MAX_PAGE_SIZE), ..finding(&at) };
        let members = service.group_members(&caller, organization, &group.id, &namesakes).await?;
        found = members.map(|held| held.member).items;
        found.retain(|member| member.reference.as_str() == leaving);
    } else {
        let filter = CandidateFilter::default();
        found = service.candidates(&caller, organization, &filter, sought(&at)).await?;
        found.retain(|candidate| candidate.reference != group.subject);
    }
    let change = match (at.get("item"), at.get("pick")) {
        (Some(leaving), _) => {
            Some(Change::RemoveFromGroup { group: group.id.clone(), member: in_path(leaving)? })
        }
        (None, Some(joining)) => {
            Some(Change::AddToGroup { group: group.id.clone(), member: in_path(joining)? })
        }
        (None, None) => None,
    };
    Ok(GroupMemberForm {
        group,
        candidates: Candidates(found),
        outlook: Outlook::if_any(&at, change).await,
    })
}

#[server(prefix = "/console", endpoint = "add-group-member")]
pub async fn add_group_member(
    organization: String,
    group: String,
    member: SubjectRef,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let added =
        service.add_group_member(&caller, &organization, &group, NewGroupMember { member }).await?;
    Ok(Done::saying(format!("{} was added.", added.member.name)))
}

#[server(prefix = "/console", endpoint = "remove-group-member")]
pub async fn remove_group_member(
    organization: String,
    group: String,
    member: SubjectRef,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.remove_group_member(&caller, &organization, &group, &member).await?;
    Ok(Done::saying("Removed from the group."))
}

impl Content for GroupMemberForm {
    fn title(&self) -> String {
        let name = &self.group.name;
        if here().has("dialog", "add") {
            format!("Add to {name}")
        } else {
            format!("Remove from {name}?")
        }
    }

    fn view(self) -> AnyView {
        let Group { id, name, .. } = &self.group;
        let about = |form: Form, member: &Entity| {
            form.with("group", id).with("member", member.reference.as_str())
        };
        if here().has("dialog", "remove") {
            let Some(member) = self.candidates.0.first() else {
                return paragraph("They are no longer in this group.");
            };
            let effect = paragraph(&format!("They lose whatever they have only through {name}."));
            let form = about(Form::new::<RemoveGroupMember>(), member);
            return form
                .confirmation(vec![chosen(member, None), effect, self.outlook.view()], "Remove");
        }
        let Some(member) = self.candidates.picked() else {
            let found = dialog_results(|Self { candidates, .. }| {
                let invite = invite_suggestion(&candidates, "invite");
                suggestions(candidates.links(&here()).into_iter().chain(invite).collect())
            });
            return views![picker("Find a person or group"), found].into_any();
        };
        let effect = paragraph(&format!("They get every role that {name} has, now and later."));
        about(Form::new::<AddGroupMember>(), member)
            .dialog(vec![picked(member), effect, self.outlook.view()], "Add")
    }
}
