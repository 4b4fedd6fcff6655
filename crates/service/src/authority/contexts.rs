//! Checks for access contexts, and for copies of decisions.

use whocan_store::{NewEvent, Window};
use whocan_types::{ContextQuery, Problem, Scope};

use super::{Caller, Look, Service, Sight, View, forbidden, not_found};
use crate::{Result, input};

impl Service {
    /// Leave to know what someone is entitled to in an organization, which comes with it, as does
    /// the person. Anyone may know their own, so nothing here tells whether the organization exists.
    pub(crate) async fn see_context(
        &self,
        caller: &Caller,
        query: &ContextQuery,
    ) -> Result<(View, String, Option<String>)> {
        caller.must_have_scope(Scope::Check)?;
        let mut view = self.view(caller, Sight::Within(Vec::new())).await?;
        let usual = caller.home().or(self.entitlement_settings().organization.as_deref());
        // Never the person's own: anyone can found an organization, and give themselves any tag in it.
        let organization = match input::given(&query.organization).or(usual) {
            Some(id) => id.to_owned(),
            None => {
                let mut all = view
                    .db
                    .list_organizations(None, None, view.now, &Window::first(2))
                    .await?
                    .items;
                let only = all.pop().filter(|_| all.is_empty());
                only.ok_or_else(|| {
                    Problem::invalid("organization", "Say which organization's groups count.")
                })?
                .id
            }
        };
        if !caller.reaches(&organization) {
            return Err(not_found("organization", &organization));
        }
        let person = input::given(&query.person).or(caller.person_id());
        if let Some(id) = person {
            let subject = input::object("person", &view.schema.bindings.person, id)?;
            if caller.person_id() != person {
                let standing = view.standing(caller, &organization).await?;
                if caller.key().is_none() && !standing.can().read {
                    return Err(forbidden(
                        "You can ask about your own entitlements only. Ask an admin about other people's.",
                    ));
                }
                let look = Look::at("the entitlements of {}").of(subject);
                self.record_look(caller, Some(&organization), &look).await?;
            }
        }
        view.sight = Sight::Within(vec![organization.clone()]);
        Ok((view, organization, person.map(Into::into)))
    }

    /// Leave to copy every decision that a caller could ask for: in one organization, or in all.
    pub(crate) async fn copy_decisions(
        &self,
        caller: &Caller,
        organization: Option<&str>,
    ) -> Result<(View, Option<String>)> {
        caller.identified()?;
        caller.must_have_scope(Scope::Check)?;
        let organization = organization.or(caller.home());
        let mut view = self.view(caller, Sight::All).await?;
        match organization {
            Some(id) => {
                let standing = view.standing(caller, id).await?;
                if caller.key().is_none() {
                    standing.must_read()?;
                }
                view.sight = Sight::Within(vec![id.to_owned()]);
            }
            None if caller.everywhere(Scope::Check) => {}
            None => {
                return Err(forbidden(
                    "A bundle of all organizations takes a deployment-wide key. Name one with `organization`.",
                ));
            }
        }
        self.record_look(caller, organization, &Look::at("a bundle of permissions")).await?;
        Ok((view, organization.map(Into::into)))
    }

    /// Audits something that changed nothing.
    pub(crate) async fn record(&self, caller: &Caller, event: NewEvent) -> Result<()> {
        Ok(self.0.store.audit_look(&caller.actor()?, self.now(), event).await?)
    }
}
