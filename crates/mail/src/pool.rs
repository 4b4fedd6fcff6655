//! A few connections to the SMTP server, used again from one mail to the next.
//!
//! Lettre has a pool too, but it does not limit the connections in use, cannot renew a token, and
//! does not tell at which step a mail failed.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::{
    sync::{Semaphore, SemaphorePermit},
    time::{Instant, sleep_until, timeout},
};

use crate::{
    Undelivered,
    connection::{Connection, Outgoing, STEP_TIMEOUT, Server},
};

/// An unused connection still counts against the server's limit, which other replicas share.
const IDLE_TIMEOUT: Duration = Duration::from_secs(10);

pub(crate) struct Pool {
    server: Server,
    /// A permit is held to open, use or close a connection, and one is opened only when none is
    /// idle. So there are never more connections than permits.
    permits: Semaphore,
    /// Each with the time at which it is closed. The last was used last.
    idle: Mutex<Vec<(Connection, Instant)>>,
}

impl Pool {
    pub fn new(server: Server, size: usize) -> Arc<Self> {
        Arc::new(Self { server, permits: Semaphore::new(size), idle: Mutex::default() })
    }

    pub async fn send(self: &Arc<Self>, mail: &Outgoing) -> Result<(), Undelivered> {
        let _permit = self.permit().await?;
        let mut connection = self.begin(mail).await?;
        if let Err(failure) = connection.finish(mail).await {
            connection.close().await;
            return Err(failure);
        }
        let until = Instant::now() + IDLE_TIMEOUT;
        self.idle().push((connection, until));
        let pool = Arc::downgrade(self);
        tokio::spawn(async move {
            sleep_until(until).await;
            if let Some(pool) = pool.upgrade() {
                pool.close_unused().await;
            }
        });
        Ok(())
    }

    /// Connects and signs in anew, and sends nothing.
    pub async fn try_connection(&self) -> Result<(), Undelivered> {
        let _permit = self.permit().await?;
        if let Some(connection) = self.take_idle() {
            connection.close().await;
        }
        self.server.connect().await?.close().await;
        Ok(())
    }

    /// A connection on which this mail has been begun.
    async fn begin(&self, mail: &Outgoing) -> Result<Connection, Undelivered> {
        // The server may have ended an old connection, or want a new sign-in.
        if let Some(mut connection) = self.take_idle() {
            if connection.begin(mail).await.is_ok() {
                return Ok(connection);
            }
            connection.close().await;
        }
        let mut connection = self.server.connect().await?;
        if let Err(failure) = connection.begin(mail).await {
            connection.close().await;
            return Err(failure);
        }
        Ok(connection)
    }

    async fn close_unused(&self) {
        // Without a free permit, every connection is in use.
        let Ok(_permit) = self.permits.try_acquire() else { return };
        let is_due = |(_, until): &mut (Connection, Instant)| *until <= Instant::now();
        let due = self.idle().extract_if(.., is_due).next();
        if let Some((connection, _)) = due {
            connection.close().await;
        }
    }

    async fn permit(&self) -> Result<SemaphorePermit<'_>, Undelivered> {
        let permit = timeout(STEP_TIMEOUT, self.permits.acquire()).await.ok().and_then(Result::ok);
        permit
            .ok_or_else(|| Undelivered::new("Every connection to the mail server is busy.", false))
    }

    fn take_idle(&self) -> Option<Connection> {
        self.idle().pop().map(|(connection, _)| connection)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<(Connection, Instant)>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
