//! The organizations that the visitor can see, and making a new one.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Organizations(Page<Organization>);

#[server(prefix = "/console", endpoint = "organizations", input = GetUrl)]
pub async fn load_organizations(at: Address) -> Result<Organizations, Failure> {
    let (service, caller) = session()?;
    Ok(Organizations(service.organizations(&caller, &listing(&at)).await?))
}

impl Content for Organizations {
    fn title(&self) -> String {
        "Organizations".into()
    }

    fn view(self) -> AnyView {
        let dialog = here().dialog("new-organization");
        let new = frame().may_found().then(|| primary_button("plus", "New organization", &dialog));
        if self.0.items.is_empty() && no_matches().is_none() {
            let text = "Create one and become its owner, or open the link in an invitation.";
            let nothing = empty("building", "You are in no organization yet", text, new);
            return views![Heading::new("Welcome to Whocan").view(), nothing].into_any();
        }
        let about = if frame().is_staff() {
            "All that this deployment holds."
        } else {
            "Those you belong to."
        };
        let heading = Heading::new("Organizations").says(about).action(new);
        views![heading.view(), filters("Search organizations", vec![]), results(list)].into_any()
    }
}

fn list(Organizations(page): Organizations) -> AnyView {
    let row = |organization: Organization| {
        views![
            entity(&organization_entity(&organization)),
            code(organization.object.as_str()),
            organization.role.map_or_else(|| muted("None"), role_badge),
            muted(&date(organization.created_at)),
        ]
    };
    paged_table(&["Organization", "Id", "Your role", "Created"], page.map(row), ().into_any())
}

/// The model's kinds of organization.
#[derive(Serialize, Deserialize)]
pub struct OrganizationForm(Vec<Choice>);

#[server(prefix = "/console", endpoint = "organization-form", input = GetUrl)]
pub async fn load_organization_form() -> Result<OrganizationForm, Failure> {
    let (service, caller) = session()?;
    let bindings = service.bindings(&caller).await?;
    let kinds = bindings.organizations.iter().filter_map(|kind| bindings.of_type(&kind.type_name));
    Ok(OrganizationForm(kinds.map(super::resource_changes::type_choice).collect()))
}

#[server(prefix = "/console", endpoint = "create-organization")]
pub async fn create_organization(
    name: String,
    id: Option<String>,
    r#type: Option<String>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let id = id.as_deref().and_then(given);
    let request = NewOrganization { name, id, type_name: r#type, owner: None };
    let made = service.create_organization(&caller, request).await?;
    Ok(Done::saying(format!("You are the owner of {}.", made.name))
        .at(Address::home(Some(&made.id))))
}

impl Content for OrganizationForm {
    fn title(&self) -> String {
        "New organization".into()
    }

    fn view(self) -> AnyView {
        let form = Form::new::<CreateOrganization>();
        let first = self.0.first().map(|kind| kind.value.clone()).unwrap_or_default();
        let fields = views![
            form.field("name", "Name").focused().text(),
            (self.0.len() > 1).then(|| form.field("type", "Kind").value(&first).radios(self.0)),
            id_field(form),
        ];
        form.dialog(fields, "Create organization")
    }
}

pub(super) fn id_field(form: Form) -> AnyView {
    let hint = "How your application names it. It cannot be changed later.";
    form.field("id", "Id").placeholder("Made from the name").hint(hint).text()
}
