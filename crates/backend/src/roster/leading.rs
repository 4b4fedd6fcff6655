//! One process at a time keeps the couriers of the external backends.

use std::{sync::Arc, time::Duration};

use tokio::task::JoinSet;
use whocan_store::Leadership;

use super::Backends;
use crate::{
    Now, Recorder, Result,
    external::{Courier, External},
};

/// How often a follower tries to lead, and a leader looks for new backends.
const ROLL_CALL: Duration = Duration::from_millis(250);

impl Backends {
    /// Delivers to the external backends and follows them, whenever this process is the leader.
    pub async fn run(&self, recorder: Arc<dyn Recorder>, now: Now) {
        loop {
            if let Err(problem) = self.try_to_lead(&recorder, &now).await {
                tracing::warn!(%problem, "delivery to the backends has paused");
            }
            tokio::time::sleep(ROLL_CALL).await;
        }
    }

    async fn try_to_lead(&self, recorder: &Arc<dyn Recorder>, now: &Now) -> Result<()> {
        if self.roster().await?.members().all(|member| member.external.is_none()) {
            return Ok(());
        }
        let Some(leadership) = self.store.lead().await? else { return Ok(()) };
        tracing::info!("this process now delivers to the backends");
        tokio::select! {
            ended = self.keep_couriers(Arc::new(leadership), recorder, now) => ended,
            ended = self.store.hear_others() => Ok(ended?),
        }
    }

    /// Keeps one courier for each external backend. They all stop when this does.
    async fn keep_couriers(
        &self,
        leadership: Arc<Leadership>,
        recorder: &Arc<dyn Recorder>,
        now: &Now,
    ) -> Result<()> {
        let mut couriers: Vec<(Arc<External>, JoinSet<()>)> = Vec::new();
        loop {
            leadership.confirm().await?;
            let roster = self.roster().await?;
            let externals = || roster.members().filter_map(|member| member.external.as_ref());
            couriers.retain_mut(|(own, task)| {
                task.try_join_next().is_none() && externals().any(|it| Arc::ptr_eq(it, own))
            });
            for external in externals() {
                if !couriers.iter().any(|(own, _)| Arc::ptr_eq(external, own)) {
                    let courier = Courier::new(
                        external.clone(),
                        leadership.clone(),
                        recorder.clone(),
                        now.clone(),
                    );
                    couriers.push((external.clone(), [courier.run()].into_iter().collect()));
                }
            }
            tokio::time::sleep(ROLL_CALL).await;
        }
    }
}
