//! Finding the primary among the hosts.
//!
//! Only simple queries are sent here. A prepared statement would stay behind on a pooler in
//! transaction mode, and break its next client.

use std::io::ErrorKind;

use sqlx::{ConnectOptions, Connection, Executor, PgConnection, Row, postgres::PgConnectOptions};
use tokio::time::timeout;

use super::Hosts;
use crate::{Result, StoreError};

/// Tells one run of one server, and one database on it, from all others.
pub(super) const IDENTITY: &str = "concat(extract(epoch FROM pg_postmaster_start_time()), ' ',
    (SELECT oid FROM pg_database WHERE datname = current_database()))";

/// A host that has answered.
pub(crate) struct Server {
    pub options: PgConnectOptions,
    pub connection: PgConnection,
    pub(super) identity: String,
    pub(super) is_standby: bool,
    pub(super) is_read_only: bool,
}

pub(super) fn address(options: &PgConnectOptions) -> String {
    match options.get_socket() {
        Some(socket) => socket.display().to_string(),
        None => format!("{}:{}", options.get_host(), options.get_port()),
    }
}

/// Whether the server may just be starting.
fn is_transient(error: &sqlx::Error) -> bool {
    match error {
        sqlx::Error::Io(error) => {
            matches!(error.kind(), ErrorKind::ConnectionRefused | ErrorKind::TimedOut)
        }
        sqlx::Error::Database(error) => error.is_transient_in_connect_phase(),
        _ => false,
    }
}

impl Hosts {
    async fn in_time<T>(&self, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
        timeout(self.connect_timeout, work).await.unwrap_or_else(|_| {
            let silence = format!("no answer in {} s", self.connect_timeout.as_secs());
            Err(std::io::Error::new(ErrorKind::TimedOut, silence).into())
        })
    }

    /// The first host that takes writes. A standby lags, so it must never answer a check.
    pub async fn primary(&self) -> Result<Server> {
        let mut server = self.find(false).await?;
        self.must_keep_sessions(&mut server).await?;
        Ok(server)
    }

    /// The primary, or else a standby, which is good enough for a backup.
    pub async fn any(&self) -> Result<PgConnectOptions> {
        let mut server = self.find(true).await?;
        self.must_keep_sessions(&mut server).await?;
        self.in_time(server.connection.close()).await?;
        Ok(server.options)
    }

    pub(super) async fn find(&self, takes_any: bool) -> Result<Server> {
        let (mut causes, mut may_be_starting, mut second_best) = (Vec::new(), false, None);
        for options in &self.all {
            let address = address(options);
            match self.in_time(connect(options)).await {
                Ok(server) if server.is_standby => {
                    causes.push(format!("{address} is a standby, and Whocan needs the primary"));
                    second_best.get_or_insert(server);
                }
                Ok(server) if server.is_read_only && self.must_be_writable => {
                    causes.push(format!("{address} is read-only"));
                    second_best.get_or_insert(server);
                }
                Ok(server) => return Ok(server),
                Err(error) => {
                    may_be_starting |= is_transient(&error);
                    causes.push(format!("{address}: {error}"));
                }
            }
        }
        let failure = StoreError::NoPrimary { causes: causes.join("; "), may_be_starting };
        second_best.filter(|_| takes_any).ok_or(failure)
    }

    /// Advisory locks and prepared statements need a session that stays with its connection.
    pub(super) async fn must_keep_sessions(&self, server: &mut Server) -> Result<()> {
        let mut other = self.in_time(server.options.connect()).await?;
        let is_shared = self.in_time(shares_sessions(&mut server.connection, &mut other)).await?;
        self.in_time(other.close()).await?;
        if is_shared { Err(StoreError::TransactionPooling) } else { Ok(()) }
    }
}

async fn connect(options: &PgConnectOptions) -> sqlx::Result<Server> {
    let mut connection = options.connect().await?;
    let text = format!(
        "SELECT {IDENTITY}, pg_is_in_recovery(), current_setting('transaction_read_only') = 'on'"
    );
    let row = connection.fetch_one(sqlx::AssertSqlSafe(text)).await?;
    Ok(Server {
        options: options.clone(),
        connection,
        identity: row.try_get(0)?,
        is_standby: row.try_get(1)?,
        is_read_only: row.try_get(2)?,
    })
}

async fn backend_pid(connection: &mut PgConnection) -> sqlx::Result<i32> {
    connection.fetch_one("SELECT pg_backend_pid()").await?.try_get(0)
}

/// A pooler in transaction mode either gives the other connection this one's server process, or
/// gives this one another while the other connection holds a transaction open.
async fn shares_sessions(own: &mut PgConnection, other: &mut PgConnection) -> sqlx::Result<bool> {
    const ROUNDS: usize = 3;
    // Some proxies keep a session with its connection only once it has set something.
    own.execute("SET lock_timeout TO DEFAULT").await?;
    let first = backend_pid(own).await?;
    for _ in 0..ROUNDS {
        other.execute("BEGIN").await?;
        let is_shared = backend_pid(other).await? == first || backend_pid(own).await? != first;
        other.execute("ROLLBACK").await?;
        if is_shared {
            return Ok(true);
        }
    }
    Ok(false)
}
