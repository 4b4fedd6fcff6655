//! The HTML document around a screen.

use std::sync::Arc;

use axum::{
    body::Body,
    http::{HeaderValue, Request, header, request::Parts},
    response::Response,
};
use leptos::{nonce::use_nonce, prelude::*};
use leptos_axum::ResponseOptions;
use whocan_service::Service;
use whocan_types::Problem;

use crate::{
    layout::{self, Title},
    screen::{SCRIPT_ID, Screen},
    words::escaped,
};

const ICONS: &str = include_str!("../../../style/icons.svg");

/// The addresses of what a page loads. Each ends in its file's version, so it can be kept for good.
pub struct Assets {
    /// The JavaScript and the wasm, unless this build lacks them.
    script: Option<(String, String)>,
    styles: String,
    logo: String,
}

impl Assets {
    pub fn new(version_of: impl Fn(&str) -> Option<String>) -> Self {
        let address = |path| version_of(path).map(|version| format!("/assets/{path}?{version}"));
        Self {
            script: address("pkg/whocan.js").zip(address("pkg/whocan.wasm")),
            styles: address("pkg/whocan.css").unwrap_or_default(),
            logo: address("logo.svg").unwrap_or_default(),
        }
    }

    pub fn has_script(&self) -> bool {
        self.script.is_some()
    }
}

pub async fn render(
    service: &Service,
    problem: Option<Problem>,
    screen: Screen,
    request: Parts,
) -> Response {
    let provider = service.sign_out_origin().unwrap_or_default();
    let assets = request.extensions.get().cloned();
    let assets: Arc<Assets> = assets.unwrap_or_else(|| Arc::new(Assets::new(|_| None)));
    let handler = leptos_axum::render_app_async(move || {
        set_policy(&provider);
        document(screen.clone(), &assets)
    });
    super::blame(handler(Request::from_parts(request, Body::empty())).await, problem)
}

/// Only this response's own script runs. Without it, signing out is a form that leads to `provider`.
fn set_policy(provider: &str) {
    let (Some(nonce), Some(response)) = (use_nonce(), use_context::<ResponseOptions>()) else {
        return;
    };
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}' 'wasm-unsafe-eval'; style-src 'self'; \
         img-src 'self'; font-src 'self'; connect-src 'self'; base-uri 'none'; \
         frame-ancestors 'none'; form-action 'self' {provider}"
    );
    if let Ok(value) = HeaderValue::from_str(policy.trim_end()) {
        response.insert_header(header::CONTENT_SECURITY_POLICY, value);
    }
}

fn document(screen: Screen, assets: &Assets) -> impl IntoView + use<> {
    let Assets { script, styles, logo } = assets;
    // Without `<`, nothing in the data can end its script element.
    let data = serde_json::to_string(&screen).unwrap_or_default().replace('<', "\\u003c");
    let title = Title::default();
    provide_context(title.clone());
    let body = layout::app(screen).to_html();
    // Not `HydrationScripts`, whose preload has no nonce and so breaks the policy.
    let hydration = script.clone().map(|(script, wasm)| {
        let start = format!(
            r#"import start, {{ hydrate }} from "{script}"; await start({{ module_or_path: "{wasm}" }}); hydrate();"#
        );
        view! {
            <script id=SCRIPT_ID type="application/json" inner_html=data></script>
            <link rel="preload" href=wasm r#as="fetch" r#type="application/wasm" crossorigin="" />
            <script type="module" nonce=use_nonce() inner_html=start></script>
        }
    });
    view! {
        <!DOCTYPE html>
        <html lang="en" data-plain=script.is_none()>
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                <meta name="color-scheme" content="light dark" />
                <title inner_html=escaped(&title.0.get_value())></title>
                <link rel="icon" href=logo.clone() />
                <link rel="stylesheet" href=styles.clone() />
                {hydration}
            </head>
            <body inner_html=body + ICONS></body>
        </html>
    }
}
