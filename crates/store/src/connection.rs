//! Opening a database, and the pools through which it is read and written.

use std::{sync::Arc, time::Duration};

use sqlx::{SqlitePool, migrate::Migrator};

use crate::{
    Db, Result,
    head::KnownHead,
    location::Location,
    postgres::{Access, Postgres},
    sql::Link,
    sqlite::SqliteFile,
};

pub(crate) const READ_CONNECTIONS: u32 = 8;
/// How long a change waits for the changes before it.
pub(crate) const WRITE_WAIT: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(crate) enum Pool {
    Sqlite(SqlitePool),
    Postgres(Arc<Postgres>, Access),
}

pub(crate) static SQLITE_MIGRATIONS: Migrator = sqlx::migrate!("../../migrations/sqlite");
pub(crate) static POSTGRES_MIGRATIONS: Migrator = sqlx::migrate!("../../migrations/postgres");

#[derive(Clone)]
pub(crate) enum Database {
    Sqlite(Arc<SqliteFile>),
    Postgres(Arc<Postgres>),
}

/// A database, open and migrated.
#[derive(Clone)]
pub struct Store {
    pub(crate) database: Database,
    pub(crate) known_head: Arc<KnownHead>,
}

impl Store {
    /// Opens `sqlite://PATH`, making the file if need be, or `postgres://…`.
    pub async fn open(url: &str) -> Result<Self> {
        let known_head = Arc::<KnownHead>::default();
        let database = match Location::of(url)? {
            Location::Sqlite(path) => Database::Sqlite(SqliteFile::open(path).await?.into()),
            Location::Postgres(hosts) => Database::Postgres(
                Box::pin(Postgres::open(hosts, known_head.clone())).await?.into(),
            ),
        };
        let store = Self { database, known_head };
        store.head().await?;
        Ok(store)
    }

    fn pool(&self, access: Access) -> Db {
        let pool = match (&self.database, access) {
            (Database::Sqlite(file), Access::Read) => Pool::Sqlite(file.readers.clone()),
            (Database::Sqlite(file), Access::Write) => Pool::Sqlite(file.writers.clone()),
            (Database::Postgres(postgres), _) => Pool::Postgres(postgres.clone(), access),
        };
        Db(Link::Pool(pool), self.epoch())
    }

    /// Reads what is committed. On PostgreSQL it fails once the present epoch has ended, so that
    /// its statements never mix two histories.
    pub fn read(&self) -> Db {
        self.pool(Access::Read)
    }

    /// For single statements that take no revision. Never use it while holding a change.
    pub(crate) fn write(&self) -> Db {
        self.pool(Access::Write)
    }

    /// A transaction that will write. It takes no revision by itself.
    pub(crate) async fn transaction(&self) -> Result<Db> {
        match &self.database {
            Database::Sqlite(file) => file.begin(&self.known_head).await,
            Database::Postgres(postgres) => Box::pin(postgres.begin()).await,
        }
    }

    /// Checks that a SQLite file is still the same, and copies SQLite's log into it, which a commit
    /// would otherwise stop to do.
    pub async fn checkpoint(&self) -> Result<()> {
        if let Database::Sqlite(file) = &self.database {
            file.head(&self.known_head).await?;
            sqlx::raw_sql("PRAGMA wal_checkpoint(PASSIVE)").execute(&file.readers).await?;
        }
        Ok(())
    }

    /// Waits for the connections to close, which folds SQLite's log into its file.
    pub async fn close(&self) {
        match &self.database {
            Database::Sqlite(file) => file.close().await,
            Database::Postgres(postgres) => postgres.close().await,
        }
    }
}
