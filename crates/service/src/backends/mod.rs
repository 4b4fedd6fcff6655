//! The backends, as operators see and switch them.

mod drift;
mod metrics;
mod recording;
mod startup;

pub(crate) use metrics::register_metrics;
use serde_json::json;
use whocan_backend::Probe;
use whocan_store::{BackendRecord, NewEvent};
use whocan_types::{
    BackendAddress, BackendHealth, BackendKind, BackendList, BackendRole, BackendStatus, Problem,
    ProblemCode,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, Reads, View, not_found},
    input, secrets,
};

/// Without blank fields, or a slash at the end of its URL.
fn tidied(address: &BackendAddress) -> BackendAddress {
    let given = |text| {
        input::given(text).filter(|_| address.kind != BackendKind::Builtin).map(str::to_owned)
    };
    let url = given(&address.url).map(|url| url.trim_end_matches('/').to_owned());
    BackendAddress {
        kind: address.kind,
        url,
        token: given(&address.token),
        store: given(&address.store),
        client_credentials: address
            .client_credentials
            .clone()
            .filter(|_| address.kind != BackendKind::Builtin),
    }
}

/// Whether a stored backend is the one that an address means.
fn is_at(record: &BackendRecord, address: &BackendAddress) -> bool {
    let stored = &record.address;
    let is_same_store =
        address.store.is_none() || stored.store.is_none() || stored.store == address.store;
    stored.kind == address.kind && stored.url == address.url && is_same_store
}

/// "SpiceDB at http://…".
fn title(address: &BackendAddress) -> String {
    match &address.url {
        Some(url) => format!("{} at {url}", address.kind.label()),
        None => "the built-in engine".to_owned(),
    }
}

fn conflict(detail: impl Into<String>) -> Problem {
    Problem::new(ProblemCode::Conflict, detail)
}

impl<D: Reads> View<D> {
    async fn backend_record(&mut self, id: &str) -> Result<BackendRecord> {
        self.db.backend(id).await?.ok_or_else(|| not_found("backend", &id))
    }

    async fn shadow_record(&mut self, id: &str) -> Result<BackendRecord> {
        let record = self.backend_record(id).await?;
        match record.role {
            BackendRole::Shadow => Ok(record),
            BackendRole::Primary => {
                Err(conflict("This is the primary. Attach a shadow and promote that instead."))
            }
        }
    }
}

impl Edit {
    async fn audit_backend(
        &mut self,
        action: &'static str,
        summary: String,
        id: &str,
        address: &BackendAddress,
    ) -> Result<()> {
        let after =
            json!({ "id": id, "kind": address.kind, "url": address.url, "store": address.store });
        Ok(self.db.audit(NewEvent::new(None, action, summary).after(after)).await?)
    }

    async fn attach(
        &mut self,
        address: &BackendAddress,
        role: BackendRole,
        cursor: Option<&str>,
    ) -> Result<String> {
        let id = secrets::random_id(8);
        self.db.add_backend(&id, address, role, cursor).await?;
        let summary = match role {
            BackendRole::Primary => format!("made {} the backend", title(address)),
            BackendRole::Shadow => format!("attached {} as a shadow", title(address)),
        };
        self.audit_backend("backend.attached", summary, &id, address).await?;
        Ok(id)
    }

    async fn promote(&mut self, shadow: &BackendRecord) -> Result<()> {
        self.db.promote_backend(&shadow.id).await?;
        self.audit_backend(
            "backend.promoted",
            format!("promoted {}", title(&shadow.address)),
            &shadow.id,
            &shadow.address,
        )
        .await
    }
}

