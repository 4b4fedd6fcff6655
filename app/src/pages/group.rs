//! One group: who is in it, what it is in, and what it was given.

use super::{
    access::held_grants,
    groups::{group_size, group_table},
};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct GroupPage {
    group: Group,
    tab: Tab,
}

#[derive(Serialize, Deserialize)]
enum Tab {
    Members(Page<GroupMember>),
    Reach(super::reach::Reachable),
    Groups(Page<Group>),
    Grants(Page<Grant>),
    Entitlements(Entitlements),
}

#[server(prefix = "/console", endpoint = "group", input = GetUrl)]
pub async fn load_group(at: Address) -> Result<GroupPage, Failure> {
    let (service, caller) = session()?;
    let (organization, query) = (organization_of(&at)?, listing(&at));
    let group = service.group(&caller, organization, at.segment(1)).await?;
    let subject = Some(group.subject.clone());
    let tab = match at.segment(2) {
        "groups" => {
            let filter = GroupFilter { member: subject };
            Tab::Groups(service.groups(&caller, organization, &filter, &query).await?)
        }
        "reach" => Tab::Reach(
            super::reach::Reachable::load(&at, super::reach::Whose::Group(&group), &[]).await?,
        ),
        "entitlements" => {
            Tab::Entitlements(service.group_entitlements(&caller, organization, &group.id).await?)
        }
        "grants" => {
            let filter = GrantFilter { resource: None, subject, expires_before: None };
            Tab::Grants(service.grants(&caller, organization, &filter, &query).await?)
        }
        _ => Tab::Members(service.group_members(&caller, organization, &group.id, &query).await?),
    };
    Ok(GroupPage { group, tab })
}

impl Content for GroupPage {
    fn title(&self) -> String {
        self.group.name.clone()
    }

    fn view(self) -> AnyView {
        let (here, group) = (here(), &self.group);
        let page = here.section("groups").join(&group.id);
        let mut heading = Heading::of(&group_entity(group, here.organization()))
            .under("Groups", here.section("groups"))
            .detail(badge(Tone::Neutral, &group_size(group)))
            .says(&group.description)
            .detail(copyable(group.subject.as_str()));
        if frame().can().manage {
            let items = vec![
                menu_item("mail", "Invite by e-mail", &here.dialog("invite")),
                menu_item("pencil", "Rename", &here.dialog("edit")),
                menu_item("trash", "Delete", &here.dialog("delete")),
            ];
            let add = primary_button("plus", "Add member", &page.dialog("add"));
            heading = heading.action(add).action(menu("More actions", items));
        }
        views![
            heading.view(),
            tabs(
                &page,
                &[
                    ("Members", ""),
                    ("Can reach", "reach"),
                    ("Member of", "groups"),
                    ("Direct roles", "grants"),
                    ("Entitlements", "entitlements"),
                ]
            ),
            match self.tab {
                Tab::Members(_) => Some(filters("Search members", vec![])),
                Tab::Reach(reachable) => Some(reachable.filters()),
                Tab::Groups(_) | Tab::Grants(_) | Tab::Entitlements(_) => None,
            },
            results(list),
        ]
        .into_any()
    }
}

fn list(page: GroupPage) -> AnyView {
    match page.tab {
        Tab::Members(members) => member_table(members),
        Tab::Reach(reachable) => reachable.list(),
        Tab::Grants(grants) => held_grants(grants),
        Tab::Entitlements(held) => super::entitlements::of_group(&held),
        Tab::Groups(groups) => {
            let text = "Add it to another group, and its members get whatever that one has.";
            group_table(groups, empty("group", "In no other group", text, None))
        }
    }
}

fn member_table(members: Page<GroupMember>) -> AnyView {
    let (here, can_manage) = (here(), frame().can().manage);
    let row = |GroupMember { member, added_at }| {
        let dialog =
            here.dialog_for("remove", member.reference.as_str()).with("find", &member.name);
        let remove = can_manage.then(|| row_button("Remove", &member.name, &dialog));
        views![entity(&member), muted(&date(added_at)), remove]
    };
    let nobody = empty("group", "Nobody is in this group", "Add people, or whole groups.", None);
    paged_table(&["Member", "Added", ""], members.map(row), nobody)
}
