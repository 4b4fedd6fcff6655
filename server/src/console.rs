//! The console: its pages, its server functions, and the assets that are built into the binary.

use std::{fmt::Write, sync::Arc};

use axum::{
    Extension, Router,
    extract::{Path, RawQuery},
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};
use rust_embed::{Embed, EmbeddedFile};
use whocan_app::server::Assets;
use whocan_service::Service;

/// What cargo-leptos builds. A debug binary reads it from the disk instead of holding it.
#[derive(Embed)]
#[folder = "../target/site"]
#[allow_missing = true]
struct Site;

/// What every build has: enough for a console that works through its forms.
#[derive(Embed)]
#[folder = "../style/plain"]
struct Plain;

fn file(path: &str) -> Option<EmbeddedFile> {
    Site::get(path).or_else(|| Plain::get(path.trim_start_matches("pkg/")))
}

/// The encodings that a release build prepares, smallest first, with their files' endings.
const ENCODINGS: [(&str, &str); 2] = [("br", "br"), ("gzip", "gz")];

pub fn router(service: Service) -> Router {
    let assets = Assets::new(|path| file(path).as_ref().map(version_of));
    if !assets.has_script() {
        tracing::warn!(
            "this build has no wasm, so the console works through plain forms; scripts/package builds one with it"
        );
    }
    whocan_app::server::router(service)
        .layer(Extension(Arc::new(assets)))
        .route("/assets/{*path}", get(asset))
}

async fn asset(
    Path(path): Path<String>,
    RawQuery(query): RawQuery,
    request: HeaderMap,
) -> Response {
    let Some(plain) = file(&path) else { return StatusCode::NOT_FOUND.into_response() };
    // During an upgrade, a page from one replica can ask another for a version that it lacks.
    let is_named_by_content = query.is_some_and(|query| query == version_of(&plain));
    let caching =
        if is_named_by_content { "public, max-age=31536000, immutable" } else { "no-cache" };
    let header = |name| request.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let accepted =
        ENCODINGS.iter().filter(|(name, _)| accepts(header(header::ACCEPT_ENCODING), name));
    let mut compressed = accepted
        .filter_map(|(name, end)| Some((Site::get(&format!("{path}.{end}"))?, Some(*name))));
    let (file, encoding) = compressed.next().unwrap_or((plain, None));
    let tag = format!("\"{}\"", version_of(&file));
    let headers = [
        (header::CONTENT_TYPE, content_type(&path)),
        (header::ETAG, &tag),
        (header::CACHE_CONTROL, caching),
        (header::VARY, "accept-encoding"),
    ];
    if header(header::IF_NONE_MATCH).contains(&tag) {
        return (StatusCode::NOT_MODIFIED, headers).into_response();
    }
    let mut response = (headers, file.data).into_response();
    if let Some(encoding) = encoding {
        response.headers_mut().insert(header::CONTENT_ENCODING, HeaderValue::from_static(encoding));
    }
    response
}

fn accepts(accept_encoding: &str, encoding: &str) -> bool {
    accept_encoding.split(',').any(|offer| {
        let (name, weight) = offer.split_once(';').unwrap_or((offer, ""));
        let is_refused =
            weight.trim().strip_prefix("q=").and_then(|it| it.parse().ok()) == Some(0.0);
        name.trim() == encoding && !is_refused
    })
}

fn version_of(file: &EmbeddedFile) -> String {
    let mut digits = String::new();
    for byte in file.metadata.sha256_hash().iter().take(12) {
        _ = write!(digits, "{byte:02x}");
    }
    digits
}

fn content_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("txt") => "text/plain; charset=utf-8",
        Some("wasm") => "application/wasm",
        Some("woff2") => "font/woff2",
        _ => "application/octet-stream",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_encoding_with_no_weight_is_refused() {
        assert!(accepts("gzip, deflate, br;q=0.5", "br"));
        assert!(!accepts("gzip, br; q=0", "br"));
        assert!(!accepts("", "gzip"));
    }
}
