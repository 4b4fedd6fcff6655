//! The mail queue, the limit on invitations, and proofs of an invited address.

use whocan_types::Timestamp;

use crate::{
    Change, Db, InvitationRecord, Result, Store,
    sql::{Sql, sql},
};

/// How an attempt to send went.
pub enum MailOutcome {
    Sent(Timestamp),
    Failed { reason: String, retry_at: Option<Timestamp> },
}

/// The condition that an invitation has this token, from the first try of its mail or a later one.
pub(crate) fn has_token(token_hash: &str) -> Sql {
    let text = "token_hash = COALESCE(
        (SELECT r.invitation_token_hash FROM invitation_retry_tokens r WHERE r.token_hash = ?), ?)";
    sql!(text, token_hash, token_hash)
}

/// The condition that this try of a mail is the latest, and that the mail is still in the queue.
fn is_latest_try(attempt: u64) -> Sql {
    sql!("mail_attempts = ? AND mail_due_at IS NOT NULL", attempt)
}

impl Db {
    pub async fn queued_mail(&mut self) -> Result<u64> {
        let text = "SELECT COUNT(*) AS count FROM invitations WHERE mail_due_at IS NOT NULL";
        self.count(sql!(text)).await
    }

    /// How many invitations are counted against a sender in the hour that began after `since`.
    pub async fn invitations_spent(&mut self, sender: &str, since: Timestamp) -> Result<u64> {
        let text = "SELECT spent FROM invitation_allowances WHERE sender = ? AND began_at > ?";
        Ok(self.first(sql!(text, sender, since), |row| row.number("spent")).await?.unwrap_or(0))
    }

    /// The hash of the invitation's own token, and the person for whom the proof was mailed.
    pub async fn proof(
        &mut self,
        token_hash: &str,
        since: Timestamp,
    ) -> Result<Option<(String, String)>> {
        let text = "SELECT * FROM address_proofs WHERE token_hash = ? AND created_at > ?";
        let sql = sql!(text, token_hash, since);
        self.first(sql, |row| Ok((row.get("invitation_token_hash")?, row.get("person_id")?))).await
    }

    pub async fn proofs_mailed(&mut self, invitation: &str, since: Timestamp) -> Result<u64> {
        let text = "SELECT COUNT(*) AS count FROM address_proofs WHERE invitation_id = ? AND created_at > ?";
        self.count(sql!(text, invitation, since)).await
    }
}

impl Change {
    pub async fn spend_invitations(
        &mut self,
        sender: &str,
        count: u64,
        since: Timestamp,
    ) -> Result<()> {
        let now = self.at;
        self.execute(sql!("DELETE FROM invitation_allowances WHERE began_at <= ?", since)).await?;
        let upsert = "INSERT INTO invitation_allowances (sender, began_at, spent) VALUES (?, ?, ?)
            ON CONFLICT (sender) DO UPDATE SET spent = invitation_allowances.spent + excluded.spent";
        self.execute(sql!(upsert, sender, now, count)).await.map(drop)
    }

    pub async fn add_proof(
        &mut self,
        token_hash: &str,
        invitation: &InvitationRecord,
        person: &str,
    ) -> Result<()> {
        let insert = sql!(
            "INSERT INTO address_proofs (token_hash, invitation_id, invitation_token_hash, person_id, created_at)
             VALUES (?, ?, ?, ?, ?)",
            token_hash, invitation.id, invitation.token_hash, person, self.at
        );
        self.execute(insert).await.map(drop)
    }
}

impl Store {
    /// Leases a queued mail until `until`, and makes its token valid beside those of earlier tries.
    /// False if another sender was first, or the invitation has changed since it was read.
    pub async fn claim_mail(
        &self,
        invitation: &InvitationRecord,
        token_hash: &str,
        until: Timestamp,
    ) -> Result<bool> {
        let InvitationRecord { id, mail_due_at, mail_attempts, role, .. } = invitation;
        let claim = sql!(
            "UPDATE invitations SET token_hash = COALESCE(token_hash, ?), mail_due_at = ?,
                 mail_attempts = mail_attempts + 1
             WHERE id = ? AND status = 'pending' AND mail_due_at = ? AND mail_attempts = ? AND role = ?
             RETURNING token_hash",
            token_hash, until, id, mail_due_at, mail_attempts, role
        );
        let mut db = self.write();
        let Some(first) = db.first(claim, |row| row.get::<String>("token_hash")).await? else {
            return Ok(false);
        };
        if first != token_hash {
            let ended = "DELETE FROM invitation_retry_tokens WHERE invitation_id = ? AND NOT EXISTS
                (SELECT 1 FROM invitations i WHERE i.token_hash = invitation_token_hash)";
            db.execute(sql!(ended, id)).await?;
            let insert = "INSERT INTO invitation_retry_tokens (token_hash, invitation_id, invitation_token_hash)
                VALUES (?, ?, ?)";
            db.execute(sql!(insert, token_hash, id, first)).await?;
        }
        Ok(true)
    }

    /// Extends the lease of the mail with this token. `attempt` counts its tries from one.
    pub async fn extend_mail_lease(
        &self,
        token_hash: &str,
        attempt: u64,
        until: Timestamp,
    ) -> Result<()> {
        let mut update = sql!("UPDATE invitations SET mail_due_at = ? WHERE", until);
        update.push(has_token(token_hash));
        update.and(is_latest_try(attempt));
        self.write().execute(update).await.map(drop)
    }

    /// Ends the lease of the mail with this token. One that was sent anew meanwhile has another.
    pub async fn settle_mail(
        &self,
        token_hash: &str,
        attempt: u64,
        outcome: MailOutcome,
    ) -> Result<()> {
        let (sent_at, error, due_at) = match outcome {
            MailOutcome::Sent(at) => (Some(at), None, None),
            MailOutcome::Failed { reason, retry_at } => (None, Some(reason), retry_at),
        };
        let text = "UPDATE invitations SET sent_at = ?, mail_error = ?, mail_due_at = ? WHERE";
        let mut update = sql!(text, sent_at, error, due_at);
        update.push(has_token(token_hash));
        // A late success is still true, but a late failure must not undo what a later try did.
        if sent_at.is_none() {
            update.and(is_latest_try(attempt));
        }
        self.write().execute(update).await.map(drop)
    }
}
