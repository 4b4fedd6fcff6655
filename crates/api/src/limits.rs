//! Rate limits for each network address, kept in this process's memory.

use std::{
    net::IpAddr,
    num::NonZeroU32,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
    time::Duration,
};

use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter, clock::Clock};
use whocan_service::{BACKCHANNEL_LOGOUT_PATH, subscriber};

/// Signing in and invitation links each get this fraction of the anonymous rate.
const SENSITIVE_SHARE: u32 = 5;
/// Every logout comes from the provider's one address, and few providers repeat one that is refused.
const LOGOUT_FACTOR: NonZeroU32 = NonZeroU32::new(100).unwrap();
const REQUESTS_BETWEEN_SWEEPS: u32 = 4096;

pub(crate) struct Limits {
    anonymous: DefaultKeyedRateLimiter<IpAddr>,
    sign_in: DefaultKeyedRateLimiter<IpAddr>,
    invitations: DefaultKeyedRateLimiter<IpAddr>,
    logouts: DefaultKeyedRateLimiter<IpAddr>,
    requests: AtomicU32,
}

/// Whether a request can carry an invitation's token.
fn takes_a_token(path: &str) -> bool {
    let console = ["invitation", "accept-invitation", "decline-invitation", "confirm-address"];
    // The console's pages skip empty segments.
    path.trim_start_matches('/').starts_with("invitations/")
        || path.starts_with("/v1/invitations/")
        || path.strip_prefix("/console/").is_some_and(|name| console.contains(&name))
}

impl Limits {
    pub fn new(per_minute: NonZeroU32) -> Self {
        let sensitive =
            NonZeroU32::new(per_minute.get() / SENSITIVE_SHARE).unwrap_or(NonZeroU32::MIN);
        let limiter = |rate| RateLimiter::keyed(Quota::per_minute(rate));
        Self {
            anonymous: limiter(per_minute),
            sign_in: limiter(sensitive),
            invitations: limiter(sensitive),
            logouts: limiter(per_minute.saturating_mul(LOGOUT_FACTOR)),
            requests: AtomicU32::new(0),
        }
    }

    /// Counts a request. If it is one too many, says how long to wait.
    pub fn wait(&self, address: IpAddr, path: &str, is_anonymous: bool) -> Option<Duration> {
        let limiter = match path {
            BACKCHANNEL_LOGOUT_PATH => &self.logouts,
            _ if path.starts_with("/auth/") => &self.sign_in,
            _ if takes_a_token(path) => &self.invitations,
            _ if is_anonymous => &self.anonymous,
            _ => return None,
        };
        if self.requests.fetch_add(1, Relaxed).is_multiple_of(REQUESTS_BETWEEN_SWEEPS) {
            for limiter in [&self.anonymous, &self.sign_in, &self.invitations, &self.logouts] {
                limiter.retain_recent();
                limiter.shrink_to_fit();
            }
        }
        let refusal = limiter.check_key(&subscriber(address)).err()?;
        Some(refusal.wait_time_from(limiter.clock().now()))
    }
}
