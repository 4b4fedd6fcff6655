//! Throwaway databases for tests.
#![expect(clippy::expect_used, reason = "a test cannot go on without its database")]

use std::cell::Cell;

use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;

thread_local!(static STATEMENTS: Cell<u64> = const { Cell::new(0) });

pub(crate) fn count_statement() {
    STATEMENTS.set(STATEMENTS.get() + 1);
}

/// How many statements this thread has sent, and so a test that runs on one thread.
pub fn statements() -> u64 {
    STATEMENTS.get()
}

/// Letters and digits that PostgreSQL cannot compress. With one seed, a shorter text is the
/// beginning of a longer one.
pub fn incompressible(length: usize, seed: u64) -> String {
    use rand::{SeedableRng, distr::SampleString};
    rand::distr::Alphanumeric.sample_string(&mut rand::rngs::StdRng::seed_from_u64(seed), length)
}

/// An empty database. It is SQLite, unless `WHOCAN_TEST_STORE` is `postgres`: then it is made on
/// the throwaway server that `WHOCAN_TEST_POSTGRES` names.
pub struct TestDatabase {
    pub url: String,
    /// Holds a SQLite database's files.
    pub folder: TempDir,
}

impl TestDatabase {
    pub async fn new() -> Self {
        match std::env::var("WHOCAN_TEST_STORE").as_deref() {
            Ok("postgres") => Self::postgres().await,
            _ => Self::sqlite(),
        }
    }

    /// Notes in a SQLite database a migration that only a later version has.
    pub async fn pretend_to_be_newer(&self) {
        let mut connection = SqliteConnection::connect(&self.url).await.expect("it opens");
        let text =
            "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
            VALUES (9999, 'later', TRUE, x'00', 0)";
        sqlx::raw_sql(text).execute(&mut connection).await.expect("it has been migrated");
    }

    /// The names of its indexes.
    pub async fn indexes(&self) -> Vec<String> {
        let names = if self.url.starts_with("sqlite") {
            let mut connection = SqliteConnection::connect(&self.url).await.expect("it opens");
            let text = "SELECT name FROM sqlite_schema WHERE type = 'index' ORDER BY name";
            sqlx::query_scalar(text).fetch_all(&mut connection).await
        } else {
            let mut connection = PgConnection::connect(&self.url).await.expect("it opens");
            let text = "SELECT indexname::text FROM pg_indexes ORDER BY 1";
            sqlx::query_scalar(text).fetch_all(&mut connection).await
        };
        names.expect("the indexes are listed")
    }

    pub fn sqlite() -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        Self { url: format!("sqlite://{}", folder.path().join("test.db").display()), folder }
    }

    pub async fn postgres() -> Self {
        let server = std::env::var("WHOCAN_TEST_POSTGRES").expect("WHOCAN_TEST_POSTGRES is set");
        let name = format!("whocan_test_{:016x}", rand::random::<u64>());
        let mut connection = PgConnection::connect(&server).await.expect("PostgreSQL is running");
        let create = AssertSqlSafe(format!("CREATE DATABASE {name}"));
        sqlx::raw_sql(create).execute(&mut connection).await.expect("a new database");
        let (address, _) = server.rsplit_once('/').expect("the URL ends in a database");
        Self { url: format!("{address}/{name}"), ..Self::sqlite() }
    }
}
