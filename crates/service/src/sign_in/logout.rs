//! Back-channel logout: the provider says that a session there has ended.

use chrono::TimeDelta;
use serde_json::json;
use whocan_identity::{Error, ProviderSession};
use whocan_store::{NewEvent, ProviderSessionRecord};
use whocan_types::{Problem, ProblemCode};

use super::unproven;
use crate::{Caller, Result, Service, authority::Edit, names::counted, secrets};

/// Where the provider posts its logout tokens.
pub const BACKCHANNEL_LOGOUT_PATH: &str = "/auth/backchannel-logout";
/// A token is remembered past its expiry, in case the clocks of replicas differ.
const KEPT_AFTER_EXPIRY: TimeDelta = TimeDelta::hours(1);

pub(crate) fn provider_session(id_token: &str) -> ProviderSessionRecord {
    let ProviderSession { subject, id } = ProviderSession::of_id_token(id_token);
    ProviderSessionRecord { subject, id }
}

impl Service {
    /// Ends the sessions that a logout token names. The token is its own authority. One that was
    /// seen before succeeds and ends nothing, as a provider may repeat a request.
    pub async fn backchannel_logout(&self, logout_token: Option<&str>) -> Result<()> {
        let provider = self.signing_provider()?;
        let verified = match logout_token {
            Some(token) => provider.verify_logout_token(token, self.now()).await,
            None => Err(Error::Refused("Send a form with one `logout_token`.".into())),
        };
        let logout = verified.map_err(|error| {
            tracing::warn!(reason = error.to_string(), "a back-channel logout was refused");
            match error {
                Error::Refused(detail) => Problem::new(ProblemCode::MalformedRequest, detail),
                other => unproven(other),
            }
        })?;
        let ProviderSession { subject, id } = logout.session;
        let session = ProviderSessionRecord { subject, id };
        let id_hash = secrets::hash(&logout.token_id);
        let expiry = logout.expires_at;
        let keep_until = expiry.checked_add_signed(KEPT_AFTER_EXPIRY).unwrap_or(expiry);

        let mut edit = self.operate(&Caller::system("sign-in")).await?;
        if !edit.db.record_logout_token(&id_hash, &session, logout.issued_at, keep_until).await? {
            tracing::info!("a back-channel logout token came again, and was ignored");
            return Ok(());
        }
        edit.index_older_sessions().await?;
        let people = edit.db.end_provider_sessions(&session).await?;
        edit.audit_logout(&session, people).await?;
        edit.commit().await.map(drop)
    }
}

impl Edit {
    /// An earlier release, which may still run on another replica, stores only the ID token.
    async fn index_older_sessions(&mut self) -> Result<()> {
        loop {
            let older = self.db.unindexed_sessions().await?.into_iter();
            let named: Vec<_> = older.map(|(id, token)| (id, provider_session(&token))).collect();
            if named.is_empty() {
                return Ok(());
            }
            self.db.index_sessions(&named).await?;
        }
    }

    /// `people` has one entry for each session that ended.
    async fn audit_logout(
        &mut self,
        session: &ProviderSessionRecord,
        mut people: Vec<String>,
    ) -> Result<()> {
        let names = json!({ "sub": session.subject, "sid": session.id });
        if people.is_empty() {
            tracing::info!(%names, "a back-channel logout matched no session");
            let summary = "received a logout from the identity provider that matched no session";
            let event = NewEvent::new(None, "session.logout_unmatched", summary.into());
            return Ok(self.db.audit(event.before(names)).await?);
        }
        people.sort();
        for sessions in people.chunk_by(PartialEq::eq) {
            let Some(id) = sessions.first() else { continue };
            let name = self.db.person(id).await?.map_or_else(|| id.clone(), |person| person.name);
            let count = counted(sessions.len(), "session", "sessions");
            let summary = format!("ended {count} of {name}, as the identity provider asked");
            let event = NewEvent::new(None, "session.ended", summary);
            self.db.audit(event.subject(&self.schema.person(id)?).before(names.clone())).await?;
        }
        Ok(())
    }
}
