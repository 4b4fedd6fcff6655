//! Giving a role, and changing one that was given.

use super::{
    invitations::{Invite, email_field},
    outlook::Outlook,
};
use crate::prelude::*;

/// The roles that the caller may give on a resource to this form of subject, strongest first.
#[derive(Serialize, Deserialize)]
pub(super) struct Roles {
    pub choices: Vec<Choice>,
    /// The weakest that is not a block, so that a hurried click gives the least.
    pub safest: String,
}

#[cfg(feature = "ssr")]
impl Roles {
    /// Without a subject, those for a person who is yet to be invited.
    pub async fn load(
        detail: &ResourceDetail,
        subject: Option<&SubjectRef>,
    ) -> Result<Self, Problem> {
        let (service, caller) = session()?;
        let bindings = service.bindings(&caller).await?;
        let form = subject.map_or(bindings.person.clone(), |subject| match subject.relation() {
            Some(relation) => format!("{}#{relation}", subject.type_name()),
            None if subject.is_wildcard() => subject.to_string(),
            None => subject.type_name().to_owned(),
        });
        let mut roles = Self { choices: Vec::new(), safest: String::new() };
        let Some(binding) = bindings.of_type(detail.resource.id.type_name()) else {
            return Ok(roles);
        };
        for role in &binding.roles {
            let fits = role.subjects.contains(&form) && (subject.is_some() || !role.is_block);
            if !fits || !detail.grantable.contains(&role.name) {
                continue;
            }
            let permissions: Vec<_> =
                role.permissions.iter().map(|it| binding.labelled(it)).collect();
            let effect = match (role.is_block, permission_list(&permissions)) {
                (_, list) if list.is_empty() => list,
                (true, list) => format!("Takes away {list}, whatever else gives it."),
                (false, list) => format!("Counts towards {list}."),
            };
            let description = role.description.as_ref().unwrap_or(&effect);
            roles.choices.push(Choice::new(&role.name, &role.label).described(description));
            if !role.is_block {
                roles.safest = role.name.clone();
            }
        }
        Ok(roles)
    }
}

/// The share dialog, if the page has one; else the page.
pub(super) fn origin() -> Address {
    let here = here();
    if matches!(here.segment(0), "resources" | "settings") {
        here.dialog("share")
    } else {
        here.page()
    }
}

fn expiry_field(form: Form, day: &str) -> AnyView {
    let hint = "Access ends with that day, in UTC. Leave it empty for no end.";
    form.field("expires_at", "Expires").value(day).hint(hint).date()
}

#[derive(Serialize, Deserialize)]
pub struct NewGrantForm {
    resource: Resource,
    /// Absent when inviting by e-mail.
    subject: Option<Entity>,
    roles: Roles,
    outlooks: Vec<Outlook>,
}

#[server(prefix = "/console", endpoint = "new-grant-form", input = GetUrl)]
pub async fn load_new_grant(at: Address) -> Result<NewGrantForm, Failure> {
    let detail = super::share::shared(&at).await?;
    let mut subject = None;
    if at.has("dialog", "give") {
        let Candidates(found) = super::share::candidates(&at, &detail.resource.id).await?;
        let gone =
            || Problem::new(ProblemCode::NotFound, "They can no longer be chosen. Search again.");
        let picked = found.into_iter().find(|it| at.has("pick", it.reference.as_str()));
        subject = Some(picked.ok_or_else(gone)?);
    }
    let roles = Roles::load(&detail, subject.as_ref().map(|it| &it.reference)).await?;
    let giving = roles.choices.iter().filter_map(|role| {
        let (resource, subject) = (detail.resource.id.clone(), subject.as_ref()?.reference.clone());
        Some(Change::Grant { resource, role: role.value.clone(), subject, expires_at: None })
    });
    let outlooks = Outlook::of_each(&at, giving.collect()).await;
    Ok(NewGrantForm { resource: detail.resource, subject, roles, outlooks })
}

#[server(prefix = "/console", endpoint = "create-grant")]
pub async fn create_grant(
    organization: String,
    resource: ObjectRef,
    subject: SubjectRef,
    #[server(default)] role: String,
    #[server(default)] expires_at: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let expires_at = end_of_day("expires_at", &expires_at)?;
    let request = NewGrant { resource, role, subject, expires_at, condition: None };
    Ok(granted(&service.create_grant(&caller, &organization, request).await?))
}

