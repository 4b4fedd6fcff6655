//! When someone gained and lost access to a resource, and which change did it.

use super::why;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct TimelinePage(Timeline);

#[server(prefix = "/console", endpoint = "timeline", input = GetUrl)]
pub async fn load_timeline(at: Address) -> Result<TimelinePage, Failure> {
    let (service, caller) = session()?;
    let request =
        TimelineRequest { resource: in_path(at.segment(1))?, subject: in_path(at.segment(3))? };
    let timeline = service.timeline(&caller, request).await?;
    if at.organization().is_some() && timeline.resource.organization.as_deref() != at.organization()
    {
        return Err(crate::failure::no_such_page().into());
    }
    Ok(TimelinePage(timeline))
}

impl Content for TimelinePage {
    fn title(&self) -> String {
        format!("Timeline: {}", why::title(&self.0.subject, &self.0.resource))
    }

    fn view(self) -> AnyView {
        let Timeline { subject, resource, events, more_events, since } = self.0;
        let why = why_page(&resource, &subject.reference);
        let list = match events.as_slice() {
            [] => empty("history", "Nothing has changed", "They have neither gained nor lost a permission here.", None),
            all => view! { <ol class="timeline">{all.iter().map(|it| event(it, &why)).collect_view()}</ol> }.into_any(),
        };
        let start = match since {
            _ if more_events => Some("There are earlier changes than these.".to_owned()),
            since => since.map(|at| format!("History before {} is not kept.", date(at))),
        };
        views![why::heading(&subject, &resource, false), list, start.map(|text| muted(&text))]
            .into_any()
    }
}

fn event(event: &TimelineEvent, why: &Address) -> AnyView {
    let by = event.by.as_deref().unwrap_or("Someone in another organization");
    let (cause, moment) = match event.cause {
        Cause::Change => (format!("{by} made a change."), AsOf::Revision(event.revision)),
        Cause::Model => (format!("{by} changed the model."), AsOf::Revision(event.revision)),
        Cause::Expiry => ("A role expired.".to_owned(), AsOf::Time(event.at)),
    };
    let turn = |tone, word, permissions: &[Labelled]| {
        (!permissions.is_empty())
            .then(|| badge(tone, &format!("{word} {}", permission_list(permissions))))
    };
    let steps = [("Ended", &event.removed), ("Began", &event.added)].into_iter().flat_map(
        |(word, steps)| {
            steps.iter().map(move |step| view! { <li>{muted(word)} {sentence(&step.text)}</li> })
        },
    );
    let exact = event.at.to_rfc3339();
    view! {
        <li class=if event.gained.is_empty() { "loss" } else { "gain" }>
            <header>
                {badges(views![turn(Tone::Success, "Gained", &event.gained), turn(Tone::Danger, "Lost", &event.lost)])}
                <span class="grow">{cause}</span>
                <a class="link" href=why.with("as_of", &moment.to_string()).to_string()>
                    {format!("{}, {} UTC", date(event.at), exact.get(11..16).unwrap_or_default())}
                </a>
            </header>
            <ul>{steps.collect_view()}</ul>
        </li>
    }
    .into_any()
}
