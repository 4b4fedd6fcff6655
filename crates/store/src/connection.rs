//! Opening and migrating a database.

use std::{
    fs::{File, TryLockError},
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use sqlx::{
    PgPool, SqlitePool,
    migrate::Migrator,
    postgres::{PgConnectOptions, PgPoolOptions},
    sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
};

use crate::{
    Db, Result, StoreError,
    bulk::USUAL_CACHE,
    head::{KnownHead, SharedHead},
    sql::Link,
};

const READ_CONNECTIONS: u32 = 8;
const WAIT_FOR_CONNECTION: Duration = Duration::from_secs(30);

/// A check waits this long for a PostgreSQL that is down, and is then refused.
const WAIT_TO_READ: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub(crate) enum Pool {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

pub(crate) static SQLITE_MIGRATIONS: Migrator = sqlx::migrate!("../../migrations/sqlite");
pub(crate) static POSTGRES_MIGRATIONS: Migrator = sqlx::migrate!("../../migrations/postgres");

impl Pool {
    /// A transaction that will write.
    pub async fn begin(&self) -> Result<Db> {
        Ok(Db(match self {
            Self::Sqlite(pool) => Link::Sqlite(pool.begin_with("BEGIN IMMEDIATE").await?),
            Self::Postgres(pool) => Link::Postgres(pool.begin().await?),
        }))
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite(pool) => pool.close().await,
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// What a database's URL names.
pub(crate) enum Location<'a> {
    Sqlite(&'a Path),
    Postgres(Box<PgConnectOptions>),
}

impl<'a> Location<'a> {
    pub fn of(url: &'a str) -> Result<Self> {
        match url.split_once(':') {
            Some(("sqlite", rest)) => {
                let path = rest.strip_prefix("//").unwrap_or(rest);
                match path.strip_suffix("?mode=rwc").unwrap_or(path) {
                    "" | ":memory:" => Err(StoreError::UnknownScheme),
                    path => Ok(Self::Sqlite(Path::new(path))),
                }
            }
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres(Box::new(url.parse()?))),
            _ => Err(StoreError::UnknownScheme),
        }
    }
}

/// A database, open and migrated.
#[derive(Clone)]
pub struct Store {
    pub(crate) readers: Pool,
    // Apart from the readers, so that a change can always read while others queue behind it.
    pub(crate) writers: Pool,
    pub(crate) known_head: Arc<KnownHead>,
    pub(crate) shared_head: Option<SharedHead>,
    /// Held on a SQLite file, whose head is then known without asking.
    pub(crate) exclusive: Option<Arc<File>>,
}

impl Store {
    /// Opens `sqlite://PATH`, making the file if need be, or `postgres://…`.
    pub async fn open(url: &str) -> Result<Self> {
        let store = match Location::of(url)? {
            Location::Sqlite(path) => Self::open_sqlite(path).await?,
            Location::Postgres(options) => Self::open_postgres(*options).await?,
        };
        store.known_head.advance(store.read().head().await?);
        Ok(store)
    }

    async fn open_sqlite(path: &Path) -> Result<Self> {
        let exclusive = lock_beside(path)?;
        let options = SqliteConnectOptions::new()
            .filename(path)
            .create_if_missing(true)
            .journal_mode(SqliteJournalMode::Wal)
            // An acknowledged revoke must survive a power cut.
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(WAIT_FOR_CONNECTION);
        let pool = || {
            SqlitePoolOptions::new().acquire_timeout(WAIT_FOR_CONNECTION).test_before_acquire(false)
        };
        // A second thread helps to sort when an index is built.
        let writing = options.clone().pragma("cache_size", USUAL_CACHE).pragma("threads", "2");
        // In pages. It is reached only if writes outrun `checkpoint`.
        let writing = writing.pragma("wal_autocheckpoint", "20000");
        let writers = pool().max_connections(1).connect_with(writing).await?;
        SQLITE_MIGRATIONS.run(&writers).await?;
        let readers = pool()
            .max_connections(READ_CONNECTIONS)
            .connect_lazy_with(options.pragma("query_only", "on"));
        Ok(Self {
            readers: Pool::Sqlite(readers),
            writers: Pool::Sqlite(writers),
            known_head: Arc::default(),
            shared_head: None,
            exclusive: Some(Arc::new(exclusive)),
        })
    }

    async fn open_postgres(options: PgConnectOptions) -> Result<Self> {
        let pool =
            |size| PgPoolOptions::new().acquire_timeout(WAIT_FOR_CONNECTION).max_connections(size);
        let writers = pool(2)
            .after_connect(|connection, _| Box::pin(crate::replicas::keep_alive(connection)));
        let writers = writers.connect_with(options.clone()).await?;
        // Replicas that start together take turns, under an advisory lock.
        POSTGRES_MIGRATIONS.run(&writers).await?;
        Ok(Self {
            shared_head: Some(SharedHead::new(options.clone())),
            readers: Pool::Postgres(
                pool(READ_CONNECTIONS).acquire_timeout(WAIT_TO_READ).connect_lazy_with(options),
            ),
            writers: Pool::Postgres(writers),
            known_head: Arc::default(),
            exclusive: None,
        })
    }

    /// Reads what is committed.
    pub fn read(&self) -> Db {
        Db(Link::Pool(self.readers.clone()))
    }

    /// For single statements that take no revision. Never use it while holding a change.
    pub(crate) fn write(&self) -> Db {
        Db(Link::Pool(self.writers.clone()))
    }

    /// Copies SQLite's log into its file, which a commit would otherwise stop to do.
    pub async fn checkpoint(&self) -> Result<()> {
        if let Pool::Sqlite(pool) = &self.readers {
            sqlx::raw_sql("PRAGMA wal_checkpoint(PASSIVE)").execute(pool).await?;
        }
        Ok(())
    }

    /// Waits for the connections to close, which folds SQLite's log into its file.
    pub async fn close(&self) {
        self.readers.close().await;
        self.writers.close().await;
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
