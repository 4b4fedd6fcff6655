//! Checks for what spans organizations, or comes before belonging to one.

use whocan_backend::Schema;
use whocan_types::Scope;

use super::{Caller, Edit, Look, Service, Sight, View, forbidden};
use crate::Result;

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
            let own = own.into_iter().map(|(_, own)| own.organization);
            view.sight = Sight::Within(own.filter(|id| caller.reaches(id)).collect());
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
        caller.must_operate()?;
        self.edit(caller, Sight::All).await
    }

    /// Leave to create an organization.
    pub(crate) async fn found(&self, caller: &Caller) -> Result<Edit> {
        caller.identified()?;
        let may = caller.everywhere(Scope::Write)
            || (caller.person().is_some() && !caller.is_support() && caller.home().is_none());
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

    /// Leave to hear what a change would do, and whether by name. Whether the caller may make it
    /// is for the change itself to say.
    pub(crate) async fn foresee(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        look: Look,
    ) -> Result<(View, bool)> {
        let home = organization.or(caller.home());
        let Some(home) = home else {
            self.record_look(caller, None, &look).await?;
            let reads = caller.everywhere(Scope::Read);
            let sight = if reads || caller.everywhere(Scope::Write) {
                Sight::All
            } else {
                Sight::Within(Vec::new())
            };
            return Ok((self.view(caller, sight).await?, reads));
        };
        let (view, standing) = self.enter(caller, home).await?;
        self.record_look(caller, Some(home), &look).await?;
        Ok((view, standing.can().read))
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
