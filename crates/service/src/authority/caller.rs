//! Who is calling.

use std::sync::Arc;

use whocan_identity::Claims;
use whocan_store::{BackendRecord, Db, OrganizationRecord, PersonRecord};
use whocan_types::{
    Abilities, Actor, ActorKind, ApiKey, BackendKind, KeyStatus, OrganizationRole, PlatformRole,
    Problem, ProblemCode, Scope, Timestamp,
};

use super::{Service, assess, forbidden};
use crate::Result;

const ADMIN_KEY_ID: &str = "admin";

/// Someone whose credentials were checked. Only [`Service::authenticate`] makes one.
#[derive(Debug, Clone, Default)]
pub struct Caller(pub(super) Identity);

#[derive(Debug, Clone, Default)]
pub(super) enum Identity {
    #[default]
    Anonymous,
    Person(PersonRecord, Via),
    /// With the hash of its secret, by which each read checks it again. There is none for a key
    /// that is confirmed in another way: by [`Service::check_presumed`], or inside a change.
    Key(Arc<ApiKey>, Option<Arc<str>>),
    AdminKey,
    /// Whocan itself, doing the named job.
    System(&'static str),
    /// Another application, whose writes to a backend are taken in.
    External {
        backend: String,
        kind: BackendKind,
    },
}

/// How a person comes to be the caller.
#[derive(Debug, Clone)]
pub(super) enum Via {
    /// The session with this id.
    Session(String),
    /// The identity provider's access token.
    Token(Arc<Claims>),
    /// A key that acts for them.
    Key(Box<Caller>),
    /// Whocan, on their behalf.
    Whocan,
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
            Identity::Person(person, _) => Some(person),
            _ => None,
        }
    }

    /// What the provider's access token says, if the caller came with one.
    pub(crate) fn token_claims(&self) -> Option<&Claims> {
        match &self.0 {
            Identity::Person(_, Via::Token(claims)) => Some(claims),
            _ => None,
        }
    }

    /// Refuses a key that lacks a scope. Other callers have none to lack.
    pub(super) fn must_have_scope(&self, scope: Scope) -> Result<()> {
        match self.key().filter(|key| !key.scopes.contains(&scope)) {
            Some(_) => Err(forbidden(format!(
                "This key lacks the `{}` scope. Use a key that has it.",
                scope.as_str()
            ))),
            None => Ok(()),
        }
    }

    /// For refusing before any costly work. Only [`Service::operate`] gives leave.
    pub fn must_operate(&self) -> Result<()> {
        self.identified()?;
        self.is_operator()
            .then_some(())
            .ok_or_else(|| forbidden("Only operators and the admin key can do this."))
    }

    /// The key that acts for the calling person.
    pub(crate) fn acting_key(&self) -> Option<&Caller> {
        match &self.0 {
            Identity::Person(_, Via::Key(key)) => Some(key),
            _ => None,
        }
    }

    /// The one organization that the calling or acting key is held to.
    pub(crate) fn home(&self) -> Option<&str> {
        self.acting_key().unwrap_or(self).key()?.organization.as_deref()
    }

    pub(crate) fn reaches(&self, organization: &str) -> bool {
        self.home().is_none_or(|home| home == organization)
    }

    /// The id of the session or key.
    pub(crate) fn credential_id(&self) -> Option<&str> {
        match &self.acting_key().unwrap_or(self).0 {
            Identity::Person(_, Via::Session(id)) => Some(id),
            Identity::Key(key, _) => Some(&key.id),
            Identity::AdminKey => Some(ADMIN_KEY_ID),
            _ => None,
        }
    }

    pub(crate) fn actor(&self) -> Result<Actor> {
        let (kind, id, name) = match &self.0 {
            Identity::Anonymous => return Err(unauthenticated()),
            Identity::Person(person, Via::Key(key)) => {
                let name = format!("{} (through {})", person.name, key.actor()?.name);
                return Ok(Actor { kind: ActorKind::Person, id: person.id.clone(), name });
            }
            Identity::Person(person, _) => (ActorKind::Person, &*person.id, &*person.name),
            Identity::Key(key, _) => (ActorKind::Key, &*key.id, &*key.name),
            Identity::AdminKey => (ActorKind::Key, ADMIN_KEY_ID, "The admin key"),
            Identity::System(job) => (ActorKind::System, *job, "Whocan"),
            Identity::External { backend, kind } => {
                let name = format!("Another application on {}", kind.label());
                return Ok(Actor { kind: ActorKind::External, id: backend.clone(), name });
            }
        };
        Ok(Actor { kind, id: id.to_owned(), name: name.to_owned() })
    }

    pub(crate) fn key(&self) -> Option<&ApiKey> {
        match &self.0 {
            Identity::Key(key, _) => Some(key),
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
            Identity::Person(person, _) => person.platform_role,
            Identity::Anonymous | Identity::Key(..) => None,
        }
    }

    pub(super) fn is_system(&self) -> bool {
        matches!(self.0, Identity::System(_))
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
        if !self.reaches(&organization.id) {
            return None;
        }
        let may_own = self.home().is_none();
        if let Some(key) = self.key() {
            let [read, write] =
                [Scope::Read, Scope::Write].map(|scope| key.scopes.contains(&scope));
            return Some(Abilities { read, manage: write, own: write && may_own });
        }
        let at_least = |role| self.is_operator() || organization.role >= Some(role);
        let manage = at_least(OrganizationRole::Admin);
        let read = manage || self.is_support();
        (read || organization.role.is_some()).then(|| Abilities {
            read,
            manage,
            own: may_own && at_least(OrganizationRole::Owner),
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
    /// Whoever did something earlier, as they are now; anonymous if they are gone.
    pub(super) async fn recall(
        &self,
        db: &mut Db,
        actor: &Actor,
        now: Timestamp,
    ) -> Result<Caller> {
        let identity = match actor.kind {
            ActorKind::Person => {
                db.person(&actor.id).await?.map(|person| Identity::Person(person, Via::Whocan))
            }
            ActorKind::Key if actor.id == ADMIN_KEY_ID => {
                self.0.admin_key_hash.as_ref().map(|_| Identity::AdminKey)
            }
            ActorKind::Key => {
                let Some(mut key) = db.key(&actor.id).await? else { return Ok(Caller::default()) };
                assess(db, &mut key, now).await?;
                (key.status == KeyStatus::Active).then(|| Identity::Key(key.into(), None))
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
        Caller(if self.is_development() {
            Identity::Person(person, Via::Whocan)
        } else {
            Identity::Anonymous
        })
    }
}
