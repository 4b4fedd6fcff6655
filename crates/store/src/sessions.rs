//! Sessions, by the hash of their token.

use whocan_types::Timestamp;

use crate::{
    Db, PersonRecord, Result, Store,
    people::{COLUMNS, read_person},
    sql::sql,
};

impl Db {
    pub async fn session_holder(
        &mut self,
        token_hash: &str,
        now: Timestamp,
    ) -> Result<Option<PersonRecord>> {
        let text = format!(
            "SELECT {COLUMNS} FROM sessions s JOIN people p ON p.id = s.person_id
             WHERE s.token_hash = ? AND s.expires_at > ?"
        );
        self.first(sql!(text, token_hash, now), read_person).await
    }
}

impl Store {
    /// Also clears away the sessions that have run out.
    pub async fn start_session(
        &self,
        token_hash: &str,
        person: &str,
        now: Timestamp,
        until: Timestamp,
    ) -> Result<()> {
        let mut db = self.write();
        db.execute(sql!("DELETE FROM sessions WHERE expires_at <= ?", now)).await?;
        let insert = "INSERT INTO sessions (token_hash, person_id, created_at, expires_at) VALUES (?, ?, ?, ?)";
        db.execute(sql!(insert, token_hash, person, now, until)).await.map(drop)
    }

    pub async fn end_session(&self, token_hash: &str) -> Result<()> {
        self.write()
            .execute(sql!("DELETE FROM sessions WHERE token_hash = ?", token_hash))
            .await
            .map(drop)
    }
}
