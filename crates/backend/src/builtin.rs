//! The built-in backend: the engine over an index of every relationship, fed by the log.

use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::{Mutex, RwLock, RwLockReadGuard};
use whocan_engine::Engine;
use whocan_store::{Applied, Head, Store};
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
    /// A long question takes its own reference, and a change then copies only what it touches.
    engine: Arc<Engine>,
}

pub struct Builtin {
    store: Store,
    schemas: Arc<Schemas>,
    /// Empty until first asked, so that a command which only writes never loads it.
    index: Arc<RwLock<Option<Index>>>,
    /// Held by the one task that reads the log; the others then find its work done.
    following: Arc<Mutex<()>>,
}

impl Builtin {
    pub fn new(store: Store, schemas: Arc<Schemas>) -> Self {
        Self { store, schemas, index: Arc::default(), following: Arc::default() }
    }

    /// The index, at `head` or later.
    async fn reaching(&self, head: Head) -> Result<RwLockReadGuard<'_, Index>> {
        loop {
            let current = RwLockReadGuard::try_map(self.index.read().await, |slot| {
                slot.as_ref().filter(|index| index.head.position() >= head.position())
            });
            match current {
                Ok(index) => return Ok(index),
                Err(behind) => drop(behind),
            }
            Box::pin(self.follow_log(head)).await?;
        }
    }

    /// Runs as its own task: a long load must not start over because one caller hung up.
    async fn follow_log(&self, head: Head) -> Result<()> {
        let turn = self.following.clone().lock_owned().await;
        let reached = self.index.read().await.as_ref().map(|index| index.head);
        if reached.is_some_and(|reached| reached.position() >= head.position()) {
            return Ok(());
        }
        // Checks wait meanwhile, so this process's own small change is not read back.
        let is_next = |it: Head| {
            (it.epoch, it.revision + 1, it.model_version)
                == (head.epoch, head.revision, head.model_version)
        };
        if let Some(applied) = self.store.applied_by(head).filter(|_| reached.is_some_and(is_next))
        {
            advance(&self.index, head, &applied).await;
            return Ok(());
        }
        let schema = self.schemas.version(head.model_version).await?;
        let (store, index) = (self.store.clone(), self.index.clone());
        let follow = async move {
            let _turn = turn;
            match reached {
                Some(reached) if can_follow(&store, reached, head).await? => {
                    apply_changes(&store, &index, reached.revision, head).await
                }
                _ => {
                    let mut engine = Engine::new(schema.model.clone());
                    store
                        .read()
                        .each_relationship(head.revision, &mut |r| engine.insert(&r))
                        .await?;
                    confirm(&store, head).await?;
                    *index.write().await = Some(Index { head, engine: Arc::new(engine) });
                    Ok(())
                }
            }
        };
        tokio::spawn(follow).await.map_err(crashed)?
    }

    /// Runs a question that may take long away from the async threads.
    pub async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Engine) -> Result<T> + Send + 'static,
    ) -> Result<At<T>> {
        let index = self.reaching(self.store.head().await?).await?;
        let (revision, engine) = (index.head.revision, index.engine.clone());
        drop(index);
        Ok(At { revision, answer: aside(move || question(&engine)).await? })
    }
}

/// Whether the log leads from one head to the other. If not, the index can only start again.
async fn can_follow(store: &Store, from: Head, to: Head) -> Result<bool> {
    // The deletes before `history_from` are forgotten.
    let is_near = from.model_version == to.model_version
        && (to.history_from..=to.revision).contains(&from.revision);
    // Most epochs end with a lost connection and no lost change, and then the index is still right.
    Ok(is_near && (from.epoch == to.epoch || store.read().holds(from).await?))
}

/// Fails if the database may have been replaced since `head` was read, and so during a load.
async fn confirm(store: &Store, head: Head) -> Result<()> {
    store.read_head().await?;
    Ok(store.must_be_in_epoch(head.epoch)?)
}

