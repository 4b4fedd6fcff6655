//! Whether the backends in use are of supported versions, and would take a new model.
//!
//! Servers are asked before a change begins, because a change holds up every other.

use whocan_backend::{dialect, model_fit, supported_version};
use whocan_types::{BackendAddress, BackendKind, BackendRole, BindingOverrides};

use crate::{
    Caller, Result, Service,
    authority::{Look, View},
    models::{INSTALLER, compile},
};

impl Service {
    async fn servers(&self, view: &mut View) -> Result<Vec<(BackendRole, BackendAddress)>> {
        let configured = self.backends_in_use().configured();
        let records = view.db.backends().await?.into_iter();
        let servers = records.filter(|record| record.address.kind != BackendKind::Builtin);
        let with_secrets = |stored: BackendAddress| match configured {
            Some(configured) => stored.with_secrets_of(configured),
            None => stored,
        };
        Ok(servers.map(|record| (record.role, with_secrets(record.address))).collect())
    }

    /// At start-up. A shadow only gets a warning, since it can be detached only while serving.
    pub async fn check_backend_versions(&self) -> Result<()> {
        let mut view = self.oversee(&Caller::system(INSTALLER), Look::at("the backends")).await?;
        for (role, address) in self.servers(&mut view).await? {
            match (supported_version(&address).await, role) {
                (Err(problem), BackendRole::Shadow) => {
                    tracing::warn!(%problem, "the shadow cannot be used");
                }
                (outcome, _) => outcome?,
            }
        }
        Ok(())
    }

    /// Refuses a model that a backend would refuse, and returns warnings about one that it would
    /// take. A model that does not compile is left for saving to report.
    pub(crate) async fn check_with_backends(
        &self,
        caller: &Caller,
        source: &str,
    ) -> Result<Vec<String>> {
        caller.must_operate()?;
        let mut view = self.oversee(&Caller::system(INSTALLER), Look::at("the backends")).await?;
        let (servers, present) = (self.servers(&mut view).await?, view.schema.clone());
        drop(view);
        if servers.is_empty() {
            return Ok(Vec::new());
        }
        let source = source.replace("\r\n", "\n");
        let Ok(new) = compile(0, &source, &BindingOverrides::default()).await else {
            return Ok(Vec::new());
        };
        let mut warnings = Vec::new();
        for (_, address) in servers {
            let Ok(Some(sent)) = dialect(&new, address.kind) else { continue };
            let before = dialect(&present, address.kind).ok().flatten();
            if before.is_some_and(|before| before.is_same_as(&sent)) {
                warnings.extend(sent.cost_warnings());
            } else {
                warnings.extend(model_fit(&address, &sent).await?.warnings);
            }
        }
        warnings.sort();
        warnings.dedup();
        for warning in &warnings {
            tracing::warn!("{warning}");
        }
        Ok(warnings)
    }
}
