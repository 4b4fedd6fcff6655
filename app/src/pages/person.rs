//! One person: in an organization or, for support, across all of them.

#[cfg(feature = "ssr")]
use super::reach::Whose;
use super::{access::held_grants, groups::group_table, reach::Reachable};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct PersonPage {
    person: Person,
    /// Their role, on an organization's page.
    role: Option<OrganizationRole>,
    /// Their organizations, on the page above them all.
    organizations: Vec<Affiliation>,
    tab: Tab,
}

#[derive(Serialize, Deserialize)]
enum Tab {
    Reach(Reachable),
    Groups(Page<Group>),
    Grants(Page<Grant>),
    Entitlements(AccessContext),
    /// The backend is down, which must not keep an admin from the rest of the page.
    Unknown(String),
}

#[cfg(feature = "ssr")]
fn reach_tab(loaded: Result<Reachable, Problem>) -> Result<Tab, Problem> {
    match loaded {
        Err(problem) if problem.code == ProblemCode::Unavailable => {
            Ok(Tab::Unknown(problem.detail))
        }
        loaded => loaded.map(Tab::Reach),
    }
}

#[server(prefix = "/console", endpoint = "person", input = GetUrl)]
pub async fn load_person(at: Address) -> Result<PersonPage, Failure> {
    let (service, caller) = session()?;
    let Some(organization) = at.organization() else {
        let Profile { person, organizations } = service.profile(&caller, at.segment(1)).await?;
        let tab = reach_tab(Reachable::load(&at, Whose::Person(&person), &organizations).await)?;
        return Ok(PersonPage { person, role: None, organizations, tab });
    };
    let Member { person, role, .. } = service.member(&caller, organization, at.segment(1)).await?;
    let subject = Some(person.subject.clone());
    let tab = match at.segment(2) {
        "groups" => {
            let filter = GroupFilter { member: subject };
            Tab::Groups(service.groups(&caller, organization, &filter, &listing(&at)).await?)
        }
        "entitlements" => {
            let query = ContextQuery {
                organization: Some(organization.into()),
                person: Some(person.id.clone()),
            };
            Tab::Entitlements(service.access_context(&caller, &query).await?)
        }
        "grants" => {
            let filter = GrantFilter { resource: None, subject, expires_before: None };
            Tab::Grants(service.grants(&caller, organization, &filter, &listing(&at)).await?)
        }
        _ => reach_tab(Reachable::load(&at, Whose::Person(&person), &[]).await)?,
    };
    Ok(PersonPage { person, role: Some(role), organizations: Vec::new(), tab })
}

impl Content for PersonPage {
    fn title(&self) -> String {
        self.person.name.clone()
    }

    fn view(self) -> AnyView {
        let (here, person) = (here(), &self.person);
        let changes = self.role.filter(|role| frame().can_change(*role)).map(|_| {
            let items = vec![
                menu_item("key", "Change role", &here.dialog("role")),
                menu_item("history", "Activity", &here.section("audit").with("person", &person.id)),
                menu_item("trash", "Remove", &here.dialog("remove")),
            ];
            menu("More actions", items)
        });
        let heading = Heading::of(&person_entity(person))
            .under("People", here.section("people"))
            .detail(self.role.map(role_badge))
            .detail(person.platform_role.map(|role| badge(Tone::Success, platform_label(role))))
            .says(person.email.as_deref().unwrap_or_default())
            .detail(copyable(person.subject.as_str()))
            .action(self.role.is_none().then(|| button("lock", "Sign-in", &here.join("sign-in"))))
            .action(button("help", "Check access", &here.dialog("check")))
            .action(
                self.role
                    .filter(|_| frame().can().read)
                    .map(|_| button("", "Compare", &here.dialog("compare"))),
            )
            .action(changes);
        let between = match self.role {
            Some(_) => tabs(
                &here.section("people").join(&person.id),
                &[
                    ("Can reach", ""),
                    ("Groups", "groups"),
                    ("Direct roles", "grants"),
                    ("Entitlements", "entitlements"),
                ],
            ),
            None => affiliations(person, &self.organizations),
        };
        let filters = match self.tab {
            Tab::Reach(reachable) => Some(reachable.filters()),
            Tab::Groups(_) | Tab::Grants(_) | Tab::Entitlements(_) | Tab::Unknown(_) => None,
        };
        views![heading.view(), between, filters, results(list)].into_any()
    }
}

fn list(page: PersonPage) -> AnyView {
    match page.tab {
        Tab::Reach(reachable) => reachable.list(),
        Tab::Grants(grants) => held_grants(grants),
        Tab::Entitlements(context) => super::entitlements::of_person(&context),
        Tab::Unknown(cause) => empty("alert", "This can’t be listed now", &cause, None),
        Tab::Groups(groups) => {
            let text = "Add them on a group’s page, and they get whatever it has.";
            group_table(groups, empty("group", "In no group", text, None))
        }
    }
}

fn affiliations(person: &Person, organizations: &[Affiliation]) -> AnyView {
    let affiliation = |held: &Affiliation| {
        let page = Address::home(Some(&held.organization)).join("people").join(&person.id);
        let face = initials("avatar square", &held.organization_name, 1);
        let name = name_link(&held.organization_name, None);
        suggestion(identity(face, name, Some(held.role.label().into_any())), &page)
    };
    let list = match organizations {
        [] => no_rows("They are in no organization."),
        _ => {
            view! { <ul class="steps">{organizations.iter().map(affiliation).collect_view()}</ul> }
                .into_any()
        }
    };
    views![section("Organizations", None, list), section("Can reach", None, ().into_any())]
        .into_any()
}
