//! Small pieces of text: badges, times, ids and sentences.

use crate::{browser, console::Console, prelude::*, screen::Notice};

#[derive(Clone, Copy, PartialEq)]
pub enum Tone {
    Neutral,
    Accent,
    Success,
    Warning,
    Danger,
}

impl Tone {
    pub fn class(self, base: &str) -> String {
        let tone = match self {
            Self::Neutral => "neutral",
            Self::Accent => "accent",
            Self::Success => "success",
            Self::Warning => "warning",
            Self::Danger => "danger",
        };
        format!("{base} {tone}")
    }
}

pub fn badge(tone: Tone, text: &str) -> AnyView {
    view! { <span class=tone.class("badge")>{text.to_owned()}</span> }.into_any()
}

pub fn badges(items: Vec<AnyView>) -> AnyView {
    view! { <span class="badges">{items}</span> }.into_any()
}

pub fn permission_badges(tone: Tone, permissions: &[Labelled]) -> AnyView {
    badges(permissions.iter().map(|permission| badge(tone, &permission.label)).collect())
}

pub fn muted(text: &str) -> AnyView {
    view! { <span class="muted">{text.to_owned()}</span> }.into_any()
}

pub fn paragraph(text: &str) -> AnyView {
    view! { <p class="paragraph">{prose(text)}</p> }.into_any()
}

pub fn code(text: &str) -> AnyView {
    view! { <code>{text.to_owned()}</code> }.into_any()
}

/// A message in which backticks mark code.
pub fn prose(text: &str) -> AnyView {
    if text.matches('`').count() % 2 == 1 {
        return text.to_owned().into_any();
    }
    let pieces = text.split('`').enumerate().filter(|(_, piece)| !piece.is_empty());
    let piece = |(index, piece): (usize, &str)| match index % 2 {
        0 => piece.to_owned().into_any(),
        _ => code(piece),
    };
    pieces.map(piece).collect_view().into_any()
}

pub fn callout(tone: Tone, content: AnyView) -> AnyView {
    let symbol = match tone {
        Tone::Success => "check",
        Tone::Warning | Tone::Danger => "alert",
        Tone::Neutral | Tone::Accent => "info",
    };
    let role = (tone == Tone::Danger).then_some("alert");
    view! { <div class=tone.class("callout") role=role>{icon(symbol)} <div>{content}</div></div> }
        .into_any()
}

/// A secret that is shown this once.
pub fn shown_once(title: &str, secret: &str, usage: &str) -> AnyView {
    let content = view! { <strong>{title.to_owned()}</strong> <p class="secret">{copyable(secret)}</p> <p>{prose(usage)}</p> };
    view! { <div class="outcome" role="status">{callout(Tone::Success, content.into_any())}</div> }
        .into_any()
}

pub fn now() -> Timestamp {
    Console::current().screen().frame.now
}

/// A time in words, with the exact one on hover.
pub fn time(at: Timestamp) -> AnyView {
    let exact = at.to_rfc3339_opts(chrono::SecondsFormat::Secs, true);
    let title = format!("{}, {} UTC", date(at), exact.get(11..19).unwrap_or_default());
    view! { <time datetime=exact title=title>{relative(at, now())}</time> }.into_any()
}

pub fn expiry(at: Timestamp) -> AnyView {
    let (tone, word) =
        if at > now() { (Tone::Warning, "Until") } else { (Tone::Danger, "Expired") };
    view! {
        <span class=tone.class("badge") title=at.to_rfc3339()>
            {icon("clock")} {format!("{word} {}", date(at))}
        </span>
    }
    .into_any()
}

/// An id, which a click copies.
pub fn copyable(text: &str) -> AnyView {
    let (console, copied) = (Console::current(), text.to_owned());
    let copy = move |_| {
        // Browsers have no clipboard on plain HTTP; the text can be selected all the same.
        if window().is_secure_context() {
            browser::copy(&copied);
            console.notice.update(|notice| {
                let secret = notice.take().and_then(|notice| notice.secret);
                *notice = Some(Notice { text: "Copied.".into(), is_error: false, secret });
            });
        }
    };
    view! {
        <span class="copyable">
            {code(text)}
            <button type="button" class="with-script" aria-label=format!("Copy {text}") on:click=copy>
                {icon("copy")}
            </button>
        </span>
    }
    .into_any()
}

/// A sentence whose names are links.
pub fn sentence(text: &Sentence) -> AnyView {
    let part = |part: &SentencePart| match &part.entity {
        Some(entity) => name_link(&part.text, link_to(entity)),
        None => prose(&part.text),
    };
    view! { <p class="sentence">{text.parts.iter().map(part).collect_view()}</p> }.into_any()
}
