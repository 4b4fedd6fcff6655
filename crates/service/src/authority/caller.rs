//! Who is calling.

use subtle::ConstantTimeEq;
use whocan_store::{BackendRecord, Db, OrganizationRecord, PersonRecord};
use whocan_types::{
    Abilities, Actor, ActorKind, ApiKey, BackendKind, OrganizationRole, PlatformRole, Problem,
    ProblemCode, Scope, Timestamp,
};

use super::Service;
use crate::{Result, secrets};

pub(crate) const KEY_PREFIX: &str = "wck_";
/// Sessions from the account picker. They are void once the server runs without it.
pub(crate) const SESSION_PREFIX: &str = "wcd_";
const ADMIN_KEY_ID: &str = "admin";

/// Someone whose credentials were checked. Only [`Service::authenticate`] makes one.
#[derive(Debug, Clone, Default)]
pub struct Caller(Identity);

#[derive(Debug, Clone, Default)]
enum Identity {
    #[default]
    Anonymous,
    Person(PersonRecord),
    Key(ApiKey),
    AdminKey,
    /// Whocan itself, doing the named job.
    System(&'static str),
    /// Another application, whose writes to a backend are taken in.
    External {
        backend: String,
        kind: BackendKind,
    },
}

impl Caller {
    pub fn person_id(&self) -> Option<&str> {
        self.person().map(|person| person.id.as_str())
    }

    /// Fails for an anonymous caller, with the problem that every use case would give.
    pub fn identified(&self) -> Result<()> {
        match self.0 {
            Identity::Anonymous => Err(unauthenticated()),
            _ => Ok(()),
        }
    }

    pub(crate) fn system(job: &'static str) -> Self {
        Self(Identity::System(job))
    }

    pub(crate) fn external(backend: &BackendRecord) -> Self {
        Self(Identity::External { backend: backend.id.clone(), kind: backend.address.kind })
    }

    pub(crate) fn person(&self) -> Option<&PersonRecord> {
        match &self.0 {
            Identity::Person(person) => Some(person),
            _ => None,
        }
    }

    pub(crate) fn actor(&self) -> Result<Actor> {
        let (kind, id, name) = match &self.0 {
            Identity::Anonymous => return Err(unauthenticated()),
            Identity::Person(person) => (ActorKind::Person, &*person.id, &*person.name),
            Identity::Key(key) => (ActorKind::Key, &*key.id, &*key.name),
            Identity::AdminKey => (ActorKind::Key, ADMIN_KEY_ID, "The admin key"),
            Identity::System(job) => (ActorKind::System, *job, "Whocan"),
            Identity::External { backend, kind } => {
                let name = format!("Another application on {}", kind.label());
                return Ok(Actor { kind: ActorKind::External, id: backend.clone(), name });
            }
        };
        Ok(Actor { kind, id: id.to_owned(), name: name.to_owned() })
    }

    pub(super) fn key(&self) -> Option<&ApiKey> {
        match &self.0 {
            Identity::Key(key) => Some(key),
            _ => None,
        }
    }

    /// Whether it is a key other than the admin key.
    pub(crate) fn is_stored_key(&self) -> bool {
        self.key().is_some()
    }

    fn platform_role(&self) -> Option<PlatformRole> {
        match &self.0 {
            Identity::AdminKey | Identity::System(_) | Identity::External { .. } => {
                Some(PlatformRole::Operator)
            }
            Identity::Person(person) => person.platform_role,
            Identity::Anonymous | Identity::Key(_) => None,
        }
    }

    pub(super) fn is_operator(&self) -> bool {
        self.platform_role() == Some(PlatformRole::Operator)
    }

    pub(super) fn is_support(&self) -> bool {
        self.platform_role() == Some(PlatformRole::Support)
    }

    /// Whether the caller has a scope in all organizations.
    pub(crate) fn everywhere(&self, scope: Scope) -> bool {
        let by_key = |key: &ApiKey| key.organization.is_none() && key.scopes.contains(&scope);
        self.is_operator()
            || (self.is_support() && scope != Scope::Write)
            || self.key().is_some_and(by_key)
    }

    /// What the caller may do there, or none if they may not even know of it.
    pub(crate) fn abilities(&self, organization: &OrganizationRecord) -> Option<Abilities> {
        if let Some(key) = self.key() {
            let write = key.scopes.contains(&Scope::Write);
            let abilities =
                Abilities { read: key.scopes.contains(&Scope::Read), manage: write, own: write };
            return key
                .organization
                .as_ref()
                .is_none_or(|own| *own == organization.id)
                .then_some(abilities);
        }
        let at_least = |role| self.is_operator() || organization.role >= Some(role);
        let manage = at_least(OrganizationRole::Admin);
        let read = manage || self.is_support();
        (read || organization.role.is_some()).then(|| Abilities {
            read,
            manage,
            own: at_least(OrganizationRole::Owner),
        })
    }
}

fn unauthenticated() -> Problem {
    Problem::new(
        ProblemCode::Unauthenticated,
        "Sign in, or send a valid key as `Authorization: Bearer`.",
    )
}

impl Service {
    /// The caller who holds a session token or API key; anonymous if it is absent, wrong or ended.
    pub async fn authenticate(&self, token: Option<&str>) -> Result<Caller> {
        let Some(token) = token else { return Ok(Caller::default()) };
        let hash = secrets::hash(token);
        let is_admin_key = |admin: &String| admin.as_bytes().ct_eq(hash.as_bytes()).into();
        let identity = if self.0.admin_key_hash.as_ref().is_some_and(is_admin_key) {
            Some(Identity::AdminKey)
        } else if token.starts_with(KEY_PREFIX) {
            self.0.store.read().key_with_secret(&hash, self.now()).await?.map(Identity::Key)
        } else if token.starts_with(SESSION_PREFIX) && self.is_development() {
            self.0.store.read().session_holder(&hash, self.now()).await?.map(Identity::Person)
        } else {
            None
        };
        Ok(Caller(identity.unwrap_or_default()))
    }

    /// Whoever did something earlier, as they are now; anonymous if they are gone.
    pub(super) async fn recall(
        &self,
        db: &mut Db,
        actor: &Actor,
        now: Timestamp,
    ) -> Result<Caller> {
        let identity = match actor.kind {
            ActorKind::Person => db.person(&actor.id).await?.map(Identity::Person),
            ActorKind::Key if actor.id == ADMIN_KEY_ID => {
                self.0.admin_key_hash.as_ref().map(|_| Identity::AdminKey)
            }
            ActorKind::Key => {
                let key = db.key(&actor.id).await?;
                key.filter(|key| key.expires_at.is_none_or(|end| end > now)).map(Identity::Key)
            }
            ActorKind::System | ActorKind::External => None,
        };
        Ok(Caller(identity.unwrap_or_default()))
    }

    /// Whoever runs a command has the database, and so an operator's powers.
    pub fn command_line(&self) -> Caller {
        Caller::system("command-line")
    }

    /// The sample company's people act through this, without a session each.
    pub(crate) fn impersonate(&self, person: PersonRecord) -> Caller {
        Caller(if self.is_development() { Identity::Person(person) } else { Identity::Anonymous })
    }

    pub(crate) async fn store_session(
        &self,
        token: &str,
        person: &str,
        until: Timestamp,
    ) -> Result<()> {
        Ok(self.0.store.start_session(&secrets::hash(token), person, self.now(), until).await?)
    }

    /// Ends the session, if there is one with this token.
    pub async fn sign_out(&self, token: &str) -> Result<()> {
        Ok(self.0.store.end_session(&secrets::hash(token)).await?)
    }
}
