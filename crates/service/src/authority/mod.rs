//! Who may do what. This is the only module that can reach the store and the backend: a use case
//! gets them inside a [`View`] or an [`Edit`], which only a check that passed can make.
//!
//! | Caller | May |
//! |---|---|
//! | Operator, admin key | everything |
//! | Support | read and explain everywhere; each look is audited |
//! | Owner | everything in the organization |
//! | Admin | the same, except for its owners, keys, name and deletion |
//! | Anyone signed in | see their own access; share where they have the sharing permission |
//! | API key | what its scopes allow, in one organization or in all |

mod accounts;
mod caller;
mod clock_checks;
mod contexts;
mod credentials;
mod deployment;
mod invitees;
mod keyring;
mod links;
mod organization;
mod questions;
mod recheck;
mod sharing;

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, PoisonError},
};

pub use caller::Caller;
pub use credentials::Presumed;
pub(crate) use credentials::{DEVELOPMENT_SESSION_PREFIX, KEY_PREFIX, SESSION_PREFIX};
pub(crate) use invitees::PROOF_PREFIX;
pub(crate) use keyring::{assess, assess_all};
pub(crate) use organization::{Look, Standing};
pub(crate) use questions::Question;
pub(crate) use sharing::Powers;
use whocan_backend::{Backends, Decider, Schema, Schemas};
use whocan_store::{Change, Db, Ownership, Store};
use whocan_types::{
    BackendAddress, Problem, ProblemCode, Relationship, RelationshipKey, Revision, Scope, Timestamp,
};

use crate::{
    Clock, EntitlementSettings, LinkSettings, MailSettings, Result, SignInSettings,
    development::Inbox, links::Guesses, lookups::Unfinished, metrics::Metrics, secrets,
};

/// How a deployment is set up.
#[derive(Clone, Default)]
pub struct Settings {
    /// Where people reach the console, for links in mail. Without a slash at its end.
    pub public_url: String,
    /// A key with an operator's powers.
    pub admin_key: Option<String>,
    /// Lets anyone sign in as anyone, and keeps mail in an inbox.
    pub development: bool,
    /// Lets an organization choose the ids of new things, and its keys name any person.
    pub trust_organizations: bool,
    /// How far back questions can go. With none, history is kept for good.
    pub retention: Option<chrono::TimeDelta>,
    /// The backend that the settings name. With none, it stays the one that it is.
    pub backend: Option<BackendAddress>,
    /// The id of the OpenFGA model that applications have pinned.
    pub pinned_model_id: Option<String>,
    pub sign_in: SignInSettings,
    pub mail: MailSettings,
    pub links: LinkSettings,
    pub entitlements: EntitlementSettings,
    /// Logs every check with its answer.
    pub decision_log: bool,
    pub clock: Clock,
}

/// Every use case. Clones are cheap and share their state.
#[derive(Clone)]
pub struct Service(Arc<Parts>);

#[derive(Clone)]
struct Parts {
    store: Store,
    schemas: Arc<Schemas>,
    backend: Arc<Backends>,
    admin_key_hash: Option<String>,
    public_url: String,
    trust_organizations: bool,
    clock: Clock,
    inbox: Option<Arc<Inbox>>,
    sign_in: SignInSettings,
    mail: MailSettings,
    links: LinkSettings,
    entitlements: EntitlementSettings,
    decision_log: bool,
    link_guesses: Arc<Guesses>,
    mail_queued: Arc<tokio::sync::Notify>,
    keyring: Arc<keyring::Keyring>,
    rechecked: Arc<recheck::Rechecked>,
    unfinished_lists: Arc<Unfinished>,
    metrics: Arc<Metrics>,
    retention: Option<chrono::TimeDelta>,
    rehearsal: Option<Rehearsal>,
}

/// How each relationship would stand after the edits that were undone; none for deleted.
type Rehearsal = Arc<Mutex<BTreeMap<RelationshipKey, Option<Relationship>>>>;

/// Whose things a caller may hear of.
#[derive(Debug, Clone)]
pub(crate) enum Sight {
    All,
    Within(Vec<String>),
}

impl Sight {
    pub fn covers(&self, organization: Option<&str>) -> bool {
        match self {
            Self::All => true,
            Self::Within(ids) => organization.is_some_and(|id| ids.iter().any(|own| own == id)),
        }
    }

    pub fn ownership(&self) -> Ownership<'_> {
        match self {
            Self::All => Ownership::Any,
            Self::Within(ids) => Ownership::Of(ids),
        }
    }
}

