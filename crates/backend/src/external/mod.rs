//! SpiceDB and OpenFGA as backends. A courier brings them the log; a question waits at the gate
//! until the server has everything that was acknowledged before it.

mod courier;
mod delivery;
mod drift;
mod following;
mod probe;
mod questions;

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

pub(crate) use courier::Courier;
pub use delivery::MODEL;
pub use drift::Comparison;
pub use following::Recorder;
pub use probe::{Contents, Probe};
use tokio::{sync::Notify, time::Instant};
use whocan_engine::Engine;
use whocan_remote::{Dialect, Pinned, RemoteError, Server};
use whocan_store::{BackendRecord, Progress, Store};
use whocan_types::{BackendAddress, BackendKind, Problem, ProblemCode, Revision, Timestamp};

use crate::{Result, Schema, Schemas};

/// How long a question, or the answer to a write, waits for delivery.
const PATIENCE: Duration = Duration::from_secs(3);
const FIRST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// A model as one kind of server would have it, or why that server cannot.
pub fn dialect(schema: &Schema, kind: BackendKind) -> Result<Option<Arc<Dialect>>> {
    if kind == BackendKind::Builtin {
        return Ok(None);
    }
    remote_dialect(schema, kind).map(Some)
}

fn remote_dialect(schema: &Schema, kind: BackendKind) -> Result<Arc<Dialect>> {
    Dialect::new(schema.model.clone(), kind).map(Arc::new).map_err(|errors| {
        let first = errors
            .diagnostics
            .first()
            .map(|fault| format!(" Line {}: {}", fault.line, fault.message));
        let detail =
            format!("{} cannot take this model.{}", kind.label(), first.unwrap_or_default());
        Problem {
            diagnostics: errors.diagnostics,
            ..Problem::new(ProblemCode::InvalidModel, detail).at("source")
        }
    })
}

/// For operators and the log: it may name hosts.
fn failure(error: RemoteError) -> Problem {
    match error {
        RemoteError::Unavailable(cause) => Problem::new(ProblemCode::Unavailable, cause),
        RemoteError::Refused(cause) => Problem::new(ProblemCode::Conflict, cause),
    }
}

/// The model that a server decides by.
struct Installed {
    version: u64,
    pinned: Pinned,
}

/// What is known of a server at one moment.
struct Standing {
    revision: Revision,
    next_expiry: Option<Timestamp>,
    /// It refused something, and so may allow what it should not.
    has_refused: bool,
    pinned: Pinned,
    /// Our present model with no relationships, which finds the faults in a question.
    proofreader: Engine,
}

impl Standing {
    /// Whether the server's "allowed" must also hold by our own evaluation.
    fn doubts(&self, type_name: &str, permission: &str) -> bool {
        self.has_refused || self.pinned.dialect.may_allow_too_much(type_name, permission)
    }
    fn covers(&self, revision: Revision, now: Option<Timestamp>) -> bool {
        self.revision >= revision && !is_overdue(self.next_expiry, now)
    }
}

fn is_overdue(next_expiry: Option<Timestamp>, now: Option<Timestamp>) -> bool {
    next_expiry.zip(now).is_some_and(|(expiry, now)| expiry <= now)
}

pub(crate) struct External {
    id: String,
    pub kind: BackendKind,
    server: Arc<dyn Server>,
    /// Where to look for another store if its own is gone: the settings, when they name none.
    fallback: Option<BackendAddress>,
    store: Store,
    schemas: Arc<Schemas>,
    installed: Mutex<Option<Arc<Installed>>>,
    standing: Mutex<Option<Arc<Standing>>>,
    /// Told when this process's courier has delivered. Other processes find out by asking.
    delivered: Notify,
    expiry_due: Arc<Notify>,
}

fn peek<T>(slot: &Mutex<Option<Arc<T>>>) -> Option<Arc<T>> {
    slot.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

fn keep<T>(slot: &Mutex<Option<Arc<T>>>, value: T) -> Arc<T> {
    slot.lock().unwrap_or_else(PoisonError::into_inner).insert(Arc::new(value)).clone()
}

impl External {
    pub fn new(
        id: String,
        address: &BackendAddress,
        fallback: Option<BackendAddress>,
        store: Store,
        schemas: Arc<Schemas>,
        expiry_due: Arc<Notify>,
    ) -> Result<Self> {
        let server = whocan_remote::connect(address).map_err(failure)?;
        let (installed, standing, delivered) = Default::default();
        Ok(Self {
            id,
            kind: address.kind,
            server,
            fallback,
            store,
            schemas,
            installed,
            standing,
            delivered,
            expiry_due,
        })
    }

    async fn record(&self) -> Result<BackendRecord> {
        self.store
            .read()
            .backend(&self.id)
            .await?
            .ok_or_else(|| self.unavailable("was detached just now"))
    }

    async fn pinned(&self, progress: &Progress) -> Result<Pinned> {
        let is_current = |known: &Arc<Installed>| {
            known.version == progress.model_version && known.pinned.model_id == progress.model_id
        };
        if let Some(known) = peek(&self.installed).filter(is_current) {
            return Ok(known.pinned.clone());
        }
        let dialect =
            remote_dialect(&*self.schemas.version(progress.model_version).await?, self.kind)?;
        let pinned = Pinned { dialect, model_id: progress.model_id.clone() };
        Ok(keep(&self.installed, Installed { version: progress.model_version, pinned })
            .pinned
            .clone())
    }

    fn unavailable(&self, why: &str) -> Problem {
        let detail = format!(
            "{} {why}, so nothing can be decided. Changes are kept. Try again shortly.",
            self.kind.label()
        );
        Problem::new(ProblemCode::Unavailable, detail)
    }

    /// The gate: passes once the server has every acknowledged change, and nothing expired.
    async fn fresh(&self, now: Timestamp) -> Result<Arc<Standing>> {
        self.standing_at(self.store.head().await?.revision, Some(now)).await
    }

    pub async fn reached(&self, revision: Revision) -> Result<()> {
        self.standing_at(revision, None).await.map(drop)
    }

    async fn standing_at(
        &self,
        revision: Revision,
        now: Option<Timestamp>,
    ) -> Result<Arc<Standing>> {
        let (deadline, mut pause) = (Instant::now() + PATIENCE, FIRST_PAUSE);
        loop {
            if let Some(standing) = peek(&self.standing).filter(|known| known.covers(revision, now))
            {
                return Ok(standing);
            }
            let delivered = self.delivered.notified();
            let record = self.record().await?;
            if is_overdue(record.next_expiry, now) {
                self.expiry_due.notify_one();
            } else if record.progress.revision >= revision {
                let standing = Standing {
                    revision: record.progress.revision,
                    next_expiry: record.next_expiry,
                    has_refused: record.refusal_count > 0,
                    pinned: self.pinned(&record.progress).await?,
                    proofreader: Engine::new(self.schemas.current().await?.model.clone()),
                };
                return Ok(keep(&self.standing, standing));
            }
            if record.is_failing {
                return Err(self.unavailable("cannot be reached"));
            }
            if Instant::now() >= deadline {
                return Err(self.unavailable("does not have the latest changes yet"));
            }
            drop(tokio::time::timeout(pause, delivered).await);
            pause = (pause * 2).min(LONGEST_PAUSE);
        }
    }
}
