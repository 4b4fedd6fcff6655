//! A caller's credential, checked again at the moment when it is used.
//!
//! A caller is authenticated when the request's headers arrive. The body, the turn to write or the
//! next page of an export can come much later, and the credential may have ended by then.

use whocan_store::{Db, PersonRecord};
use whocan_types::{KeyStatus, Problem, ProblemCode, Timestamp};

use super::{
    Caller, Service, assess,
    caller::{Identity, Via},
    forbidden,
    keyring::Memory,
    not_found,
};
use crate::Result;

/// What reads have found at the present revision, so that they need not ask again.
#[derive(Default)]
pub(super) struct Rechecked {
    /// Operators and support who call with an access token, by their id.
    staff: Memory<PersonRecord>,
    /// The people for whom an organization's key acts, by the organization's id and their own.
    members: Memory<()>,
}

fn must_be_valid(is_valid: bool, credential: &str) -> Result<()> {
    let ended = || {
        let detail = format!(
            "The {credential} was revoked or expired while this request was under way. Use a valid one."
        );
        Problem::new(ProblemCode::Unauthenticated, detail)
    };
    is_valid.then_some(()).ok_or_else(ended)
}

fn must_be_unexpired(claims: &whocan_identity::Claims, now: Timestamp) -> Result<()> {
    must_be_valid(claims.time("exp").is_some_and(|end| now < end), "access token")
}

/// Use cases decide by the role that the caller carries, so a caller who has lost it is refused.
fn must_keep_role(carried: &PersonRecord, stored: Option<&PersonRecord>) -> Result<()> {
    if stored.and_then(|person| person.platform_role) < carried.platform_role {
        return Err(forbidden(
            "Your role as operator or support was taken away while this request was under way.",
        ));
    }
    Ok(())
}

impl Service {
    /// Reads the credential inside the write transaction, where no revoke can overtake it.
    pub(super) async fn recheck_for_write(
        &self,
        db: &mut Db,
        caller: &Caller,
        now: Timestamp,
    ) -> Result<()> {
        if let Some(key) = caller.acting_key().unwrap_or(caller).key() {
            let mut stored = db.key(&key.id).await?;
            if let Some(stored) = &mut stored {
                assess(db, stored, now).await?;
            }
            must_be_valid(stored.is_some_and(|key| key.status == KeyStatus::Active), "key")?;
        }
        let Identity::Person(person, via) = &caller.0 else { return Ok(()) };
        match via {
            Via::Session(id) => {
                let holder = db.lock_session(id, self.session_limits()).await?;
                must_be_valid(holder.is_some(), "session")?;
                must_keep_role(person, holder.as_ref())
            }
            Via::Token(claims) => {
                must_be_unexpired(claims, now)?;
                must_keep_role(person, db.person(&person.id).await?.as_ref())
            }
            Via::Key(_) => match caller.home() {
                Some(home) if db.member(home, &person.id).await?.is_none() => {
                    Err(not_found("person", &person.id))
                }
                _ => Ok(()),
            },
            Via::Whocan => Ok(()),
        }
    }

    /// Checks the credential before a read. While the revision stands still, only a session costs
    /// a query, because signing out takes no revision.
    pub(crate) async fn recheck(&self, caller: &Caller) -> Result<()> {
        match &caller.0 {
            // Boxed, so that the future of a check by any other caller stays small.
            Identity::Key(_, Some(_)) | Identity::Person(..) => {
                Box::pin(self.recheck_for_read(caller)).await
            }
            _ => Ok(()),
        }
    }

    async fn recheck_for_read(&self, caller: &Caller) -> Result<()> {
        if let Identity::Key(_, Some(hash)) = &caller.acting_key().unwrap_or(caller).0 {
            must_be_valid(self.working_key(hash).await?.is_some(), "key")?;
        }
        let Identity::Person(person, via) = &caller.0 else { return Ok(()) };
        let (store, Rechecked { staff, members }) = (&self.0.store, &*self.0.rechecked);
        match via {
            Via::Session(id) => {
                let holder = store.read().session_person(id, self.session_limits()).await?;
                must_be_valid(holder.is_some(), "session")?;
                must_keep_role(person, holder.as_ref())
            }
            Via::Token(claims) => {
                must_be_unexpired(claims, self.now())?;
                if person.platform_role.is_none() {
                    return Ok(());
                }
                let read = async { Ok(store.read().person(&person.id).await?) };
                let stored = staff.at(store.head().await?.position(), &person.id, read).await?;
                must_keep_role(person, stored.as_deref())
            }
            Via::Key(_) => {
                let Some(home) = caller.home() else { return Ok(()) };
                let read = async { Ok(store.read().member(home, &person.id).await?.map(drop)) };
                let ids = format!("{home} {}", person.id);
                let member = members.at(store.head().await?.position(), &ids, read).await?;
                member.map(drop).ok_or_else(|| not_found("person", &person.id))
            }
            Via::Whocan => Ok(()),
        }
    }
}