async fn apply_changes(
    store: &Store,
    index: &RwLock<Option<Index>>,
    after: Revision,
    head: Head,
) -> Result<()> {
    let mut db = store.read();
    let removed = db.removed_between(after, head.revision).await?;
    let mut written = Vec::new();
    db.each_created(after, head.revision, &mut |r| written.push(r)).await?;
    confirm(store, head).await?;
    advance(index, head, &[Applied { written, removed }]).await;
    Ok(())
}

async fn advance(index: &RwLock<Option<Index>>, head: Head, changes: &[Applied]) {
    // Out of its slot while it changes, so that a panic leaves no half-changed index to answer.
    let mut slot = index.write().await;
    if let Some(Index { mut engine, .. }) = slot.take() {
        let own = Arc::make_mut(&mut engine);
        for Applied { written, removed } in changes {
            removed.iter().for_each(|relationship| own.remove(&relationship.key));
            written.iter().for_each(|relationship| own.insert(relationship));
        }
        *slot = Some(Index { head, engine });
    }
}

#[async_trait]
impl Backend for Builtin {
    async fn catch_up(&self, _: Timestamp) -> Result<Revision> {
        Ok(self.reaching(self.store.head().await?).await?.head.revision)
    }

    async fn check(
        &self,
        head: Head,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<At<Vec<Result<Verdict>>>> {
        if checks.len() > INLINE_CHECKS {
            return self.ask(move |engine| Ok(evaluation::check(engine, &checks, now))).await;
        }
        let index = self.reaching(head).await?;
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

#[cfg(test)]
mod tests {
    use whocan_store::{Change, NewEvent, testing::TestDatabase};
    use whocan_types::{Actor, ActorKind, RelationshipKey};

    use super::*;

    const NOW: Timestamp = Timestamp::UNIX_EPOCH;

    async fn begin(store: &Store) -> Change {
        let actor = Actor { kind: ActorKind::System, id: "test".into(), name: "Test".into() };
        let mut change = store.begin(actor, || NOW).await.unwrap();
        change.audit(NewEvent::new(None, "test", "tested".into())).await.unwrap();
        change
    }

    #[tokio::test]
    async fn a_long_question_holds_up_no_revoke() {
        let database = TestDatabase::new().await;
        let store = Store::open(&database.url).await.unwrap();
        let key: RelationshipKey = "doc:plan#viewer@user:ana".parse().unwrap();
        let checks = vec![CheckRequest::new(key.subject.clone(), "viewer", key.resource.clone())];
        let mut first = begin(&store).await;
        let model = "definition user {}\ndefinition doc { relation viewer: user }";
        first.add_model(model, &Default::default()).await.unwrap();
        first.apply(vec![key.clone().into()], &[]).await.unwrap();
        first.commit().await.unwrap();
        let builtin = Builtin::new(store.clone(), Arc::new(Schemas::new(store.clone())));

        let (begun, has_begun) = tokio::sync::oneshot::channel();
        let (finish, may_finish) = std::sync::mpsc::channel();
        let asked = checks.clone();
        let long = builtin.ask(move |engine| {
            begun.send(()).unwrap();
            // Only so that a failure ends the test.
            may_finish.recv_timeout(std::time::Duration::from_secs(60)).unwrap();
            evaluation::check(engine, &asked, NOW).remove(0)
        });
        let meanwhile = async {
            has_begun.await.unwrap();
            let mut revoke = begin(&store).await;
            revoke.apply(Vec::new(), &[key]).await.unwrap();
            revoke.commit().await.unwrap();
            let checked = builtin.check(store.head().await.unwrap(), checks, NOW).await.unwrap();
            finish.send(()).unwrap();
            checked
        };
        let (long, checked) = tokio::join!(long, meanwhile);
        let long = long.unwrap();
        assert_eq!((long.revision, long.answer), (1, Verdict::Allowed));
        assert_eq!((checked.revision, checked.answer), (2, vec![Ok(Verdict::Denied)]));
    }
}
