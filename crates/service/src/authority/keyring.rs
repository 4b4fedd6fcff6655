//! Keys and token holders, remembered for as long as the head revision stands still.
//!
//! Whatever can end a key or change a person takes a revision. So what was read at one revision
//! holds until the next, on every replica, and a busy key costs one query for each change.

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex, PoisonError, RwLock,
        atomic::{AtomicI64, Ordering::Relaxed},
    },
};

use whocan_store::{Db, PersonRecord, Position};
use whocan_types::{ApiKey, KeyStatus, PlatformRole, Timestamp};

use super::Service;
use crate::Result;

const MAX_REMEMBERED: usize = 50_000;
const SECONDS_BETWEEN_NOTED_USES: i64 = 60;

/// What was true at a revision.
struct Slot<T> {
    read: RwLock<(Position, Arc<T>)>,
    /// Held by the one request that reads it again.
    turn: tokio::sync::Mutex<()>,
}

impl<T> Slot<T> {
    fn get(&self) -> (Position, Arc<T>) {
        self.read.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

pub(super) struct Memory<T>(RwLock<HashMap<String, Arc<Slot<T>>>>);

impl<T> Default for Memory<T> {
    fn default() -> Self {
        Self(RwLock::default())
    }
}

impl<T> Memory<T> {
    fn slot(&self, name: &str) -> Option<Arc<Slot<T>>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).get(name).cloned()
    }

    /// What was read last, and at which revision.
    pub fn latest(&self, name: &str) -> Option<(Position, Arc<T>)> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).get(name).map(|slot| slot.get())
    }

    /// The value at `head` or later. What does not exist is not remembered.
    pub async fn at(
        &self,
        head: Position,
        name: &str,
        read: impl Future<Output = Result<Option<T>>>,
    ) -> Result<Option<Arc<T>>> {
        let slot = self.slot(name);
        let current = || slot.as_ref().map(|slot| slot.get()).filter(|(at, _)| *at >= head);
        let _turn = match &slot {
            Some(slot) if current().is_none() => Some(slot.turn.lock().await),
            _ => None,
        };
        if let Some((_, value)) = current() {
            return Ok(Some(value));
        }
        let value = read.await?.map(Arc::new);
        match (&slot, &value) {
            (Some(slot), Some(value)) => {
                *slot.read.write().unwrap_or_else(PoisonError::into_inner) = (head, value.clone());
            }
            (None, Some(value)) => {
                let mut slots = self.0.write().unwrap_or_else(PoisonError::into_inner);
                if slots.len() >= MAX_REMEMBERED {
                    slots.clear();
                }
                let slot =
                    Slot { read: RwLock::new((head, value.clone())), turn: Default::default() };
                slots.insert(name.to_owned(), Arc::new(slot));
            }
            (Some(_), None) => {
                _ = self.0.write().unwrap_or_else(PoisonError::into_inner).remove(name)
            }
            (None, None) => {}
        }
        Ok(value)
    }
}

/// A key that worked when it was read.
pub(super) struct WorkingKey {
    pub key: Arc<ApiKey>,
    /// Its own expiry, or that of its creator's role.
    until: Option<Timestamp>,
    /// When its use was last noted, in seconds.
    noted_at: AtomicI64,
}

impl WorkingKey {
    pub fn works_at(&self, now: Timestamp) -> bool {
        self.until.is_none_or(|end| now < end)
    }
}

#[derive(Default)]
pub(super) struct Keyring {
    /// By the hash of their secret.
    pub keys: Memory<WorkingKey>,
    /// By the provider's subject.
    pub holders: Memory<PersonRecord>,
    /// The uses that are still to be written, by the key's id.
    uses: Mutex<HashMap<String, Timestamp>>,
}

impl Keyring {
    pub fn note_use(&self, working: &WorkingKey, now: Timestamp) {
        if now.timestamp() - working.noted_at.load(Relaxed) >= SECONDS_BETWEEN_NOTED_USES {
            working.noted_at.store(now.timestamp(), Relaxed);
            self.uses
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(working.key.id.clone(), now);
        }
    }
}

/// Sets a key's status, and says when an active one will stop working by itself.
pub(crate) async fn assess(
    db: &mut Db,
    key: &mut ApiKey,
    now: Timestamp,
) -> Result<Option<Timestamp>> {
    Ok(assess_all(db, std::slice::from_mut(key), now).await?.pop().flatten())
}

/// The same for keys that are all of one organization, or all of none.
pub(crate) async fn assess_all(
    db: &mut Db,
    keys: &mut [ApiKey],
    now: Timestamp,
) -> Result<Vec<Option<Timestamp>>> {
    // Those who could make such a key today, and when that ends.
    let mut entitled: HashMap<String, Option<Timestamp>> = HashMap::new();
    let creators: Vec<&str> = keys.iter().filter_map(|key| key.creator.as_deref()).collect();
    if !creators.is_empty() {
        if let Some(organization) = keys.first().and_then(|key| key.organization.as_deref()) {
            entitled.extend(db.owners(organization).await?);
        }
        let people = db.people(&creators).await?.into_iter();
        let operators = people.filter(|it| it.platform_role == Some(PlatformRole::Operator));
        entitled.extend(operators.map(|operator| (operator.id, None)));
    }
    let is_over = |end: Option<Timestamp>| end.is_some_and(|end| end <= now);
    let assess = |key: &mut ApiKey| {
        let backing = key.creator.as_ref().map_or(Some(None), |id| entitled.get(id).copied());
        let backed_until = backing.filter(|end| !is_over(*end));
        key.status = match backed_until {
            _ if is_over(key.expires_at) => KeyStatus::Expired,
            None => KeyStatus::Suspended,
            Some(_) => KeyStatus::Active,
        };
        backed_until.flatten().into_iter().chain(key.expires_at).min()
    };
    Ok(keys.iter_mut().map(assess).collect())
}

impl Service {
    /// The key with this hash, if it works at the present head.
    pub(super) async fn working_key(&self, hash: &str) -> Result<Option<Arc<WorkingKey>>> {
        let (head, now) = (self.0.store.head().await?.position(), self.now());
        let read = async {
            let mut db = self.0.store.read();
            let Some(mut key) = db.key_with_secret(hash).await? else { return Ok(None) };
            let until = assess(&mut db, &mut key, now).await?;
            let noted_at = key.last_used_at.map_or(0, |at| at.timestamp()).into();
            Ok((key.status == KeyStatus::Active).then(|| WorkingKey {
                key: key.into(),
                until,
                noted_at,
            }))
        };
        Ok(self.0.keyring.keys.at(head, hash, read).await?.filter(|key| key.works_at(now)))
    }

    /// Writes down which keys were used, so that no request has to.
    pub(crate) async fn record_key_uses(&self) -> Result<()> {
        let uses = std::mem::take(
            &mut *self.0.keyring.uses.lock().unwrap_or_else(PoisonError::into_inner),
        );
        for (key, at) in uses {
            self.0.store.note_key_use(&key, at).await?;
        }
        Ok(())
    }
}
