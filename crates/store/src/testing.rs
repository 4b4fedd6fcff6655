//! Throwaway databases for tests.
#![expect(clippy::expect_used, reason = "a test cannot go on without its database")]

use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tempfile::TempDir;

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
