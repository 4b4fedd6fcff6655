//! Invitations. A row whose mail is due is also that mail's place in the queue.

use whocan_types::{Actor, InvitationStatus, ObjectRef, Page, Timestamp, same_email};

use crate::{
    Change, Db, Result, Window,
    mail::has_token,
    paging::Order,
    people::may_be_email,
    sql::{Row, Sql, list, params, sql, word},
};

#[derive(Debug, Clone, PartialEq)]
pub struct InvitationRecord {
    pub id: String,
    pub organization: String,
    pub email: String,
    pub name: Option<String>,
    pub target: ObjectRef,
    pub role: String,
    /// As stored: still pending for a moment after it expires.
    pub status: InvitationStatus,
    pub token_hash: Option<String>,
    pub inviter: Actor,
    /// The id of the person who accepted or declined.
    pub answered_by: Option<String>,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
    /// When its mail is next tried. While one is being sent, when that sender's lease ends.
    pub mail_due_at: Option<Timestamp>,
    pub mail_attempts: u64,
    pub mail_error: Option<String>,
    pub sent_at: Option<Timestamp>,
}

impl InvitationRecord {
    pub fn status_at(&self, now: Timestamp) -> InvitationStatus {
        match self.status {
            InvitationStatus::Pending if self.expires_at <= now => InvitationStatus::Expired,
            stored => stored,
        }
    }
}

fn select(condition: Sql) -> Sql {
    let mut sql = sql!("SELECT i.* FROM invitations i WHERE");
    sql.push(condition);
    sql
}

fn read_invitation(row: &Row) -> Result<InvitationRecord> {
    Ok(InvitationRecord {
        id: row.get("id")?,
        organization: row.get("organization_id")?,
        email: row.get("email")?,
        name: row.get("name")?,
        target: row.parsed("target")?,
        role: row.get("role")?,
        status: row.word("status")?,
        token_hash: row.get("token_hash")?,
        inviter: Actor {
            kind: row.word("inviter_kind")?,
            id: row.get("inviter_id")?,
            name: row.get("inviter_name")?,
        },
        answered_by: row.get("answered_by")?,
        created_at: row.time("created_at")?,
        expires_at: row.time("expires_at")?,
        mail_due_at: row.optional_time("mail_due_at")?,
        mail_attempts: row.number("mail_attempts")?,
        mail_error: row.get("mail_error")?,
        sent_at: row.optional_time("sent_at")?,
    })
}

impl Db {
    pub async fn invitation(
        &mut self,
        organization: &str,
        id: &str,
    ) -> Result<Option<InvitationRecord>> {
        self.first(
            select(sql!("organization_id = ? AND id = ?", organization, id)),
            read_invitation,
        )
        .await
    }

    pub async fn invitation_with_token(
        &mut self,
        token_hash: &str,
    ) -> Result<Option<InvitationRecord>> {
        self.first(select(has_token(token_hash)), read_invitation).await
    }

    /// The invitations of this address to this target that are stored as pending. Release 0.1.0
    /// allowed one for each spelling of the domain. The one in this spelling comes first.
    pub async fn pending_invitations(
        &mut self,
        target: &ObjectRef,
        email: &str,
    ) -> Result<Vec<InvitationRecord>> {
        let mut found = self.pending_for_email(sql!("target = ?", target), email).await?;
        found.sort_by_key(|invitation| (invitation.email != email, invitation.created_at));
        Ok(found)
    }

    /// The first of [`Self::pending_invitations`].
    pub async fn pending_invitation(
        &mut self,
        target: &ObjectRef,
        email: &str,
    ) -> Result<Option<InvitationRecord>> {
        Ok(self.pending_invitations(target, email).await?.into_iter().next())
    }

    async fn pending_for_email(
        &mut self,
        mut condition: Sql,
        email: &str,
    ) -> Result<Vec<InvitationRecord>> {
        condition.and(sql!("status = 'pending'"));
        condition.and(may_be_email(email));
        let mut found = self.all(select(condition), read_invitation).await?;
        found.retain(|invitation| same_email(&invitation.email, email));
        Ok(found)
    }

    pub async fn pending_invitations_to(
        &mut self,
        targets: &[&ObjectRef],
    ) -> Result<Vec<InvitationRecord>> {
        self.all(select(sql!("status = 'pending' AND target IN ?", list(targets))), read_invitation)
            .await
    }

