//! The audit log of an organization, or of the deployment.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Audit {
    events: Page<AuditEvent>,
    export: Address,
}

/// The filters that name someone or something, each with its label.
const NAMING: [(&str, &str); 3] =
    [("actor", "Actor"), ("person", "Person"), ("resource", "Resource")];
const ACTIONS: [(&str, &str); 12] = [
    ("grant", "Grants"),
    ("link", "Share links"),
    ("connection", "Connections"),
    ("member", "Members"),
    ("group", "Groups"),
    ("resource", "Resources"),
    ("invitation", "Invitations"),
    ("relationships", "Relationships"),
    ("organization", "Organization"),
    ("key", "Keys"),
    ("bundle", "OPA bundles"),
    ("support", "Looks by support"),
];

#[server(prefix = "/console", endpoint = "audit", input = GetUrl)]
pub async fn load_audit(at: Address) -> Result<Audit, Failure> {
    let (service, caller) = session()?;
    let [from, to] = ["from", "to"].map(|name| end_of_day(name, at.get(name).unwrap_or_default()));
    let second = chrono::TimeDelta::seconds(1);
    let filter = AuditFilter {
        actor: parameter(&at, "actor"),
        person: parameter(&at, "person"),
        resource: at.get("resource").map(in_path).transpose()?,
        action: parameter(&at, "action"),
        from: from?.map(|end| end + second - chrono::TimeDelta::days(1)),
        to: to?.map(|end| end + second - chrono::TimeDelta::microseconds(1)),
    };
    let events =
        service.filtered_audit_events(&caller, at.organization(), &filter, &listing(&at)).await?;
    let log = at
        .organization()
        .map_or(vec!["audit-events"], |id| vec!["organizations", id, "audit-events"]);
    Ok(Audit { events, export: export_address(&log, &filter, &at) })
}

/// Picks whom or what to filter by.
#[derive(Serialize, Deserialize)]
pub struct AuditChoice(Vec<Entity>);

#[server(prefix = "/console", endpoint = "audit-filter-form", input = GetUrl)]
pub async fn load_audit_choice(at: Address) -> Result<AuditChoice, Failure> {
    let (service, caller) = session()?;
    let found = service.search(&caller, at.organization(), sought(&at)).await?;
    Ok(AuditChoice(if at.has("item", "resource") {
        [found.resources, found.groups].concat()
    } else {
        found.people
    }))
}

impl Content for AuditChoice {
    fn title(&self) -> String {
        format!("Filter by {}", here().get("item").unwrap_or_default())
    }

    fn view(self) -> AnyView {
        let found = dialog_results(|Self(found)| {
            let here = here();
            let choose = |it: &Entity| {
                let value = if it.kind == EntityKind::Person {
                    Some(it.id.clone())
                } else {
                    it.reference.object().map(String::from)
                };
                let to = here
                    .page()
                    .with("cursor", "")
                    .with(here.get("item").unwrap_or_default(), &value.unwrap_or_default());
                suggestion(entity_at(it, None), &to)
            };
            suggestions(found.iter().map(choose).collect())
        });
        views![picker("Find by name"), found].into_any()
    }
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
        let here = here();
        let mut fields = vec![
            filter(
                "action",
                "Action",
                "Any action",
                ACTIONS.map(|(value, label)| Choice::new(value, label)).into(),
            ),
            date_filter("from", "From"),
            date_filter("to", "To"),
        ];
        fields.extend(
            NAMING.iter().filter_map(|(name, _)| Some(hidden_input(name, here.get(name)?))),
        );
        views![heading.view(), filters("Search the log", fields), results(list)].into_any()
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

fn list(Audit { events, export }: Audit) -> AnyView {
    let here = here();
    let chips = NAMING.map(|(name, label)| match here.get(name) {
        Some(value) => {
            button("x", &format!("{label}: {value}"), &here.with(name, "").with("cursor", ""))
        }
        None => quiet_button("plus", label, &here.dialog_for("filter", name)),
    });
    let bar = view! { <div class="total-line"><div class="actions">{chips}</div> {export_button(&export)}</div> };
    views![bar, event_list(events)].into_any()
}

fn event_list(page: Page<AuditEvent>) -> AnyView {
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
