//! Which time is believed, and whether the wall clock has jumped away from it.
//!
//! A clock is described by its origin: what it would have shown when the monotonic clock was at
//! zero. The origin stands still as time passes, and moves when the clock is set.

use chrono::TimeDelta;
use whocan_types::Timestamp;

use super::source::Reading;

/// Clocks that differ by no more than this agree.
pub(crate) const TOLERANCE: TimeDelta = TimeDelta::seconds(5);
/// A jump that lasts this long is taken for a correction.
pub(crate) const SETTLING_TIME: TimeDelta = TimeDelta::seconds(30);
/// A machine that has lost the time starts long before this year, and that is never a correction.
const EARLIEST_YEAR: i32 = 2025;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Jump {
    origin: Timestamp,
    /// On the monotonic clock: when it was first seen, or last contradicted.
    since: TimeDelta,
    /// Whether the database's clock sides with the time before the jump, which is then certain.
    is_contradicted: bool,
}

#[derive(Debug)]
pub(super) struct State {
    reading: Reading,
    origin: Timestamp,
    /// The latest time that was given out. After a small step back, the time waits here.
    now: Timestamp,
    steady_since: TimeDelta,
    jump: Option<Jump>,
    jumps: u64,
}

fn agree(one: Timestamp, other: Timestamp) -> bool {
    (one - other).abs() <= TOLERANCE
}

impl State {
    pub fn new(reading: Reading) -> Self {
        let Reading { wall, elapsed } = reading;
        let origin = wall - elapsed;
        Self { reading, origin, now: wall, steady_since: elapsed, jump: None, jumps: 0 }
    }

    pub fn observe(&mut self, reading: Reading) {
        let origin = reading.wall - reading.elapsed;
        self.reading = reading;
        if agree(origin, self.origin) {
            self.origin = origin;
            if self.jump.take().is_some() {
                tracing::warn!(event = "clock_returned", "the clock is back where it should be");
            }
        } else if self.jump.is_none_or(|known| !agree(origin, known.origin)) {
            self.jump = Some(Jump { origin, since: reading.elapsed, is_contradicted: false });
            self.jumps += 1;
            tracing::warn!(
                event = "clock_jumped",
                shows = %reading.wall,
                expected = %(self.origin + reading.elapsed),
                "the clock has jumped; nothing is answered until it returns, or stays for {} s",
                SETTLING_TIME.num_seconds()
            );
        }
        self.now = self.now.max(self.origin + reading.elapsed);
    }

    pub fn now(&self) -> Timestamp {
        self.now
    }

    pub fn wall(&self) -> Timestamp {
        self.reading.wall
    }

    pub fn steady_for(&self) -> TimeDelta {
        self.reading.elapsed - self.steady_since
    }

    pub fn jumps(&self) -> u64 {
        self.jumps
    }

    pub fn pending_jump(&self) -> Option<Jump> {
        self.jump
    }

    pub fn size_of(&self, jump: Jump) -> TimeDelta {
        jump.origin - self.origin
    }

    pub fn is_in_doubt(&self) -> bool {
        self.jump.is_some_and(|jump| !jump.is_contradicted)
    }

    pub fn assume(&mut self, time: Timestamp) {
        (self.origin, self.now) = (time - self.reading.elapsed, time);
    }

    pub fn has_settled(&mut self, seen: Jump, database_time: Option<Timestamp>) -> bool {
        let Reading { wall, elapsed } = self.reading;
        let Some(jump) = self.jump.as_mut().filter(|jump| jump.origin == seen.origin) else {
            return false;
        };
        let witness = database_time.filter(|time| agree(*time, self.now) && !agree(*time, wall));
        if let Some(time) = witness {
            if !jump.is_contradicted {
                tracing::warn!(
                    event = "clock_ignored",
                    "PostgreSQL's clock has not jumped, so its time is used; correct this machine's"
                );
            }
            // Or the monotonic clock would drift away from it in the end.
            self.origin = time - elapsed;
            jump.since = elapsed;
        }
        jump.is_contradicted = witness.is_some();
        elapsed - jump.since >= SETTLING_TIME && chrono::Datelike::year(&wall) >= EARLIEST_YEAR
    }

    pub fn accept(&mut self, jump: Jump) {
        let elapsed = self.reading.elapsed;
        self.assume(jump.origin + elapsed);
        (self.jump, self.steady_since) = (None, elapsed);
        tracing::warn!(event = "clock_accepted", now = %self.now, "the clock's new time is accepted");
    }
}
