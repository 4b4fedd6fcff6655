//! Asks a shadow a sample of the live checks, behind the caller's back.

use std::{sync::Arc, time::Duration};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use whocan_store::Store;
use whocan_types::{CheckRequest, Decision, Disagreement, Revision, Timestamp};

use crate::{At, Result, Verdict, decision, roster::Member};

/// Of one batch.
const CHECKS_PER_SAMPLE: usize = 20;
const BETWEEN_SAMPLES: Duration = Duration::from_millis(100);

/// Takes one sample at a time, so that a slow shadow costs no more than a quick one.
pub(crate) struct Sampler {
    store: Store,
    turn: Arc<Semaphore>,
}

pub(crate) struct Sample {
    store: Store,
    shadow: Member,
    checks: Vec<CheckRequest>,
    _turn: OwnedSemaphorePermit,
}

impl Sampler {
    pub fn new(store: Store) -> Self {
        Self { store, turn: Arc::new(Semaphore::new(1)) }
    }

    pub fn take(&self, shadow: &Member, checks: &[CheckRequest]) -> Option<Sample> {
        let turn = self.turn.clone().try_acquire_owned().ok()?;
        let checks = checks.iter().take(CHECKS_PER_SAMPLE).cloned().collect();
        Some(Sample { store: self.store.clone(), shadow: shadow.clone(), checks, _turn: turn })
    }
}

fn decided(outcome: &Result<Verdict>) -> Option<Decision> {
    outcome.clone().ok().map(|verdict| decision(verdict).0)
}

impl Sample {
    pub fn compare_with(self, primary: &At<Vec<Result<Verdict>>>, now: Timestamp) {
        let expected = primary.answer.iter().take(CHECKS_PER_SAMPLE).map(decided).collect();
        let revision = primary.revision;
        tokio::spawn(async move {
            if let Err(problem) = self.compare(expected, revision, now).await {
                tracing::debug!(%problem, "the shadow was not compared");
            }
            tokio::time::sleep(BETWEEN_SAMPLES).await;
        });
    }

    async fn compare(
        &self,
        expected: Vec<Option<Decision>>,
        revision: Revision,
        now: Timestamp,
    ) -> Result<()> {
        let head = self.store.head().await?;
        let answers = self.shadow.backend.check(head, self.checks.clone(), now).await?.answer;
        // After any change, both may be right and still differ.
        if self.store.head().await?.revision != revision {
            return Ok(());
        }
        let (mut compared, mut disagreements) = (0, Vec::new());
        for ((check, primary), shadow) in
            self.checks.iter().zip(expected).zip(answers.iter().map(decided))
        {
            let Some(primary) = primary else { continue };
            compared += 1;
            if shadow != Some(primary) {
                let check = CheckRequest::new(
                    check.subject.clone(),
                    &check.permission,
                    check.resource.clone(),
                );
                disagreements.push(Disagreement { check, primary, shadow, revision, at: now });
            }
        }
        Ok(self.store.record_comparison(&self.shadow.id, compared, &disagreements).await?)
    }
}
