//! The head revision, and the quickest way to one that is not stale.

use std::{
    sync::{
        Arc, PoisonError, RwLock,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::Duration,
};

use sqlx::{ConnectOptions, PgConnection, postgres::PgConnectOptions};
use tokio::sync::{mpsc, oneshot, watch};
use whocan_types::Revision;

use crate::{
    Applied, Db, Result, Store,
    sql::{Row, sql},
};

const SELECT: &str = "SELECT revision, model_version, roster_version, history_from FROM head";
/// After this, a shared read is given up, and each caller asks through the pool.
const SHARED_READ_LIMIT: Duration = Duration::from_secs(2);

/// The latest committed revision, and the model that holds at it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Head {
    pub revision: Revision,
    /// Zero before the first model.
    pub model_version: u64,
    /// The revision at which the backends last changed.
    pub roster_version: Revision,
    /// The earliest revision that can still be read.
    pub history_from: Revision,
}

pub(crate) fn read_head(row: &Row) -> Result<Head> {
    Ok(Head {
        revision: row.number("revision")?,
        model_version: row.number("model_version")?,
        roster_version: row.number("roster_version")?,
        history_from: row.number("history_from")?,
    })
}

/// What this process knows of the head without asking.
#[derive(Default)]
pub(crate) struct KnownHead {
    head: RwLock<Option<Head>>,
    /// The latest revision whose commit was begun and not seen to succeed.
    pub doubtful: AtomicU64,
    pub moved: watch::Sender<()>,
    applied: RwLock<Option<(Revision, Arc<[Applied]>)>>,
}

impl KnownHead {
    pub fn advance(&self, to: Head) {
        let mut head = self.head.write().unwrap_or_else(PoisonError::into_inner);
        if head.is_none_or(|known| known.revision < to.revision) {
            *head = Some(to);
        }
    }

    pub fn keep_applied(&self, revision: Revision, applied: Option<Vec<Applied>>) {
        *self.applied.write().unwrap_or_else(PoisonError::into_inner) =
            applied.map(|applied| (revision, applied.into()));
    }

    fn certain(&self) -> Option<Head> {
        let head = (*self.head.read().ok()?)?;
        (self.doubtful.load(SeqCst) <= head.revision).then_some(head)
    }
}

/// Reads PostgreSQL's head once for all who are waiting. Nobody joins a read that has begun, as
/// it could miss a change that was acknowledged before they asked.
#[derive(Clone)]
pub(crate) struct SharedHead(mpsc::UnboundedSender<oneshot::Sender<Head>>);

impl SharedHead {
    pub fn new(options: PgConnectOptions) -> Self {
        let (asks, mut asked) = mpsc::unbounded_channel::<oneshot::Sender<Head>>();
        let options = options.disable_statement_logging();
        tokio::spawn(async move {
            let (mut connection, mut waiting) = (None, Vec::new());
            while asked.recv_many(&mut waiting, usize::MAX).await > 0 {
                let read = read_on(connection.take(), &options);
                if let Ok(Ok((head, kept))) = tokio::time::timeout(SHARED_READ_LIMIT, read).await {
                    connection = Some(kept);
                    waiting.drain(..).for_each(|caller| _ = caller.send(head));
                }
                waiting.clear();
            }
        });
        Self(asks)
    }

    async fn read(&self) -> Option<Head> {
        let (answer, answered) = oneshot::channel();
        self.0.send(answer).ok()?;
        answered.await.ok()
    }
}

async fn read_on(
    connection: Option<PgConnection>,
    options: &PgConnectOptions,
) -> Result<(Head, PgConnection)> {
    let mut connection = match connection {
        Some(open) => open,
        None => options.connect().await?,
    };
    let row = sqlx::query(SELECT).fetch_one(&mut connection).await?;
    Ok((read_head(&Row::Postgres(row))?, connection))
}

impl Db {
    pub async fn head(&mut self) -> Result<Head> {
        self.one(sql!(SELECT), read_head).await
    }
}

impl Store {
    /// What a revision did to relationships, if it was this process's latest commit, and small.
    pub fn applied_by(&self, revision: Revision) -> Option<Arc<[Applied]>> {
        let (kept, applied) = self.known_head.applied.read().ok()?.clone()?;
        (kept == revision).then_some(applied)
    }

    /// A head that is no older than any acknowledged change, on any replica.
    pub async fn head(&self) -> Result<Head> {
        let quick = match (&self.exclusive, &self.shared_head) {
            (Some(_), _) => self.known_head.certain(),
            (None, Some(shared)) => shared.read().await,
            (None, None) => None,
        };
        match quick {
            Some(head) => Ok(head),
            // Boxed, as every check's future would otherwise carry this one.
            None => Box::pin(self.read().head()).await,
        }
    }
}
