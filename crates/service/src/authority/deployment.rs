//! Checks for what spans organizations, or comes before belonging to one.

use whocan_backend::Schema;
use whocan_store::{InvitationRecord, PersonRecord};
use whocan_types::{Problem, ProblemCode, Scope};

use super::{Caller, Edit, Look, Service, Sight, View, forbidden};
use crate::{Result, secrets};

fn unknown_link() -> Problem {
    Problem::new(
        ProblemCode::NotFound,
        "This invitation link is not valid. A newer mail may have replaced it; if not, ask to be invited again.",
    )
}

impl Service {
    /// Leave to read across all organizations.
    pub(crate) async fn oversee(&self, caller: &Caller, look: Look) -> Result<View> {
        caller.identified()?;
        if !caller.everywhere(Scope::Read) {
            return Err(forbidden(
                "Only support, operators and deployment-wide `read` keys can see this.",
            ));
        }
        self.record_look(caller, None, &look).await?;
        self.view(caller, Sight::All).await
    }

    /// Leave to read about one person in all their organizations: oneself, or anyone for support.
    pub(crate) async fn follow(&self, caller: &Caller, person: &str, look: Look) -> Result<View> {
        if caller.person_id() == Some(person) {
            let mut view = self.view(caller, Sight::All).await?;
            let own = view.db.affiliations(&[person], view.now).await?;
            view.sight = Sight::Within(own.into_iter().map(|(_, own)| own.organization).collect());
            return Ok(view);
        }
        if caller.is_support() {
            for (_, theirs) in self.0.store.read().affiliations(&[person], self.now()).await? {
                self.record_look(caller, Some(&theirs.organization), &look).await?;
            }
        }
        self.oversee(caller, look).await
    }

    /// Leave to know the names of one's organizations.
    pub(crate) async fn survey(&self, caller: &Caller) -> Result<View> {
        caller.identified()?;
        match (caller.person_id(), caller.key()) {
            _ if caller.everywhere(Scope::Read) => self.view(caller, Sight::All).await,
            (Some(person), _) => self.follow(caller, person, Look::at("their organizations")).await,
            (None, key) => {
                let own = key.and_then(|key| key.organization.clone());
                self.view(caller, Sight::Within(own.into_iter().collect())).await
            }
        }
    }

    /// Leave to read the model: for those who see everywhere, and for keys, which are written
    /// against it.
    pub(crate) async fn study(&self, caller: &Caller) -> Result<View> {
        caller.identified()?;
        if !caller.everywhere(Scope::Read) && caller.key().is_none() {
            return Err(forbidden("Only operators, support and keys can read the model."));
        }
        self.view(caller, Sight::Within(Vec::new())).await
    }

    /// Leave to change the deployment.
    pub(crate) async fn operate(&self, caller: &Caller) -> Result<Edit> {
        caller.identified()?;
        if !caller.is_operator() {
            return Err(forbidden("Only operators and the admin key can do this."));
        }
        self.edit(caller, Sight::All).await
    }

    /// Leave to create an organization.
    pub(crate) async fn found(&self, caller: &Caller) -> Result<Edit> {
        caller.identified()?;
        let may =
            caller.everywhere(Scope::Write) || (caller.person().is_some() && !caller.is_support());
        if !may {
            return Err(forbidden(
                "Support, and keys without deployment-wide `write`, cannot create organizations.",
            ));
        }
        self.edit(caller, Sight::All).await
    }

    /// Leave to write raw relationships, within the edit's sight.
    pub(crate) async fn relate(&self, caller: &Caller) -> Result<Edit> {
        caller.identified()?;
        let writer = caller.key().filter(|key| key.scopes.contains(&Scope::Write));
        match writer.and_then(|key| key.organization.clone()) {
            _ if caller.everywhere(Scope::Write) => self.edit(caller, Sight::All).await,
            Some(organization) => Ok(self.manage(caller, &organization).await?.0),
            None => Err(forbidden(
                "Relationships are written by keys with the `write` scope and by operators. Use grants instead.",
            )),
        }
    }

    /// Leave to read one invitation, for whoever holds its token.
    pub(crate) async fn open_invitation(&self, token: &str) -> Result<(View, InvitationRecord)> {
        let found = self.0.store.read().invitation_with_token(&secrets::hash(token)).await?;
        let invitation = found.ok_or_else(unknown_link)?;
        let sight = Sight::Within(vec![invitation.organization.clone()]);
        Ok((self.view(&Caller::default(), sight).await?, invitation))
    }

    /// Leave to answer an invitation, for the person with its token and its address.
    pub(crate) async fn answer_invitation(
        &self,
        caller: &Caller,
        token: &str,
    ) -> Result<(Edit, InvitationRecord, PersonRecord)> {
        caller.identified()?;
        let Some(person) = caller.person() else {
            return Err(forbidden("Only the invited person can answer an invitation, not a key."));
        };
        let mut edit = self.edit(caller, Sight::Within(Vec::new())).await?;
        let found = edit.db.invitation_with_token(&secrets::hash(token)).await?;
        let invitation = found.ok_or_else(unknown_link)?;
        if person.email.as_ref() != Some(&invitation.email) {
            let detail = format!(
                "This invitation is for {}, and you are signed in as {}. Switch to that account, or ask to be invited at this address.",
                invitation.email,
                person.email.as_ref().unwrap_or(&person.name),
            );
            return Err(Problem::new(ProblemCode::WrongAccount, detail));
        }
        edit.sight = Sight::Within(vec![invitation.organization.clone()]);
        Ok((edit, invitation, person.clone()))
    }

    /// Makes a queued invitation's token the valid one. False if another sender was first.
    pub(crate) async fn claim_mail(
        &self,
        invitation: &InvitationRecord,
        token: &str,
    ) -> Result<bool> {
        Ok(self.0.store.claim_mail(invitation, &secrets::hash(token), self.now()).await?)
    }

    /// Whether the database has no model yet, and so nothing else.
    pub(crate) async fn is_new(&self) -> Result<bool> {
        Ok(self.0.store.read().head().await?.model_version == 0)
    }

    /// The edit that adds the first model; none if there is one.
    pub(crate) async fn first_edit(
        &self,
        job: &'static str,
        schema: Schema,
    ) -> Result<Option<Edit>> {
        let caller = Caller::system(job);
        let mut change = self.0.store.begin(caller.actor()?, || self.now()).await?;
        let (is_first, now) = (change.head().await?.model_version == 0, change.at());
        Ok(is_first.then(|| self.over(change, schema.into(), now, &caller, Sight::All)))
    }
}
