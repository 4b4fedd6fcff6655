//! The wall clock and the monotonic clock, read together.

use std::time::{Duration, Instant};

use chrono::TimeDelta;
use whocan_types::Timestamp;

/// A reading that took longer was interrupted, and its two clocks would seem to have parted.
const LONGEST_READING: Duration = Duration::from_millis(100);

#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub wall: Timestamp,
    /// Since the source was made. It may leave out the time for which the machine was suspended.
    pub elapsed: TimeDelta,
}

#[derive(Debug)]
pub(super) enum Source {
    /// When it was made, and how far a test has set its wall clock ahead.
    System(Instant, TimeDelta),
    Stopped(Reading),
}

impl Source {
    pub fn system() -> Self {
        Self::System(Instant::now(), TimeDelta::zero())
    }

    pub fn stopped_at(wall: Timestamp) -> Self {
        Self::Stopped(Reading { wall, elapsed: TimeDelta::zero() })
    }

    pub fn read(&self) -> Reading {
        let (start, ahead) = match self {
            Self::System(start, ahead) => (*start, *ahead),
            Self::Stopped(reading) => return *reading,
        };
        loop {
            let before = Instant::now();
            #[expect(clippy::disallowed_methods, reason = "this is the clock")]
            let wall = chrono::Utc::now() + ahead;
            if before.elapsed() < LONGEST_READING {
                let elapsed = TimeDelta::from_std(before - start).unwrap_or_default();
                return Reading { wall, elapsed };
            }
        }
    }

    pub fn advance(&mut self, by: TimeDelta) {
        if let Self::Stopped(reading) = self {
            reading.wall += by;
            reading.elapsed += by;
        }
    }

    pub fn jump(&mut self, by: TimeDelta) {
        match self {
            Self::System(_, ahead) => *ahead += by,
            Self::Stopped(reading) => reading.wall += by,
        }
    }
}
