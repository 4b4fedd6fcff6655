//! Works out which backends `serve` would use, and with which model.

use whocan_service::{DEFAULT_MODEL, Setup};
use whocan_types::{BackendAddress, BackendKind, BackendRole};

use super::{
    report::Report,
    server::{self, Target},
};

pub async fn examine(
    report: &mut Report,
    setup: Setup,
    configured: Option<BackendAddress>,
    file: Option<String>,
    pinned_model_id: Option<&str>,
) {
    let adopts = setup.model.is_none() && file.is_none();
    let model = file.as_deref().or(setup.model.as_deref()).unwrap_or(DEFAULT_MODEL);
    let configured_url = configured.as_ref().and_then(|address| address.url.clone());
    for (role, address, is_new) in after_start_up(&setup, configured) {
        let part = if role == BackendRole::Primary { "backend" } else { "shadow" };
        if address.kind == BackendKind::Builtin {
            report.ok(part, "the built-in engine");
            continue;
        }
        let must_match = is_new && !adopts;
        let pinned_model_id = pinned_model_id.filter(|_| address.url == configured_url);
        server::examine(
            report,
            Target { part, address, model, adopts, must_match, pinned_model_id },
        )
        .await;
    }
}

/// The primary and any shadow, each with whether the database has yet to hear of it.
fn after_start_up(
    setup: &Setup,
    configured: Option<BackendAddress>,
) -> Vec<(BackendRole, BackendAddress, bool)> {
    let mut backends = Vec::from_iter(setup.backends.iter().cloned().map(|(r, a)| (r, a, false)));
    if backends.is_empty() {
        backends.push((BackendRole::Primary, BackendAddress::new(BackendKind::Builtin), false));
    }
    let Some(configured) = configured else { return backends };
    for (_, address, _) in &mut backends {
        *address = address.clone().with_secrets_of(&configured);
    }
    // Settings that have not changed leave a later promotion alone.
    if setup.configured == Some(configured.clone().without_secrets()) {
        return backends;
    }
    let is_meant = |stored: &BackendAddress| {
        (stored.kind, &stored.url) == (configured.kind, &configured.url)
            && (configured.store.is_none() || configured.store == stored.store)
    };
    match backends.iter().position(|(_, stored, _)| is_meant(stored)) {
        Some(meant) => {
            for (index, (role, ..)) in backends.iter_mut().enumerate() {
                *role = if index == meant { BackendRole::Primary } else { BackendRole::Shadow };
            }
        }
        None => {
            backends.retain(|(role, ..)| *role == BackendRole::Shadow);
            backends.push((BackendRole::Primary, configured, true));
        }
    }
    backends.sort_by_key(|(role, ..)| *role);
    backends
}
