//! Checks for a person's own account, and the few writes that take no revision.

use whocan_store::{AttemptRecord, InvitationRecord, MailOutcome};
use whocan_types::Timestamp;

use super::{Caller, Edit, Service, Sight, View, forbidden};
use crate::{Result, secrets};

impl Caller {
    /// The person's id, if they are calling themselves and no key is acting for them.
    pub(crate) fn in_person(&self) -> Result<&str> {
        self.identified()?;
        let person = self.person_id().filter(|_| self.acting_key().is_none());
        person
            .ok_or_else(|| forbidden("Only a person can do this, and not a key. Sign in instead."))
    }
}

impl Service {
    /// Leave to read one's own sessions and claims.
    pub(crate) async fn see_own_account(&self, caller: &Caller) -> Result<View> {
        caller.in_person()?;
        self.view(caller, Sight::Within(Vec::new())).await
    }

    /// Leave to end one's own sessions.
    pub(crate) async fn keep_own_account(&self, caller: &Caller) -> Result<Edit> {
        caller.in_person()?;
        self.edit(caller, Sight::Within(Vec::new())).await
    }

    pub(crate) async fn keep_attempt(
        &self,
        binding: &str,
        attempt: &AttemptRecord,
        until: Timestamp,
    ) -> Result<()> {
        Ok(self.0.store.save_attempt(&secrets::hash(binding), attempt, self.now(), until).await?)
    }

    pub(crate) async fn take_attempt(&self, binding: &str) -> Result<Option<AttemptRecord>> {
        Ok(self.0.store.take_attempt(&secrets::hash(binding), self.now()).await?)
    }

    /// Ends the session with this token, if there is one, and returns the ID token that began it.
    pub(crate) async fn drop_session(&self, token: &str) -> Result<Option<String>> {
        Ok(self.0.store.end_session(&secrets::hash(token)).await?)
    }

    /// Records that a person's newer claims changed nothing. False if others came in between.
    pub(crate) async fn advance_issued_at(
        &self,
        person: &str,
        from: Timestamp,
        to: Timestamp,
    ) -> Result<bool> {
        Ok(self.0.store.advance_issued_at(person, from, to).await?)
    }

    /// Leases a queued mail, and makes its token valid. False if another sender was first.
    pub(crate) async fn claim_mail(
        &self,
        invitation: &InvitationRecord,
        token: &str,
        until: Timestamp,
    ) -> Result<bool> {
        Ok(self.0.store.claim_mail(invitation, &secrets::hash(token), until).await?)
    }

    pub(crate) async fn extend_mail_lease(
        &self,
        token: &str,
        attempt: u64,
        until: Timestamp,
    ) -> Result<()> {
        Ok(self.0.store.extend_mail_lease(&secrets::hash(token), attempt, until).await?)
    }

    pub(crate) async fn settle_mail(
        &self,
        token: &str,
        attempt: u64,
        outcome: MailOutcome,
    ) -> Result<()> {
        Ok(self.0.store.settle_mail(&secrets::hash(token), attempt, outcome).await?)
    }
}
