//! Finding and repairing differences between a backend and the database.

use whocan_backend::{Comparison, Recorder};
use whocan_types::{Drift, Repair, Side};

use super::{conflict, title};
use crate::{Caller, Result, Service, authority::Look, names::counted};

const DIFFERENCES_SHOWN: usize = 1000;

fn present(comparison: Option<&Comparison>) -> Drift {
    let differences = comparison.into_iter().flat_map(|comparison| comparison.differences.values());
    Drift {
        compared: comparison.map_or(0, |comparison| comparison.compared),
        difference_count: differences.clone().count() as u64,
        differences: differences.take(DIFFERENCES_SHOWN).cloned().collect(),
        model_differs: comparison.is_some_and(|comparison| comparison.model_differs),
    }
}

impl Service {
    /// Reads all of both sides, which takes a while when they are large.
    pub async fn drift(&self, caller: &Caller, id: &str) -> Result<Drift> {
        let view = self.oversee(caller, Look::at("a backend's drift")).await?;
        Ok(present(self.backends_in_use().compare(id, view.now).await?.as_ref()))
    }

    /// Changes one side to match the other, and returns what differed.
    pub async fn repair(&self, caller: &Caller, id: &str, repair: Repair) -> Result<Drift> {
        let backend = self.operate(caller).await?.backend_record(id).await?;
        let comparison = self.backends_in_use().compare(id, self.now()).await?;
        let drift = present(comparison.as_ref());
        let Some(comparison) = comparison else { return Ok(drift) };
        let mut differing: Vec<String> =
            comparison.differences.keys().map(ToString::to_string).collect();
        differing.extend(comparison.model_differs.then(|| whocan_backend::MODEL.to_owned()));

        if repair.keep == Side::Backend {
            if comparison.model_differs {
                let theirs = comparison
                    .their_model
                    .ok_or_else(|| conflict("The backend has no model to keep."))?;
                self.record_model(&backend, theirs).await?;
            }
            let found = comparison
                .differences
                .into_iter()
                .map(|(key, sides)| (key, sides.in_backend))
                .collect();
            self.record_relationships(&backend, comparison.revision, found).await?;
        }
        let mut edit = self.operate(caller).await?;
        let refused = edit.db.redeliveries(id).await?.into_iter().map(|(what, _)| what);
        let differences = counted(differing.len(), "difference", "differences");
        let kept = match repair.keep {
            Side::Backend => {
                edit.db.forget_redeliveries(id, &refused.collect::<Vec<_>>()).await?;
                "the backend's"
            }
            Side::Whocan => {
                let all: std::collections::BTreeSet<String> =
                    differing.into_iter().chain(refused).collect();
                edit.db.queue_redeliveries(id, all.into_iter().collect()).await?;
                "Whocan's"
            }
        };
        let summary =
            format!("repaired {differences} with {}, keeping {kept} side", title(&backend.address));
        edit.audit_backend("backend.repaired", summary, id, &backend.address).await?;
        edit.commit().await?;
        // So that a look right after finds it done. If not, the queue still holds it.
        drop(self.backends_in_use().catch_up_one(id, self.now()).await);
        Ok(drift)
    }
}
