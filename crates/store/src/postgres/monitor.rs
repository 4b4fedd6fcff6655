//! The one task that reads PostgreSQL's head, for all who are waiting at once, and that reconnects.
//!
//! Nobody joins a read that has begun, as it could miss a change that was acknowledged before they
//! asked. Each read also looks for the head that was read before it, which shows a rollback.

use std::{pin::pin, sync::Arc, time::Duration};

use sqlx::{AssertSqlSafe, Executor, PgConnection, SqlSafeStr, SqlStr};
use tokio::{
    sync::{mpsc, oneshot},
    time::{Instant, MissedTickBehavior, interval, sleep, timeout},
};

use super::{
    Contact, Current, Hosts, Primary,
    connect::{Server, address},
    lease::{Lease, end_expired_sessions},
    migrate::{is_outdated, migrate},
};
use crate::{
    Head, Result, StoreError,
    head::{KnownHead, Reading, SELECT_HEAD},
    sql::Row,
};

/// How often the head is read when nobody asks, and expired leases are looked for.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// How long a server that is started beside Whocan gets to come up.
const START_WAIT: Duration = Duration::from_secs(30);
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(200);
/// Callers wait this long for an attempt to connect. For the rest of it they are refused at once.
const ATTEMPT_WAIT: Duration = Duration::from_secs(1);

type Ask = oneshot::Sender<Head>;

struct Session {
    connection: PgConnection,
    primary: Arc<Primary>,
}

/// What connecting and reading need.
struct Reader {
    hosts: Hosts,
    known: Arc<KnownHead>,
    current: Arc<Current>,
    select_head: SqlStr,
}

pub(super) struct Monitor {
    reader: Reader,
    asked: mpsc::UnboundedReceiver<Ask>,
    waiting: Vec<Ask>,
}

impl Reader {
    /// None if the database went back, which has then ended the epoch.
    async fn read(&self, connection: &mut PgConnection, contact: &Contact) -> Result<Option<Head>> {
        let earlier = self.known.latest();
        let revision = earlier.map_or(0, |head| head.revision).cast_signed();
        let query = sqlx::query(self.select_head.clone()).bind(revision);
        let row = Row::Postgres(contact.wait_briefly(connection.fetch_one(query)).await?);
        Ok(self.known.observe(earlier, Reading::of(&row)?.in_epoch(self.known.epoch())))
    }

    /// Nothing else can reach the server before its log has been compared with the known head.
    async fn begin_session(&self, mut server: Server) -> Result<Session> {
        let contact = Contact::default();
        let lease = contact.wait_briefly(Lease::take(&mut server.connection)).await?;
        self.read(&mut server.connection, &contact).await?;
        let primary = Arc::new(Primary::new(&server, lease, self.known.epoch(), contact));
        self.current.set(Some(primary.clone()));
        Ok(Session { connection: server.connection, primary })
    }

    async fn reconnect(&self) -> Result<Session> {
        let mut server = self.hosts.primary().await?;
        if Contact::default().wait_briefly(is_outdated(&mut server.connection)).await? {
            migrate(&mut server).await?;
        }
        let host = address(&server.options);
        let session = self.begin_session(server).await?;
        tracing::info!(host, "connected to the database again");
        self.known.moved.send_replace(());
        Ok(session)
    }
}

impl Monitor {
    pub fn new(
        hosts: Hosts,
        known: Arc<KnownHead>,
        current: Arc<Current>,
        asked: mpsc::UnboundedReceiver<Ask>,
    ) -> Self {
        let text: Arc<str> = SELECT_HEAD.replace('?', "$1").into();
        let select_head = AssertSqlSafe(text).into_sql_str();
        Self { reader: Reader { hosts, known, current, select_head }, asked, waiting: Vec::new() }
    }

    /// Connects and migrates, and then goes on as a task of its own.
    pub async fn start(self) -> Result<()> {
        let deadline = Instant::now() + START_WAIT;
        let mut server = loop {
            match self.reader.hosts.primary().await {
                Err(StoreError::NoPrimary { may_be_starting: true, .. })
                    if Instant::now() < deadline => {}
                found => break found?,
            }
            sleep(BETWEEN_ATTEMPTS).await;
        };
        migrate(&mut server).await?;
        let session = self.reader.begin_session(server).await?;
        tokio::spawn(self.run(session));
        Ok(())
    }

    async fn run(mut self, mut session: Session) {
        while let Err(error) = self.serve(&mut session).await {
            tracing::warn!(%error, "the connections to the database are given up");
            self.reader.known.end_epoch();
            self.reader.current.set(None);
            session.primary.contact.lose();
            drop(session);
            let Some(next) = self.reconnect().await else { return };
            session = next;
        }
    }

    /// Answers until the session fails or, with `Ok`, until the store is dropped.
    async fn serve(&mut self, Session { connection, primary }: &mut Session) -> Result<()> {
        let (contact, mut heartbeat) = (&primary.contact, interval(HEARTBEAT));
        heartbeat.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (mut lost, mut has_warned) = (pin!(contact.lost()), false);
        loop {
            let mut is_heartbeat = false;
            if self.waiting.is_empty() {
                tokio::select! {
                    biased;
                    () = &mut lost => return Err(StoreError::Interrupted),
                    _ = heartbeat.tick() => is_heartbeat = true,
                    count = self.asked.recv_many(&mut self.waiting, usize::MAX) => if count == 0 {
                        return Ok(());
                    },
                }
            }
            let head = self.reader.read(connection, contact).await?;
            let head = head.ok_or(StoreError::Interrupted)?;
            self.waiting.drain(..).for_each(|caller| _ = caller.send(head));
            if !is_heartbeat {
                continue;
            }
            match contact.wait_briefly(end_expired_sessions(connection)).await {
                Ok(0) => {}
                Ok(sessions) => tracing::warn!(
                    sessions,
                    "ended the database sessions of a replica that has stopped while holding a lock"
                ),
                // The role may lack a privilege, which is no reason to stop answering.
                Err(StoreError::Database(sqlx::Error::Database(error))) => {
                    if !std::mem::replace(&mut has_warned, true) {
                        tracing::warn!(%error, "cannot look for replicas that have stopped");
                    }
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// Tries until it succeeds. None once the store is dropped.
    async fn reconnect(&mut self) -> Option<Session> {
        let mut logged = String::new();
        loop {
            let mut attempt = pin!(self.reader.reconnect());
            let outcome = match timeout(ATTEMPT_WAIT, &mut attempt).await {
                Ok(outcome) => outcome,
                Err(_) => loop {
                    self.waiting.clear();
                    tokio::select! {
                        outcome = &mut attempt => break outcome,
                        refused = self.asked.recv() => drop(refused?),
                    }
                },
            };
            match outcome {
                Ok(session) => return Some(session),
                Err(error) if error.to_string() == logged => {}
                Err(error) => {
                    tracing::error!(%error, "cannot connect to the database, and will try again");
                    logged = error.to_string();
                }
            }
            self.waiting.clear();
            while self.asked.try_recv().is_ok() {}
            if self.asked.is_closed() {
                return None;
            }
            sleep(BETWEEN_ATTEMPTS).await;
        }
    }
}
