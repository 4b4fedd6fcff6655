//! Checks for share links. A link's key is its own authority.

use whocan_store::{Db, LinkRecord, ObjectRecord};
use whocan_types::{ProblemCode, Scope};

use super::{Caller, Edit, Look, Powers, Service, Sight, View, forbidden, not_found};
use crate::Result;

/// The link, unless it is of another organization than the caller's key.
async fn within_reach(
    db: &mut Db,
    caller: &Caller,
    key_hash: &str,
) -> Result<Option<(LinkRecord, Option<String>)>> {
    let Some(link) = db.link_with_key(key_hash).await? else { return Ok(None) };
    let owner = db.object(&link.resource).await?.and_then(|record| record.organization);
    let is_in_reach = caller.home().is_none_or(|home| owner.as_deref() == Some(home));
    Ok(is_in_reach.then_some((link, owner)))
}

impl Service {
    /// Leave to learn what the link with this key gives; none if there is no such link.
    pub(crate) async fn follow_link(
        &self,
        caller: &Caller,
        key_hash: &str,
    ) -> Result<Option<(View, LinkRecord)>> {
        caller.must_have_scope(Scope::Check)?;
        let mut view = self.view(caller, Sight::Within(Vec::new())).await?;
        let Some((link, owner)) = within_reach(&mut view.db, caller, key_hash).await? else {
            return Ok(None);
        };
        let look = Look::at("a link to {}").of(link.resource.clone());
        self.record_look(caller, owner.as_deref(), &look).await?;
        Ok(Some((view, link)))
    }

    /// Leave for a person, whose id comes with it, to claim a link's resource. Support gets none.
    pub(crate) async fn take_by_link(
        &self,
        caller: &Caller,
        key_hash: &str,
    ) -> Result<Option<(Edit, LinkRecord, String)>> {
        let Some(person) = caller.person_id().filter(|_| !caller.is_support()) else {
            return Ok(None);
        };
        let mut edit = self.edit(caller, Sight::All).await?;
        let found = within_reach(&mut edit.db, caller, key_hash).await?;
        Ok(found.map(|(link, _)| (edit, link, person.to_owned())))
    }

    /// Leave to change a link: for those who can share its resource. One in no organization has no
    /// sharers, and takes deployment-wide `write`.
    pub(crate) async fn keep_link(
        &self,
        caller: &Caller,
        id: &str,
    ) -> Result<(Edit, LinkRecord, ObjectRecord, Option<Powers>)> {
        caller.identified()?;
        // An id that is really a key must not come back in a message.
        let gone = || not_found("link", &id.chars().take(16).collect::<String>());
        let mut db = self.0.store.read();
        let resource = db.link(id).await?.ok_or_else(gone)?.resource;
        let record = db.object(&resource).await?.ok_or_else(gone)?;
        let (mut edit, powers) = match &record.organization {
            Some(owner) => match self.share(caller, owner, Some(&resource)).await {
                Ok((edit, powers)) => (edit, Some(powers)),
                Err(problem) if problem.code == ProblemCode::NotFound => return Err(gone()),
                Err(problem) => return Err(problem),
            },
            None if caller.everywhere(Scope::Write) => (self.edit(caller, Sight::All).await?, None),
            None if caller.everywhere(Scope::Read) => {
                return Err(forbidden(
                    "Only operators and deployment-wide `write` keys can change this link.",
                ));
            }
            None => return Err(gone()),
        };
        let link = edit.db.link(id).await?.ok_or_else(gone)?;
        Ok((edit, link, record, powers))
    }
}
