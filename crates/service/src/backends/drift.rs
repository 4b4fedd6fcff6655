//! Finding and repairing differences between a backend and the database.

use std::collections::BTreeSet;

use whocan_backend::{Comparison, MODEL};
use whocan_store::{BackendRecord, RedeliveryState};
use whocan_types::{Difference, Drift, Relationship, Repair, Side};

use super::{conflict, title};
use crate::{
    Caller, Result, Service,
    authority::{Look, Reads, View},
    models::{compile, describe_stranded},
    names::counted,
    secrets,
};

const DIFFERENCES_SHOWN: usize = 1000;

fn fingerprint(comparison: Option<&Comparison>, stranded: &[Relationship]) -> String {
    let differences = Vec::from_iter(comparison.into_iter().flat_map(|it| it.differences.values()));
    let model =
        comparison.filter(|it| it.model_differs).map(|it| it.their_model.as_ref().map(|it| &it.id));
    let stranded = BTreeSet::from_iter(stranded.iter().map(|it| it.key.to_string()));
    secrets::hash(&serde_json::json!([differences, model, stranded]).to_string())
}

fn present(comparison: Option<&Comparison>, stranded: &[Relationship]) -> Drift {
    let differences = comparison.into_iter().flat_map(|comparison| comparison.differences.values());
    let count = |is_counted: fn(&&Difference) -> bool| {
        differences.clone().filter(is_counted).count() as u64
    };
    Drift {
        fingerprint: fingerprint(comparison, stranded),
        only_in_whocan_count: count(|it| it.in_backend.is_none()),
        only_in_backend_count: count(|it| it.in_whocan.is_none()),
        compared: comparison.map_or(0, |comparison| comparison.compared),
        difference_count: differences.clone().count() as u64,
        differences: differences.take(DIFFERENCES_SHOWN).cloned().collect(),
        model_differs: comparison.is_some_and(|comparison| comparison.model_differs),
        stranded_count: stranded.len() as u64,
        stranded: describe_stranded(stranded),
    }
}

impl<D: Reads> View<D> {
    /// What taking the backend's model would remove. A translation is never taken.
    async fn stranded_by_theirs(
        &mut self,
        backend: &BackendRecord,
        comparison: Option<&Comparison>,
    ) -> Result<Vec<Relationship>> {
        let theirs =
            comparison.filter(|it| it.model_differs).and_then(|it| it.their_model.as_ref());
        let ours = whocan_backend::dialect(&self.schema, backend.address.kind).ok().flatten();
        let Some(theirs) = theirs.filter(|_| ours.is_some_and(|ours| ours.is_native())) else {
            return Ok(Vec::new());
        };
        match compile(0, &theirs.source, &Default::default()).await {
            Ok(schema) => self.stranded_by(&schema).await,
            Err(_) => Ok(Vec::new()),
        }
    }
}

impl Service {
    /// Reads all of both sides, which takes a while when they are large.
    pub async fn drift(&self, caller: &Caller, id: &str) -> Result<Drift> {
        Ok(self.find_drift(caller, id).await?.1)
    }

    async fn find_drift(&self, caller: &Caller, id: &str) -> Result<(Option<Comparison>, Drift)> {
        let mut view = self.oversee(caller, Look::at("a backend's drift")).await?;
        let comparison = self.backends_in_use().compare(id, view.now).await?;
        let backend = view.backend_record(id).await?;
        let stranded = view.stranded_by_theirs(&backend, comparison.as_ref()).await?;
        let drift = present(comparison.as_ref(), &stranded);
        Ok((comparison, drift))
    }

    /// Changes one side to match the other, and returns what differed.
    pub async fn repair(&self, caller: &Caller, id: &str, repair: Repair) -> Result<Drift> {
        let backend = self.operate(caller).await?.backend_record(id).await?;
        let (comparison, drift) = self.find_drift(caller, id).await?;
        if repair.expected_fingerprint.is_some_and(|expected| expected != drift.fingerprint) {
            return Err(conflict(
                "The drift has changed since you looked, so nothing was repaired. Look at it again.",
            ));
        }
        let Some(comparison) = comparison else { return Ok(drift) };
        let mut differing: BTreeSet<_> =
            comparison.differences.keys().map(ToString::to_string).collect();
        differing.extend(comparison.model_differs.then(|| MODEL.to_owned()));
        let differences = counted(differing.len(), "difference", "differences");

        let mut kept = "Whocan's side".to_owned();
        if repair.keep == Side::Backend {
            // The comparison may have taken minutes, and these changes are not made as the caller.
            self.recheck(caller).await?;
            self.keep_backend(&backend, comparison).await?;
            kept = "the backend's side".to_owned();
            if drift.stranded_count > 0 {
                let removed =
                    counted(drift.stranded_count as usize, "relationship", "relationships");
                kept += &format!(" and its model, which removed {removed}");
            }
        }
        let mut edit = self.operate(caller).await?;
        let waiting = edit.db.redeliveries(id).await?.into_iter();
        let waiting = waiting.filter(|it| it.state != RedeliveryState::Queued).map(|it| it.what);
        match repair.keep {
            Side::Backend => edit.db.forget_redeliveries(id, &Vec::from_iter(waiting)).await?,
            Side::Whocan => {
                differing.extend(waiting);
                edit.db.queue_redeliveries(id, Vec::from_iter(differing)).await?;
            }
        }
        let summary =
            format!("repaired {differences} with {}, keeping {kept}", title(&backend.address));
        edit.audit_backend("backend.repaired", summary, id, &backend.address).await?;
        edit.commit().await?;
        // So that a look right after finds it done. If not, the queue still holds it.
        drop(self.backends_in_use().catch_up_one(id, self.now()).await);
        Ok(drift)
    }

    /// Takes the backend's model and relationships, in one change that is made in its name.
    async fn keep_backend(&self, backend: &BackendRecord, comparison: Comparison) -> Result<()> {
        let mut edit = self.operate(&Caller::external(backend)).await?;
        if comparison.model_differs {
            let theirs = comparison
                .their_model
                .ok_or_else(|| conflict("The backend has no model to keep."))?;
            edit.take_model(backend, theirs, true).await?;
        }
        // What the backend refused is given up too.
        let waiting = edit.db.redeliveries(&backend.id).await?.into_iter();
        let refused = waiting.filter(|it| it.state == RedeliveryState::Refused).map(|it| it.what);
        edit.db.forget_redeliveries(&backend.id, &Vec::from_iter(refused)).await?;
        let found = comparison.differences.into_iter().map(|(key, sides)| (key, sides.in_backend));
        edit.take_relationships(backend, comparison.revision, found.collect()).await?;
        edit.commit().await.map(drop)
    }
}
