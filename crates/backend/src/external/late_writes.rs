//! The writes that were sent and never confirmed. Such a write can still land after a later revoke,
//! and must not then be taken for another application's grant.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::time::Instant;
use whocan_types::RelationshipKey;

/// How long an unconfirmed write may still land.
const WINDOW: Duration = Duration::from_secs(120);

#[derive(Default)]
pub(super) struct LateWrites(Mutex<HashMap<RelationshipKey, Instant>>);

impl LateWrites {
    fn sent(&self) -> MutexGuard<'_, HashMap<RelationshipKey, Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn expect(&self, keys: impl IntoIterator<Item = RelationshipKey>) {
        let (mut sent, now) = (self.sent(), Instant::now());
        sent.retain(|_, at| at.elapsed() < WINDOW);
        sent.extend(keys.into_iter().map(|key| (key, now)));
    }

    pub fn may_land(&self, key: &RelationshipKey) -> bool {
        self.sent().get(key).is_some_and(|at| at.elapsed() < WINDOW)
    }
}
