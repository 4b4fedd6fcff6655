//! The backend that decides, its shadow, and switching between them.

use super::{client_credentials::ClientFields, why::verdict};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Backends(BackendList);

#[server(prefix = "/console", endpoint = "backends", input = GetUrl)]
pub async fn load_backends(at: Address) -> Result<Backends, Failure> {
    _ = at;
    let (service, caller) = session()?;
    Ok(Backends(service.backends(&caller).await?))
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
        let no_shadow =
            (self.0.items.len() == 1).then(|| empty("server", "No shadow", text, attach));
        let rollback = self.0.database_rollback_at.map(|at| {
            let text = view! {
                "Whocan’s own database went back to an earlier state, as after a failover or a restore. This was noticed "
                {time(at)} ". Changes made just before then may be lost, so make any recent revokes again."
            };
            view! {
                <section class="backend" aria-label="Whocan’s database">
                    {callout(Tone::Warning, text.into_any())}
                </section>
            }
        });
        let cards = self.0.items.into_iter().map(card).collect_view();
        views![heading.view(), rollback, cards, no_shadow].into_any()
    }
}

fn health(status: &BackendStatus) -> AnyView {
    match status.health {
        BackendHealth::Healthy => badge(Tone::Success, "Healthy"),
        BackendHealth::CatchingUp => badge(Tone::Warning, "Catching up"),
        BackendHealth::Down => badge(Tone::Danger, "Down"),
    }
}

fn following_badge(following: &Following) -> Option<AnyView> {
    match following.state {
        FollowingState::Feed => None,
        FollowingState::Comparing => Some(badge(Tone::Warning, "No change feed")),
        FollowingState::Failing => Some(badge(Tone::Warning, "Not following")),
    }
}

fn following(following: &Following) -> AnyView {
    let text = match following.state {
        FollowingState::Feed => "Read from its change feed.",
        FollowingState::Comparing => {
            "Found by comparing everything on a timer, which is slower. Its change feed does not work:"
        }
        FollowingState::Failing => "Not being taken in just now:",
    };
    let is_switched_off = following.error.as_ref().is_some_and(|it| it.contains("WatchService"));
    let cure = is_switched_off
        .then(|| prose(" Set `track_commit_timestamp = on` in SpiceDB’s PostgreSQL."));
    view! { {text} " " {following.error.as_deref().map(prose)} {cure} }.into_any()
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
    let attention = (status.refusal_count > 0).then(|| badge(Tone::Warning, "Needs an operator"));
    let label = status.kind.label();
    view! {
        <section class="backend" aria-label=label>
            <header>
                {symbol_avatar("avatar square", "server")}
                <h2>{label}</h2>
                <div class="grow">{badges(views![role, health(&status), status.following.as_ref().and_then(following_badge), attention])}</div>
                <div class="actions">{drift} {switches}</div>
            </header>
            {facts(&status)}
            {rollbacks(&status)}
            {refusals(&status, true)}
            {refusals(&status, false)}
            {ignored(&status.ignored)}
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
    facts.extend(status.model_id.as_deref().map(|id| ("Model id to pin", copyable(id))));
    facts.push(("Lag", lag.into_any()));
    if let Some(state) = &status.following {
        facts.push(("Others’ changes", following(state)));
        facts.extend(state.compared_at.map(|at| ("Last compared", time(at))));
    }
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

fn rollbacks(status: &BackendStatus) -> Option<AnyView> {
    let at = status.last_rollback_at?;
    let often = match status.rollbacks {
        0 | 1 => String::new(),
        times => format!(" This has happened {} times in all.", number(times)),
    };
    let text = view! {
        "It went back to an earlier state, as after a restore or a failover. Whocan noticed "
        {time(at)} ", and sent again what it had lost." {often}
    };
    Some(callout(Tone::Neutral, text.into_any()))
}

/// The differences that are held for an operator, or else the changes that the backend refused.
fn refusals(status: &BackendStatus, held: bool) -> Option<AnyView> {
    let found: Vec<_> = status.refusals.iter().filter(|it| it.held == held).collect();
    if found.is_empty() {
        return None;
    }
    let more = if status.refusal_count > status.refusals.len() as u64 { "at least " } else { "" };
    let text = match held {
        true => format!(
            "An operator must judge {more}{}. Until then Whocan changes neither side, and allows only what both allow. Look for drift to see the details and choose a side.",
            count(found.len() as u64, "difference", "differences")
        ),
        false => format!(
            "It refused {more}{}. Later changes go on, and nothing is allowed that Whocan would deny. Repairing the drift sends them again.",
            count(found.len() as u64, "change", "changes")
        ),
    };
    let row = |it: &Refusal| views![code(&it.what), prose(&it.reason), time(it.at)];
    let headings = [if held { "Difference" } else { "Change" }, "Reason", "When"];
    let list = table(&headings, found.into_iter().map(row).collect());
    Some(stack(vec![callout(Tone::Warning, prose(&text)), list]))
}

fn ignored(ignored: &IgnoredRelationships) -> Option<AnyView> {
    (ignored.count > 0).then(|| {
        let text = format!(
            "It stores {} that the model has no place for. Such a relationship gives no access now. If a later model allows it, it counts again, and Whocan takes it in. One that an operator removed with a model is deleted there instead.",
            count(ignored.count, "relationship", "relationships")
        );
        let is_whole = ignored.count == ignored.examples.len() as u64;
        let rows = ignored.examples.iter().map(|key| views![code(key)]).collect();
        let list = table(&[if is_whole { "Relationship" } else { "The first of them" }], rows);
        stack(vec![callout(Tone::Neutral, prose(&text)), list])
    })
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
