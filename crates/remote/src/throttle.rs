//! Pauses one kind of call to a server that has asked for fewer of them.

use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::time::Instant;

use crate::{RemoteError, Result, endpoint::Endpoint};

const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
/// For a server that does not say how long to wait.
const LONGEST_BACKOFF: Duration = Duration::from_secs(16);
/// Checks fail during a pause, so a longer `Retry-After` is cut to this.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

struct Pause {
    until: Instant,
    length: Duration,
}

type Pauses = BTreeMap<String, Pause>;

/// For the whole process, because a server's limit counts the calls of all our clients.
static PAUSES: Mutex<Pauses> = Mutex::new(BTreeMap::new());

fn pauses() -> MutexGuard<'static, Pauses> {
    PAUSES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One kind of call to one server. Hosted services limit each kind separately.
#[derive(Clone)]
pub(crate) struct Throttle {
    key: String,
    /// The start of the error's text.
    complaint: String,
}

impl Throttle {
    pub fn new(endpoint: &Endpoint, call: &str) -> Self {
        let complaint = endpoint.unavailable(&format!("is limiting `{call}` requests."));
        Self { key: format!("{} {call}", endpoint.base()), complaint: complaint.to_string() }
    }

    /// Fails during a pause.
    pub fn admit(&self) -> Result<()> {
        match pauses().get(&self.key) {
            Some(pause) if Instant::now() < pause.until => Err(self.error(pause)),
            _ => Ok(()),
        }
    }

    /// Starts a pause of the length that the server asked for, or else twice as long as the last.
    pub fn pause(&self, asked: Option<Duration>) -> RemoteError {
        let (mut pauses, now) = (pauses(), Instant::now());
        pauses.retain(|_, old| now < old.until + LONGEST_PAUSE);
        let pause = pauses.entry(self.key.clone());
        let pause = pause.or_insert(Pause { until: now, length: Duration::ZERO });
        // Requests that were sent together are turned away together, and count as one.
        if asked.is_some() || pause.until <= now {
            let length = asked.unwrap_or(LONGEST_BACKOFF.min(pause.length * 2));
            pause.length = length.clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
            pause.until = pause.until.max(now + pause.length);
        }
        self.error(pause)
    }

    /// After a call that went through, the next pause is short again.
    pub fn succeeded(&self) {
        let mut pauses = pauses();
        if pauses.get(&self.key).is_some_and(|pause| pause.until <= Instant::now()) {
            pauses.remove(&self.key);
        }
    }

    /// Its text is the same throughout a pause, so that it is logged and stored once.
    fn error(&self, pause: &Pause) -> RemoteError {
        let seconds = pause.length.as_secs_f64().ceil();
        RemoteError::Unavailable(format!("{} Whocan sends none for {seconds} s.", self.complaint))
    }
}
