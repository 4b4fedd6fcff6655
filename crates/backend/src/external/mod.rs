//! SpiceDB and OpenFGA as backends. A courier brings them the log; a question waits at the gate
//! until the server has everything that was acknowledged before it.

mod checks;
mod confirming;
mod courier;
mod delivery;
mod drift;
mod following;
mod late_writes;
mod lookups;
mod marker;
mod probe;
mod recorder;
mod sending;

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
pub(crate) use courier::Courier;
pub use delivery::MODEL;
pub use drift::Comparison;
pub use probe::{Contents, Probe};
pub use recorder::Recorder;
use tokio::{sync::Notify, time::Instant};
use whocan_engine::Engine;
use whocan_remote::{Dialect, Pinned, RemoteError, RemoteModel, Server};
use whocan_store::{BackendRecord, Head, Progress, Store};
use whocan_types::{
    BackendAddress, BackendKind, CheckRequest, LookupResourcesRequest, LookupSubjectsRequest,
    Problem, ProblemCode, Revision, Timestamp,
};

use crate::{At, Backend, Found, Result, Schema, Schemas, Verdict};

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
    model_version: u64,
    is_followed: bool,
    /// It refused something, a difference waits for an operator, or it has changes that the
    /// database has lost, so it may allow too much.
    has_refused: bool,
    pinned: Pinned,
    /// Our present model with no relationships, which finds the faults in a question.
    proofreader: Engine,
}

impl Standing {
    /// Whether our own evaluation has the last word when only the server allows.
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
    /// The OpenFGA model that applications pin. No newer one is taken in by itself.
    pinned_model_id: Option<String>,
    /// Told when something suggests that the server has changed under us.
    wake_follower: Arc<Notify>,
    /// Told when the follower cannot reach the server, as an idle delivery would not find out.
    may_be_down: Notify,
    /// When this process last reported an answer that contradicts the log.
    last_report: Mutex<Option<Arc<Instant>>>,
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
            pinned_model_id: None,
            wake_follower: Arc::default(),
            may_be_down: Notify::new(),
            last_report: Mutex::default(),
        })
    }

    pub fn with_pinned_model(self, pinned_model_id: Option<String>) -> Self {
        Self { pinned_model_id, ..self }
    }

    /// The server's latest model. With a pinned id, any other model that is newer than the one in
    /// use is someone's trial, and is passed over as long as the server has one of those two.
    async fn their_model(&self, progress: &Progress) -> Result<Option<RemoteModel>> {
        let latest = self.server.model().await.map_err(failure)?;
        let (Some(pinned), Some(RemoteModel { id, .. })) = (&self.pinned_model_id, &latest) else {
            return Ok(latest);
        };
        if id != pinned && *id > progress.model_id {
            for wanted in [pinned.max(&progress.model_id), pinned.min(&progress.model_id)] {
                if let Some(found) = self.server.model_with_id(wanted).await.map_err(failure)? {
                    return Ok(Some(found));
                }
            }
        }
        Ok(latest)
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
            // Before the record, which has the rollback once this process no longer does.
            let has_rolled_back = self.store.has_unrecorded_rollback();
            let record = self.record().await?;
            let may_be_ahead = record.followed
                && (has_rolled_back || record.following.database_rollback.is_some());
            if is_overdue(record.next_expiry, now) {
                self.expiry_due.notify_one();
            } else if record.progress.revision >= revision {
                let standing = Standing {
                    revision: record.progress.revision,
                    next_expiry: record.next_expiry,
                    model_version: record.progress.offered_version,
                    is_followed: record.followed,
                    has_refused: record.refusal_count > 0 || may_be_ahead,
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

#[async_trait]
impl Backend for External {
    async fn catch_up(&self, now: Timestamp) -> Result<Revision> {
        let revision = self.fresh(now).await?.revision;
        if self.record().await?.is_failing {
            Err(self.unavailable("cannot be reached"))
        } else {
            Ok(revision)
        }
    }

    async fn check(
        &self,
        head: Head,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<At<Vec<Result<Verdict>>>> {
        self.check_at(head, &checks, now).await
    }

    async fn lookup_resources(
        &self,
        lookup: LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        self.list_resources(lookup, now).await
    }

    async fn lookup_subjects(
        &self,
        lookup: LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        self.list_subjects(lookup, now).await
    }
}