    pub async fn pending_invitations_of(
        &mut self,
        organization: &str,
        email: &str,
    ) -> Result<Vec<InvitationRecord>> {
        self.pending_for_email(sql!("organization_id = ?", organization), email).await
    }

    /// How many open invitations expire before `end`.
    pub async fn invitations_ending_before(
        &mut self,
        organization: &str,
        now: Timestamp,
        end: Timestamp,
    ) -> Result<u64> {
        let text = "SELECT COUNT(*) AS count FROM invitations
            WHERE organization_id = ? AND status = 'pending' AND expires_at > ? AND expires_at < ?";
        self.count(sql!(text, organization, now, end)).await
    }

    /// Those that are stored as pending though their time is up.
    pub async fn overdue_invitations(
        &mut self,
        now: Timestamp,
        limit: u64,
    ) -> Result<Vec<InvitationRecord>> {
        let condition = sql!("status = 'pending' AND expires_at <= ? LIMIT ?", now, limit);
        self.all(select(condition), read_invitation).await
    }

    pub async fn invitations_to_mail(
        &mut self,
        now: Timestamp,
        limit: u64,
    ) -> Result<Vec<InvitationRecord>> {
        let condition = sql!(
            "status = 'pending' AND mail_due_at <= ? ORDER BY mail_due_at LIMIT ?",
            now,
            limit
        );
        self.all(select(condition), read_invitation).await
    }

    /// The groups that these invitations also lead into, each with the invitation's id.
    pub async fn invitation_groups(&mut self, ids: &[&str]) -> Result<Vec<(String, ObjectRef)>> {
        let text = "SELECT * FROM invitation_groups WHERE invitation_id IN ? ORDER BY group_object";
        self.all(sql!(text, list(ids)), |row| {
            Ok((row.get("invitation_id")?, row.parsed("group_object")?))
        })
        .await
    }

    /// Newest first. The search is over addresses.
    pub async fn list_invitations(
        &mut self,
        organization: &str,
        status: Option<InvitationStatus>,
        now: Timestamp,
        window: &Window,
    ) -> Result<Page<InvitationRecord>> {
        let mut sql = select(sql!("organization_id = ?", organization));
        if let Some(status) = status {
            let at_present =
                "CASE WHEN status = 'pending' AND expires_at <= ? THEN 'expired' ELSE status END";
            sql.and(sql!(format!("{at_present} = ?"), now, word(&status)));
        }
        window.narrow(&mut sql, "email");
        self.page(sql, Order::Newest("sequence"), window, read_invitation).await
    }
}

impl Change {
    pub async fn save_invitation(&mut self, i: &InvitationRecord) -> Result<()> {
        let upsert = sql!(
            "INSERT INTO invitations (id, organization_id, email, name, target, role, status,
                 token_hash, inviter_kind, inviter_id, inviter_name, answered_by, created_at,
                 expires_at, mail_due_at, mail_attempts, mail_error, sent_at)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
             ON CONFLICT (id) DO UPDATE SET name = excluded.name, role = excluded.role,
                 status = excluded.status, token_hash = excluded.token_hash,
                 inviter_kind = excluded.inviter_kind, inviter_id = excluded.inviter_id,
                 inviter_name = excluded.inviter_name, answered_by = excluded.answered_by,
                 expires_at = excluded.expires_at, mail_due_at = excluded.mail_due_at,
                 mail_attempts = excluded.mail_attempts, mail_error = excluded.mail_error,
                 sent_at = excluded.sent_at",
            i.id,
            i.organization,
            i.email,
            i.name,
            i.target,
            i.role,
            word(&i.status),
            i.token_hash,
            word(&i.inviter.kind),
            i.inviter.id,
            i.inviter.name,
            i.answered_by,
            i.created_at,
            i.expires_at,
            i.mail_due_at,
            i.mail_attempts,
            i.mail_error,
            i.sent_at
        );
        self.execute(upsert).await.map(drop)
    }

    pub async fn set_invitation_groups(&mut self, id: &str, groups: &[&ObjectRef]) -> Result<()> {
        self.execute(sql!("DELETE FROM invitation_groups WHERE invitation_id = ?", id)).await?;
        let insert = "INSERT INTO invitation_groups (invitation_id, group_object)";
        self.with_values(insert, groups, |group| params![id, group], "").await.map(drop)
    }
}
