//! Whocan's console.
//!
//! An [`Address`] names a page and perhaps a dialog. `routes` gives the server function that loads
//! each, and the view that draws it. All data arrives before anything is drawn, on the server and
//! in the browser alike, so a page has its true status and never shows half of a change.
#![recursion_limit = "256"]

mod address;
mod browser;
mod console;
mod entities;
mod failure;
mod layout;
pub mod pages;
mod prelude;
mod routes;
mod screen;
#[cfg(feature = "ssr")]
pub mod server;
mod ui;
mod words;

pub use address::Address;

/// Takes over the page that the server rendered.
#[cfg(feature = "hydrate")]
pub fn hydrate() {
    let script = leptos::prelude::document().get_element_by_id(screen::SCRIPT_ID);
    let json = script.and_then(|script| script.text_content()).unwrap_or_default();
    match serde_json::from_str(&json) {
        Ok(screen) => leptos::mount::hydrate_body(|| layout::app(screen)),
        Err(error) => leptos::logging::error!("The page's data cannot be read: {error}"),
    }
}
