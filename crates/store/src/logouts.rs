//! Ending sessions by the names that the identity provider has for them.

use whocan_types::Timestamp;

use crate::{
    Change, Db, Result,
    sql::{params, sql},
};

/// An ID token's or a logout token's `sub` and `sid`.
#[derive(Debug, Clone, Default)]
pub struct ProviderSessionRecord {
    pub subject: Option<String>,
    pub id: Option<String>,
}

impl Db {
    /// The ids and ID tokens of some sessions whose `sub` and `sid` have not been stored yet.
    pub async fn unindexed_sessions(&mut self) -> Result<Vec<(String, String)>> {
        let text = "SELECT session_id, id_token FROM sessions
            WHERE provider_subject IS NULL AND id_token IS NOT NULL LIMIT 1000";
        self.all(sql!(text), |row| Ok((row.get("session_id")?, row.get("id_token")?))).await
    }

    /// Whether a logout token has ended the provider's session that an ID token belongs to.
    pub async fn is_logged_out(
        &mut self,
        session: &ProviderSessionRecord,
        issued_at: Timestamp,
    ) -> Result<bool> {
        // Times are in whole seconds. Within one, only a session id shows which came first.
        let text = "SELECT id_hash FROM logout_tokens
            WHERE (provider_session = ? AND issued_at >= ?)
                OR (provider_session IS NULL AND provider_subject = ? AND issued_at > ?)
            LIMIT 1";
        let select = sql!(text, session.id, issued_at, session.subject, issued_at);
        Ok(self.first(select, |_| Ok(())).await?.is_some())
    }
}

impl Change {
    /// Stores the provider's names for each session, which is given by its id here.
    pub async fn index_sessions(&mut self, all: &[(String, ProviderSessionRecord)]) -> Result<()> {
        let update = ") UPDATE sessions SET provider_subject = v.subject, provider_session = v.sid
            FROM v WHERE sessions.session_id = v.id";
        // An unreadable token gets an empty subject, so that it is not read again.
        let row = |(id, names): &(String, ProviderSessionRecord)| {
            params![id, names.subject.as_deref().unwrap_or_default(), names.id]
        };
        self.with_values("WITH v (id, subject, sid) AS (", all, row, update).await.map(drop)
    }

    /// Returns false if the token is known already. Also clears away those that have run out.
    pub async fn record_logout_token(
        &mut self,
        id_hash: &str,
        session: &ProviderSessionRecord,
        issued_at: Timestamp,
        keep_until: Timestamp,
    ) -> Result<bool> {
        let now = self.at;
        self.execute(sql!("DELETE FROM logout_tokens WHERE expires_at <= ?", now)).await?;
        let insert = sql!(
            "INSERT INTO logout_tokens (id_hash, provider_subject, provider_session, issued_at, expires_at)
             VALUES (?, ?, ?, ?, ?) ON CONFLICT (id_hash) DO NOTHING",
            id_hash, session.subject, session.id, issued_at, keep_until
        );
        Ok(self.execute(insert).await? > 0)
    }

    /// Returns the person of each session that ended.
    pub async fn end_provider_sessions(
        &mut self,
        session: &ProviderSessionRecord,
    ) -> Result<Vec<String>> {
        let mut delete = sql!("DELETE FROM sessions WHERE");
        delete.push(match (&session.subject, &session.id) {
            // A session whose ID token had no `sid` may be the one that is meant.
            (Some(subject), Some(id)) => sql!(
                "provider_subject = ? AND (provider_session = ? OR provider_session IS NULL)",
                subject,
                id
            ),
            (Some(subject), None) => sql!("provider_subject = ?", subject),
            (None, id) => sql!("provider_session = ?", id),
        });
        delete.push(sql!("RETURNING person_id"));
        self.all(delete, |row| row.get("person_id")).await
    }
}
