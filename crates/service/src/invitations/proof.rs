//! For an invitee who signs in under another address: proving that the invited mailbox is theirs.

use std::time::Duration;

use chrono::TimeDelta;
use whocan_store::NewEvent;
use whocan_types::{Invitation, InvitationStatus, Problem, ProblemCode};

use super::{ended, letters};
use crate::{Caller, Result, Service, authority::PROOF_PREFIX, secrets};

const PROOFS_PER_HOUR: u64 = 3;
/// How long the request waits for the mail server.
const MAIL_WAIT: Duration = Duration::from_secs(30);

impl Service {
    /// Whether this link lets the caller answer.
    pub async fn is_invitee(&self, caller: &Caller, token: &str) -> Result<bool> {
        let (_, opened) = self.open_invitation(token).await?;
        Ok(caller.person().is_some_and(|person| opened.is_for(person)))
    }

    /// Mails the invited address a second link, with which the caller, and nobody else, can answer.
    pub async fn confirm_address(&self, caller: &Caller, token: &str) -> Result<Invitation> {
        let (mut edit, opened, person) = self.hold_invitation(caller, token).await?;
        let record = opened.record;
        match record.status_at(edit.now) {
            InvitationStatus::Pending => {}
            status => return Err(ended(status)),
        }
        if !self.sends_mail() {
            let detail = "This server sends no mail, so an address cannot be confirmed. Ask to be invited at the address that you sign in with.";
            return Err(Problem::new(ProblemCode::Conflict, detail));
        }
        if edit.db.proofs_mailed(&record.id, edit.now - TimeDelta::hours(1)).await?
            >= PROOFS_PER_HOUR
        {
            let detail = format!(
                "Several links were mailed to {} already. Use one, or try again in an hour.",
                record.email
            );
            return Err(Problem::new(ProblemCode::RateLimited, detail));
        }
        let proof = secrets::new_token(PROOF_PREFIX);
        edit.db.add_proof(&secrets::hash(&proof), &record, &person.id).await?;
        let summary = format!("asked to confirm that {} is their address", record.email);
        let event =
            NewEvent::new(Some(&record.organization), "invitation.confirmation_sent", summary);
        edit.db.audit(event.target(&record.target).subject(&record.email)).await?;
        let invitation = edit.present_to_invitee(record).await?;
        edit.commit().await?;

        // Its reader is waiting, so it is sent now or they are told why not. A slow server is left
        // to finish after the request has ended.
        let letter = letters::proof(&invitation, &person, self.invitation_link(&proof));
        let (service, id) = (self.clone(), invitation.id.clone());
        let sending = tokio::spawn(async move {
            service.post(letter).await.map_err(|error| {
                let reason = error.reason.replace(&proof, "…");
                tracing::warn!(invitation = id, reason, "a mail was not sent");
            })
        });
        let detail = match tokio::time::timeout(MAIL_WAIT, sending).await {
            Ok(Ok(Ok(()))) => return Ok(invitation),
            Ok(_) => "The mail could not be sent. Try again later.",
            Err(_) => {
                "The mail server is slow. The mail may still arrive, so wait a few minutes before you try again."
            }
        };
        Err(Problem::new(ProblemCode::Unavailable, detail))
    }
}
