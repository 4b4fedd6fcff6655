//! Signing in and out.

use crate::{prelude::*, routes};

/// The accounts to pick from; none outside development.
#[derive(Serialize, Deserialize)]
pub struct Accounts(Option<Page<Profile>>);

#[server(prefix = "/console", endpoint = "accounts", input = GetUrl)]
pub async fn load_accounts(at: Address) -> Result<Accounts, Failure> {
    let query = ListQuery { limit: Some(SUGGESTION_COUNT), ..listing(&at) };
    Ok(Accounts(if_visible(visit()?.service.dev_accounts(&query).await)?))
}

#[server(prefix = "/console", endpoint = "sign-in")]
pub async fn sign_in(
    email: String,
    name: Option<String>,
    next: Option<String>,
) -> Result<Done, Failure> {
    let visit = visit()?;
    let name = name.as_deref().and_then(given);
    let session = visit.service.dev_sign_in(DevSignIn { email, name }).await?;
    if let Some(earlier) = &visit.token {
        visit.service.sign_out(earlier).await?;
    }
    visit.set_cookie(visit.service.session_cookie(&session));
    Ok(Done::default().at(Address::parse(whocan_service::local_path(next.as_deref()))))
}

#[server(prefix = "/console", endpoint = "sign-out")]
pub async fn sign_out() -> Result<Done, Failure> {
    let visit = visit()?;
    let elsewhere = match &visit.token {
        Some(token) => visit.service.sign_out_at_provider(token).await?,
        None => None,
    };
    visit.set_cookie(visit.service.ended_session_cookie());
    Ok(Done { elsewhere, ..Done::default() })
}

impl Content for Accounts {
    fn title(&self) -> String {
        "Sign in".into()
    }

    fn view(self) -> AnyView {
        let failure =
            shown::<Problem>().map(|problem| callout(Tone::Danger, prose(&problem.detail)));
        let provider = frame().has_provider.then(|| {
            views![
                paragraph("Use the account that your organization gave you."),
                primary_button("lock", "Continue to sign in", &routes::departure(&here()))
            ]
        });
        let picker = self.0.map(|accounts| sign_in_choices(!accounts.items.is_empty()));
        let advice = (provider.is_none() && picker.is_none()).then(what_to_set);
        view! { <div class="card"><h1>"Sign in"</h1> {failure} {provider} {picker} {advice}</div> }
            .into_any()
    }
}

fn what_to_set() -> AnyView {
    let settings =
        ["OIDC_ISSUER", "OIDC_CLIENT_ID", "OIDC_CLIENT_SECRET", "OPERATORS", "PUBLIC_URL"];
    let setting = |name| view! { <li>{code(&format!("WHOCAN_{name}"))}</li> };
    view! {
        <p class="paragraph">
            "This server has no way to sign in, so only " {link("its API", &Address::parse("/docs"))}
            " can be used. To connect an OpenID Connect provider, set:"
        </p>
        <ul class="bullets">{settings.map(setting)}</ul>
        {paragraph("To try the console without one, run `whocan serve --dev`.")}
    }
    .into_any()
}

fn sign_in_choices(has_accounts: bool) -> AnyView {
    let here = here();
    let form = Form::new::<SignIn>().with("next", here.get("next").unwrap_or_default());
    let invited = here.get("email");
    let email = form.field("email", "E-mail address").placeholder("you@example.com");
    let email = email.value(invited.unwrap_or_default()).email();
    let name = form.field("name", "Name").placeholder("For a new account").text();
    let fields = columns(vec![email, name]);
    let typed =
        form.view(stack(views![fields, form.alert(), form.button("button primary", "Sign in")]));
    let picker = (has_accounts || here.get("q").is_some()).then(|| {
        let rule = view! { <p class="rule">"or pick an account"</p> };
        views![rule, filters("Search accounts", vec![]), results(accounts)]
    });
    let note = view! {
        <p class="paragraph">
            "This is development mode: be anyone, with no password. Mail goes to the "
            {link("inbox", &Address::parse("/inbox"))} "."
        </p>
    };
    views![note, typed, picker].into_any()
}

fn accounts(Accounts(accounts): Accounts) -> AnyView {
    let next = here().get("next").unwrap_or_default().to_owned();
    let account = |profile: Profile| {
        let Profile { person, organizations } = profile;
        let standing = match (person.platform_role, organizations.first()) {
            (Some(role), _) => platform_label(role).to_owned(),
            (None, Some(held)) => format!("{}, {}", held.role.label(), held.organization_name),
            (None, None) => String::new(),
        };
        let content = view! {
            <button class="suggestion">{entity_at(&person_entity(&person), None)} {muted(&standing)}</button>
        };
        let form =
            Form::inline::<SignIn>().with("email", person.email.as_deref()?).with("next", &next);
        Some(view! { <li>{form.view(content.into_any())}</li> })
    };
    let items: Vec<_> =
        accounts.unwrap_or_default().items.into_iter().filter_map(account).collect();
    if items.is_empty() {
        return no_rows("No account matches. Type a new address above to make one.");
    }
    view! { <ul class="suggestions" aria-label="Accounts">{items}</ul> }.into_any()
}
