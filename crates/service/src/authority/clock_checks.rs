//! The clock, compared with the database: at the start, after a jump, and among the chores.

use std::time::Duration;

use chrono::TimeDelta;
use serde_json::json;
use whocan_store::{Change, NewEvent};
use whocan_types::{Problem, ProblemCode, Timestamp};

use super::{Caller, Service};
use crate::{
    Clock, Result,
    clock::{Jump, SETTLING_TIME, TOLERANCE},
    names::counted,
};

/// A start after a longer pause than this looks the same as a clock that is ahead.
const USUAL_DOWNTIME: TimeDelta = TimeDelta::days(1);
/// Another replica's clock may be this far ahead before the times of its revisions are corrected.
const REPLICA_SKEW: TimeDelta = TimeDelta::minutes(1);
const SECONDS_TO_WAIT_AT_START: u32 = 300;

impl Service {
    /// Puts the clock in doubt if it does not fit the time at which a server last ran. A new
    /// process has no monotonic clock that reaches back to then.
    pub async fn compare_clock_with_last_run(&self) -> Result<()> {
        let times = self.0.store.read().times().await?;
        let Some(last_run) = times.recorded else { return Ok(()) };
        // A development server is often left off for days, and has nothing to lose.
        let is_late = |time| time > last_run + USUAL_DOWNTIME && !self.is_development();
        let fits = |time: &Timestamp| *time >= last_run - TOLERANCE && !is_late(*time);
        if !fits(&self.now()) {
            self.0.clock.assume(times.database.filter(fits).unwrap_or(last_run));
        }
        Ok(())
    }

    /// Returns once the clock is not in doubt.
    pub async fn wait_for_clock(&self) -> Result<()> {
        for _ in 0..SECONDS_TO_WAIT_AT_START {
            if self.check_clock().await? {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        let detail = format!(
            "The clock shows {}, but Whocan last ran at about {}. Set the clock, and start again.",
            self.0.clock.wall(),
            self.now()
        );
        Err(Problem::new(ProblemCode::Unavailable, detail))
    }

    /// Accepts a jump that has lasted, and keeps the database's record of the time. Returns whether
    /// the time is certain.
    pub(crate) async fn check_clock(&self) -> Result<bool> {
        let (clock, store) = (&self.0.clock, &self.0.store);
        let jump = clock.pending_jump();
        let times = store.read().times().await?;
        if let Some(jump) = jump.filter(|jump| clock.has_settled(*jump, times.database)) {
            self.accept_jump(jump).await?;
            return Ok(clock.certain_now().is_ok());
        }
        let Ok(now) = clock.certain_now() else { return Ok(false) };
        if clock.steady_for() < SETTLING_TIME {
            return Ok(true);
        }
        if times.recorded.is_none_or(|recorded| (now - recorded).abs() >= SETTLING_TIME) {
            store.record_time(now).await?;
        }
        // If the database's clock is as late as the revision, it is this replica that is behind.
        let present = now.max(times.database.unwrap_or(now));
        if times.latest_revision.is_some_and(|latest| latest > present + REPLICA_SKEW) {
            self.correct_future_revisions().await?;
        }
        Ok(true)
    }

    async fn accept_jump(&self, jump: Jump) -> Result<()> {
        let clock = &self.0.clock;
        let believed = clock.now();
        let before = self.with_clock(Clock::stopped_at(believed));
        // What has expired must be gone before the time goes back, or it would count again.
        let is_back = clock.wall() < believed;
        while is_back && before.sweep().await? {}
        let mut change = self.begin_clock_change(|| clock.wall()).await?;
        if is_back {
            change.keep_expired(before.session_limits()).await?;
            change.correct_future_times().await?;
        } else {
            change.restore_times(believed).await?;
        }
        change.record_time().await?;
        let (now, direction) = (change.at(), if is_back { "back" } else { "forward" });
        let seconds = (now - believed).abs().num_seconds();
        let summary = format!("accepted that the clock went {direction} by {seconds} s");
        let event = NewEvent::new(None, "clock.changed", summary);
        change
            .audit(event.before(json!({ "time": believed })).after(json!({ "time": now })))
            .await?;
        change.commit().await?;
        clock.accept(jump);
        Ok(())
    }

    async fn correct_future_revisions(&self) -> Result<()> {
        let mut change = self.begin_clock_change(|| self.now()).await?;
        let count = change.correct_future_times().await?;
        if count > 0 {
            tracing::warn!(event = "clock_corrected", count, "revisions had times in the future");
            let revisions = counted(count as usize, "revision", "revisions");
            let summary = format!("corrected the time of {revisions}, which was in the future");
            change.audit(NewEvent::new(None, "clock.corrected", summary)).await?;
        }
        Ok(change.commit().await.map(drop)?)
    }

    /// Unlike an edit, it can begin while the clock is in doubt.
    async fn begin_clock_change(&self, now: impl FnOnce() -> Timestamp) -> Result<Change> {
        Ok(self.0.store.begin(Caller::system("clock").actor()?, now).await?)
    }
}
