//! What lets several processes share a PostgreSQL database. On SQLite there is only one.

use sqlx::{Connection, PgConnection, postgres::PgListener};
use tokio::sync::{Mutex, watch};

use crate::{
    Result, Store, StoreError,
    connection::Database,
    postgres::{Access, Contact, LEADER_LOCK},
};

/// The channel on which commits are announced.
pub(crate) const CHANNEL: &str = "whocan_changes";

/// The right to deliver to backends. One process has it, until its connection or its lease ends.
pub struct Leadership(Option<(Mutex<PgConnection>, Contact)>);

impl Leadership {
    /// Fails once the lock may have passed to another process, or the epoch has ended.
    pub async fn confirm(&self) -> Result<()> {
        let Some((connection, contact)) = &self.0 else { return Ok(()) };
        let mut connection = connection.lock().await;
        contact.wait_briefly(connection.ping()).await
    }
}

impl Store {
    /// None while another process leads.
    pub async fn lead(&self) -> Result<Option<Leadership>> {
        let Database::Postgres(postgres) = &self.database else {
            return Ok(Some(Leadership(None)));
        };
        let primary = postgres.primary().await?;
        let (contact, mut candidate) = (&primary.contact, primary.candidate.lock().await);
        // Out of the pool and of its slot while it may hold the lock, so that dropping it lets go.
        let mut connection = match candidate.take() {
            Some(connection) => connection,
            None => contact.wait_for(primary.pool(Access::Read).acquire()).await?.detach(),
        };
        let try_lock = sqlx::query_scalar("SELECT pg_try_advisory_lock($1)").bind(LEADER_LOCK);
        let is_ours: bool = contact.wait_briefly(try_lock.fetch_one(&mut connection)).await?;
        if is_ours {
            return Ok(Some(Leadership(Some((Mutex::new(connection), contact.clone())))));
        }
        *candidate = Some(connection);
        Ok(None)
    }

    /// Marked whenever this process commits, hears that another did, or begins a new epoch.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.known_head.moved.subscribe()
    }

    /// Listens for other processes' commits, until the connection fails or the epoch ends.
    pub async fn hear_others(&self) -> Result<()> {
        let Database::Postgres(postgres) = &self.database else {
            return std::future::pending().await;
        };
        let primary = postgres.primary().await?;
        let contact = &primary.contact;
        let mut listener =
            contact.wait_for(PgListener::connect_with(primary.pool(Access::Read))).await?;
        contact.wait_briefly(listener.listen(CHANNEL)).await?;
        loop {
            tokio::select! {
                heard = listener.recv() => drop(heard?),
                () = contact.lost() => return Err(StoreError::Interrupted),
            }
            self.known_head.moved.send_replace(());
        }
    }
}
