//! Forms with a file. They become ordinary forms, with the file in base64.

use axum::{
    body::{Body, Bytes},
    extract::{FromRequest, Multipart},
    http::{Request, header, request::Parts},
};
use base64::{Engine, prelude::BASE64_STANDARD};

/// The body as a URL-encoded form. One that cannot be read has no fields, and is refused for that.
pub async fn as_form(request: &Parts, body: Bytes) -> Bytes {
    let content_type = request.headers.get(header::CONTENT_TYPE);
    if !content_type.is_some_and(|value| value.as_bytes().starts_with(b"multipart/")) {
        return body;
    }
    let fields = fields(Request::from_parts(request.clone(), Body::from(body))).await;
    form_urlencoded::Serializer::new(String::new())
        .extend_pairs(fields.unwrap_or_default())
        .finish()
        .into()
}

async fn fields(request: Request<Body>) -> Option<Vec<(String, String)>> {
    let (mut parts, mut fields) = (Multipart::from_request(request, &()).await.ok()?, Vec::new());
    while let Some(part) = parts.next_field().await.ok()? {
        let name = part.name()?.to_owned();
        let value = match part.file_name() {
            Some(_) => BASE64_STANDARD.encode(part.bytes().await.ok()?),
            None => part.text().await.ok()?,
        };
        fields.push((name, value));
    }
    Some(fields)
}