/// Leave to read.
pub(crate) struct View<D = Box<Db>> {
    pub db: D,
    pub schema: Arc<Schema>,
    pub backend: Decider,
    pub now: Timestamp,
    /// Private, so that nothing outside this module can make a view or widen one.
    sight: Sight,
    viewer: Option<String>,
    /// Whether the caller may bring in any id. Ids are shared by all organizations, so one who may
    /// can take an id before the application uses it, or learn who is behind a person's.
    names_freely: bool,
    /// For an organization's key: the owners that the edit found, and must leave as they are.
    owners: Option<(String, Owners)>,
    rehearsal: Option<Rehearsal>,
}

type Owners = Vec<(String, Option<Timestamp>)>;

/// Leave to change. It is checked inside its transaction, so it cannot outlive the right to it.
pub(crate) type Edit = View<Change>;

/// What both a view and an edit read through.
pub(crate) trait Reads: std::ops::DerefMut<Target = Db> + Send {}
impl<D: std::ops::DerefMut<Target = Db> + Send> Reads for D {}

impl<D> View<D> {
    pub fn sight(&self) -> &Sight {
        &self.sight
    }

    /// The id of the person who is looking.
    pub fn viewer(&self) -> Option<&str> {
        self.viewer.as_deref()
    }

    pub fn names_freely(&self) -> bool {
        self.names_freely
    }
}

impl Edit {
    pub async fn commit(mut self) -> Result<Revision> {
        if let Some((organization, before)) = &self.owners
            && self.db.owners(organization).await? != *before
        {
            return Err(not_for_keys());
        }
        let Some(rehearsal) = self.rehearsal else { return Ok(self.db.commit().await?) };
        let revision = self.db.revision();
        let touched = self.db.touched_between(revision - 1, revision).await?;
        rehearsal
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(touched.into_iter().map(|(key, touch)| (key, touch.now)));
        Ok(revision - 1)
    }
}

impl Service {
    /// Call [`Service::install_model`] before anything else.
    pub fn new(store: Store, settings: Settings) -> Self {
        let schemas = Arc::new(Schemas::new(store.clone()));
        Self(Arc::new(Parts {
            backend: Arc::new(Backends::new(
                store.clone(),
                schemas.clone(),
                settings.backend,
                settings.pinned_model_id,
            )),
            store,
            schemas,
            admin_key_hash: settings.admin_key.as_deref().map(secrets::hash),
            public_url: settings.public_url,
            trust_organizations: settings.trust_organizations,
            clock: settings.clock,
            retention: settings.retention,
            rehearsal: None,
            inbox: settings.development.then(Arc::default),
            sign_in: settings.sign_in,
            mail: settings.mail,
            links: settings.links,
            entitlements: settings.entitlements,
            decision_log: settings.decision_log,
            link_guesses: Arc::default(),
            mail_queued: Arc::default(),
            keyring: Arc::default(),
            rechecked: Arc::default(),
            unfinished_lists: Arc::default(),
            metrics: Arc::default(),
        }))
    }

    /// The same service, on another clock.
    pub(crate) fn with_clock(&self, clock: Clock) -> Self {
        Self(Arc::new(Parts { clock, ..Parts::clone(&self.0) }))
    }

    /// The same service, which undoes every edit and notes what it would have done.
    pub(crate) fn rehearsing(&self) -> Self {
        Self(Arc::new(Parts { rehearsal: Some(Rehearsal::default()), ..Parts::clone(&self.0) }))
    }

    pub(crate) fn rehearsed(&self) -> BTreeMap<RelationshipKey, Option<Relationship>> {
        let notes = self.0.rehearsal.as_ref();
        notes
            .map(|notes| notes.lock().unwrap_or_else(PoisonError::into_inner).clone())
            .unwrap_or_default()
    }

    pub(crate) fn retention(&self) -> Option<chrono::TimeDelta> {
        self.0.retention
    }

    pub fn is_development(&self) -> bool {
        self.0.inbox.is_some()
    }

    /// Succeeds when the database answers and the backend has every change.
    pub async fn ready(&self) -> Result<Revision> {
        self.0.store.read_head().await?;
        self.0.store.read().head().await?;
        self.0.backend.catch_up(self.certain_now()?).await
    }

    /// Waits a moment for the backend to get every change so far, and says whether it has.
    pub async fn has_delivered(&self) -> bool {
        match self.0.store.head().await {
            Ok(head) => self.0.backend.has_received(head.revision).await,
            Err(_) => false,
        }
    }

