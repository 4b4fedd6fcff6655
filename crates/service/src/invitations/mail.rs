//! The mail queue. A mail's token is made as it is sent, so the queue holds none.

use std::{sync::Arc, time::Duration};

use chrono::TimeDelta;
use tokio::task::JoinSet;
use whocan_mail::{Letter, Mailer, Undelivered};
use whocan_store::{InvitationRecord, MailOutcome};
use whocan_types::{InboxMessage, Timestamp};

use super::{TOKEN_PREFIX, letters};
use crate::{Caller, Result, Service, authority::Look, secrets};

const MAILS_AT_ONCE: u64 = 4;
/// How soon a retry, or a mail that a stopped replica left, is noticed.
const PAUSE: Duration = Duration::from_secs(5);
/// Well over [`Mailer::PATIENCE`], so that nobody else takes a mail that is being sent.
const LEASE: TimeDelta = TimeDelta::minutes(3);
/// The wait after each failure. After the last, the mail has failed for good.
const RETRY_SECONDS: [i64; 8] = [30, 120, 600, 1800, 3600, 7200, 14_400, 28_800];

#[derive(Clone, Default)]
pub struct MailSettings {
    /// Without one, inviters get links to pass on.
    pub mailer: Option<Arc<Mailer>>,
    /// For each organization, and for each person; no limit if absent.
    pub invitations_per_hour: Option<u32>,
}

impl Service {
    pub fn sends_mail(&self) -> bool {
        self.mailer().is_some() || self.inbox().is_some()
    }

    pub(crate) fn mailer(&self) -> Option<&Mailer> {
        self.mail_settings().mailer.as_deref()
    }

    pub(super) fn invitation_link(&self, token: &str) -> String {
        format!("{}/invitations/{token}", self.public_url())
    }

    /// Sends mail as it is queued, for as long as it is polled. It is apart from the other
    /// chores, so that a slow mail server holds none of them up.
    pub async fn run_mail(self) {
        while self.sends_mail() {
            if let Err(problem) = self.send_mail().await {
                tracing::warn!(%problem, "the mail queue will be read again");
            }
            _ = tokio::time::timeout(PAUSE, self.mail_queued().notified()).await;
        }
    }

    /// Tries each mail that is due.
    pub async fn send_mail(&self) -> Result<()> {
        while self.sends_mail() {
            let mut view =
                self.oversee(&Caller::system("mail"), Look::at("the mail queue")).await?;
            let due = view.db.invitations_to_mail(view.now, MAILS_AT_ONCE).await?;
            if due.is_empty() {
                break;
            }
            let mut sending = JoinSet::new();
            for record in due {
                let service = self.clone();
                sending.spawn(async move { service.mail(record).await });
            }
            for outcome in sending.join_all().await {
                outcome?;
            }
        }
        Ok(())
    }

    /// Gets newly queued mail on its way. The inbox has it at once, and then the time is returned.
    pub(super) async fn dispatch(&self) -> Option<Timestamp> {
        if self.mailer().is_some() {
            self.mail_queued().notify_one();
            return None;
        }
        self.send_mail().await.ok().map(|()| self.now())
    }

    async fn mail(&self, record: InvitationRecord) -> Result<()> {
        let mut view = self.oversee(&Caller::system("mail"), Look::at("an invitation")).await?;
        let invitation = view.present_invitation(record.clone()).await?;
        let token = secrets::new_token(TOKEN_PREFIX);
        if !self.claim_mail(&record, &token, self.now() + LEASE).await? {
            return Ok(());
        }
        let letter = letters::invitation(&invitation, self.invitation_link(&token));
        let outcome = match self.post(letter).await {
            Ok(()) => MailOutcome::Sent(self.now()),
            Err(Undelivered { reason, is_permanent }) => {
                let wait =
                    RETRY_SECONDS.get(record.mail_attempts as usize).filter(|_| !is_permanent);
                // A server may quote the message that it refuses.
                let reason = reason.replace(&token, "…");
                tracing::warn!(
                    invitation = record.id,
                    reason,
                    will_retry = wait.is_some(),
                    "a mail was not sent"
                );
                let retry_at = wait.map(|seconds| self.now() + TimeDelta::seconds(*seconds));
                MailOutcome::Failed { reason, retry_at }
            }
        };
        self.settle_mail(&token, outcome).await
    }

    pub(super) async fn post(&self, letter: Letter) -> std::result::Result<(), Undelivered> {
        let id = secrets::random_id(24);
        if let Some(mailer) = self.mailer() {
            return mailer.send(&id, &letter).await;
        }
        if let Some(inbox) = self.inbox() {
            let (text, Letter { to, subject, link, .. }) = (letter.text(), letter);
            inbox.receive(InboxMessage { id, to, subject, text, link, sent_at: self.now() });
        }
        Ok(())
    }
}
