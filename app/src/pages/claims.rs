//! What the identity provider said about a person, and what came of it.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct ClaimsPage {
    person: Person,
    identity: Option<ProviderIdentity>,
}

#[server(prefix = "/console", endpoint = "claims", input = GetUrl)]
pub async fn load_claims(at: Address) -> Result<ClaimsPage, Failure> {
    let (service, caller) = session()?;
    let person = service.profile(&caller, at.segment(1)).await?.person;
    Ok(ClaimsPage { identity: if_visible(service.identity(&caller, &person.id).await)?, person })
}

#[server(prefix = "/console", endpoint = "end-sessions-of")]
pub async fn end_sessions_of(person: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.end_sessions_of(&caller, &person).await?;
    Ok(Done::saying("They are signed out everywhere."))
}

impl Content for ClaimsPage {
    fn title(&self) -> String {
        format!("Sign-in of {}", self.person.name)
    }

    fn view(self) -> AnyView {
        let Self { person, identity } = self;
        let sign_out = frame().is_operator().then(|| {
            let form = Form::inline::<EndSessionsOf>().with("person", &person.id);
            form.view(form.button("button caution", "Sign out everywhere"))
        });
        let people = Address::parse("/people");
        let heading = Heading::new("Sign-in")
            .under("People", people.clone())
            .under(&person.name, people.join(&person.id))
            .action(sign_out);
        let text = "Their claims appear here once they sign in through the identity provider.";
        let content =
            identity.map_or_else(|| empty("lock", "Never signed in", text, None), received);
        views![heading.view(), content].into_any()
    }
}

pub(super) fn received(identity: ProviderIdentity) -> AnyView {
    let ProviderIdentity { issuer, claims, given, warnings, received_at, .. } = identity;
    let mut outcome: Vec<_> =
        warnings.iter().map(|text| callout(Tone::Warning, prose(text))).collect();
    outcome.push(match given.is_empty() {
        true => no_rows("No rule gives anything for these claims."),
        false => rows(given.into_iter().map(|text| (text.into_any(), ().into_any()))),
    });
    let claim = |(name, value): (&String, &serde_json::Value)| {
        view! { <dt>{name.clone()}</dt> <dd>{code(&value.to_string())}</dd> }
    };
    let said = view! {
        <p class="paragraph">"From " {code(&issuer)} ", " {time(received_at)} "."</p>
        <dl class="definitions claims">{claims.iter().map(claim).collect_view()}</dl>
    };
    views![
        section("Given at sign-in", None, stack(outcome)),
        section("Claims received", None, stack(views![said]))
    ]
    .into_any()
}
