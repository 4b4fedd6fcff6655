//! Sessions, by the hash of their token, and the attempts to sign in that lead to them.

use whocan_types::{Page, Session, Timestamp};

use crate::{
    Change, Db, PersonRecord, ProviderSessionRecord, Result, Store, Window,
    paging::Order,
    people::{COLUMNS, read_person},
    sql::{Row, Sql, sql},
};

/// What decides whether a session has run out.
#[derive(Debug, Clone, Copy)]
pub struct SessionLimits {
    pub now: Timestamp,
    pub used_since: Timestamp,
    pub started_since: Timestamp,
}

impl SessionLimits {
    pub(crate) fn live(self) -> Sql {
        let text = "(expires_at > ? AND last_used_at > ? AND started_at > ?)";
        sql!(text, self.now, self.used_since, self.started_since)
    }
}

/// One trip to the identity provider.
pub struct AttemptRecord {
    pub nonce: String,
    pub verifier: String,
    /// Where to go afterwards.
    pub next: String,
}

fn read_session(row: &Row) -> Result<Session> {
    Ok(Session {
        id: row.get("session_id")?,
        is_current: false,
        address: row.get("address")?,
        user_agent: row.get("user_agent")?,
        created_at: row.time("started_at")?,
        last_used_at: row.time("last_used_at")?,
        expires_at: row.time("expires_at")?,
    })
}

fn select_person(session: &str, limits: SessionLimits) -> Sql {
    let text = format!(
        "SELECT {COLUMNS} FROM sessions s JOIN people p ON p.id = s.person_id WHERE s.session_id = ?"
    );
    let mut sql = sql!(text, session);
    sql.and(limits.live());
    sql
}

impl Db {
    pub async fn session_holder(
        &mut self,
        token_hash: &str,
        limits: SessionLimits,
    ) -> Result<Option<(PersonRecord, Session)>> {
        let text = format!(
            "SELECT {COLUMNS}, session_id, address, user_agent, started_at, last_used_at, expires_at
             FROM sessions s JOIN people p ON p.id = s.person_id WHERE s.token_hash = ?"
        );
        let mut sql = sql!(text, token_hash);
        sql.and(limits.live());
        self.first(sql, |row| Ok((read_person(row)?, read_session(row)?))).await
    }

    /// The person whose session this is, unless it has ended.
    pub async fn session_person(
        &mut self,
        id: &str,
        limits: SessionLimits,
    ) -> Result<Option<PersonRecord>> {
        self.first(select_person(id, limits), read_person).await
    }

    /// The same inside a change. Signing out takes no revision, so this makes it wait for the change.
    pub async fn lock_session(
        &mut self,
        id: &str,
        limits: SessionLimits,
    ) -> Result<Option<PersonRecord>> {
        let mut sql = select_person(id, limits);
        if !self.is_sqlite() {
            sql.push(sql!("FOR KEY SHARE OF s"));
        }
        self.first(sql, read_person).await
    }

    /// Newest first.
    pub async fn sessions(
        &mut self,
        person: &str,
        limits: SessionLimits,
        window: &Window,
    ) -> Result<Page<Session>> {
        let mut sql = sql!("SELECT s.* FROM sessions s WHERE person_id = ?", person);
        sql.and(limits.live());
        window.narrow(&mut sql, "lower(COALESCE(user_agent, '') || ' ' || COALESCE(address, ''))");
        self.page(sql, Order::Newest("sequence"), window, read_session).await
    }
}

impl Change {
    /// Also clears away the sessions that have run out.
    pub async fn start_session(
        &mut self,
        session: &Session,
        person: &str,
        token_hash: &str,
        id_token: Option<&str>,
        at_provider: &ProviderSessionRecord,
    ) -> Result<()> {
        let now = self.at;
        self.execute(sql!("DELETE FROM sessions WHERE expires_at <= ?", now)).await?;
        let insert = sql!(
            "INSERT INTO sessions (session_id, token_hash, person_id, id_token, address, user_agent,
                 started_at, last_used_at, expires_at, provider_subject, provider_session)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            session.id, token_hash, person, id_token, session.address, session.user_agent,
            session.created_at, session.last_used_at, session.expires_at, at_provider.subject,
            at_provider.id
        );
        self.execute(insert).await.map(drop)
    }

    /// Returns whether the person had it.
    pub async fn end_session_of(&mut self, person: &str, id: &str) -> Result<bool> {
        let delete =
            sql!("DELETE FROM sessions WHERE person_id = ? AND session_id = ?", person, id);
        Ok(self.execute(delete).await? > 0)
    }

    /// Returns how many ended.
    pub async fn end_sessions_of(&mut self, person: &str, except: Option<&str>) -> Result<u64> {
        let text = "DELETE FROM sessions WHERE person_id = ? AND session_id <> ?";
        self.execute(sql!(text, person, except.unwrap_or_default())).await
    }
}

impl Store {
    pub async fn note_session_use(&self, id: &str, at: Timestamp) -> Result<()> {
        let update = sql!("UPDATE sessions SET last_used_at = ? WHERE session_id = ?", at, id);
        self.write().execute(update).await.map(drop)
    }

    /// Returns the ID token that began it.
    pub async fn end_session(&self, token_hash: &str) -> Result<Option<String>> {
        let delete =
            sql!("DELETE FROM sessions WHERE token_hash = ? RETURNING id_token", token_hash);
        Ok(self.write().first(delete, |row| row.get("id_token")).await?.flatten())
    }

    /// Also clears away the attempts that have run out.
    pub async fn save_attempt(
        &self,
        binding: &str,
        attempt: &AttemptRecord,
        now: Timestamp,
        until: Timestamp,
    ) -> Result<()> {
        let mut db = self.write();
        db.execute(sql!("DELETE FROM sign_in_attempts WHERE expires_at <= ?", now)).await?;
        let insert = sql!(
            "INSERT INTO sign_in_attempts (binding, nonce, verifier, next, expires_at) VALUES (?, ?, ?, ?, ?)",
            binding,
            attempt.nonce,
            attempt.verifier,
            attempt.next,
            until
        );
        db.execute(insert).await.map(drop)
    }

    /// Hands an attempt over once, to whichever replica asks first.
    pub async fn take_attempt(
        &self,
        binding: &str,
        now: Timestamp,
    ) -> Result<Option<AttemptRecord>> {
        let text = "DELETE FROM sign_in_attempts WHERE binding = ? AND expires_at > ? RETURNING *";
        let read = |row: &Row| {
            let (nonce, verifier) = (row.get("nonce")?, row.get("verifier")?);
            Ok(AttemptRecord { nonce, verifier, next: row.get("next")? })
        };
        self.write().first(sql!(text, binding, now), read).await
    }
}
