//! The HTML document around a screen.

use axum::{
    body::Body,
    http::{Request, StatusCode, request::Parts},
    response::Response,
};
use leptos::prelude::*;

use crate::{
    layout::{self, Title},
    screen::{SCRIPT_ID, Screen},
    words::escaped,
};

const ICONS: &str = include_str!("../../../style/icons.svg");

pub async fn render(status: StatusCode, screen: Screen, request: Parts) -> Response {
    let handler = leptos_axum::render_app_async(move || document(screen.clone()));
    let mut response = handler(Request::from_parts(request, Body::empty())).await;
    *response.status_mut() = status;
    response
}

fn document(screen: Screen) -> impl IntoView {
    // Without `<`, nothing in the data can end its script element.
    let data = serde_json::to_string(&screen).unwrap_or_default().replace('<', "\\u003c");
    let title = Title::default();
    provide_context(title.clone());
    let body = layout::app(screen).to_html();
    let options = LeptosOptions::builder().output_name("whocan").site_pkg_dir("assets/pkg").build();
    view! {
        <!DOCTYPE html>
        <html lang="en">
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                <meta name="color-scheme" content="light dark" />
                <title inner_html=escaped(&title.0.get_value())></title>
                <link rel="icon" href="/assets/logo.svg" />
                <link rel="stylesheet" href="/assets/pkg/whocan.css" />
                <script id=SCRIPT_ID type="application/json" inner_html=data></script>
                <HydrationScripts options />
            </head>
            <body inner_html=body + ICONS></body>
        </html>
    }
}
