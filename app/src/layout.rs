//! What surrounds every page: the sidebar, the dialog and the notice.

mod sidebar;

use std::time::Duration;

use crate::{
    browser,
    console::{Console, redrawn},
    failure::no_such_page,
    prelude::*,
    routes,
    screen::{Notice, Screen},
};

const NOTICE_TIME: Duration = Duration::from_secs(6);

pub fn app(screen: Screen) -> impl IntoView {
    let console = Console::provide(screen);
    Effect::new(move || browser::listen(console));
    let has_dialog = move || {
        console.dialog_changed.track();
        console.screen().dialog.is_some()
    };
    view! {
        <div class="progress"></div>
        <div inert=has_dialog>{redrawn(console.page_changed, move || page(&console.screen()))}</div>
        {redrawn(console.dialog_changed, move || dialog(&console.screen()))}
        <div class="notices" role="status">
            {move || console.notice.get().map(|shown| notice(console, shown))}
        </div>
    }
}

/// The page's title, which the server learns only by drawing it.
#[derive(Clone, Default)]
pub struct Title(pub ArcStoredValue<String>);

fn page(screen: &Screen) -> AnyView {
    let route = routes::page(&screen.address).ok_or_else(no_such_page);
    let (title, content) = match route.and_then(|route| (route.draw)(&screen.page)) {
        Ok(drawn) => drawn,
        Err(problem) => (problem_title(&problem).to_owned(), problem_page(&problem)),
    };
    let title = format!("{title} · Whocan");
    match use_context::<Title>() {
        Some(Title(slot)) => slot.set_value(title),
        None => document().set_title(&title),
    }
    if screen.frame.me.is_none() || routes::stands_alone(&screen.address) {
        return view! {
            <div class="alone">
                <header><a class="brand" href="/">{icon("logo")} "Whocan"</a></header>
                <main tabindex="-1">{content}</main>
            </div>
        }
        .into_any();
    }
    view! {
        <div class="shell">
            <a class="skip" href="#main">"Skip to the page"</a>
            {sidebar::sidebar(screen)}
            <main id="main" tabindex="-1"><div class="page">{outage(screen)} {content}</div></main>
        </div>
    }
    .into_any()
}

fn outage(Screen { frame, .. }: &Screen) -> Option<AnyView> {
    let details = frame.is_staff().then(|| link("See the backends", &Address::parse("/backends")));
    let text = "The backend is down or behind. Changes are saved and pending; until it has them, access can’t be checked. ";
    let warning = || callout(Tone::Warning, views![text, details].into_any());
    frame.is_behind.then(|| view! { <div class="banner">{warning()}</div> }.into_any())
}

fn problem_title(problem: &Problem) -> &'static str {
    match problem.code {
        ProblemCode::NotFound => "Not found",
        ProblemCode::Forbidden => "You don’t have access to this",
        ProblemCode::InvitationEnded => "This invitation has ended",
        ProblemCode::RateLimited => "Too many requests",
        ProblemCode::Unavailable => "Whocan isn’t answering",
        _ => "This can’t be shown",
    }
}

fn problem_page(problem: &Problem) -> AnyView {
    let home = Address::home(frame().organization.as_ref().map(|held| held.id.as_str()));
    let (symbol, way_out) = match problem.code {
        ProblemCode::Unavailable | ProblemCode::Internal => {
            ("alert", button("", "Try again", &here()))
        }
        ProblemCode::Forbidden => ("lock", button("", "Go to the start", &home)),
        _ => ("search", button("", "Go to the start", &home)),
    };
    view! {
        <div class="empty problem">
            <span class="empty-icon">{icon(symbol)}</span>
            <h1>{problem_title(problem)}</h1>
            <p>{prose(&problem.detail)}</p>
            {way_out}
        </div>
    }
    .into_any()
}

fn dialog(screen: &Screen) -> AnyView {
    let (Some(route), Some(answer)) = (routes::dialog(&screen.address), &screen.dialog) else {
        return ().into_any();
    };
    // A dialog without data would otherwise open over a page that is not there.
    let answer =
        if route.endpoint.is_none() && screen.page.is_err() { &screen.page } else { answer };
    let (title, content) = (route.draw)(answer).unwrap_or_else(|problem| {
        (problem_title(&problem).to_owned(), callout(Tone::Danger, prose(&problem.detail)))
    });
    let close = screen.address.page().to_string();
    view! {
        <div class="overlay">
            <a class="backdrop" href=close.clone() tabindex="-1" aria-hidden="true"></a>
            <div class="dialog" role="dialog" aria-modal="true" aria-labelledby="dialog-title" tabindex="-1">
                <header>
                    <h2 id="dialog-title">{title}</h2>
                    <a class="icon-button dialog-close" href=close aria-label="Close">{icon("x")}</a>
                </header>
                {content}
            </div>
        </div>
    }
    .into_any()
}

fn notice(console: Console, shown: Notice) -> AnyView {
    let dismiss = move || console.notice.set(None);
    if !shown.is_error && shown.secret.is_none() {
        Effect::new(move || {
            if let Ok(timer) = set_timeout_with_handle(dismiss, NOTICE_TIME) {
                on_cleanup(move || timer.clear());
            }
        });
    }
    let (class, symbol) = match shown.is_error {
        true => ("notice danger", "alert"),
        false if shown.secret.is_some() => ("notice", "check"),
        false => ("notice passing", "check"),
    };
    view! {
        <div class=class>
            {icon(symbol)}
            <div>{prose(&shown.text)} {shown.secret.as_deref().map(copyable)}</div>
            <button class="icon-button with-script" aria-label="Dismiss" on:click=move |_| dismiss()>
                {icon("x")}
            </button>
        </div>
    }
    .into_any()
}
