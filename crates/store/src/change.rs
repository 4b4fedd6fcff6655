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
    Db, Head, Result, Store,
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
        let mut db = self.writers.begin().await?;
        let take = "UPDATE head SET revision = revision + 1 RETURNING revision, model_version, roster_version, history_from";
        let head = db.one(sql!(take), read_head).await?;
        self.known_head.advance(Head { revision: head.revision - 1, ..head });
        let at = now();
        db.execute(sql!(
            "INSERT INTO revisions (revision, at, actor_kind, actor_id, actor_name)
             VALUES (?, ?, ?, ?, ?)",
            head.revision,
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
            known_head: self.known_head.clone(),
        })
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
    known_head: Arc<KnownHead>,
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
        let committing = Committing(self.known_head, revision);
        self.db.commit().await?;
        committing.0.keep_applied(revision, self.applied);
        committing.0.advance(self.head);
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
