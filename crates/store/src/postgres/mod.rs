//! PostgreSQL, which can fail over, go silent, or come back with an earlier state.
//!
//! All connections of one epoch go to one running server, the [`Primary`]. A monitor reads the head
//! on a connection of its own. When that fails, the epoch ends: every statement under way fails, the
//! connections are dropped, and the monitor looks for the primary again.

mod connect;
mod findings;
mod hosts;
mod lease;
mod migrate;
mod monitor;
mod primary;

use std::{
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

pub(crate) use findings::findings;
pub(crate) use hosts::Hosts;
pub(crate) use lease::LEADER_LOCK;
use monitor::Monitor;
pub(crate) use primary::{Access, Contact, Primary};
use tokio::sync::{mpsc, oneshot};

use crate::{Db, Head, Result, StoreError, head::KnownHead, sql::Link};

/// A server that takes longer than this over a trivial question is given up.
pub(crate) const SILENCE_LIMIT: Duration = Duration::from_secs(5);

/// Empty while there is no connection.
#[derive(Default)]
struct Current(RwLock<Option<Arc<Primary>>>);

impl Current {
    fn get(&self) -> Option<Arc<Primary>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set(&self, primary: Option<Arc<Primary>>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = primary;
    }
}

pub(crate) struct Postgres {
    /// To the monitor, which stops when this is dropped.
    asks: mpsc::UnboundedSender<oneshot::Sender<Head>>,
    current: Arc<Current>,
}

impl Postgres {
    pub async fn open(hosts: Hosts, known: Arc<KnownHead>) -> Result<Self> {
        let (asks, asked) = mpsc::unbounded_channel();
        let current = Arc::<Current>::default();
        Monitor::new(hosts, known, current.clone(), asked).start().await?;
        Ok(Self { asks, current })
    }

    /// Joins the monitor's next read of the head.
    pub async fn head(&self) -> Result<Head> {
        let (answer, answered) = oneshot::channel();
        self.asks.send(answer).map_err(|_| StoreError::Unreachable)?;
        answered.await.map_err(|_| StoreError::Unreachable)
    }

    /// Has the monitor read the head now, so that it would notice the loss of the latest commit.
    pub fn refresh_head(&self) {
        drop(self.asks.send(oneshot::channel().0));
    }

    /// Waits for one attempt to connect, if there is no connection.
    pub async fn primary(&self) -> Result<Arc<Primary>> {
        if let Some(primary) = self.current.get().filter(|primary| !primary.contact.is_lost()) {
            return Ok(primary);
        }
        self.head().await?;
        self.current.get().ok_or(StoreError::Unreachable)
    }

    /// The same, but only while this epoch lasts.
    pub async fn primary_in(&self, epoch: u64) -> Result<Arc<Primary>> {
        let primary = self.primary().await?;
        if primary.epoch == epoch { Ok(primary) } else { Err(StoreError::Interrupted) }
    }

    pub async fn begin(&self) -> Result<Db> {
        let primary = self.primary().await?;
        let transaction = primary.contact.wait_for(primary.pool(Access::Write).begin()).await?;
        Ok(Db(Link::Postgres(transaction, primary.contact.clone()), primary.epoch))
    }

    pub async fn close(&self) {
        if let Some(primary) = self.current.get() {
            primary.close().await;
        }
    }
}
