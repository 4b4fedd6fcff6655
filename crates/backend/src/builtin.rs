//! The built-in backend: the engine over an index of every relationship, fed by the log.

use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::{Mutex, OwnedRwLockReadGuard, RwLock};
use whocan_engine::Engine;
use whocan_store::{Head, Store};
use whocan_types::{
    CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, Revision, Timestamp,
};

use crate::{
    At, Backend, Found, Result, Schemas, Verdict,
    evaluation::{self, aside, crashed},
};

/// A larger batch leaves the async threads, so that it holds up no other request.
const INLINE_CHECKS: usize = 128;

struct Index {
    head: Head,
    engine: Engine,
}

pub struct Builtin {
    store: Store,
    schemas: Arc<Schemas>,
    /// Empty until first asked, so that a command which only writes never loads it.
    index: Arc<RwLock<Option<Index>>>,
    /// Held by the one task that reads the log; the others then find its work done.
    following: Arc<Mutex<()>>,
}

type Guard = OwnedRwLockReadGuard<Option<Index>, Index>;

impl Builtin {
    pub fn new(store: Store, schemas: Arc<Schemas>) -> Self {
        Self { store, schemas, index: Arc::default(), following: Arc::default() }
    }

    /// The index, at or after every acknowledged change.
    async fn fresh(&self) -> Result<Guard> {
        let head = self.store.head().await?;
        loop {
            let guard = self.index.clone().read_owned().await;
            let current = OwnedRwLockReadGuard::try_map(guard, |slot| {
                slot.as_ref().filter(|index| index.head.revision >= head.revision)
            });
            match current {
                Ok(index) => return Ok(index),
                Err(behind) => drop(behind),
            }
            self.follow_log(head).await?;
        }
    }

    /// Runs as its own task: a long load must not start over because one caller hung up.
    async fn follow_log(&self, head: Head) -> Result<()> {
        let turn = self.following.clone().lock_owned().await;
        let schema = self.schemas.version(head.model_version).await?;
        let (store, index) = (self.store.clone(), self.index.clone());
        let follow = async move {
            let _turn = turn;
            let reached = index.read().await.as_ref().map(|index| index.head);
            match reached {
                Some(reached) if reached.revision >= head.revision => {}
                // Once the deletes that it has missed are forgotten, it can only start again.
                Some(reached)
                    if reached.model_version == head.model_version
                        && reached.revision >= head.history_from =>
                {
                    apply_changes(&store, &index, reached.revision, head).await?;
                }
                _ => {
                    let mut engine = Engine::new(schema.model.clone());
                    store.read().each_created(0, head.revision, &mut |r| engine.insert(&r)).await?;
                    *index.write().await = Some(Index { head, engine });
                }
            }
            Ok(())
        };
        tokio::spawn(follow).await.map_err(crashed)?
    }

    /// Runs a question that may take long away from the async threads.
    pub async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Engine) -> Result<T> + Send + 'static,
    ) -> Result<At<T>> {
        let index = self.fresh().await?;
        let revision = index.head.revision;
        Ok(At { revision, answer: aside(move || question(&index.engine)).await? })
    }
}

async fn apply_changes(
    store: &Store,
    index: &RwLock<Option<Index>>,
    after: Revision,
    head: Head,
) -> Result<()> {
    let mut db = store.read();
    let removed = db.removed_between(after, head.revision).await?;
    let mut created = Vec::new();
    db.each_created(after, head.revision, &mut |r| created.push(r)).await?;

    // Out of its slot while it changes, so that a panic leaves no half-changed index to answer.
    let mut slot = index.write().await;
    if let Some(Index { mut engine, .. }) = slot.take() {
        removed.iter().for_each(|relationship| engine.remove(&relationship.key));
        created.iter().for_each(|relationship| engine.insert(relationship));
        *slot = Some(Index { head, engine });
    }
    Ok(())
}

#[async_trait]
impl Backend for Builtin {
    async fn catch_up(&self, _: Timestamp) -> Result<Revision> {
        Ok(self.fresh().await?.head.revision)
    }

    async fn check(
        &self,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<At<Vec<Result<Verdict>>>> {
        if checks.len() > INLINE_CHECKS {
            return self.ask(move |engine| Ok(evaluation::check(engine, &checks, now))).await;
        }
        let index = self.fresh().await?;
        Ok(At {
            revision: index.head.revision,
            answer: evaluation::check(&index.engine, &checks, now),
        })
    }

    async fn lookup_resources(
        &self,
        lookup: LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        self.ask(move |engine| evaluation::resources(engine, &lookup, now)).await
    }

    async fn lookup_subjects(
        &self,
        lookup: LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        self.ask(move |engine| evaluation::subjects(engine, &lookup, now)).await
    }
}
