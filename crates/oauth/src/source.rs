//! Keeps a token, and decides when to ask for the next.

use std::{
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::{sync::OwnedMutexGuard, time::Instant};

use crate::{
    Credentials, Error, Token,
    issuer::{Issued, Issuer},
};

const FIRST_BACKOFF: Duration = Duration::from_secs(1);
const MAX_BACKOFF: Duration = Duration::from_secs(60);
const MAX_RETRY_AFTER: Duration = Duration::from_secs(5 * 60);
/// A token is not used this close to its end, as it could expire on the way.
const EXPIRY_MARGIN: Duration = Duration::from_secs(30);
/// Issuers ration tokens, and a server that is set up wrongly refuses every one.
const REPLACEMENT_INTERVAL: Duration = Duration::from_secs(30);

struct Cached {
    token: Token,
    renew_at: Instant,
    usable_until: Instant,
}

struct Backoff {
    error: Error,
    delay: Duration,
    until: Instant,
}

#[derive(Default)]
struct State {
    cached: Option<Cached>,
    backoff: Option<Backoff>,
    replaced_at: Option<Instant>,
}

impl State {
    fn usable(&self) -> Option<&Cached> {
        self.cached.as_ref().filter(|cached| Instant::now() < cached.usable_until)
    }

    fn recent_error(&self) -> Option<&Error> {
        self.backoff.as_ref().filter(|it| Instant::now() < it.until).map(|it| &it.error)
    }
}

/// Gives out one client's access token. Clones share it.
#[derive(Clone)]
pub struct TokenSource {
    issuer: Arc<Issuer>,
    state: Arc<Mutex<State>>,
    /// Held during a request, so that there is one at a time.
    requesting: Arc<tokio::sync::Mutex<()>>,
}

impl fmt::Debug for TokenSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenSource").finish_non_exhaustive()
    }
}

impl TokenSource {
    /// Checks the credentials' form, and sends nothing yet.
    pub fn new(credentials: Credentials) -> Result<Self, Error> {
        let issuer = Arc::new(Issuer::new(credentials)?);
        Ok(Self { issuer, state: Arc::default(), requesting: Arc::default() })
    }

    /// A token that has not expired. It waits, for up to 10 s, only if there is none: renewal
    /// starts in the background after three quarters of a token's life. After a failure, the same
    /// error comes back at once for 1 s, doubling to 60 s, or for the issuer's `Retry-After`, up to
    /// 5 minutes.
    pub async fn token(&self) -> Result<Token, Error> {
        if let Some(token) = self.cached() {
            return Ok(token);
        }
        let turn = self.requesting.clone().lock_owned().await;
        {
            let state = self.state();
            if let Some(cached) = state.usable() {
                return Ok(cached.token.clone());
            }
            if let Some(error) = state.recent_error() {
                return Err(error.clone());
            }
        }
        // In a task of its own, so that it is not lost to the others if this caller gives up.
        let request = tokio::spawn(self.clone().request(turn));
        request.await.unwrap_or_else(|_| Err(self.issuer.unavailable("was not waited for")))
    }

    /// Reports that a server refused this token, and returns whether [`Self::token`] will now give
    /// another. A refused token is replaced at most once in 30 s.
    pub fn refused(&self, token: &Token) -> bool {
        let mut state = self.state();
        if state.cached.as_ref().is_none_or(|cached| cached.token != *token) {
            return true;
        }
        if state.replaced_at.is_some_and(|at| at.elapsed() < REPLACEMENT_INTERVAL) {
            return false;
        }
        (state.cached, state.replaced_at) = (None, Some(Instant::now()));
        true
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn cached(&self) -> Option<Token> {
        let state = self.state();
        let cached = state.usable()?;
        if Instant::now() >= cached.renew_at
            && state.recent_error().is_none()
            && let Ok(turn) = self.requesting.clone().try_lock_owned()
        {
            tokio::spawn(self.clone().request(turn));
        }
        Some(cached.token.clone())
    }

    async fn request(self, _turn: OwnedMutexGuard<()>) -> Result<Token, Error> {
        let outcome = self.issuer.issue().await;
        let (mut state, now) = (self.state(), Instant::now());
        match outcome {
            Ok(Issued { token, lifetime }) => {
                let renew_at = now + lifetime * 3 / 4;
                let usable_until = now + lifetime - EXPIRY_MARGIN.min(lifetime / 10);
                state.cached = Some(Cached { token: token.clone(), renew_at, usable_until });
                state.backoff = None;
                Ok(token)
            }
            Err(failure) => {
                let doubled = state.backoff.as_ref().map(|last| MAX_BACKOFF.min(last.delay * 2));
                let delay = doubled.unwrap_or(FIRST_BACKOFF);
                let asked = failure.retry_after.unwrap_or_default().min(MAX_RETRY_AFTER);
                let until = now + delay.max(asked);
                state.backoff = Some(Backoff { error: failure.error.clone(), delay, until });
                Err(failure.error)
            }
        }
    }
}
