//! The invitation mail. Its token is made as it is sent, so the queue holds none.

use whocan_store::InvitationRecord;
use whocan_types::{EntityKind, InboxMessage, Invitation, Timestamp};

use super::TOKEN_PREFIX;
use crate::{
    Caller, Result, Service, authority::Look, explanations::moment, names::with_article, secrets,
};

const MAILS_PER_ROUND: u64 = 100;

impl Service {
    pub(super) fn invitation_link(&self, token: &str) -> String {
        format!("{}/invitations/{token}", self.public_url())
    }

    /// Sends what is queued.
    pub(crate) async fn send_mail(&self) -> Result<()> {
        let mut view = self.oversee(&Caller::system("mail"), Look::at("the mail queue")).await?;
        for record in view.db.invitations_to_mail(view.now, MAILS_PER_ROUND).await? {
            self.mail(record).await?;
        }
        Ok(())
    }

    /// Sends one queued mail, and says when. None if there is no way to send, or it has been sent.
    pub(super) async fn mail(&self, record: InvitationRecord) -> Result<Option<Timestamp>> {
        let Some(inbox) = self.inbox() else { return Ok(None) };
        let mut view = self.oversee(&Caller::system("mail"), Look::at("an invitation")).await?;
        let invitation = view.present_invitation(record.clone()).await?;
        let token = secrets::new_token(TOKEN_PREFIX);
        if !self.claim_mail(&record, &token).await? {
            return Ok(None);
        }
        inbox.receive(compose(&invitation, self.invitation_link(&token), view.now));
        Ok(Some(view.now))
    }
}

fn compose(invitation: &Invitation, link: String, now: Timestamp) -> InboxMessage {
    let Invitation { email, organization_name: organization, invited_by: inviter, target, .. } =
        invitation;
    let role = with_article(&invitation.role.label);
    let offer = match target.kind {
        EntityKind::Organization => format!("to join {organization} as {role}"),
        EntityKind::Group => format!(
            "to join the group {} in {organization}, as {role} of {organization}",
            target.name
        ),
        _ => format!("to {} in {organization}, as {role}", target.name),
    };
    let text = format!(
        "{inviter} invited you {offer}.\n\n\
         Open this link to accept or decline:\n{link}\n\n\
         It is for {email} only, and works until {}.\n\
         If you did not expect it, you can ignore this mail.\n",
        moment(invitation.expires_at),
    );
    InboxMessage {
        id: secrets::random_id(16),
        to: email.clone(),
        subject: format!("{inviter} invited you to {}", target.name),
        text,
        link,
        sent_at: now,
    }
}
