//! From a key, a session or a provider's token to a caller.

use std::sync::Arc;

use chrono::TimeDelta;
use subtle::ConstantTimeEq;
use whocan_identity::Claims;
use whocan_store::{PersonRecord, Position};
use whocan_types::{CheckResponse, Problem, ProblemCode, Scope};

use super::{
    Caller, Service,
    caller::{Identity, Via},
    forbidden,
    keyring::WorkingKey,
    not_found,
};
use crate::{Result, secrets, sign_in::unproven};

pub(crate) const KEY_PREFIX: &str = "wck_";
pub(crate) const SESSION_PREFIX: &str = "wcs_";
/// Sessions from the account picker. They are void once the server runs without it.
pub(crate) const DEVELOPMENT_SESSION_PREFIX: &str = "wcd_";
const TIME_BETWEEN_NOTED_USES: TimeDelta = TimeDelta::minutes(1);

/// A caller who may have been revoked since. It allows nothing until [`Service::confirm`].
#[derive(Clone, Default)]
pub struct Presumed {
    caller: Caller,
    /// For a key from memory: its hash, itself, and the revision at which it worked.
    remembered: Option<(String, Arc<WorkingKey>, Position)>,
}

impl From<Caller> for Presumed {
    fn from(caller: Caller) -> Self {
        Self { caller, remembered: None }
    }
}

impl Presumed {
    pub fn identified(&self) -> Result<()> {
        self.caller.identified()
    }

    pub fn is_identified(&self) -> bool {
        !matches!(self.caller.0, Identity::Anonymous)
    }

    /// For a log: the person's id, and that of the session or key. Neither is a secret.
    pub fn ids(&self) -> (Option<&str>, Option<&str>) {
        (self.caller.person_id(), self.caller.credential_id())
    }
}

impl Service {
    /// The holder of a session token, key or access token; anonymous if it is absent, wrong or
    /// ended. An access token that is refused gets the reason.
    pub async fn authenticate(&self, token: Option<&str>) -> Result<Caller> {
        self.confirm(self.presume(token).await?).await
    }

    /// The same, but a key that has been seen before is taken from memory without any query. The
    /// other ways are boxed, so that they do not add to the size of every check's future.
    pub async fn presume(&self, token: Option<&str>) -> Result<Presumed> {
        let Some(token) = token else { return Ok(Presumed::default()) };
        let hash = secrets::hash(token);
        let is_admin_key = |admin: &String| admin.as_bytes().ct_eq(hash.as_bytes()).into();
        let is_session = (token.starts_with(SESSION_PREFIX) && self.signs_in())
            || (token.starts_with(DEVELOPMENT_SESSION_PREFIX) && self.is_development());
        let caller = if self.0.admin_key_hash.as_ref().is_some_and(is_admin_key) {
            Caller(Identity::AdminKey)
        } else if token.starts_with(KEY_PREFIX) {
            match self.0.keyring.keys.latest(&hash).filter(|(_, key)| key.works_at(self.now())) {
                Some((revision, working)) => {
                    let caller = Caller(Identity::Key(working.key.clone(), None));
                    return Ok(Presumed { caller, remembered: Some((hash, working, revision)) });
                }
                None => self.key_holder(&hash).await?,
            }
        } else if is_session {
            Box::pin(self.session_holder(&hash)).await?
        } else if let Some(provider) = self.provider().filter(|_| token.contains('.')) {
            let claims = Box::pin(provider.verify_access_token(token, self.now())).await;
            Box::pin(self.token_holder(claims.map_err(unproven)?)).await?
        } else {
            Caller::default()
        };
        Ok(caller.into())
    }

    /// The caller as of the present head.
    pub async fn confirm(&self, presumed: Presumed) -> Result<Caller> {
        match presumed.remembered {
            Some((hash, ..)) => self.key_holder(&hash).await,
            None => Ok(presumed.caller),
        }
    }

    /// A check that reads nothing for its key: the answer's own revision shows that nothing, and so
    /// no revoke, has happened since the key was read. Otherwise the key is confirmed afterwards.
    pub async fn check_presumed(
        &self,
        presumed: Presumed,
        check: whocan_types::CheckRequest,
    ) -> Result<CheckResponse> {
        // An answer about the past carries the revision that the caller asked for.
        let is_present = check.as_of.is_none();
        let answer = self.check(&presumed.caller, check).await;
        let epoch = self.0.store.epoch();
        match (&presumed.remembered, &answer) {
            (Some((_, working, read_at)), Ok(answer))
                if is_present
                    && (epoch, answer.revision) == (read_at.epoch, read_at.revision)
                    && working.works_at(self.now()) =>
            {
                self.0.keyring.note_use(working, self.now());
            }
            _ => self.confirm(presumed).await?.identified()?,
        }
        answer
    }

    /// The holder of claims that a trusted proxy has verified.
    pub async fn authenticate_forwarded(&self, claims: &str) -> Result<Caller> {
        let Some(provider) = self.provider() else { return Ok(Caller::default()) };
        let claims = provider.forwarded_claims(claims, self.now()).map_err(unproven)?;
        self.token_holder(claims.into()).await
    }

    /// A key, acting for a person in a request that needs `scope`. It can then do what both the
    /// key and the person can, and the person is no operator or support.
    pub async fn act_for(&self, caller: &Caller, person: &str, scope: Scope) -> Result<Caller> {
        caller.identified()?;
        if caller.person().is_some() {
            return Err(forbidden("Only a key can act for a person."));
        }
        caller.must_have_scope(scope)?;
        let mut db = self.0.store.read();
        let found = match caller.home() {
            Some(home) => db.member(home, person).await?.map(|member| member.person),
            None => db.person(person).await?,
        };
        let person = found.ok_or_else(|| not_found("person", &person))?;
        let person = PersonRecord { platform_role: None, ..person };
        Ok(Caller(Identity::Person(person, Via::Key(Box::new(caller.clone())))))
    }

    async fn key_holder(&self, hash: &str) -> Result<Caller> {
        let working = Box::pin(self.working_key(hash)).await?;
        let Some(working) = working else { return Ok(Caller::default()) };
        self.0.keyring.note_use(&working, self.now());
        Ok(Caller(Identity::Key(working.key.clone(), Some(hash.into()))))
    }

    async fn session_holder(&self, hash: &str) -> Result<Caller> {
        let limits = self.session_limits();
        let Some((person, session)) = self.0.store.read().session_holder(hash, limits).await?
        else {
            return Ok(Caller::default());
        };
        if limits.now - session.last_used_at >= TIME_BETWEEN_NOTED_USES {
            self.0.store.note_session_use(&session.id, limits.now).await?;
        }
        Ok(Caller(Identity::Person(person, Via::Session(session.id))))
    }

    async fn token_holder(&self, shared: Arc<Claims>) -> Result<Caller> {
        let claims = &*shared;
        let head = self.0.store.head().await?.position();
        let read = async { self.person_for_token(self.0.store.read(), claims).await.map(Some) };
        let found = self.0.keyring.holders.at(head, &self.token_holder_key(claims), read).await?;
        let gone = || Problem::new(ProblemCode::Unauthenticated, "The token's holder is unknown.");
        let mut person = PersonRecord::clone(&*found.ok_or_else(gone)?);
        // Rules run at sign-in, which may be long ago, so the token must still earn the role.
        if person.platform_role.is_some() {
            let earned = self.sign_in_settings().platform_role(&person, claims, None);
            person.platform_role = person.platform_role.min(earned);
        }
        Ok(Caller(Identity::Person(person, Via::Token(shared))))
    }
}
