//! Why someone can, or cannot, do each thing to a resource.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Why(AccessExplanation);

#[server(prefix = "/console", endpoint = "why", input = GetUrl)]
pub async fn load_why(at: Address) -> Result<Why, Failure> {
    let (service, caller) = session()?;
    let (resource, subject) = (in_path(at.segment(1))?, in_path(at.segment(3))?);
    Ok(Why(service.explain_access(&caller, at.organization(), &subject, &resource).await?))
}

impl Content for Why {
    fn title(&self) -> String {
        let AccessExplanation { subject, resource, .. } = &self.0;
        format!("What {} can do with {}", subject.name, resource.name)
    }

    fn view(self) -> AnyView {
        let (title, here, frame) = (self.title(), here(), frame());
        let AccessExplanation { subject, resource, mut permissions } = self.0;
        let mut heading =
            Heading::new(&title).says("Each permission, and every path that gives it.");
        if let Some(page) = link_to(&resource) {
            heading = heading.under(&resource.name, page);
        }
        let may_check = frame.can().read || frame.is_staff();
        let other = may_check.then(|| button("help", "Check someone else", &here.dialog("check")));
        permissions.sort_by_key(|explanation| !explanation.allowed);
        let allowed = permissions.iter().filter(|explanation| explanation.allowed).count();
        let tally = format!(
            "{allowed} of {}",
            count(permissions.len() as u64, "permission", "permissions")
        );
        view! {
            {heading.action(other).view()}
            <div class="pair">{entity(&subject)} <span class="pair-link">{tally}</span> {entity(&resource)}</div>
            <div class="verdicts">{permissions.iter().map(explanation).collect_view()}</div>
        }
        .into_any()
    }
}

fn look_of(decision: Decision) -> (Tone, &'static str, &'static str) {
    match decision {
        Decision::Allowed => (Tone::Success, "check", "Allowed"),
        Decision::Conditional => (Tone::Warning, "help", "Conditional"),
        Decision::Denied => (Tone::Neutral, "x", "Denied"),
    }
}

pub(super) fn verdict(decision: Decision) -> AnyView {
    let (tone, symbol, word) = look_of(decision);
    view! { <span class=tone.class("badge")>{icon(symbol)} {word}</span> }.into_any()
}

fn explanation(explanation: &Explanation) -> AnyView {
    let paths = explanation
        .paths
        .iter()
        .map(|path| way(&path.text, path.expires_at.map(expiry), &path.relationships));
    let reasons = explanation
        .reasons
        .iter()
        .map(|it| way(&it.text, reason_badge(it.code), &it.relationships));
    let more = explanation.more_paths.then(|| muted("There are more paths than these."));
    // Each path and reason is a whole sentence, so the summary would only repeat them.
    let has_details = !explanation.paths.is_empty() || !explanation.reasons.is_empty();
    let summary = (!has_details).then(|| paragraph(&explanation.summary));
    let label = explanation.permission.label.clone();
    view! {
        <section class=look_of(explanation.decision).0.class("verdict") aria-label=label.clone()>
            <header><h2>{label.clone()}</h2> {verdict(explanation.decision)}</header>
            <div>
                {explanation.disagreement.as_deref().map(|text| callout(Tone::Warning, prose(text)))}
                {summary}
                <ul class="ways">{paths.chain(reasons).collect_view()}</ul>
                {more}
            </div>
        </section>
    }
    .into_any()
}

fn reason_badge(code: ReasonCode) -> Option<AnyView> {
    let (tone, label) = match code {
        ReasonCode::NoGrant => return None,
        ReasonCode::Expired => (Tone::Warning, "Expired"),
        ReasonCode::Blocked => (Tone::Danger, "Blocked"),
        ReasonCode::RequirementMissing => (Tone::Warning, "Requirement missing"),
        ReasonCode::ConditionFalse => (Tone::Warning, "Condition not met"),
        ReasonCode::ContextMissing => (Tone::Warning, "Context missing"),
    };
    Some(badge(tone, label))
}

/// A sentence, with the relationships behind it one click away.
fn way(text: &Sentence, mark: Option<AnyView>, relationships: &[Relationship]) -> AnyView {
    let lines = relationships.iter().map(|held| copyable(&held.key.to_string())).collect_view();
    let size = count(relationships.len() as u64, "relationship", "relationships");
    let ids = (!relationships.is_empty()).then(
        || view! { <details class="ids"><summary>{size}</summary> <div>{lines}</div></details> },
    );
    view! { <li><div>{sentence(text)} " " {mark}</div> {ids}</li> }.into_any()
}

/// Picks whichever of a person and a resource the page below does not give.
#[derive(Serialize, Deserialize)]
pub struct Check {
    wants_resource: bool,
    found: Vec<(Entity, Address)>,
}

#[server(prefix = "/console", endpoint = "check-form", input = GetUrl)]
pub async fn load_check(at: Address) -> Result<Check, Failure> {
    let (service, caller) = session()?;
    let wants_resource = at.segment(0) == "people";
    let matches = match at.organization() {
        Some(organization) if wants_resource => {
            let page = service
                .resources(&caller, organization, &Default::default(), &finding(&at))
                .await?;
            page.items.iter().map(resource_entity).collect()
        }
        Some(organization) => {
            let page =
                service.members(&caller, organization, &Default::default(), &finding(&at)).await?;
            page.items.iter().map(|member| person_entity(&member.person)).collect()
        }
        None => {
            let found = service.search(&caller, None, sought(&at)).await?;
            if wants_resource { found.resources } else { found.people }
        }
    };
    let person_type = service.bindings(&caller).await?.person;
    let person = format!("{person_type}:{}", at.segment(1));
    let next = |entity: Entity| {
        let page = if wants_resource {
            why_page(&entity, &in_path(&person)?)
        } else if item(&at).is_empty() {
            at.section("people").join(&entity.id).dialog("check")
        } else {
            at.section("resources").join(item(&at)).join("why").join(entity.reference.as_str())
        };
        Ok((entity, page))
    };
    let found = matches.into_iter().map(next).collect::<Result<_, Problem>>()?;
    Ok(Check { wants_resource, found })
}

impl Content for Check {
    fn title(&self) -> String {
        if self.wants_resource { "Check access to what?" } else { "Check whose access?" }.into()
    }

    fn view(self) -> AnyView {
        let found = dialog_results(|Self { found, .. }| {
            suggestions(
                found.iter().map(|(it, page)| suggestion(entity_at(it, None), page)).collect(),
            )
        });
        views![picker(if self.wants_resource { "Find a resource" } else { "Find a person" }), found]
            .into_any()
    }
}
