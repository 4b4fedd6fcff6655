//! What happens only in the browser: requests, history, focus and keys.

use gloo_net::http::{Request, Response};
use leptos::{ev, prelude::*, wasm_bindgen::JsCast, wasm_bindgen::JsValue};
use web_sys::{Element, HtmlElement, HtmlFormElement, KeyboardEvent};
use whocan_types::{Problem, ProblemCode};

use crate::{
    Address,
    console::{Arrival, Console},
    failure::unreadable_answer,
    routes,
    screen::Answer,
};

pub async fn get(url: String) -> Answer {
    answer(Request::get(&url).send().await).await
}

pub async fn post(url: &str, fields: &[(String, String)]) -> Answer {
    let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    let request = Request::post(url).header("content-type", "application/x-www-form-urlencoded");
    answer(async { request.body(body)?.send().await }.await).await
}

/// Sends a form with its files.
pub async fn upload(url: &str, form: &HtmlFormElement) -> Answer {
    let data = web_sys::FormData::new_with_form(form).map_err(|_| unreadable_answer())?;
    answer(async { Request::post(url).body(data)?.send().await }.await).await
}

pub fn leave_for(url: &str) {
    _ = window().location().assign(url);
}

async fn answer(sent: Result<Response, gloo_net::Error>) -> Answer {
    let unreachable = |_| {
        let detail = "The server cannot be reached. Check your connection and try again.";
        Problem::new(ProblemCode::Unavailable, detail)
    };
    let response = sent.map_err(unreachable)?;
    let text = response.text().await.map_err(unreachable)?;
    if response.ok() {
        return Ok(text);
    }
    Err(serde_json::from_str(&text).unwrap_or_else(|_| unreadable_answer()))
}

/// What a form would send.
pub fn fields_of(form: &HtmlFormElement) -> Vec<(String, String)> {
    let query = web_sys::FormData::new_with_form(form)
        .and_then(|data| web_sys::UrlSearchParams::new_with_str_sequence_sequence(&data))
        .map(|parameters| String::from(parameters.to_string()))
        .unwrap_or_default();
    form_urlencoded::parse(query.as_bytes()).into_owned().collect()
}

/// The nearest element at or around an event's target that matches `selector`.
pub fn around<T: JsCast>(event: &web_sys::Event, selector: &str) -> Option<T> {
    let target = event.target()?.dyn_into::<Element>().ok()?;
    target.closest(selector).ok()??.dyn_into().ok()
}

fn all(selector: &str) -> Vec<HtmlElement> {
    let Ok(nodes) = document().query_selector_all(selector) else { return Vec::new() };
    (0..nodes.length()).filter_map(|index| nodes.item(index)?.dyn_into().ok()).collect()
}

/// Focuses the first match of the first selector that has one.
pub fn focus(selectors: &[&str]) {
    if let Some(element) = selectors.iter().find_map(|selector| all(selector).into_iter().next()) {
        _ = element.focus();
    }
}

/// Sets a flag on the root element, for the style sheet.
pub fn mark(flag: &str, is_set: bool) {
    if let Some(root) = document().document_element() {
        _ = root.toggle_attribute_with_force(flag, is_set);
    }
}

pub fn copy(text: &str) {
    _ = window().navigator().clipboard().write_text(text);
}

fn location() -> Address {
    let location = window().location();
    let [path, query] = [location.pathname(), location.search()].map(Result::unwrap_or_default);
    Address::parse(&(path + &query))
}

/// Puts an address in the address bar.
pub fn record(address: &Address, replaces: bool) {
    let (Ok(history), url) = (window().history(), address.to_string()) else { return };
    _ = if replaces || *address == location() {
        history.replace_state_with_url(&JsValue::NULL, "", Some(&url))
    } else {
        history.push_state_with_url(&JsValue::NULL, "", Some(&url))
    };
}

const SUGGESTIONS: &str = ".dialog a.suggestion";
const OPENER: &str = "data-opener";

