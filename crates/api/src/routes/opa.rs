//! Effective permissions as a bundle for Open Policy Agent.

use axum::{
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
};
use flate2::{Compression, write::GzEncoder};
use serde_json::json;
use utoipa_axum::{router::OpenApiRouter, routes};
use whocan_service::{Bundle, Service};
use whocan_types::{Problem, ProblemCode, Revision};

use crate::{
    extract::{Call, Query},
    problem::Result,
};

pub(super) fn routes() -> OpenApiRouter<Service> {
    OpenApiRouter::new().routes(routes!(get_bundle))
}

#[derive(serde::Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
struct BundleQuery {
    /// The types of resources, with commas between them.
    types: String,
    /// If absent, the key's own or, for a deployment-wide key, all.
    organization: Option<String>,
    /// A name of up to 64 letters, digits, `-` and `_`. The data is then at
    /// `data.whocan_parts[NAME].permissions`, so that one OPA can load several bundles.
    part: Option<String>,
}

/// Where a bundle's data goes. OPA refuses bundles whose roots overlap, so the parts are beside
/// `whocan` and not inside it.
fn root(part: Option<&str>) -> std::result::Result<String, Problem> {
    const MAX_NAME_LENGTH: usize = 64;
    let Some(name) = part else { return Ok("whocan".into()) };
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'));
    if is_plain && (1..=MAX_NAME_LENGTH).contains(&name.len()) {
        return Ok(format!("whocan_parts/{name}"));
    }
    let message =
        format!("Name the part with 1 to {MAX_NAME_LENGTH} letters, digits, `-` and `_`.");
    Err(Problem::invalid("part", message))
}

fn archive(
    root: &str,
    revision: Revision,
    permissions: &impl serde::Serialize,
) -> std::io::Result<Vec<u8>> {
    let manifest = json!({ "revision": revision.to_string(), "roots": [root] });
    let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    for (path, content) in [
        (".manifest".to_owned(), serde_json::to_vec(&manifest)?),
        (format!("{root}/permissions/data.json"), serde_json::to_vec(permissions)?),
    ] {
        let mut header = tar::Header::new_ustar();
        header.set_size(content.len() as u64);
        header.set_mode(0o644);
        archive.append_data(&mut header, path, &*content)?;
    }
    archive.into_inner()?.finish()
}

/// Who has each permission on each resource of some types, as `data.whocan.permissions`.
#[utoipa::path(
    get, path = "/v1/opa/bundle", tag = "Integrations",
    params(BundleQuery),
    responses(
        (status = OK, content_type = "application/gzip"),
        (status = NOT_MODIFIED, description = "`If-None-Match` has the present `ETag`."),
    ),
)]
async fn get_bundle(
    Call(service, caller): Call,
    Query(query): Query<BundleQuery>,
    headers: HeaderMap,
) -> Result<Response> {
    let known = headers
        .get(header::IF_NONE_MATCH)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default();
    let root = root(query.part.as_deref())?;
    let Bundle { tag, content } =
        service.bundle(&caller, query.organization.as_deref(), &query.types, &root, known).await?;
    let tag = [(header::ETAG, format!("\"{tag}\""))];
    let Some((revision, permissions)) = content else {
        return Ok((StatusCode::NOT_MODIFIED, tag).into_response());
    };
    let packed =
        tokio::task::spawn_blocking(move || archive(&root, revision, &permissions).ok()).await;
    let packed = packed
        .ok()
        .flatten()
        .ok_or_else(|| Problem::new(ProblemCode::Internal, "The bundle could not be packed."))?;
    Ok((tag, [(header::CONTENT_TYPE, "application/gzip")], packed).into_response())
}
