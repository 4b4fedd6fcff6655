//! Checks for whoever holds an invitation's link.

use chrono::TimeDelta;
use whocan_store::{InvitationRecord, PersonRecord};
use whocan_types::{Problem, ProblemCode, same_email};

use super::{Caller, Edit, Reads, Service, Sight, View, forbidden};
use crate::{Result, secrets};

/// The token of a link that proves the invited mailbox to be one person's.
pub(crate) const PROOF_PREFIX: &str = "wcp_";
pub(crate) const PROOF_LIFETIME: TimeDelta = TimeDelta::hours(24);

/// An invitation, as reached through one of its links.
pub(crate) struct Opened {
    pub record: InvitationRecord,
    /// The person who asked for this link to be mailed to the invited address.
    proves: Option<String>,
}

impl Opened {
    pub fn is_for(&self, person: &PersonRecord) -> bool {
        person.email.as_ref().is_some_and(|email| same_email(email, &self.record.email))
            || [&self.proves, &self.record.answered_by].contains(&&Some(person.id.clone()))
    }
}

impl<D: Reads> View<D> {
    async fn follow_link(&mut self, caller: &Caller, token: &str) -> Result<Opened> {
        let hash = secrets::hash(token);
        let proof = match token.starts_with(PROOF_PREFIX) {
            true => self.db.proof(&hash, self.now - PROOF_LIFETIME).await?,
            false => None,
        };
        let (own_hash, proves) = proof.unzip();
        let found = self.db.invitation_with_token(&own_hash.unwrap_or(hash)).await?;
        let record = found.filter(|record| caller.reaches(&record.organization)).ok_or_else(|| {
            Problem::new(
                ProblemCode::NotFound,
                "This invitation link is not valid. A newer mail may have replaced it; if not, ask to be invited again.",
            )
        })?;
        self.sight = Sight::Within(vec![record.organization.clone()]);
        Ok(Opened { record, proves })
    }
}

impl Service {
    /// Leave to read one invitation, for whoever holds its token.
    pub(crate) async fn open_invitation(&self, token: &str) -> Result<(View, Opened)> {
        let nobody = Caller::default();
        let mut view = self.view(&nobody, Sight::Within(Vec::new())).await?;
        let opened = view.follow_link(&nobody, token).await?;
        Ok((view, opened))
    }

    /// Leave to ask for a proof of the mailbox, for any person with the token.
    pub(crate) async fn hold_invitation(
        &self,
        caller: &Caller,
        token: &str,
    ) -> Result<(Edit, Opened, PersonRecord)> {
        caller.identified()?;
        let Some(person) = caller.person() else {
            return Err(forbidden("Only the invited person can answer an invitation, not a key."));
        };
        let mut edit = self.edit(caller, Sight::Within(Vec::new())).await?;
        let opened = edit.follow_link(caller, token).await?;
        Ok((edit, opened, person.clone()))
    }

    /// Leave to answer an invitation, for the person with its token and its address.
    pub(crate) async fn answer_invitation(
        &self,
        caller: &Caller,
        token: &str,
    ) -> Result<(Edit, InvitationRecord, PersonRecord)> {
        let (edit, opened, person) = self.hold_invitation(caller, token).await?;
        if !opened.is_for(&person) {
            let unvouched = || format!("{}, who has no verified address", person.name);
            let detail = format!(
                "This invitation is for {}, and you are signed in as {}. Switch to that account, or confirm that the address is yours.",
                opened.record.email,
                person.email.clone().unwrap_or_else(unvouched),
            );
            return Err(Problem::new(ProblemCode::WrongAccount, detail));
        }
        Ok((edit, opened.record, person))
    }
}
