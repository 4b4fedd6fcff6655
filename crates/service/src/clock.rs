//! The one source of the time.

use std::sync::{Arc, Mutex, PoisonError};

use chrono::{SubsecRound, TimeDelta};
use whocan_types::Timestamp;

/// The system's clock by default, or one that moves only when told to.
#[derive(Debug, Clone, Default)]
pub struct Clock(Option<Arc<Mutex<Timestamp>>>);

impl Clock {
    pub fn stopped_at(time: Timestamp) -> Self {
        Self(Some(Arc::new(Mutex::new(time))))
    }

    /// In whole microseconds, as times are stored.
    pub fn now(&self) -> Timestamp {
        #[expect(clippy::disallowed_methods, reason = "this is the clock")]
        let now = match &self.0 {
            Some(time) => *time.lock().unwrap_or_else(PoisonError::into_inner),
            None => chrono::Utc::now(),
        };
        now.trunc_subsecs(6)
    }

    /// Moves a stopped clock. The system's moves by itself.
    pub fn advance(&self, by: TimeDelta) {
        if let Some(time) = &self.0 {
            *time.lock().unwrap_or_else(PoisonError::into_inner) += by;
        }
    }
}