    pub(crate) async fn checkpoint(&self) -> Result<()> {
        Ok(self.0.store.checkpoint().await?)
    }

    pub(crate) async fn record_rollback(&self) -> Result<()> {
        Ok(self.0.store.record_rollback(|| self.now()).await?)
    }

    /// How often this process has found that the database went back in time.
    pub(crate) fn rollbacks(&self) -> u64 {
        self.0.store.rollbacks()
    }

    /// For the upkeep of the backends, which tells no caller anything.
    pub(crate) fn backends_in_use(&self) -> &Backends {
        &self.0.backend
    }

    pub fn now(&self) -> Timestamp {
        self.0.clock.now()
    }

    /// The time for a decision or a change. It fails while the clock is in doubt.
    pub(crate) fn certain_now(&self) -> Result<Timestamp> {
        self.0.clock.certain_now()
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.0.clock
    }

    pub fn public_url(&self) -> &str {
        &self.0.public_url
    }

    pub(crate) fn sign_in_settings(&self) -> &SignInSettings {
        &self.0.sign_in
    }

    pub(crate) fn mail_settings(&self) -> &MailSettings {
        &self.0.mail
    }

    pub(crate) fn mail_queued(&self) -> &tokio::sync::Notify {
        &self.0.mail_queued
    }

    pub fn link_settings(&self) -> &LinkSettings {
        &self.0.links
    }

    pub fn entitlement_settings(&self) -> &EntitlementSettings {
        &self.0.entitlements
    }

    pub(crate) fn logs_decisions(&self) -> bool {
        self.0.decision_log
    }

    pub(crate) fn link_guesses(&self) -> &Guesses {
        &self.0.link_guesses
    }

    pub(crate) fn unfinished_lists(&self) -> &Unfinished {
        &self.0.unfinished_lists
    }

    pub(crate) fn metrics(&self) -> &Metrics {
        &self.0.metrics
    }

    pub(crate) fn inbox(&self) -> Option<&Inbox> {
        self.0.inbox.as_deref()
    }

    /// The model's names are no secret from any caller.
    pub(crate) async fn schema(&self) -> Result<Arc<Schema>> {
        self.0.schemas.current().await
    }

    async fn view(&self, caller: &Caller, sight: Sight) -> Result<View> {
        // Together, so that on PostgreSQL both can share one read of the head.
        let (schema, ()) = tokio::try_join!(self.schema(), self.recheck(caller))?;
        // Whocan's own reads decide nothing, and the metrics must go on while the clock is in doubt.
        let now = if caller.is_system() { self.now() } else { self.certain_now()? };
        Ok(self.over(Box::new(self.0.store.read()), schema, now, caller, sight))
    }

    async fn edit(&self, caller: &Caller, sight: Sight) -> Result<Edit> {
        let mut change = self.0.store.begin(caller.actor()?, || self.now()).await?;
        let now = change.at();
        self.certain_now()?;
        Box::pin(self.recheck_for_write(&mut change, caller, now)).await?;
        let owners = match caller.home() {
            Some(home) => Some((home.to_owned(), change.owners(home).await?)),
            None => None,
        };
        Ok(Edit { owners, ..self.over(change, self.schema().await?, now, caller, sight) })
    }

    fn over<D>(
        &self,
        db: D,
        schema: Arc<Schema>,
        now: Timestamp,
        caller: &Caller,
        sight: Sight,
    ) -> View<D> {
        View {
            db,
            schema,
            backend: Decider::new(self.0.backend.clone()),
            rehearsal: self.0.rehearsal.clone(),
            now,
            sight,
            viewer: caller.person_id().map(Into::into),
            owners: None,
            names_freely: self.0.trust_organizations || caller.everywhere(Scope::Write),
        }
    }
}

pub(crate) fn forbidden(detail: impl Into<String>) -> Problem {
    Problem::new(ProblemCode::Forbidden, detail)
}

/// Or an owner could leave a key behind, and come back with it.
pub(crate) fn not_for_keys() -> Problem {
    forbidden(
        "An organization's key cannot change its owners, name or existence. Ask an owner, or use a deployment-wide key.",
    )
}

/// The same for what does not exist and what is another organization's.
pub(crate) fn not_found(what: &str, id: &impl ToString) -> Problem {
    let id = whocan_types::quoted(&id.to_string());
    Problem::new(ProblemCode::NotFound, format!("There is no {what} {id} here. Check the id."))
}
