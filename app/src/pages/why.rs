//! Why someone can, or cannot, do each thing to a resource.

mod graph;
mod layout;

use super::plans::fixes;
use crate::prelude::*;

/// The start of each parameter that gives a value to the model's conditions.
const CONTEXT: &str = "with.";

#[derive(Serialize, Deserialize)]
pub struct Why {
    explained: AccessExplanation,
    /// Why the values that were given could not be used.
    context_fault: Option<String>,
}

#[server(prefix = "/console", endpoint = "why", input = GetUrl)]
pub async fn load_why(at: Address) -> Result<Why, Failure> {
    let (service, caller) = session()?;
    let (resource, subject, as_of) =
        (in_path(at.segment(1))?, in_path(at.segment(3))?, as_of(&at)?);
    let explain = |context| {
        service.explain_access(&caller, at.organization(), &subject, &resource, context, as_of)
    };
    let value = |text: &str| serde_json::from_str(text).unwrap_or_else(|_| text.into());
    let context: Context =
        supplied(&at).map(|(name, text)| (name.to_owned(), value(text))).collect();
    Ok(match explain(context).await {
        Ok(explained) => Why { explained, context_fault: None },
        Err(problem) if supplied(&at).next().is_none() => return Err(problem.into()),
        Err(problem) => {
            Why { explained: explain(Context::new()).await?, context_fault: Some(problem.detail) }
        }
    })
}

fn supplied(at: &Address) -> impl Iterator<Item = (&str, &str)> {
    at.parameters().filter_map(|(name, value)| Some((name.strip_prefix(CONTEXT)?, value)))
}

pub(super) fn title(subject: &Entity, resource: &Entity) -> String {
    format!("What {} can do with {}", subject.name, resource.name)
}

/// What the explanation and the timeline share.
pub(super) fn heading(subject: &Entity, resource: &Entity, has_access: bool) -> AnyView {
    let (here, frame) = (here(), frame());
    let mut heading = Heading::new(&title(subject, resource));
    if let Some(page) = link_to(resource) {
        heading = heading.under(&resource.name, page);
    }
    let may_check = frame.can().read || frame.is_staff();
    let other = may_check.then(|| button("help", "Check someone else", &here.dialog("check")));
    let is_person = subject.kind == EntityKind::Person;
    let compare = (is_person && frame.can().read)
        .then(|| button("", "Compare", &here.dialog_for("compare", &subject.id)));
    let remove = (is_person && has_access && frame.can().manage).then(|| {
        danger_button("Remove all access", &here.dialog_for("remove-access", &subject.id))
    });
    let parts = [("Why", ""), ("Timeline", "timeline")];
    views![
        heading.action(other).action(compare).action(remove).view(),
        tabs(&why_page(resource, &subject.reference), &parts)
    ]
    .into_any()
}

impl Content for Why {
    fn title(&self) -> String {
        title(&self.explained.subject, &self.explained.resource)
    }

    fn view(self) -> AnyView {
        let AccessExplanation { subject, resource, permissions, .. } = &self.explained;
        let has_access = permissions.iter().any(|it| it.decision != Decision::Denied);
        let here = here();
        let kept = supplied(&here)
            .map(|(name, value)| hidden_input(&format!("{CONTEXT}{name}"), value))
            .collect_view();
        views![
            heading(subject, resource, has_access),
            controls(views![as_of_field(), kept]),
            results(Self::body)
        ]
        .into_any()
    }
}

/// The path that the visitor points at, by its place among all those on the page.
type Lit = RwSignal<Option<usize>>;

impl Why {
    fn body(self) -> AnyView {
        let AccessExplanation { subject, resource, mut permissions, links } = self.explained;
        permissions.sort_by_key(|explanation| !explanation.allowed);
        let allowed = permissions.iter().filter(|explanation| explanation.allowed).count();
        let tally = format!(
            "{allowed} of {}",
            count(permissions.len() as u64, "permission", "permissions")
        );
        let paths: Vec<_> = permissions.iter().flat_map(|it| &it.paths).collect();
        let lit = Lit::new(None);
        let picture = graph::draw(&paths, lit).unwrap_or_else(|| {
            view! { <div class="pair">{entity(&subject)} <span class="pair-link">{tally}</span> {entity(&resource)}</div> }.into_any()
        });
        let mut first_path = 0;
        let verdicts = permissions.iter().map(|it| {
            first_path += it.paths.len();
            explanation(it, first_path - it.paths.len(), lit)
        });
        let verdicts = verdicts.collect_view();
        view! {
            {as_of_banner()}
            {context_form(&permissions, self.context_fault)}
            {picture}
            <div class="verdicts">{verdicts}</div>
            {super::links::covering(&links)}
        }
        .into_any()
    }
}