#[cfg(feature = "ssr")]
fn granted(Grant { subject, role, resource, .. }: &Grant) -> Done {
    Done::saying(format!("{}: {} on {}.", subject.name, role.label, resource.name))
}

impl Content for NewGrantForm {
    fn title(&self) -> String {
        format!(
            "{} {}",
            if self.subject.is_some() { "Share" } else { "Invite to" },
            self.resource.name
        )
    }

    fn view(self) -> AnyView {
        let Roles { choices, safest } = self.roles;
        if choices.is_empty() {
            let back = footer(None, vec![button("", "Back", &origin())]);
            return views![paragraph("There is no role that you can give them here."), back]
                .into_any();
        }
        let about =
            |form: Form| form.with("resource", self.resource.id.as_str()).returning_to(origin());
        let Some(subject) = self.subject else {
            let form = about(Form::new::<Invite>());
            let role = form.field("role", "Role").value(&safest);
            let role =
                role.hint("Someone from outside becomes a guest, with access to this alone.");
            return form.dialog(vec![email_field(form), role.radios(choices)], "Send invitation");
        };
        let form = about(Form::new::<CreateGrant>()).with("subject", subject.reference.as_str());
        let search = origin().with("find", here().get("find").unwrap_or_default());
        let fields = vec![
            chosen(&subject, Some(search)),
            Outlook::beside(
                form.field("role", "Role").value(&safest).focused().radios(choices),
                &self.outlooks,
            ),
            expiry_field(form, ""),
        ];
        form.dialog(fields, "Share")
    }
}

#[derive(Serialize, Deserialize)]
pub struct GrantForm {
    grant: Grant,
    roles: Roles,
    outlooks: Vec<Outlook>,
}

#[server(prefix = "/console", endpoint = "grant-form", input = GetUrl)]
pub async fn load_grant(at: Address) -> Result<GrantForm, Failure> {
    let (service, caller) = session()?;
    let organization = organization_of(&at)?;
    let grant = service.grant(&caller, organization, item(&at)).await?;
    let detail = service
        .resource(&caller, organization, &in_path(grant.resource.reference.as_str())?)
        .await?;
    let roles = Roles::load(&detail, Some(&grant.subject.reference)).await?;
    let changing = roles
        .choices
        .iter()
        .map(|role| Change::ChangeGrant { grant: grant.id.clone(), role: role.value.clone() });
    Ok(GrantForm { outlooks: Outlook::of_each(&at, changing.collect()).await, grant, roles })
}

/// While the day is the one that the form showed, the exact time of expiry stays as it is.
#[server(prefix = "/console", endpoint = "update-grant")]
pub async fn update_grant(
    organization: String,
    id: String,
    role: Option<String>,
    #[server(default)] expires_at: String,
    #[server(default)] shown_day: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let expires_at =
        (expires_at != shown_day).then(|| end_of_day("expires_at", &expires_at)).transpose()?;
    Ok(granted(
        &service
            .update_grant(&caller, &organization, &id, GrantUpdate { role, expires_at })
            .await?,
    ))
}

impl Content for GrantForm {
    fn title(&self) -> String {
        format!("Access to {}", self.grant.resource.name)
    }

    fn view(self) -> AnyView {
        let grant = self.grant;
        let day = grant.expires_at.map(|at| at.date_naive().to_string()).unwrap_or_default();
        let form = Form::new::<UpdateGrant>().with("id", &grant.id).with("shown_day", &day);
        let form = form.returning_to(origin());
        let given = format!("Given by {} on {}.", grant.granted_by, date(grant.granted_at));
        let role = form.field("role", "Role").value(&grant.role.name).hint(&given).focused();
        let fields = vec![
            chosen(&grant.subject, None),
            Outlook::beside(role.radios(self.roles.choices), &self.outlooks),
            expiry_field(form, &day),
        ];
        let label = if grant.is_block { "Lift block" } else { "Revoke" };
        let revoke = danger_button(label, &here().dialog_for("revoke", &grant.id));
        form.dialog_with(fields, Some(revoke), form.button("button primary", "Save"))
    }
}
