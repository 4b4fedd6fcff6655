//! A SQLite file, which one process holds alone.

use std::{
    fs::{File, TryLockError},
    path::{Path, PathBuf},
    sync::atomic::Ordering::SeqCst,
    time::Duration,
};

use sqlx::{
    Executor, SqlitePool,
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use crate::{
    Db, Head, Result, StoreError,
    bulk::USUAL_CACHE,
    connection::{Pool, READ_CONNECTIONS, SQLITE_MIGRATIONS, WRITE_WAIT},
    head::KnownHead,
    sql::Link,
};

/// How long the log of a replaced file is waited for, when a change is still using it.
const EMPTYING_WAIT: Duration = Duration::from_secs(1);

pub(crate) struct SqliteFile {
    pub readers: SqlitePool,
    /// Apart from the readers, so that a change can always read while others queue behind it.
    pub writers: SqlitePool,
    path: PathBuf,
    id: Option<(u64, u64)>,
    _lock: File,
}

/// The device and the inode, which change when another file takes the name.
#[cfg(unix)]
fn file_id(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

/// Windows does not let an open database be replaced.
#[cfg(not(unix))]
fn file_id(_: &Path) -> Option<(u64, u64)> {
    None
}

impl SqliteFile {
    pub async fn open(path: &Path) -> Result<Self> {
        let lock = lock_beside(path)?;
        let options = SqliteConnectOptions::new()
            .filename(path)
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            // An acknowledged revoke must survive a power cut.
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(WRITE_WAIT);
        let pool =
            || SqlitePoolOptions::new().acquire_timeout(WRITE_WAIT).test_before_acquire(false);
        // A second thread helps to sort when an index is built.
        let writing = options.clone().pragma("cache_size", USUAL_CACHE).pragma("threads", "2");
        // In pages. It is reached only if writes outrun `checkpoint`.
        let writing = writing.pragma("wal_autocheckpoint", "20000");
        // The writer is never reopened, so it stays with this file whatever takes its name.
        let writers = pool().max_connections(1).max_lifetime(None).idle_timeout(None);
        let writers = writers.connect_with(writing).await?;
        SQLITE_MIGRATIONS.run(&writers).await?;
        let reading = options.create_if_missing(false).pragma("query_only", "on");
        let readers = pool().max_connections(READ_CONNECTIONS).connect_lazy_with(reading);
        Ok(Self { readers, writers, path: path.into(), id: file_id(path), _lock: lock })
    }

    /// Reads the head from the file, and notices if the file or its contents have been replaced.
    pub async fn head(&self, known: &KnownHead) -> Result<Head> {
        self.must_be_in_place(known).await?;
        read_head(&mut Db(Link::Pool(Pool::Sqlite(self.readers.clone())), 0), known).await
    }

    pub async fn begin(&self, known: &KnownHead) -> Result<Db> {
        self.must_be_in_place(known).await?;
        let mut db = Db(Link::Sqlite(self.writers.begin_with("BEGIN IMMEDIATE").await?), 0);
        db.1 = read_head(&mut db, known).await?.epoch;
        Ok(db)
    }

    async fn must_be_in_place(&self, known: &KnownHead) -> Result<()> {
        if file_id(&self.path) == self.id {
            return Ok(());
        }
        if known.doubtful.swap(u64::MAX, SeqCst) != u64::MAX {
            self.empty_log().await;
        }
        Err(StoreError::FileReplaced(self.path.clone()))
    }

    /// The next start would apply the old file's write-ahead log to the new file, and damage it.
    async fn empty_log(&self) {
        let emptying = self.writers.execute("PRAGMA wal_checkpoint(TRUNCATE)");
        drop(tokio::time::timeout(EMPTYING_WAIT, emptying).await);
    }

    pub async fn close(&self) {
        self.readers.close().await;
        if file_id(&self.path) != self.id {
            self.empty_log().await;
        }
        self.writers.close().await;
    }
}

/// Reads again after a rollback, until the head belongs to the present epoch.
async fn read_head(db: &mut Db, known: &KnownHead) -> Result<Head> {
    loop {
        let earlier = known.latest();
        db.1 = earlier.map_or(0, |head| head.epoch);
        let reading = db.head_since(earlier).await?;
        if let Some(head) = known.observe(earlier, reading).filter(|it| it.epoch == known.epoch()) {
            return Ok(head);
        }
    }
}

/// Keeps a second process off the file: its revokes would not reach this one's index in time.
pub(crate) fn lock_beside(database: &Path) -> Result<File> {
    let failed = |source| StoreError::File { path: database.to_owned(), source };
    let mut path = database.canonicalize().unwrap_or_else(|_| database.into()).into_os_string();
    path.push(".lock");
    let lock = File::create(PathBuf::from(path)).map_err(failed)?;
    match lock.try_lock() {
        Ok(()) => Ok(lock),
        Err(TryLockError::WouldBlock) => Err(StoreError::InUse(database.to_owned())),
        Err(TryLockError::Error(source)) => Err(failed(source)),
    }
}
