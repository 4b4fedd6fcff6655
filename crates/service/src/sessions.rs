//! Starting, listing and ending sessions.

use std::net::IpAddr;

use whocan_store::{NewEvent, PersonRecord, SessionLimits};
use whocan_types::{ListQuery, NewSession, Page, Session};

use crate::{
    Caller, Result, Service,
    authority::{DEVELOPMENT_SESSION_PREFIX, Edit, SESSION_PREFIX, not_found},
    input,
    names::counted,
    secrets,
    sign_in::provider_session,
};

const MAX_USER_AGENT_LENGTH: usize = 300;

/// Where a request came from.
#[derive(Debug, Clone, Default)]
pub struct Device {
    pub address: Option<IpAddr>,
    pub user_agent: Option<String>,
}

impl Service {
    /// Limits that are lowered hold for the sessions that exist, too.
    pub(crate) fn session_limits(&self) -> SessionLimits {
        let (now, settings) = (self.now(), self.sign_in_settings());
        SessionLimits {
            now,
            used_since: now - settings.session_idle,
            started_since: now - settings.session_lifetime,
        }
    }

    /// Commits the edit with a new session. Only the account picker has no ID token.
    pub(crate) async fn start_session(
        &self,
        mut edit: Edit,
        person: PersonRecord,
        id_token: Option<&str>,
        device: Device,
    ) -> Result<NewSession> {
        let token = secrets::new_token(if id_token.is_some() {
            SESSION_PREFIX
        } else {
            DEVELOPMENT_SESSION_PREFIX
        });
        let session = Session {
            id: secrets::random_id(16),
            is_current: true,
            address: device.address.map(|address| address.to_string()),
            user_agent: device.user_agent.map(|text| input::one_line(&text, MAX_USER_AGENT_LENGTH)),
            created_at: edit.now,
            last_used_at: edit.now,
            expires_at: edit.now + self.sign_in_settings().session_lifetime,
        };
        let (hash, at_provider) =
            (secrets::hash(&token), id_token.map(provider_session).unwrap_or_default());
        edit.db.start_session(&session, &person.id, &hash, id_token, &at_provider).await?;
        let event = NewEvent::new(None, "session.started", format!("signed in {}", person.name))
            .subject(&edit.schema.person(&person.id)?)
            .after(serde_json::json!({ "session": session.id, "address": session.address }));
        edit.db.audit(event).await?;
        let person = edit.present_person(person)?;
        edit.commit().await?;
        Ok(NewSession { token, expires_at: session.expires_at, person })
    }

    /// Ends the session, if there is one with this token.
    pub async fn sign_out(&self, token: &str) -> Result<()> {
        self.drop_session(token).await.map(drop)
    }

    /// The same, and returns where the browser ends its session at the provider, if anywhere.
    pub async fn sign_out_at_provider(&self, token: &str) -> Result<Option<String>> {
        let Some((id_token, provider)) = self.drop_session(token).await?.zip(self.provider())
        else {
            return Ok(None);
        };
        let back = format!("{}/sign-in", self.public_url());
        Ok(provider.sign_out_url(&id_token, &back, self.now()).await)
    }

    /// The caller's own sessions, newest first.
    pub async fn sessions(&self, caller: &Caller, query: &ListQuery) -> Result<Page<Session>> {
        let mut view = self.see_own_account(caller).await?;
        let (person, window) = (caller.in_person()?, input::window(query)?);
        let page = view.db.sessions(person, self.session_limits(), &window).await?;
        Ok(page.map(|it| Session { is_current: caller.credential_id() == Some(&it.id), ..it }))
    }

    pub async fn end_session(&self, caller: &Caller, id: &str) -> Result<()> {
        let (mut edit, person) = (self.keep_own_account(caller).await?, caller.in_person()?);
        if !edit.db.end_session_of(person, id).await? {
            return Err(not_found("session", &id));
        }
        edit.record_ended_sessions(person, 1).await?;
        edit.commit().await.map(drop)
    }

    /// Ends all the caller's sessions but the one that they are using.
    pub async fn end_other_sessions(&self, caller: &Caller) -> Result<()> {
        let (mut edit, person) = (self.keep_own_account(caller).await?, caller.in_person()?);
        let count = edit.db.end_sessions_of(person, caller.credential_id()).await?;
        edit.record_ended_sessions(person, count).await?;
        edit.commit().await.map(drop)
    }

    /// For an operator: signs a person out everywhere.
    pub async fn end_sessions_of(&self, caller: &Caller, person: &str) -> Result<()> {
        let mut edit = self.operate(caller).await?;
        let count = edit.db.end_sessions_of(person, None).await?;
        edit.record_ended_sessions(person, count).await?;
        edit.commit().await.map(drop)
    }
}

impl Edit {
    async fn record_ended_sessions(&mut self, person: &str, count: u64) -> Result<()> {
        let name = self.db.person(person).await?.ok_or_else(|| not_found("person", &person))?.name;
        if count > 0 {
            let summary =
                format!("ended {} of {name}", counted(count as usize, "session", "sessions"));
            let subject = self.schema.person(person)?;
            self.db.audit(NewEvent::new(None, "session.ended", summary).subject(&subject)).await?;
        }
        Ok(())
    }
}