impl Service {
    /// The primary, and then any shadow.
    pub async fn backends(&self, caller: &Caller) -> Result<BackendList> {
        let mut view = self.oversee(caller, Look::at("the backends")).await?;
        let (records, head) = (view.db.backends().await?, view.db.head().await?.revision);
        let mut items = Vec::new();
        for record in records {
            let revision = if record.address.kind == BackendKind::Builtin {
                head
            } else {
                record.progress.revision
            };
            let (last_error, last_error_at) = record.last_error.unzip();
            let is_builtin = record.address.kind == BackendKind::Builtin;
            let has_model_id =
                record.address.kind == BackendKind::OpenFga && record.progress.model_version > 0;
            items.push(BackendStatus {
                model_id: has_model_id.then_some(record.progress.model_id),
                following: (!is_builtin).then_some(record.following.status),
                rollbacks: record.following.rollbacks,
                last_rollback_at: record.following.last_rollback_at,
                ignored: record.following.ignored,
                kind: record.address.kind,
                role: record.role,
                url: record.address.url,
                store: record.address.store,
                health: match record.is_failing {
                    true => BackendHealth::Down,
                    false if revision < head => BackendHealth::CatchingUp,
                    false => BackendHealth::Healthy,
                },
                revision,
                lag: head.saturating_sub(revision),
                last_error,
                last_error_at,
                refusal_count: record.refusal_count,
                refusals: view.db.refusals(&record.id).await?,
                compared: record.compared,
                disagreements: view.db.disagreements(&record.id).await?,
                id: record.id,
            });
        }
        let database_rollback_at = view.db.latest_rollback().await?.map(|event| event.at);
        Ok(BackendList { items, database_rollback_at })
    }

    pub async fn backend(&self, caller: &Caller, id: &str) -> Result<BackendStatus> {
        let found = self.backends(caller).await?.items.into_iter().find(|status| status.id == id);
        found.ok_or_else(|| not_found("backend", &id))
    }

    /// Adds a second backend, which is filled, gets every write and is compared with the primary.
    pub async fn attach_shadow(
        &self,
        caller: &Caller,
        address: BackendAddress,
    ) -> Result<BackendStatus> {
        // No server is contacted for someone who is not an operator, nor while holding a change.
        let schema = self.operate(caller).await?.schema;
        let mut address = tidied(&address);
        if address.kind != BackendKind::Builtin {
            let probe = Probe::of(&address).await.map_err(|problem| match problem.code {
                ProblemCode::Unavailable => Problem::invalid("url", problem.detail),
                _ => problem,
            })?;
            probe.admits(&schema).map_err(|problem| problem.at("kind"))?;
            probe.check_limits(&schema).await.map_err(|problem| problem.at("kind"))?;
            address = probe.address;
        }
        let mut edit = self.operate(caller).await?;
        match edit.db.backends().await?.as_slice() {
            [primary] if is_at(primary, &address) => {
                return Err(conflict("This is the primary already. Choose another.").at("kind"));
            }
            [_] => {}
            _ => return Err(conflict("There is a shadow already. Detach it first.")),
        }
        let id = edit.attach(&address, BackendRole::Shadow, None).await?;
        edit.commit().await?;
        self.backend(caller, &id).await
    }

    /// Makes the shadow the primary. The old primary becomes the shadow, so this can be undone.
    pub async fn promote_backend(&self, caller: &Caller, id: &str) -> Result<BackendList> {
        self.operate(caller).await?.shadow_record(id).await?;
        if self.backends_in_use().catch_up_one(id, self.now()).await.is_err() {
            return Err(conflict(
                "The shadow is down, or does not have every change yet. Promote it once it is healthy.",
            ));
        }
        let comparison = self.backends_in_use().compare(id, self.now()).await?;
        if comparison.is_some_and(|found| found.model_differs || !found.differences.is_empty()) {
            return Err(conflict(
                "The shadow does not hold just what Whocan does. Look at its drift, and repair that first.",
            ));
        }
        let mut edit = self.operate(caller).await?;
        let shadow = edit.shadow_record(id).await?;
        if shadow.refusal_count > 0 {
            return Err(conflict(
                "The shadow has refused some changes, and would deny what they allow. Repair that first.",
            ));
        }
        edit.promote(&shadow).await?;
        edit.commit().await?;
        self.backends(caller).await
    }

    /// Stops writing to the shadow. What it holds stays there.
    pub async fn detach_backend(&self, caller: &Caller, id: &str) -> Result<()> {
        let mut edit = self.operate(caller).await?;
        let shadow = edit.shadow_record(id).await?;
        edit.db.delete_backend(id).await?;
        edit.audit_backend(
            "backend.detached",
            format!("detached {}", title(&shadow.address)),
            id,
            &shadow.address,
        )
        .await?;
        edit.commit().await.map(drop)
    }
}
