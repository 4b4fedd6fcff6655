//! The audit log of an organization, or of the deployment.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Audit(Page<AuditEvent>);

#[server(prefix = "/console", endpoint = "audit", input = GetUrl)]
pub async fn load_audit(at: Address) -> Result<Audit, Failure> {
    let (service, caller) = session()?;
    Ok(Audit(service.audit_events(&caller, at.organization(), &listing(&at)).await?))
}

impl Content for Audit {
    fn title(&self) -> String {
        if here().organization().is_some() { "Audit log" } else { "Deployment log" }.into()
    }

    fn view(self) -> AnyView {
        let about = match here().organization() {
            Some(_) => "Every change, and every look by support: who, what and when.",
            None => "What happened outside any one organization.",
        };
        let heading = Heading::new(&self.title()).says(about);
        views![heading.view(), filters("Search the log", vec![]), results(list)].into_any()
    }
}

/// Who did what, as a sentence.
pub(super) fn deed(event: &AuditEvent) -> AnyView {
    let face = match event.actor.kind {
        ActorKind::Person => initials("avatar small", &event.actor.name, 1),
        ActorKind::Key => symbol_avatar("avatar small", "key"),
        ActorKind::External => symbol_avatar("avatar small", "server"),
        ActorKind::System => symbol_avatar("avatar small", "sliders"),
    };
    view! {
        <span class="deed">{face} <span>{name_link(&event.actor.name, None)} " " {prose(&event.summary)}</span></span>
    }
    .into_any()
}

fn list(Audit(page): Audit) -> AnyView {
    if page.items.is_empty() {
        let text = "Changes appear here as they are made.";
        return no_matches()
            .unwrap_or_else(|| empty("history", "Nothing has happened yet", text, None));
    }
    let events = view! { <ul class="events">{page.items.iter().map(event).collect_view()}</ul> };
    views![events, pager(&here(), "cursor", page.next_cursor)].into_any()
}

fn event(event: &AuditEvent) -> AnyView {
    let facts = [
        ("Time", Some(event.at.to_rfc3339_opts(chrono::SecondsFormat::Secs, true))),
        ("Action", Some(event.action.clone())),
        ("Actor", Some(event.actor.id.clone()).filter(|id| !id.is_empty())),
        ("Target", event.target.clone()),
        ("Subject", event.subject.clone()),
        ("Revision", event.revision.map(|revision| revision.to_string())),
        ("Before", event.before.as_ref().map(ToString::to_string)),
        ("After", event.after.as_ref().map(ToString::to_string)),
    ];
    let known = facts.into_iter().filter_map(|(term, value)| Some((term, code(&value?))));
    view! {
        <li>
            <details>
                <summary><span class="grow">{deed(event)}</span> {time(event.at)} {icon("down")}</summary>
                {definitions(known.collect())}
            </details>
        </li>
    }
    .into_any()
}
