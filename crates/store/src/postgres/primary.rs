//! The connections of one epoch, and the limits on waiting for them.

use std::time::Duration;

use sqlx::{
    AssertSqlSafe, Connection, Executor, PgConnection, PgPool, Row, postgres::PgPoolOptions,
};
use tokio::{
    sync::{Mutex, watch},
    time::timeout,
};

use super::{
    SILENCE_LIMIT,
    connect::{IDENTITY, Server},
    lease::Lease,
};
use crate::{
    Result, StoreError,
    connection::{READ_CONNECTIONS, WRITE_WAIT},
};

const WRITE_CONNECTIONS: u32 = 2;
/// How long a read waits for a free connection.
const READ_WAIT: Duration = Duration::from_secs(5);
/// How long one statement may go without a result, and a transaction without a statement. It is
/// meant for one connection that breaks silently while the monitor's still works.
const STATEMENT_LIMIT: Duration = Duration::from_secs(20 * 60);

/// Writers have their own pool, so that a change can always read while others queue behind it.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    Read,
    Write,
}

/// Whether the server is still taken to be there. Once lost, it is never regained.
#[derive(Clone, Default)]
pub(crate) struct Contact(watch::Sender<bool>);

impl Contact {
    pub fn is_lost(&self) -> bool {
        *self.0.borrow()
    }

    pub fn lose(&self) {
        self.0.send_replace(true);
    }

    pub async fn lost(&self) {
        drop(self.0.subscribe().wait_for(|is_lost| *is_lost).await);
    }

    /// Waits for a statement, which may take long for as long as the server answers the monitor.
    pub async fn wait_for<T>(&self, work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
        self.wait_up_to(STATEMENT_LIMIT, work).await
    }

    /// Waits for something that a working server answers at once.
    pub async fn wait_briefly<T>(&self, work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
        self.wait_up_to(SILENCE_LIMIT, work).await
    }

    async fn wait_up_to<T>(
        &self,
        limit: Duration,
        work: impl Future<Output = sqlx::Result<T>>,
    ) -> Result<T> {
        if self.is_lost() {
            return Err(StoreError::Interrupted);
        }
        tokio::select! {
            biased;
            done = work => Ok(done?),
            () = self.lost() => Err(StoreError::Interrupted),
            () = tokio::time::sleep(limit) => {
                self.lose();
                Err(StoreError::Silent(limit))
            }
        }
    }
}

pub(crate) struct Primary {
    pub epoch: u64,
    pub contact: Contact,
    readers: PgPool,
    writers: PgPool,
    /// The connection on which this process tries to become the leader, between two tries.
    pub candidate: Mutex<Option<PgConnection>>,
}

impl Primary {
    pub(super) fn new(server: &Server, lease: Lease, epoch: u64, contact: Contact) -> Self {
        // The keepalives let the server drop the locks of a machine that has vanished.
        let setup = format!(
            "SELECT {IDENTITY}, {}, set_config('tcp_keepalives_idle', '5', false),
                set_config('tcp_keepalives_interval', '2', false),
                set_config('tcp_keepalives_count', '3', false),
                set_config('lock_timeout', '{}', false),
                set_config('idle_in_transaction_session_timeout', '{}', false)",
            lease.session_label(),
            WRITE_WAIT.as_millis(),
            STATEMENT_LIMIT.as_millis()
        );
        let pool = |size, wait| {
            pool_options(setup.clone(), server.identity.clone(), &contact)
                .max_connections(size)
                .acquire_timeout(wait)
                .connect_lazy_with(server.options.clone())
        };
        let (readers, writers) =
            (pool(READ_CONNECTIONS, READ_WAIT), pool(WRITE_CONNECTIONS, WRITE_WAIT));
        Self { epoch, contact, readers, writers, candidate: Mutex::default() }
    }

    pub fn pool(&self, access: Access) -> &PgPool {
        match access {
            Access::Read => &self.readers,
            Access::Write => &self.writers,
        }
    }

    pub(super) async fn close(&self) {
        let closing = async { tokio::join!(self.readers.close(), self.writers.close()) };
        drop(timeout(SILENCE_LIMIT, closing).await);
    }
}

fn given_up(error: StoreError) -> sqlx::Error {
    std::io::Error::other(error).into()
}

/// The driver's own tests of a connection would wait for a silent server for ever.
fn pool_options(setup: String, identity: String, contact: &Contact) -> PgPoolOptions {
    let (on_connect, on_acquire) = (contact.clone(), contact.clone());
    PgPoolOptions::new()
        .after_connect(move |connection, _| {
            let (setup, identity, contact) = (setup.clone(), identity.clone(), on_connect.clone());
            Box::pin(async move {
                let row = connection.fetch_one(AssertSqlSafe(setup)).await?;
                if row.try_get::<String, _>(0)? == identity {
                    return Ok(());
                }
                // The address leads to another server now, whose log the monitor has not seen.
                contact.lose();
                Err(given_up(StoreError::Interrupted))
            })
        })
        .test_before_acquire(false)
        .before_acquire(move |connection, _| {
            let contact = on_acquire.clone();
            Box::pin(async move {
                contact.wait_briefly(connection.ping()).await.map(|()| true).map_err(given_up)
            })
        })
        .after_release(|connection, _| {
            // A statement whose caller has left may still be running, so this is no sign of loss.
            Box::pin(async move {
                let silent = |_| given_up(StoreError::Silent(SILENCE_LIMIT));
                timeout(SILENCE_LIMIT, connection.ping()).await.map_err(silent)?.map(|()| true)
            })
        })
}
