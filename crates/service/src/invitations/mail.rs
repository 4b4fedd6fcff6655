//! The mail queue. A mail's token is made as it is sent, so the queue holds none.

use std::{convert::Infallible, sync::Arc, time::Duration};

use chrono::TimeDelta;
use tokio::task::JoinSet;
use whocan_mail::{Letter, Mailer, Undelivered};
use whocan_store::MailOutcome;
use whocan_types::{InboxMessage, Timestamp};

use super::{TOKEN_PREFIX, letters};
use crate::{Caller, Result, Service, authority::Look, secrets};

/// How soon a retry, or a mail that a stopped replica left, is noticed.
const PAUSE: Duration = Duration::from_secs(5);
/// How long other senders leave a mail alone. Its own sender extends this while it waits.
const LEASE: TimeDelta = TimeDelta::minutes(3);
const EXTEND_LEASE_EVERY: TimeDelta = TimeDelta::seconds(30);
/// The wait after each failure. After the last, the mail has failed for good.
const RETRY_SECONDS: [i64; 8] = [30, 120, 600, 1800, 3600, 7200, 14_400, 28_800];

#[derive(Clone, Default)]
pub struct MailSettings {
    /// Without one, inviters get links to pass on.
    pub mailer: Option<Arc<Mailer>>,
    /// For each organization, and for each person; no limit if absent.
    pub invitations_per_hour: Option<u32>,
}

/// One try of a mail, which this sender has leased.
struct Attempt {
    invitation: String,
    /// The first try is 1.
    number: u64,
    leased_at: Timestamp,
    token: String,
    letter: Letter,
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

    /// Tries each mail that is due, as many at a time as there are connections.
    pub async fn send_mail(&self) -> Result<()> {
        let (mut sending, mut outcome) = (JoinSet::new(), Ok(()));
        while self.sends_mail() {
            // After a failure, the mails under way are still seen through, or they would go out twice.
            if outcome.is_ok() {
                outcome = self.start_due_mail(&mut sending).await;
            }
            tokio::select! {
                biased;
                ended = sending.join_next() => match ended {
                    None => break,
                    Some(Ok(settled)) => outcome = outcome.and(settled),
                    Some(Err(error)) => tracing::error!(%error, "sending a mail was cut short"),
                },
                // A slow mail must not keep new ones from the other connections.
                _ = tokio::time::timeout(PAUSE, self.mail_queued().notified()) => {}
            }
        }
        outcome
    }

    /// Starts mails until every connection has one, or no more are due.
    async fn start_due_mail(&self, sending: &mut JoinSet<Result<()>>) -> Result<()> {
        while sending.len() < self.mailer().map_or(1, Mailer::max_connections) {
            let mut view =
                self.oversee(&Caller::system("mail"), Look::at("the mail queue")).await?;
            let Some(record) = view.db.invitations_to_mail(view.now, 1).await?.pop() else { break };
            let invitation = view.present_invitation(record.clone()).await?;
            let (token, leased_at) = (secrets::new_token(TOKEN_PREFIX), self.now());
            if self.claim_mail(&record, &token, leased_at + LEASE).await? {
                let letter = letters::invitation(&invitation, self.invitation_link(&token));
                let number = record.mail_attempts + 1;
                let attempt = Attempt { invitation: record.id, number, leased_at, token, letter };
                let service = self.clone();
                sending.spawn(async move { service.mail(attempt).await });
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

    async fn mail(&self, attempt: Attempt) -> Result<()> {
        let posted = tokio::select! {
            biased;
            posted = self.post(attempt.letter.clone()) => posted,
            never = self.keep_lease(&attempt) => match never {},
        };
        let Attempt { invitation, number, token, .. } = attempt;
        let outcome = match posted {
            Ok(()) => MailOutcome::Sent(self.now()),
            Err(Undelivered { reason, is_permanent }) => {
                let wait = RETRY_SECONDS.get(number as usize - 1).filter(|_| !is_permanent);
                // A server may quote the message that it refuses.
                let reason = reason.replace(&token, "…");
                tracing::warn!(
                    invitation,
                    reason,
                    will_retry = wait.is_some(),
                    "a mail was not sent"
                );
                let retry_at = wait.map(|seconds| self.now() + TimeDelta::seconds(*seconds));
                MailOutcome::Failed { reason, retry_at }
            }
        };
        self.settle_mail(&token, number, outcome).await
    }

    /// Extends a lease for as long as it is polled, as a server may take longer than one to accept.
    async fn keep_lease(&self, attempt: &Attempt) -> Infallible {
        let mut extended_at = attempt.leased_at;
        loop {
            // Leases go by the service's clock, which can jump, so it is read often.
            tokio::time::sleep(Duration::from_secs(1)).await;
            let now = self.now();
            if (now - extended_at).abs() >= EXTEND_LEASE_EVERY {
                extended_at = now;
                let extended = self.extend_mail_lease(&attempt.token, attempt.number, now + LEASE);
                if let Err(problem) = extended.await {
                    tracing::warn!(%problem, "the lease on a mail was not extended");
                }
            }
        }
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