pub fn follow_first_suggestion() {
    if let Some(first) = all(SUGGESTIONS).first() {
        first.click();
    }
}

/// Where the keyboard's focus was before a move, and so where it belongs after.
pub struct Focus {
    id: String,
    has_dialog: bool,
}

impl Focus {
    pub fn note(had_dialog: bool, has_dialog: bool) -> Self {
        let active = document().active_element();
        if let Some(active) = active.as_ref().filter(|_| has_dialog && !had_dialog) {
            // A menu closes behind the dialog, so its button takes the focus back.
            let menu = active.closest("details").ok().flatten();
            let opener = menu.and_then(|menu| menu.first_element_child());
            _ = opener.as_ref().unwrap_or(active).set_attribute(OPENER, "");
        }
        Self { id: active.map(|element| element.id()).unwrap_or_default(), has_dialog }
    }

    pub fn restore(self, is_new_path: bool) {
        close_menus(None);
        if self.has_dialog {
            return focus(&[".dialog [autofocus]", ".dialog"]);
        }
        let openers = all(&format!("[{OPENER}]"));
        for opener in &openers {
            _ = opener.remove_attribute(OPENER);
        }
        let same = document().get_element_by_id(&self.id).and_then(|same| same.dyn_into().ok());
        match openers.into_iter().next().or(same).filter(|_| !is_new_path) {
            Some(element) => _ = element.focus(),
            None => focus(&["main [autofocus]", "main"]),
        }
    }
}

fn close_menus(except: Option<&Element>) {
    for menu in all("details.menu[open]") {
        if except != Some(menu.as_ref()) {
            _ = menu.remove_attribute("open");
        }
    }
}

/// Takes over links, the history buttons and the keyboard.
pub fn listen(console: Console) {
    window_event_listener(ev::click, move |event| {
        close_menus(around(&event, "details.menu").as_ref());
        let is_modified =
            event.ctrl_key() || event.meta_key() || event.shift_key() || event.alt_key();
        let link = around::<Element>(&event, "a[href^='/']");
        let address = link.and_then(|link| link.get_attribute("href")).map(Address::from);
        if let Some(address) = address.filter(|to| !is_modified && routes::page(to).is_some()) {
            event.prevent_default();
            console.go(address, Arrival::Link);
        }
    });
    window_event_listener(ev::popstate, move |_| {
        if location() != console.screen().address {
            console.go(location(), Arrival::History);
        }
    });
    window_event_listener(ev::keydown, move |event| {
        // Autofill sends this event without a key.
        if event.is_instance_of::<KeyboardEvent>() && !event.is_composing() && press(&event) {
            event.prevent_default();
        }
    });
    mark("data-hydrated", true);
}

/// Acts on a key, and says whether it was ours.
fn press(event: &KeyboardEvent) -> bool {
    let click = |selector| all(selector).first().map(HtmlElement::click).is_some();
    let is_typing = around::<Element>(event, "input, textarea, select").is_some();
    let has_command = event.ctrl_key() || event.meta_key();
    match event.key().as_str() {
        "Escape" if !all("details.menu[open]").is_empty() => {
            focus(&["details.menu[open] > summary"]);
            close_menus(None);
            true
        }
        "Escape" => click(".dialog-close"),
        "k" if has_command => click("#search"),
        "/" if !is_typing && !has_command && all(".dialog").is_empty() => click("#search"),
        key @ ("ArrowDown" | "ArrowUp") => {
            let stops = all(&format!(".dialog input[name=find], {SUGGESTIONS}"));
            let active = document().active_element();
            let Some(at) = stops.iter().position(|stop| active.as_ref() == Some(stop.as_ref()))
            else {
                return false;
            };
            let step = if key == "ArrowDown" { 1 } else { stops.len() - 1 };
            stops.get((at + step) % stops.len()).is_some_and(|next| next.focus().is_ok())
        }
        _ => false,
    }
}
