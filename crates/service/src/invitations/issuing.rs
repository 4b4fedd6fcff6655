//! Giving an invitation its link, within the hourly limit.

use chrono::TimeDelta;
use whocan_store::InvitationRecord;
use whocan_types::{Invitation, InvitationStatus, MailStatus, Problem, ProblemCode};

use super::{LIFETIME, TOKEN_PREFIX};
use crate::{Caller, Result, Service, authority::Edit, names::with_article, secrets};

const HOUR: TimeDelta = TimeDelta::hours(1);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Issue {
    First,
    Again,
    /// Again, with the link handed to the caller and no mail.
    ByHand,
}

/// Anyone can make more organizations, so a person has the limit too.
fn senders(caller: &Caller, organization: &str) -> Vec<String> {
    let person = caller.person().filter(|person| person.platform_role.is_none());
    let person = person.map(|person| format!("person:{}", person.id));
    [format!("organization:{organization}")].into_iter().chain(person).collect()
}

impl Service {
    /// How many more invitations the caller may send there in this hour.
    pub(super) async fn allowance(
        &self,
        edit: &mut Edit,
        caller: &Caller,
        organization: &str,
    ) -> Result<u64> {
        let Some(limit) = self.mail_settings().invitations_per_hour else { return Ok(u64::MAX) };
        let mut left = u64::from(limit);
        for sender in senders(caller, organization) {
            let spent = edit.db.invitations_spent(&sender, edit.now - HOUR).await?;
            left = left.min(u64::from(limit).saturating_sub(spent));
        }
        Ok(left)
    }

    pub(super) async fn spend(
        &self,
        edit: &mut Edit,
        caller: &Caller,
        organization: &str,
        count: u64,
    ) -> Result<()> {
        if self.allowance(edit, caller, organization).await? < count {
            return Err(self.over_the_limit());
        }
        for sender in senders(caller, organization) {
            edit.db.spend_invitations(&sender, count, edit.now - HOUR).await?;
        }
        Ok(())
    }

    pub(super) fn over_the_limit(&self) -> Problem {
        let limit = self.mail_settings().invitations_per_hour.unwrap_or_default();
        let detail =
            format!("At most {limit} invitations can be sent in an hour. Try again later.");
        Problem::new(ProblemCode::RateLimited, detail)
    }

    /// Renews one invitation and commits.
    pub(super) async fn issue(
        &self,
        caller: &Caller,
        mut edit: Edit,
        record: InvitationRecord,
        how: Issue,
    ) -> Result<Invitation> {
        self.spend(&mut edit, caller, &record.organization, 1).await?;
        let mut invitation = self.renew(&mut edit, record, how).await?;
        edit.commit().await?;
        if invitation.link.is_none()
            && let Some(at) = self.dispatch().await
        {
            (invitation.sent_at, invitation.mail) = (Some(at), MailStatus::Sent);
        }
        Ok(invitation)
    }

    /// Renews an invitation in the caller's name, and queues its mail or hands over its link.
    pub(super) async fn renew(
        &self,
        edit: &mut Edit,
        record: InvitationRecord,
        how: Issue,
    ) -> Result<Invitation> {
        let token =
            (how == Issue::ByHand || !self.sends_mail()).then(|| secrets::new_token(TOKEN_PREFIX));
        let record = InvitationRecord {
            status: InvitationStatus::Pending,
            token_hash: token.as_deref().map(secrets::hash),
            inviter: edit.db.actor().clone(),
            expires_at: edit.now + LIFETIME,
            mail_due_at: token.is_none().then_some(edit.now),
            mail_attempts: 0,
            mail_error: None,
            sent_at: None,
            ..record
        };
        let invitation = edit.present_invitation(record.clone()).await?;
        let (action, again) = match how {
            Issue::First => ("invitation.sent", ""),
            Issue::Again | Issue::ByHand => ("invitation.resent", " again"),
        };
        let summary = format!(
            "invited {}{again} to {} as {}",
            record.email,
            invitation.target.name,
            with_article(&invitation.role.label)
        );
        edit.record_invitation(&record, action, summary).await?;
        Ok(Invitation { link: token.map(|token| self.invitation_link(&token)), ..invitation })
    }
}
