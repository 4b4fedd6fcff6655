//! An organization's groups, and making a new one.

use super::organizations::id_field;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Groups(Page<Group>);

#[server(prefix = "/console", endpoint = "groups", input = GetUrl)]
pub async fn load_groups(at: Address) -> Result<Groups, Failure> {
    let (service, caller) = session()?;
    let all = GroupFilter::default();
    Ok(Groups(service.groups(&caller, organization_of(&at)?, &all, &listing(&at)).await?))
}

impl Content for Groups {
    fn title(&self) -> String {
        "Groups".into()
    }

    fn view(self) -> AnyView {
        let new = frame()
            .can()
            .manage
            .then(|| primary_button("plus", "New group", &here().dialog("new")));
        let heading =
            Heading::new("Groups").says("Give a role to a group, and everyone in it has it.");
        let list = results(|Self(page)| {
            let text = "Make one for each team, and share with the team instead of its people.";
            group_table(page, empty("group", "No groups yet", text, None))
        });
        views![heading.action(new).view(), filters("Search groups", vec![]), list].into_any()
    }
}

pub(super) fn group_size(group: &Group) -> String {
    let people = count(group.people, "person", "people");
    match (group.people, group.groups) {
        (_, 0) => people,
        (0, groups) => count(groups, "group", "groups"),
        (_, groups) => format!("{people} and {}", count(groups, "group", "groups")),
    }
}

pub(super) fn group_table(page: Page<Group>, when_empty: AnyView) -> AnyView {
    let here = here();
    let row = |group: Group| {
        let name = entity(&group_entity(&group, here.organization()));
        views![name, group_size(&group), muted(&date(group.created_at))]
    };
    paged_table(&["Group", "Members", "Created"], page.map(row), when_empty)
}

#[derive(Deserialize)]
pub struct NewGroupForm;

#[server(prefix = "/console", endpoint = "create-group")]
pub async fn create_group(
    organization: String,
    name: String,
    description: Option<String>,
    id: Option<String>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let request = NewGroup { name, description, id: id.as_deref().and_then(given) };
    let group = service.create_group(&caller, &organization, request).await?;
    let page = Address::home(Some(&organization)).join("groups").join(&group.id);
    Ok(Done::saying(format!("{} was created.", group.name)).at(page))
}

impl Content for NewGroupForm {
    fn title(&self) -> String {
        "New group".into()
    }

    fn view(self) -> AnyView {
        let form = Form::new::<CreateGroup>();
        let fields = vec![
            form.field("name", "Name").focused().text(),
            form.field("description", "Description").placeholder("Optional").text(),
            id_field(form),
        ];
        form.dialog(fields, "Create group")
    }
}
