//! One's own account: where one is signed in, and what the identity provider said.

use super::claims::received;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Account {
    person: Person,
    sessions: Page<Session>,
    identity: Option<ProviderIdentity>,
}

#[server(prefix = "/console", endpoint = "account", input = GetUrl)]
pub async fn load_account(at: Address) -> Result<Account, Failure> {
    let (service, caller) = session()?;
    let person = service.me(&caller).await?.person;
    let identity = if_visible(service.identity(&caller, &person.id).await)?;
    Ok(Account { sessions: service.sessions(&caller, &listing(&at)).await?, person, identity })
}

#[server(prefix = "/console", endpoint = "end-session")]
pub async fn end_session(id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.end_session(&caller, &id).await?;
    Ok(Done::saying("That browser is signed out."))
}

#[server(prefix = "/console", endpoint = "end-other-sessions")]
pub async fn end_other_sessions() -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.end_other_sessions(&caller).await?;
    Ok(Done::saying("Every other browser is signed out."))
}

impl Content for Account {
    fn title(&self) -> String {
        "Your account".into()
    }

    fn view(self) -> AnyView {
        let Self { person, sessions, identity } = self;
        let heading = Heading::of(&person_entity(&person))
            .detail(person.platform_role.map(|role| badge(Tone::Success, platform_label(role))))
            .says(person.email.as_deref().unwrap_or("No verified address"))
            .detail(copyable(person.subject.as_str()));
        let end_others = sessions.items.iter().any(|it| !it.is_current).then(|| {
            let form = Form::inline::<EndOtherSessions>();
            form.view(form.button("button", "Sign out everywhere else"))
        });
        let headings = ["Browser", "Signed in", "Last used", ""];
        let list = paged_table(&headings, sessions.map(row), no_rows("You are signed in nowhere."));
        views![heading.view(), section("Sessions", end_others, list), identity.map(received)]
            .into_any()
    }
}

fn row(session: Session) -> Vec<AnyView> {
    let name = name_link(&browser_name(session.user_agent.as_deref().unwrap_or_default()), None);
    let action = match session.is_current {
        true => badge(Tone::Success, "This browser"),
        false => {
            let form = Form::inline::<EndSession>().with("id", &session.id);
            form.view(form.button("button quiet", "Sign out"))
        }
    };
    vec![
        identity(symbol_avatar("avatar", "globe"), name, session.address.map(IntoAny::into_any)),
        time(session.created_at),
        time(session.last_used_at),
        action,
    ]
}

/// Each browser's text names those that it grew out of, so the most particular is sought first.
fn browser_name(user_agent: &str) -> String {
    let among = |known: &[(&str, &'static str)]| {
        known.iter().find(|(sign, _)| user_agent.contains(sign)).map(|(_, name)| *name)
    };
    let browser = among(&[
        ("Edg", "Edge"),
        ("OPR/", "Opera"),
        ("Firefox/", "Firefox"),
        ("FxiOS", "Firefox"),
        ("Chrome/", "Chrome"),
        ("CriOS", "Chrome"),
        ("Safari/", "Safari"),
    ]);
    let system = among(&[
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Android", "Android"),
        ("Windows", "Windows"),
        ("Mac OS", "macOS"),
        ("CrOS", "ChromeOS"),
        ("Linux", "Linux"),
    ]);
    let browser = browser.unwrap_or("A browser");
    system.map_or_else(|| browser.to_owned(), |system| format!("{browser} on {system}"))
}
