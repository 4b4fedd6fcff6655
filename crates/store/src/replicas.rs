//! What lets several processes share a PostgreSQL database. On SQLite there is only one.

use sqlx::{PgConnection, postgres::PgListener};
use tokio::sync::{Mutex, watch};

use crate::{Result, Store, connection::Pool};

/// The channel on which commits are announced.
pub(crate) const CHANNEL: &str = "whocan_changes";
/// The key of the advisory lock: "whocan" in ASCII.
const LEADER_LOCK: i64 = 0x7768_6f63_616e;

/// The right to deliver to backends. One process has it, until its connection ends.
pub struct Leadership(Option<Mutex<PgConnection>>);

impl Leadership {
    /// Fails once the lock may have passed to another process.
    pub async fn confirm(&self) -> Result<()> {
        if let Some(connection) = &self.0 {
            sqlx::Connection::ping(&mut *connection.lock().await).await?;
        }
        Ok(())
    }
}

/// For a connection that takes locks. A machine that vanished would keep them for two hours.
pub(crate) async fn keep_alive(connection: &mut PgConnection) -> sqlx::Result<()> {
    let probe = "SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3";
    sqlx::raw_sql(probe).execute(connection).await.map(drop)
}

impl Store {
    /// None while another process leads.
    pub async fn lead(&self) -> Result<Option<Leadership>> {
        let Pool::Postgres(pool) = &self.readers else { return Ok(Some(Leadership(None))) };
        // Out of the pool before it can hold the lock, so that dropping it always lets go.
        let mut connection = pool.acquire().await?.detach();
        let is_ours = sqlx::query_scalar("SELECT pg_try_advisory_lock($1)")
            .bind(LEADER_LOCK)
            .fetch_one(&mut connection)
            .await?;
        if is_ours {
            keep_alive(&mut connection).await?;
            return Ok(Some(Leadership(Some(Mutex::new(connection)))));
        }
        sqlx::Connection::close(connection).await?;
        Ok(None)
    }

    /// Marked whenever this process commits, or hears that another did.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.known_head.moved.subscribe()
    }

    /// Listens for other processes' commits, until the connection fails.
    pub async fn hear_others(&self) -> Result<()> {
        let Pool::Postgres(pool) = &self.readers else { return std::future::pending().await };
        let mut listener = PgListener::connect_with(pool).await?;
        listener.listen(CHANNEL).await?;
        loop {
            listener.recv().await?;
            self.known_head.moved.send_replace(());
        }
    }
}
