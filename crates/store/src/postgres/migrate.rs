//! Running the migrations, which may take long, without waiting for ever on a silent server.

use std::time::Duration;

use sqlx::{Connection, Executor, PgConnection, Row, postgres::PgPoolOptions};

use super::{Contact, connect::Server};
use crate::{Result, StoreError, connection::POSTGRES_MIGRATIONS, snapshot::latest_migration};

const BETWEEN_PINGS: Duration = Duration::from_secs(1);
/// A migration never pauses between statements, so a session that does has frozen, and would keep
/// the other replicas from starting. PostgreSQL 13 and older lack the second setting.
const LIMIT_PAUSES: &str = "SELECT set_config(name, '10s', false) FROM pg_settings
    WHERE name IN ('idle_in_transaction_session_timeout', 'idle_session_timeout')";

/// Replicas that start together take turns, under an advisory lock.
pub(super) async fn migrate(server: &mut Server) -> Result<()> {
    let pool = PgPoolOptions::new()
        .max_connections(1)
        .after_connect(|connection, _| {
            Box::pin(async move { connection.execute(LIMIT_PAUSES).await.map(drop) })
        })
        .connect_lazy_with(server.options.clone());
    let (finished, mut has_finished) = tokio::sync::watch::channel(false);
    let migrating = async {
        POSTGRES_MIGRATIONS.run(&pool).await?;
        pool.close().await;
        finished.send_replace(true);
        Ok::<_, StoreError>(())
    };
    let pinging = async {
        while tokio::time::timeout(BETWEEN_PINGS, has_finished.changed()).await.is_err() {
            Contact::default().wait_briefly(server.connection.ping()).await?;
        }
        Ok(())
    };
    tokio::try_join!(migrating, pinging).map(drop)
}

/// Whether this is a copy from before an upgrade. An empty database is not: a restore may be about
/// to fill it.
pub(super) async fn is_outdated(connection: &mut PgConnection) -> sqlx::Result<bool> {
    let text = "SELECT MAX(version) FROM _sqlx_migrations, head WHERE head.revision > 0";
    let last: Option<i64> = connection.fetch_one(text).await?.try_get(0)?;
    Ok(last.is_some_and(|last| last < latest_migration()))
}
