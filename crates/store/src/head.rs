//! The head revision, and the quickest way to one that is not stale.
//!
//! A database can go back in time, and then gives out the same revision numbers again. So a number
//! means something only within an epoch, and whatever is cached must note both.

use std::sync::{
    Arc, PoisonError, RwLock,
    atomic::{AtomicU64, Ordering::SeqCst},
};

use tokio::sync::watch;
use whocan_types::Revision;

use crate::{
    Applied, Db, Result, Store, StoreError,
    connection::Database,
    rollback::Rollbacks,
    sql::{Row, sql},
};

/// The head, and the stamp of the revision in the parameters. Usually that is the head itself, which then
/// needs no second look-up. Revision 0 has no row.
pub(crate) const SELECT_HEAD: &str =
    "SELECT h.revision, h.model_version, h.roster_version, h.history_from, COALESCE(r.stamp, 0) AS stamp,
        CASE WHEN h.revision = ? THEN r.stamp ELSE (SELECT stamp FROM revisions WHERE revision = ?) END AS earlier_stamp
    FROM head h LEFT JOIN revisions r ON r.revision = h.revision
    WHERE r.revision IS NOT NULL OR h.revision = 0";

/// The latest committed revision, and the model that holds at it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Head {
    pub revision: Revision,
    /// A random value that is stored with the revision, and is the same on every replica. It tells
    /// the revision from any other that has had its number.
    pub stamp: u64,
    /// Known only to this process. It rises whenever the log may have been replaced: when a
    /// rollback is noticed, and whenever the connection to PostgreSQL was lost.
    pub epoch: u64,
    /// Zero before the first model.
    pub model_version: u64,
    /// The revision at which the backends last changed.
    pub roster_version: Revision,
    /// The earliest revision that can still be read.
    pub history_from: Revision,
}

/// A revision within an epoch. Unlike a revision alone, it never falls in one process.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub epoch: u64,
    pub revision: Revision,
}

impl Head {
    pub fn position(&self) -> Position {
        Position { epoch: self.epoch, revision: self.revision }
    }
}

/// Leaves the epoch for the caller to fill in.
pub(crate) fn read_head(row: &Row) -> Result<Head> {
    Ok(Head {
        revision: row.number("revision")?,
        stamp: row.number("stamp")?,
        epoch: 0,
        model_version: row.number("model_version")?,
        roster_version: row.number("roster_version")?,
        history_from: row.number("history_from")?,
    })
}

/// A row of [`SELECT_HEAD`].
pub(crate) struct Reading {
    head: Head,
    earlier_stamp: Option<u64>,
}

impl Reading {
    pub fn of(row: &Row) -> Result<Self> {
        Ok(Self { head: read_head(row)?, earlier_stamp: row.optional_number("earlier_stamp")? })
    }

    pub fn in_epoch(self, epoch: u64) -> Self {
        Self { head: Head { epoch, ..self.head }, ..self }
    }

    fn continues(&self, earlier: Head) -> bool {
        earlier.revision == 0 || self.earlier_stamp == Some(earlier.stamp)
    }
}

/// What this process knows of the head without asking.
#[derive(Default)]
pub(crate) struct KnownHead {
    head: RwLock<Option<Head>>,
    epoch: AtomicU64,
    /// The latest revision whose commit was begun and not seen to succeed.
    pub doubtful: AtomicU64,
    pub moved: watch::Sender<()>,
    /// By the revision's stamp.
    applied: RwLock<Option<(u64, Arc<[Applied]>)>>,
    pub rollbacks: Rollbacks,
}

impl KnownHead {
    pub fn latest(&self) -> Option<Head> {
        *self.head.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn epoch(&self) -> u64 {
        self.epoch.load(SeqCst)
    }

    /// Returns the new epoch.
    pub fn end_epoch(&self) -> u64 {
        self.epoch.fetch_add(1, SeqCst) + 1
    }

    pub fn advance(&self, to: Head) {
        let mut head = self.head.write().unwrap_or_else(PoisonError::into_inner);
        if head.is_none_or(|known| known.position() < to.position()) {
            *head = Some(to);
        }
    }

    /// Takes in a reading that began after `earlier` was known. If the log no longer holds
    /// `earlier`, the database went back: a new epoch begins, and nothing is returned.
    pub fn observe(&self, earlier: Option<Head>, reading: Reading) -> Option<Head> {
        let Some(lost) = earlier.filter(|earlier| !reading.continues(*earlier)) else {
            self.rollbacks.note_intact();
            self.advance(reading.head);
            return Some(reading.head);
        };
        let mut head = self.head.write().unwrap_or_else(PoisonError::into_inner);
        // Otherwise another task has noticed the same rollback first.
        if head.is_some_and(|known| known.epoch == lost.epoch) {
            *head = Some(Head { epoch: self.end_epoch(), ..reading.head });
            self.doubtful.store(0, SeqCst);
            self.rollbacks.note(lost.revision, reading.head.revision);
            self.moved.send_replace(());
        }
        None
    }

    pub fn keep_applied(&self, head: Head, applied: Option<Vec<Applied>>) {
        *self.applied.write().unwrap_or_else(PoisonError::into_inner) =
            applied.map(|applied| (head.stamp, applied.into()));
    }

    fn certain(&self) -> Option<Head> {
        let head = (*self.head.read().ok()?)?;
        (self.doubtful.load(SeqCst) <= head.revision).then_some(head)
    }
}

impl Db {
    pub async fn head(&mut self) -> Result<Head> {
        Ok(self.head_since(None).await?.head)
    }

    pub(crate) async fn head_since(&mut self, earlier: Option<Head>) -> Result<Reading> {
        let earlier = earlier.map_or(0, |head| head.revision);
        Ok(self.one(sql!(SELECT_HEAD, earlier, earlier), Reading::of).await?.in_epoch(self.1))
    }

    /// Whether the log still holds this very revision, and so everything before it.
    pub async fn holds(&mut self, head: Head) -> Result<bool> {
        Ok(self.head_since(Some(head)).await?.continues(head))
    }
}

impl Store {
    /// What the head's revision did to relationships, if it was this process's latest commit, and
    /// small.
    pub fn applied_by(&self, head: Head) -> Option<Arc<[Applied]>> {
        let (stamp, applied) = self.known_head.applied.read().ok()?.clone()?;
        (stamp == head.stamp).then_some(applied)
    }

    /// A head that is no older than any acknowledged change, on any replica.
    pub async fn head(&self) -> Result<Head> {
        match &self.database {
            Database::Postgres(postgres) => postgres.head().await,
            Database::Sqlite(file) => match self.known_head.certain() {
                Some(head) => Ok(head),
                // Boxed, as every check's future would otherwise carry this one.
                None => Box::pin(file.head(&self.known_head)).await,
            },
        }
    }

    /// The same, but SQLite's too is read from the database and not from memory.
    pub async fn read_head(&self) -> Result<Head> {
        match &self.database {
            Database::Postgres(postgres) => postgres.head().await,
            Database::Sqlite(file) => file.head(&self.known_head).await,
        }
    }

    /// The present epoch, without asking the database. See [`Head::epoch`].
    pub fn epoch(&self) -> u64 {
        self.known_head.epoch()
    }

    /// Fails if an epoch has ended, since what was read during it may then mix two histories.
    pub fn must_be_in_epoch(&self, epoch: u64) -> Result<()> {
        if self.epoch() == epoch { Ok(()) } else { Err(StoreError::Interrupted) }
    }
}
