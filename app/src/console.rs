//! The screen on show, and moving from one to the next.

use std::{sync::Arc, time::Duration};

use leptos::{either::Either, prelude::*, task::spawn_local};

use crate::{
    Address, browser,
    pages::frame::Frame,
    screen::{Content, Notice, Screen, read},
};

const TYPING_PAUSE: Duration = Duration::from_millis(120);

/// How the visitor comes to an address.
#[derive(Clone, Copy, PartialEq)]
pub enum Arrival {
    Link,
    /// By the browser's back or forward button.
    History,
    /// After a form changed something, so that nothing on show can be kept.
    Change,
    /// By typing in a search field: only the results are drawn again.
    Search,
    /// By pressing Enter in a picker: searches, and follows the first suggestion.
    Choice,
}

#[derive(Clone, Copy)]
pub struct Console {
    screen: StoredValue<Arc<Screen>>,
    pub page_changed: Trigger,
    pub dialog_changed: Trigger,
    results_changed: Trigger,
    pub notice: RwSignal<Option<Notice>>,
    /// Counts moves, so that a slow answer cannot replace a later one.
    moves: StoredValue<u32>,
    pause: StoredValue<Option<TimeoutHandle>>,
}

impl Console {
    pub fn provide(screen: Screen) -> Self {
        let console = Self {
            notice: RwSignal::new(screen.notice.clone()),
            screen: StoredValue::new(Arc::new(screen)),
            page_changed: Trigger::new(),
            dialog_changed: Trigger::new(),
            results_changed: Trigger::new(),
            moves: StoredValue::new(0),
            pause: StoredValue::new(None),
        };
        provide_context(console);
        console
    }

    pub fn current() -> Self {
        expect_context()
    }

    pub fn screen(self) -> Arc<Screen> {
        self.screen.get_value()
    }

    /// Runs `search` once typing pauses, unless the visitor has moved on by then.
    pub fn after_typing(self, search: impl FnOnce() + 'static) {
        self.stop_waiting();
        self.pause.set_value(set_timeout_with_handle(search, TYPING_PAUSE).ok());
    }

    fn stop_waiting(self) {
        if let Some(pause) = self.pause.get_value() {
            pause.clear();
        }
    }

    pub fn go(self, to: Address, arrival: Arrival) {
        self.go_showing(to, arrival, None);
    }

    pub fn go_showing(self, to: Address, arrival: Arrival, shown: Option<String>) {
        self.stop_waiting();
        let this_move = self.moves.get_value().wrapping_add(1);
        self.moves.set_value(this_move);
        browser::mark("data-loading", true);

        let before = self.screen();
        let is_search = matches!(arrival, Arrival::Search | Arrival::Choice);
        let keeps_page = arrival != Arrival::Change
            && to.page() == before.address.page()
            && (to.get("dialog").is_some() || before.dialog.is_some());
        let frame = (keeps_page || is_search).then(|| before.frame.clone());
        let page = keeps_page.then(|| before.page.clone());
        spawn_local(async move {
            let next = Screen { shown, ..Screen::load(to, frame, page, browser::get).await };
            if self.moves.get_value() != this_move {
                return;
            }
            if let Some(elsewhere) = next.redirect() {
                return self.go(elsewhere, if is_search { Arrival::Link } else { arrival });
            }
            if let Some(problem) = next.problem().filter(|_| is_search) {
                self.notice.set(Some(problem.clone().into()));
                return browser::mark("data-loading", false);
            }
            let is_new_path = next.address.path() != before.address.path();
            let focus = browser::Focus::note(before.dialog.is_some(), next.dialog.is_some());
            browser::record(&next.address, is_search || arrival == Arrival::History);
            let is_paging = next.address.get("cursor") != before.address.get("cursor");
            self.screen.set_value(Arc::new(next));
            if is_search {
                self.results_changed.notify();
            } else {
                if !keeps_page {
                    self.page_changed.notify();
                }
                self.dialog_changed.notify();
            }
            if is_new_path && arrival != Arrival::Change {
                self.notice.set(None);
            }
            leptos::task::tick().await;
            browser::mark("data-loading", false);
            match arrival {
                Arrival::Search => {}
                Arrival::Choice => browser::follow_first_suggestion(),
                _ => focus.restore(is_new_path),
            }
            if arrival != Arrival::History && !is_search && (is_new_path || is_paging) {
                window().scroll_to_with_x_and_y(0.0, 0.0);
            }
        });
    }
}

/// The address on show.
pub fn here() -> Address {
    Console::current().screen().address.clone()
}

/// What the form that led here had to show, if it is of this type.
pub fn shown<T: serde::de::DeserializeOwned>() -> Option<T> {
    serde_json::from_str(Console::current().screen().shown.as_ref()?).ok()
}

/// Who is looking, and at which organization.
pub fn frame() -> Frame {
    Console::current().screen().frame.clone()
}

/// A view that is built anew when `trigger` fires. Leptos would otherwise reuse its elements, and
/// with them whatever was typed or unfolded there.
pub fn redrawn(trigger: Trigger, draw: impl Fn() -> AnyView + Send + Sync + 'static) -> AnyView {
    let turn = StoredValue::new(false);
    let view = move || {
        trigger.track();
        turn.update_value(|turn| *turn = !*turn);
        let drawn = untrack(&draw);
        if turn.get_value() { Either::Left(drawn) } else { Either::Right(drawn) }
    };
    view.into_any()
}

/// The part of a page that follows its search field.
pub fn results<T: Content + 'static>(draw: fn(T) -> AnyView) -> AnyView {
    let console = Console::current();
    redrawn(console.results_changed, move || {
        read(&console.screen().page).map_or_else(|_| ().into_any(), draw)
    })
}

/// The part of a dialog that follows its search field.
pub fn dialog_results<T: Content + 'static>(draw: fn(T) -> AnyView) -> AnyView {
    let console = Console::current();
    redrawn(console.results_changed, move || {
        let data = console.screen().dialog.as_ref().and_then(|dialog| read(dialog).ok());
        data.map_or_else(|| ().into_any(), draw)
    })
}
