//! The primary backend and its shadow, as the database has them.
//!
//! Which one is the primary changes in a revision, so every replica switches at the same point.

mod leading;

use std::sync::{Arc, PoisonError, RwLock};

use tokio::sync::Notify;
use whocan_store::{BackendRecord, Head, Position, Store};
use whocan_types::{
    BackendAddress, BackendKind, CheckRequest, Problem, ProblemCode, Revision, Timestamp,
};

use crate::{
    At, Backend, Comparison, Result, Schemas, Verdict, builtin::Builtin, external::External,
    shadow::Sampler,
};

#[derive(Clone)]
pub(crate) struct Member {
    pub id: String,
    store: Option<String>,
    pub backend: Arc<dyn Backend>,
    pub builtin: Option<Arc<Builtin>>,
    pub external: Option<Arc<External>>,
}

struct Roster {
    /// The revision at which the backends last changed.
    version: Position,
    primary: Member,
    shadow: Option<Member>,
}

impl Roster {
    fn members(&self) -> impl Iterator<Item = &Member> {
        [&self.primary].into_iter().chain(&self.shadow)
    }
}

/// The backends in use.
pub struct Backends {
    pub(crate) store: Store,
    pub(crate) schemas: Arc<Schemas>,
    /// The backend in the settings, whose token is never stored.
    configured: Option<BackendAddress>,
    /// The id of its model that applications pin, if it is OpenFGA.
    pinned_model_id: Option<String>,
    roster: RwLock<Option<Arc<Roster>>>,
    sampler: Sampler,
    expiry_due: Arc<Notify>,
}

impl Backends {
    pub fn new(
        store: Store,
        schemas: Arc<Schemas>,
        configured: Option<BackendAddress>,
        pinned_model_id: Option<String>,
    ) -> Self {
        let sampler = Sampler::new(store.clone());
        Self {
            store,
            schemas,
            configured,
            pinned_model_id,
            roster: RwLock::default(),
            sampler,
            expiry_due: Arc::default(),
        }
    }

    pub fn configured(&self) -> Option<&BackendAddress> {
        self.configured.as_ref()
    }

    pub fn pinned_model_id(&self) -> Option<&str> {
        self.pinned_model_id.as_deref()
    }

    async fn roster(&self) -> Result<Arc<Roster>> {
        self.roster_at(self.store.head().await?).await
    }

    async fn roster_at(&self, head: Head) -> Result<Arc<Roster>> {
        let known = self.roster.read().unwrap_or_else(PoisonError::into_inner).clone();
        let version = Position { epoch: head.epoch, revision: head.roster_version };
        match known.filter(|roster| roster.version >= version) {
            Some(roster) => Ok(roster),
            None => Box::pin(self.read_roster(version)).await,
        }
    }

    async fn read_roster(&self, version: Position) -> Result<Arc<Roster>> {
        let records = self.store.read().backends().await?;
        let mut slot = self.roster.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(roster) = slot.clone().filter(|roster| roster.version >= version) {
            return Ok(roster);
        }
        // What is known of a server rests on the log, so it starts afresh in a new epoch. The
        // built-in index can tell by itself whether it is still right.
        let is_same_epoch = slot.as_ref().is_some_and(|old| old.version.epoch == version.epoch);
        let kept = |record: &BackendRecord| {
            slot.iter()
                .flat_map(|old| old.members())
                .find(|old| old.id == record.id && old.store == record.address.store)
                .filter(|old| is_same_epoch || old.builtin.is_some())
                .cloned()
        };
        let mut members =
            records.iter().map(|record| kept(record).map_or_else(|| self.member(record), Ok));
        let primary = members.next().ok_or_else(|| {
            Problem::new(ProblemCode::Internal, "The database names no backend.")
        })??;
        let roster = Arc::new(Roster { version, primary, shadow: members.next().transpose()? });
        *slot = Some(roster.clone());
        Ok(roster)
    }

    fn member(&self, record: &BackendRecord) -> Result<Member> {
        let (id, store, schemas) = (record.id.clone(), self.store.clone(), self.schemas.clone());
        if record.address.kind == BackendKind::Builtin {
            let builtin = Arc::new(Builtin::new(store, schemas));
            return Ok(Member {
                id,
                store: None,
                backend: builtin.clone(),
                builtin: Some(builtin),
                external: None,
            });
        }
        let mut address = record.address.clone();
        let configured =
            self.configured.as_ref().filter(|configured| configured.url == address.url);
        if let Some(configured) = configured {
            address = address.with_secrets_of(configured);
        }
        let fallback = configured.filter(|configured| configured.store.is_none()).cloned();
        let external = Arc::new(
            External::new(id.clone(), &address, fallback, store, schemas, self.expiry_due.clone())?
                .with_pinned_model(configured.and(self.pinned_model_id.clone())),
        );
        Ok(Member {
            id,
            store: address.store,
            backend: external.clone(),
            builtin: None,
            external: Some(external),
        })
    }

    async fn named(&self, id: &str) -> Result<Member> {
        let found = self.roster().await?.members().find(|member| member.id == id).cloned();
        found.ok_or_else(|| {
            Problem::new(ProblemCode::NotFound, "There is no such backend. Check the id.")
        })
    }

    pub(crate) async fn primary(&self) -> Result<Member> {
        Ok(self.roster().await?.primary.clone())
    }

    /// Succeeds once one backend, primary or not, has every change.
    pub async fn catch_up_one(&self, id: &str, now: Timestamp) -> Result<Revision> {
        self.named(id).await?.backend.catch_up(now).await
    }

    /// Lets each in-memory index take in the log, so that no request has to.
    pub async fn warm(&self, now: Timestamp) -> Result<()> {
        for member in self.roster().await?.members().filter(|member| member.external.is_none()) {
            member.backend.catch_up(now).await?;
        }
        Ok(())
    }

    /// Waits a moment for a revision to reach the primary, and says whether it has.
    pub async fn has_received(&self, revision: Revision) -> bool {
        match self.roster().await.map(|roster| roster.primary.external.clone()) {
            Ok(Some(external)) => external.reached(revision).await.is_ok(),
            Ok(None) => true,
            Err(_) => false,
        }
    }

    /// Resolves when a check is waiting for something expired to be cleared away.
    pub async fn expiry_due(&self) {
        self.expiry_due.notified().await;
    }

    /// Reads all of a backend and all of the database. The built-in engine has nothing of its own.
    pub async fn compare(&self, id: &str, now: Timestamp) -> Result<Option<Comparison>> {
        match self.named(id).await?.external {
            Some(external) => external.compare(now).await.map(Some),
            None => Ok(None),
        }
    }

    /// Succeeds once the primary has every change.
    pub async fn catch_up(&self, now: Timestamp) -> Result<Revision> {
        self.roster().await?.primary.backend.catch_up(now).await
    }

    /// Asks the primary, and now and then the shadow.
    pub async fn check(
        &self,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<At<Vec<Result<Verdict>>>> {
        let head = self.store.head().await?;
        let roster = self.roster_at(head).await?;
        let sample = roster.shadow.as_ref().and_then(|shadow| self.sampler.take(shadow, &checks));
        let answered = roster.primary.backend.check(head, checks, now).await?;
        self.store.must_be_in_epoch(head.epoch)?;
        if let Some(sample) = sample {
            sample.compare_with(&answered, now);
        }
        Ok(answered)
    }
}
