//! The backend that decides, its shadow, and switching between them.

use super::{client_credentials::ClientFields, why::verdict};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Backends(Vec<BackendStatus>);

#[server(prefix = "/console", endpoint = "backends", input = GetUrl)]
pub async fn load_backends(at: Address) -> Result<Backends, Failure> {
    _ = at;
    let (service, caller) = session()?;
    Ok(Backends(service.backends(&caller).await?.items))
}

impl Content for Backends {
    fn title(&self) -> String {
        "Backends".into()
    }

    fn view(self) -> AnyView {
        let heading = Heading::new("Backends")
            .says("The primary makes the decisions. A shadow is kept ready to take over.")
            .action(button("", "Refresh", &here().page()));
        let attach = frame()
            .is_operator()
            .then(|| primary_button("plus", "Attach a shadow", &here().dialog("attach")));
        let text = "To move to another backend, attach it as a shadow. It gets every change and a sample of the checks, until you promote it.";
        let no_shadow = (self.0.len() == 1).then(|| empty("server", "No shadow", text, attach));
        views![heading.view(), self.0.into_iter().map(card).collect_view(), no_shadow].into_any()
    }
}

fn health(status: &BackendStatus) -> AnyView {
    match status.health {
        BackendHealth::Healthy => badge(Tone::Success, "Healthy"),
        BackendHealth::CatchingUp => badge(Tone::Warning, "Catching up"),
        BackendHealth::Down => badge(Tone::Danger, "Down"),
    }
}

fn card(status: BackendStatus) -> AnyView {
    let (here, is_shadow) = (here(), status.role == BackendRole::Shadow);
    let role =
        if is_shadow { badge(Tone::Neutral, "Shadow") } else { badge(Tone::Accent, "Primary") };
    let drift =
        status.url.is_some().then(|| button("search", "Look for drift", &here.join(&status.id)));
    let switches = (is_shadow && frame().is_operator()).then(|| {
        [
            danger_button("Detach", &here.dialog_for("detach", &status.id)),
            primary_button("", "Promote", &here.dialog_for("promote", &status.id)),
        ]
    });
    let label = status.kind.label();
    view! {
        <section class="backend" aria-label=label>
            <header>
                {symbol_avatar("avatar square", "server")}
                <h2>{label}</h2>
                <div class="grow">{badges(vec![role, health(&status)])}</div>
                <div class="actions">{drift} {switches}</div>
            </header>
            {facts(&status)}
            {(status.refusal_count > 0).then(|| refusals(&status))}
            {(is_shadow && !status.disagreements.is_empty()).then(|| disagreements(&status.disagreements))}
        </section>
    }
    .into_any()
}

fn facts(status: &BackendStatus) -> AnyView {
    let lag = match status.lag {
        0 => format!("None: it has revision {}", number(status.revision)),
        lag => format!("{} behind", count(lag, "change", "changes")),
    };
    let mut facts = Vec::new();
    facts.extend(status.url.as_deref().map(|url| ("Address", code(url))));
    facts.extend(status.store.as_deref().map(|store| ("Store", copyable(store))));
    facts.push(("Lag", lag.into_any()));
    if status.role == BackendRole::Shadow {
        let outcome =
            if status.compared > 0 && status.disagreements.is_empty() { ", all alike" } else { "" };
        facts.push((
            "Compared",
            (count(status.compared, "live check", "live checks") + outcome).into_any(),
        ));
    }
    if let Some((error, at)) = status.last_error.as_deref().zip(status.last_error_at) {
        facts.push((
            "Last error",
            view! { {prose(error)} " " <span class="muted">{time(at)}</span> }.into_any(),
        ));
    }
    definitions(facts)
}

fn refusals(status: &BackendStatus) -> AnyView {
    let text = format!(
        "It refused {}. Later changes go on, and nothing is allowed that Whocan would deny. Repairing the drift sends them again.",
        count(status.refusal_count, "change", "changes")
    );
    let row = |it: &Refusal| views![code(&it.what), it.reason.clone(), time(it.at)];
    let list = table(&["Change", "Reason", "When"], status.refusals.iter().map(row).collect());
    stack(vec![callout(Tone::Warning, prose(&text)), list])
}

fn disagreements(found: &[Disagreement]) -> AnyView {
    let row = |it: &Disagreement| {
        let CheckRequest { subject, permission, resource, .. } = &it.check;
        let shadow = it.shadow.map_or_else(|| badge(Tone::Danger, "Failed"), verdict);
        views![
            code(&format!("{resource}#{permission}@{subject}")),
            verdict(it.primary),
            shadow,
            time(it.at)
        ]
    };
    let list = table(&["Check", "Primary", "Shadow", "When"], found.iter().map(row).collect());
    section("Disagreements", None, list)
}

#[derive(Deserialize)]
pub struct Attachment;

#[server(prefix = "/console", endpoint = "attach-shadow")]
pub async fn attach_shadow(
    kind: BackendKind,
    url: Option<String>,
    token: Option<String>,
    store: Option<String>,
    client: Option<ClientFields>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let client_credentials = client.and_then(ClientFields::credentials);
    let address = BackendAddress { kind, url, token, store, client_credentials };
    service.attach_shadow(&caller, address).await?;
    Ok(Done::saying("The shadow is attached, and is being filled."))
}

impl Content for Attachment {
    fn title(&self) -> String {
        "Attach a shadow".into()
    }

    fn view(self) -> AnyView {
        let form = Form::new::<AttachShadow>();
        let kinds = [
            ("spicedb", BackendKind::SpiceDb),
            ("openfga", BackendKind::OpenFga),
            ("builtin", BackendKind::Builtin),
        ];
        let kinds = kinds.map(|(value, kind)| Choice::new(value, kind.label()));
        let fields = vec![
            form.field("kind", "Backend").select(kinds.into()),
            form.field("url", "Address")
                .placeholder("https://spicedb.example.com:50051")
                .hint("SpiceDB’s gRPC port or OpenFGA’s HTTP port. The built-in engine needs none.")
                .text(),
            form.field("token", "Token")
                .hint("Kept in Whocan’s database, and never shown again.")
                .secret(),
            form.field("store", "Store").hint("For OpenFGA, if it has more than one.").text(),
            ClientFields::view(form),
        ];
        form.dialog(fields, "Attach")
    }
}

/// Promoting the shadow, or detaching it.
#[derive(Deserialize)]
pub struct Switch;

#[server(prefix = "/console", endpoint = "promote-backend")]
pub async fn promote_backend(backend: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.promote_backend(&caller, &backend).await?;
    Ok(Done::saying("The shadow is now the primary."))
}

#[server(prefix = "/console", endpoint = "detach-backend")]
pub async fn detach_backend(backend: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.detach_backend(&caller, &backend).await?;
    Ok(Done::saying("The shadow was detached."))
}

impl Content for Switch {
    fn title(&self) -> String {
        if here().has("dialog", "promote") { "Promote the shadow?" } else { "Detach the shadow?" }
            .into()
    }

    fn view(self) -> AnyView {
        let here = here();
        let id = here.get("item").unwrap_or_default();
        if here.has("dialog", "promote") {
            let effect = "It is compared with Whocan once more, and then makes every decision. The present primary becomes the shadow, so you can switch back.";
            return Form::new::<PromoteBackend>()
                .with("backend", id)
                .dialog(vec![paragraph(effect)], "Promote");
        }
        let effect = "It gets no more changes. What it holds stays there, so an application that still asks it will miss later revokes.";
        Form::new::<DetachBackend>()
            .with("backend", id)
            .confirmation(vec![paragraph(effect)], "Detach")
    }
}
