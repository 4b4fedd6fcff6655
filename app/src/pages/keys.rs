//! The API keys of an organization, or of the deployment.

use std::collections::BTreeMap;

use crate::prelude::*;

const SCOPES: [(Scope, &str, &str); 3] = [
    (Scope::Check, "Check", "Ask who can do what: checks and lookups."),
    (Scope::Read, "Read", "Read people, groups, grants, explanations and the audit log."),
    (Scope::Write, "Write", "Change people, groups, resources and relationships."),
];

#[derive(Serialize, Deserialize)]
pub struct Keys(Page<ApiKey>);

#[server(prefix = "/console", endpoint = "keys", input = GetUrl)]
pub async fn load_keys(at: Address) -> Result<Keys, Failure> {
    let (service, caller) = session()?;
    Ok(Keys(service.keys(&caller, at.organization(), &listing(&at)).await?))
}

#[server(prefix = "/console", endpoint = "create-key")]
pub async fn create_key(
    organization: Option<String>,
    name: String,
    #[server(default)] scopes: BTreeMap<String, Scope>,
    #[server(default)] expires_at: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let (scopes, expires_at) =
        (scopes.into_values().collect(), end_of_day("expires_at", &expires_at)?);
    let new = NewApiKey { name, scopes, expires_at };
    Ok(Done::showing(&service.create_key(&caller, organization.as_deref(), new).await?))
}

#[server(prefix = "/console", endpoint = "rotate-key")]
pub async fn rotate_key(
    organization: Option<String>,
    id: String,
    overlap_seconds: u32,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let rotation = KeyRotation { overlap_seconds: Some(overlap_seconds), expires_at: None };
    Ok(Done::showing(&service.rotate_key(&caller, organization.as_deref(), &id, rotation).await?))
}

#[server(prefix = "/console", endpoint = "revoke-key")]
pub async fn revoke_key(organization: Option<String>, id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.revoke_key(&caller, organization.as_deref(), &id).await?;
    Ok(Done::saying("The key no longer works."))
}

fn may_keep_keys() -> bool {
    if here().organization().is_some() { frame().can().own } else { frame().is_operator() }
}

impl Content for Keys {
    fn title(&self) -> String {
        if here().organization().is_some() { "API keys" } else { "Deployment keys" }.into()
    }

    fn view(self) -> AnyView {
        let about = match here().organization() {
            Some(_) => {
                format!("For applications that work within {}.", frame().organization_name())
            }
            None => "For applications that work across all organizations.".to_owned(),
        };
        let new = may_keep_keys().then(|| primary_button("plus", "New key", &here().dialog("new")));
        let heading = Heading::new(&self.title()).says(&about).action(new);
        views![heading.view(), shown().map(secret), filters("Search keys", vec![]), results(list)]
            .into_any()
    }
}

fn secret(key: ApiKey) -> AnyView {
    let title = format!("Copy the key {} now. It is not shown again.", key.name);
    shown_once(&title, &key.secret.unwrap_or_default(), "Send it as `Authorization: Bearer`.")
}

fn list(Keys(page): Keys) -> AnyView {
    let row = |key: ApiKey| {
        let origin =
            views![format!("…{} · By {}, ", key.ends_with, key.creator_name), time(key.created_at)];
        let scopes = SCOPES.iter().filter(|(scope, ..)| key.scopes.contains(scope));
        let status = match (key.status, key.expires_at) {
            (KeyStatus::Suspended, _) => badges(views![
                badge(Tone::Danger, "Suspended"),
                view! { <small>"its creator lost the right to it"</small> }
            ]),
            (_, Some(end)) => expiry(end),
            (_, None) => badge(Tone::Success, "Active"),
        };
        let action =
            |label, dialog| row_button(label, &key.name, &here().dialog_for(dialog, &key.id));
        views![
            identity(
                symbol_avatar("avatar", "key"),
                name_link(&key.name, None),
                Some(origin.into_any())
            ),
            badges(scopes.map(|(_, label, _)| badge(Tone::Neutral, label)).collect()),
            status,
            key.last_used_at.map_or_else(|| muted("Never used"), time),
            may_keep_keys().then(|| [action("Rotate", "rotate"), action("Revoke", "revoke-key")]),
        ]
    };
    let text = "A key lets an application ask who can do what, without a person signing in.";
    let nothing = empty("key", "No keys yet", text, None);
    paged_table(&["Key", "Scopes", "Status", "Last used", ""], page.map(row), nothing)
}

#[derive(Serialize, Deserialize)]
pub struct NewKeyForm;

impl Content for NewKeyForm {
    fn title(&self) -> String {
        "New key".into()
    }

    fn view(self) -> AnyView {
        let form = Form::new::<CreateKey>();
        let name = form.field("name", "Name").placeholder("What will use it").focused().text();
        let choices =
            SCOPES.map(|(scope, label, about)| Choice::new(scope.as_str(), label).described(about));
        let scopes = form
            .field("scopes", "Scopes")
            .checkboxes(choices.into(), &[Scope::Check.as_str().into()]);
        let hint = "Optional. The key also stops if you lose the role that lets you make it.";
        let expires = form.field("expires_at", "Expires").hint(hint).date();
        form.dialog(vec![name, scopes, expires], "Create key")
    }
}

/// For rotating or revoking.
#[derive(Serialize, Deserialize)]
pub struct KeyForm(ApiKey);

#[server(prefix = "/console", endpoint = "key-form", input = GetUrl)]
pub async fn load_key_form(at: Address) -> Result<KeyForm, Failure> {
    let (service, caller) = session()?;
    Ok(KeyForm(service.key(&caller, at.organization(), item(&at)).await?))
}

impl Content for KeyForm {
    fn title(&self) -> String {
        format!(
            "{} {}",
            if here().has("dialog", "rotate") { "Rotate" } else { "Revoke" },
            self.0.name
        )
    }

    fn view(self) -> AnyView {
        let ApiKey { id, ends_with, .. } = self.0;
        if !here().has("dialog", "rotate") {
            let text = format!(
                "The key that ends in `{ends_with}` stops working at once. This cannot be undone."
            );
            return Form::new::<RevokeKey>()
                .with("id", &id)
                .confirmation(vec![paragraph(&text)], "Revoke key");
        }
        let form = Form::new::<RotateKey>().with("id", &id);
        let text = format!(
            "You get a new key with the same scopes, in place of the one that ends in `{ends_with}`."
        );
        let times = [
            ("0", "At once"),
            ("3600", "In an hour"),
            ("86400", "In a day"),
            ("604800", "In a week"),
        ];
        let choices = times.map(|(seconds, label)| Choice::new(seconds, label));
        let overlap = form
            .field("overlap_seconds", "The old key stops working")
            .value("86400")
            .radios(choices.into());
        form.dialog(vec![paragraph(&text), overlap], "Rotate key")
    }
}
