//! The one source of the time.
//!
//! The wall clock can be set to anything, so each reading is compared with the monotonic clock.
//! After a jump, the time goes on from before it and is in doubt, until the wall clock comes back
//! or the jump is accepted.

mod source;
mod state;

use std::sync::{Arc, Mutex, PoisonError};

use chrono::{SubsecRound, TimeDelta};
use prometheus_client::{
    metrics::{counter::ConstCounter, gauge::ConstGauge},
    registry::Registry,
};
use source::Source;
use state::State;
pub(crate) use state::{Jump, SETTLING_TIME, TOLERANCE};
use whocan_types::{Problem, ProblemCode, Timestamp};

use crate::Result;

/// The system's clock by default, or one that moves only when told to. Clones share their state.
#[derive(Debug, Clone)]
pub struct Clock(Arc<Mutex<(Source, State)>>);

impl Default for Clock {
    fn default() -> Self {
        Self::of(Source::system())
    }
}

impl Clock {
    fn of(source: Source) -> Self {
        let state = State::new(source.read());
        Self(Arc::new(Mutex::new((source, state))))
    }

    pub fn stopped_at(time: Timestamp) -> Self {
        Self::of(Source::stopped_at(time))
    }

    /// Takes a reading, and then does something with the state.
    fn with_state<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        let (source, state) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        state.observe(source.read());
        work(state)
    }

    /// In whole microseconds, as times are stored. It goes back only when a jump is accepted.
    pub fn now(&self) -> Timestamp {
        self.with_state(|state| state.now()).trunc_subsecs(6)
    }

    /// Lets real time pass on a stopped clock. The system's moves by itself.
    pub fn advance(&self, by: TimeDelta) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).0.advance(by);
    }

    /// For tests: sets this clock forward or back while no time passes, as a time server can.
    pub fn jump(&self, by: TimeDelta) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).0.jump(by);
    }

    /// The time for a decision or a change. There is none while the clock is in doubt, as either
    /// time could allow too much: the earlier keeps a grant alive, and the later lifts a block.
    pub(crate) fn certain_now(&self) -> Result<Timestamp> {
        let now = self.with_state(|state| (!state.is_in_doubt()).then(|| state.now()));
        now.map(|now| now.trunc_subsecs(6)).ok_or_else(|| {
            let detail = format!(
                "The server's clock has jumped, so it cannot tell what has expired. Try again in {} s.",
                SETTLING_TIME.num_seconds()
            );
            Problem::new(ProblemCode::Unavailable, detail)
        })
    }

    /// What the wall clock says, believed or not.
    pub(crate) fn wall(&self) -> Timestamp {
        self.with_state(|state| state.wall()).trunc_subsecs(6)
    }

    /// How long ago the process started, or last accepted a jump.
    pub(crate) fn steady_for(&self) -> TimeDelta {
        self.with_state(|state| state.steady_for())
    }

    /// The jump that has been neither undone nor accepted.
    pub(crate) fn pending_jump(&self) -> Option<Jump> {
        self.with_state(|state| state.pending_jump())
    }

    /// Takes this for the present time, so that a wall clock that says otherwise has jumped.
    pub(crate) fn assume(&self, time: Timestamp) {
        self.with_state(|state| state.assume(time));
    }

    /// Says whether the jump should be accepted now. The database's clock, if it has one, must
    /// have been read after the jump was seen.
    pub(crate) fn has_settled(&self, jump: Jump, database_time: Option<Timestamp>) -> bool {
        self.with_state(|state| state.has_settled(jump, database_time))
    }

    pub(crate) fn accept(&self, jump: Jump) {
        self.with_state(|state| state.accept(jump));
    }

    pub(crate) fn register_metrics(&self, registry: &mut Registry) {
        let (jumps, is_in_doubt, offset) = self.with_state(|state| {
            let offset = state.pending_jump().map_or(0, |jump| state.size_of(jump).num_seconds());
            (state.jumps(), state.is_in_doubt(), offset)
        });
        registry.register("clock_jumps", "Times that the clock jumped", ConstCounter::new(jumps));
        let help = "Whether requests get 503 because the clock jumped";
        registry.register("clock_in_doubt", help, ConstGauge::new(i64::from(is_in_doubt)));
        let help = "How far the clock is ahead of the time that is believed";
        registry.register("clock_offset_seconds", help, ConstGauge::new(offset));
    }
}
