//! What a change would do, for the dialog that is about to make it.

use crate::prelude::*;

/// Of an effect's people, and of its resources.
const NAMED: usize = 8;

#[derive(Default, Serialize, Deserialize)]
pub enum Outlook {
    /// There is no change to speak of yet.
    #[default]
    Unasked,
    Known(Simulation),
    /// The change would be refused, or its effect could not be worked out.
    Unknown(String),
}

impl Outlook {
    #[cfg(feature = "ssr")]
    pub async fn of(at: &Address, changes: Vec<Change>) -> Self {
        let request = SimulationRequest {
            organization: at.organization().map(Into::into),
            changes,
            ..Default::default()
        };
        let Ok((service, caller)) = session() else { return Self::Unasked };
        match service.simulate(&caller, request).await {
            Ok(mut simulation) => {
                for effect in &mut simulation.effects {
                    effect.people.truncate(NAMED);
                    effect.resources.truncate(NAMED);
                }
                Self::Known(simulation)
            }
            Err(problem) if problem.code == ProblemCode::Undecidable => {
                Self::Unknown("This affects too many people and resources to list.".into())
            }
            Err(problem) => Self::Unknown(problem.detail),
        }
    }

    #[cfg(feature = "ssr")]
    pub async fn if_any(at: &Address, change: Option<Change>) -> Self {
        match change {
            Some(change) => Self::of(at, vec![change]).await,
            None => Self::Unasked,
        }
    }

    /// One outlook for each of a form's choices.
    #[cfg(feature = "ssr")]
    pub async fn of_each(at: &Address, changes: Vec<Change>) -> Vec<Self> {
        futures::future::join_all(changes.into_iter().map(|change| Self::of(at, vec![change])))
            .await
    }

    pub fn view(&self) -> AnyView {
        let content = match self {
            Self::Unasked => return ().into_any(),
            Self::Unknown(cause) => view! { <p class="muted">{prose(cause)}</p> }.into_any(),
            Self::Known(simulation) => known(simulation),
        };
        view! { <section class="outlook" aria-label="What this changes"><h3>"What this changes"</h3> {content}</section> }.into_any()
    }

    /// Radio buttons, followed by the outlook of whichever is chosen. The style sheet picks it, so
    /// that it needs no script.
    pub fn beside(radios: AnyView, each: &[Self]) -> AnyView {
        let outlooks = each.iter().map(|it| view! { <div>{it.view()}</div> }).collect_view();
        view! { <div class="foreseen">{radios} <div class="outlooks">{outlooks}</div></div> }
            .into_any()
    }
}

fn known(Simulation { effects, summaries, kept, .. }: &Simulation) -> AnyView {
    let summary = |summary: &EffectSummary| {
        let effect = summary.effects.first().and_then(|index| effects.get(*index));
        let named = effect.into_iter().flat_map(|it| {
            [some_of(&it.people, it.people_count), some_of(&it.resources, it.resource_count)]
        });
        let (class, symbol) =
            if summary.direction == Direction::Gain { ("gain", "plus") } else { ("loss", "x") };
        view! { <li class=class>{icon(symbol)} <div>{sentence(&summary.text)} {named.collect_view()}</div></li> }
    };
    let nothing = summaries
        .is_empty()
        .then(|| view! { <li>{icon("check")} <p>"Nobody gains or loses a permission."</p></li> });
    let kept = kept
        .iter()
        .map(|path| view! { <li class="kept">{icon("info")} {sentence(&path.text)}</li> });
    view! { <ul>{summaries.iter().map(summary).collect_view()} {nothing} {kept.collect_view()}</ul> }.into_any()
}

/// The sentence itself names an only one.
fn some_of(named: &[Entity], count: u64) -> Option<AnyView> {
    let mut names: Vec<String> = named.iter().take(NAMED).map(|it| it.name.clone()).collect();
    let more = count - names.len() as u64;
    names.extend((more > 0).then(|| format!("{} more", number(more))));
    (count > 1 && !named.is_empty()).then(|| view! { <small>{listed(&names)}</small> }.into_any())
}
