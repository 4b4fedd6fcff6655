//! An organization's members and guests.

use super::invitations::invite_button;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct People(Page<Member>);

#[server(prefix = "/console", endpoint = "people", input = GetUrl)]
pub async fn load_people(at: Address) -> Result<People, Failure> {
    let (service, caller) = session()?;
    let filter = MemberFilter { role: at.get("role").and_then(OrganizationRole::parse) };
    Ok(People(service.members(&caller, organization_of(&at)?, &filter, &listing(&at)).await?))
}

impl Content for People {
    fn title(&self) -> String {
        "People".into()
    }

    fn view(self) -> AnyView {
        let heading = Heading::new("People")
            .says("Members, and guests from outside with whom something is shared.")
            .action(invite_button());
        let roles = OrganizationRole::ASSIGNABLE.into_iter().chain([OrganizationRole::Guest]);
        let roles = roles.map(|role| Choice::new(role.as_str(), role.label())).collect();
        let role = filter("role", "Role", "Any role", roles);
        views![heading.view(), filters("Search people", vec![role]), results(list)].into_any()
    }
}

fn list(People(page): People) -> AnyView {
    let (here, frame) = (here(), frame());
    let row = |Member { person, role, expires_at, joined_at }| {
        let changes = frame.can_change(role).then(|| {
            let items = vec![
                menu_item("key", "Change role", &here.dialog_for("role", &person.id)),
                menu_item("trash", "Remove", &here.dialog_for("remove", &person.id)),
            ];
            menu(&format!("Actions for {}", person.name), items)
        });
        let role = badges(views![role_badge(role), expires_at.map(expiry)]);
        views![entity(&person_entity(&person)), role, muted(&date(joined_at)), changes]
    };
    let nobody = empty("person", "Nobody is here yet", "Invite someone by e-mail.", None);
    paged_table(&["Name", "Role", "Joined", ""], page.map(row), nobody)
}