fn context_form(permissions: &[Explanation], fault: Option<String>) -> Option<AnyView> {
    let here = here();
    let mut names: Vec<&str> =
        permissions.iter().flat_map(|it| &it.missing_context).map(String::as_str).collect();
    names.extend(supplied(&here).map(|(name, _)| name));
    names.sort_unstable();
    names.dedup();
    let field = |name: &&str| {
        let parameter = format!("{CONTEXT}{name}");
        let value = here.get(&parameter).map(str::to_owned);
        view! { <label>{code(name)} <input type="text" name=parameter value=value autocomplete="off" /></label> }
    };
    (!names.is_empty()).then(|| {
        view! {
            <form class="context" action=here.path().to_string() aria-label="Values for conditions">
                {paragraph("Conditions depend on these values. Give them as your application would: `42`, `true`, `[\"a\"]`, or plain text.")}
                <div>
                    {names.iter().map(field).collect_view()}
                    {here.get("as_of").map(|value| hidden_input("as_of", value))}
                    <button class="button">"Explain"</button>
                </div>
                {fault.map(|text| callout(Tone::Danger, prose(&text)))}
            </form>
        }
        .into_any()
    })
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

fn explanation(explanation: &Explanation, first_path: usize, lit: Lit) -> AnyView {
    let paths = explanation.paths.iter().zip(first_path..).map(|(it, place)| path(it, place, lit));
    let reasons = explanation.reasons.iter().map(|it| {
        view! { <li><div>{sentence(&it.text)} " " {reason_badge(it.code)}</div> {ids(&it.relationships)}</li> }.into_any()
    });
    let more = explanation.more_paths.then(|| {
        muted(&format!(
            "These are the {} shortest of at least {} paths.",
            explanation.paths.len(),
            number(explanation.path_count)
        ))
    });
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
                {fixes(&explanation.fixes)}
            </div>
        </section>
    }
    .into_any()
}

fn reason_badge(code: ReasonCode) -> Option<AnyView> {
    let (tone, label) = match code {
        ReasonCode::NoGrant => return None,
        ReasonCode::Expired => (Tone::Warning, "Expired"),
        ReasonCode::Removed => (Tone::Warning, "Removed"),
        ReasonCode::Blocked => (Tone::Danger, "Blocked"),
        ReasonCode::RequirementMissing => (Tone::Warning, "Requirement missing"),
        ReasonCode::ConditionFalse => (Tone::Warning, "Condition not met"),
        ReasonCode::ContextMissing => (Tone::Warning, "Context missing"),
    };
    Some(badge(tone, label))
}

fn path(path: &ExplainedPath, place: usize, lit: Lit) -> AnyView {
    let step = |step: &Step| {
        let origin = step
            .granted_by
            .as_ref()
            .zip(step.granted_at)
            .map(|(by, at)| format!(" · {by}, {}", date(at)));
        let end = step.expires_at.map(|at| format!(", until {}", date(at)));
        view! { <li>{step.text.sentence.clone()} <span>{origin} {end}</span></li> }
    };
    view! {
        <li
            on:mouseenter=move |_| lit.set(Some(place))
            on:mouseleave=move |_| lit.set(None)
            on:focusin=move |_| lit.set(Some(place))
            on:focusout=move |_| lit.set(None)
        >
            <div>{sentence(&path.text)} " " {path.expires_at.map(expiry)}</div>
            <ol class="origins">{path.chains.iter().flatten().map(step).collect_view()}</ol>
            {ids(&path.relationships)}
        </li>
    }
    .into_any()
}

/// The relationships behind a sentence, one click away.
fn ids(relationships: &[Relationship]) -> Option<AnyView> {
    let lines = relationships.iter().map(|held| copyable(&held.key.to_string())).collect_view();
    let size = count(relationships.len() as u64, "relationship", "relationships");
    (!relationships.is_empty()).then(|| {
        view! { <details class="ids"><summary>{size}</summary> <div>{lines}</div></details> }
            .into_any()
    })
}
