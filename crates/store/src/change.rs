//! The write transaction.

use std::{
    ops::{Deref, DerefMut},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
};

use whocan_types::{Actor, Revision, Timestamp};

use crate::{
    Db, Head, Result, Store, StoreError,
    connection::{Database, WRITE_WAIT},
    head::{KnownHead, read_head},
    sql::{sql, word},
};

/// Casts doubt on the known head if a commit fails or its future is dropped.
struct Committing(Arc<KnownHead>, Revision);

impl Drop for Committing {
    fn drop(&mut self) {
        self.0.doubtful.fetch_max(self.1, SeqCst);
    }
}

impl Store {
    /// Waits for its turn, and then asks `now` the time, so that times rise with revisions.
    pub async fn begin(&self, actor: Actor, now: impl FnOnce() -> Timestamp) -> Result<Change> {
        let turn = tokio::time::timeout(WRITE_WAIT, Box::pin(self.wait_for_turn())).await;
        let (mut db, head) = turn.map_err(|_| StoreError::Busy)??;
        let at = now();
        db.execute(sql!(
            "INSERT INTO revisions (revision, stamp, at, actor_kind, actor_id, actor_name)
             VALUES (?, ?, ?, ?, ?, ?)",
            head.revision,
            head.stamp,
            at,
            word(&actor.kind),
            actor.id,
            actor.name
        ))
        .await?;
        Ok(Change {
            db,
            head,
            at,
            actor,
            audited: false,
            progress: None,
            applied: Some(Vec::new()),
            store: self.clone(),
        })
    }

    async fn wait_for_turn(&self) -> Result<(Db, Head)> {
        let taken = match self.take_revision().await {
            // Nothing has been done yet, so a new connection can take over unnoticed.
            Err(StoreError::Interrupted) => self.take_revision().await,
            taken => taken,
        };
        taken.map_err(|error| match error {
            StoreError::Database(sqlx::Error::PoolTimedOut) => StoreError::Busy,
            other => other,
        })
    }

    async fn take_revision(&self) -> Result<(Db, Head)> {
        let mut db = self.transaction().await?;
        // It must fit a signed column.
        let stamp = rand::random::<u64>() >> 1;
        let take = "UPDATE head SET revision = revision + 1
            RETURNING revision, model_version, roster_version, history_from, CAST(? AS BIGINT) AS stamp";
        let head = Head { epoch: db.1, ..db.one(sql!(take, stamp), read_head).await? };
        Ok((db, head))
    }
}

/// The one open write transaction. Dropping it undoes everything.
pub struct Change {
    db: Db,
    pub(crate) head: Head,
    pub(crate) at: Timestamp,
    pub(crate) actor: Actor,
    pub(crate) audited: bool,
    pub(crate) progress: Option<Arc<AtomicU64>>,
    /// What it has done to relationships, in order; none once that is too much to keep.
    pub(crate) applied: Option<Vec<crate::Applied>>,
    store: Store,
}

impl Change {
    pub fn revision(&self) -> Revision {
        self.head.revision
    }

    pub fn at(&self) -> Timestamp {
        self.at
    }

    pub fn actor(&self) -> &Actor {
        &self.actor
    }

    /// From here on, counts the relationships that it writes.
    pub fn report_to(&mut self, progress: Arc<AtomicU64>) {
        self.progress = Some(progress);
    }

    /// Commits, and returns the revision from which the change holds.
    ///
    /// A change without an audit event is undone instead. So nothing changes unrecorded, and a
    /// request that had nothing to do takes no revision.
    pub async fn commit(mut self) -> Result<Revision> {
        let revision = self.revision();
        if !self.audited {
            return Ok(revision - 1);
        }
        if !self.db.is_sqlite() {
            self.db.execute(sql!("SELECT pg_notify(?, '')", crate::replicas::CHANNEL)).await?;
        }
        let committing = Committing(self.store.known_head, revision);
        self.db.commit().await?;
        committing.0.keep_applied(self.head, self.applied);
        match &self.store.database {
            Database::Sqlite(_) => committing.0.advance(self.head),
            // Only the monitor moves the known head, so that each one is checked against the last.
            Database::Postgres(postgres) => postgres.refresh_head(),
        }
        committing.0.moved.send_replace(());
        Ok(revision)
    }
}

impl Deref for Change {
    type Target = Db;

    fn deref(&self) -> &Db {
        &self.db
    }
}

impl DerefMut for Change {
    fn deref_mut(&mut self) -> &mut Db {
        &mut self.db
    }
}
