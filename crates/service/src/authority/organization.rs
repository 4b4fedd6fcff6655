//! Checks for what is done inside one organization.

use whocan_store::{NewEvent, OrganizationRecord};
use whocan_types::{Abilities, OrganizationRole, Problem, Scope, SubjectRef};

use super::{Caller, Edit, Reads, Service, Sight, View, forbidden, not_for_keys, not_found};
use crate::Result;

/// An organization, and what the caller may do in it.
#[derive(Debug, Clone)]
pub(crate) struct Standing {
    pub record: OrganizationRecord,
    can: Abilities,
    is_key: bool,
    /// Whether the caller is, or comes through, a key of this organization.
    is_own_key: bool,
}

impl Standing {
    pub fn id(&self) -> &str {
        &self.record.id
    }

    pub fn can(&self) -> Abilities {
        self.can
    }

    fn refuse(&self, scope: &str, people: &str) -> Problem {
        forbidden(match self.is_key {
            true => format!("This key lacks the `{scope}` scope. Use a key that has it."),
            false => format!("Only {people} of {} can do this. Ask one of them.", self.record.name),
        })
    }

    pub fn must_read(&self) -> Result<()> {
        if self.can.read { Ok(()) } else { Err(self.refuse("read", "admins and owners")) }
    }

    pub fn must_manage(&self) -> Result<()> {
        if self.can.manage { Ok(()) } else { Err(self.refuse("write", "admins and owners")) }
    }

    pub fn must_own(&self) -> Result<()> {
        match self.can {
            Abilities { own: true, .. } => Ok(()),
            Abilities { manage: true, .. } if self.is_own_key => Err(not_for_keys()),
            _ => Err(self.refuse("write", "owners")),
        }
    }

    /// Whether the caller may give this role, or take it away.
    pub fn must_command(&self, role: OrganizationRole) -> Result<()> {
        if role == OrganizationRole::Owner { self.must_own() } else { self.must_manage() }
    }
}

/// What is being looked at, for the audit log when support is looking.
pub(crate) struct Look {
    what: &'static str,
    of: Vec<SubjectRef>,
}

impl Look {
    /// `what` follows "looked at", with `{}` for each thing that is named by [`Look::of`].
    pub fn at(what: &'static str) -> Self {
        Self { what, of: Vec::new() }
    }

    pub fn of(mut self, thing: impl Into<SubjectRef>) -> Self {
        self.of.push(thing.into());
        self
    }
}

impl<D: Reads> View<D> {
    /// Whether the caller may name people who are not in the organization.
    pub(super) fn provisions(&self, caller: &Caller) -> bool {
        caller.is_operator() || (caller.key().is_some() && self.names_freely)
    }

    pub(super) async fn standing(&mut self, caller: &Caller, id: &str) -> Result<Standing> {
        caller.identified()?;
        let found = self.db.organizations(&[id], caller.person_id(), self.now).await?.pop();
        let standing = found.and_then(|record| {
            Some(Standing {
                can: caller.abilities(&record)?,
                record,
                is_key: caller.key().is_some(),
                is_own_key: caller.home().is_some(),
            })
        });
        standing.ok_or_else(|| not_found("organization", &id))
    }
}

impl Service {
    /// Leave to know an organization's name and one's own place in it.
    pub(crate) async fn enter(
        &self,
        caller: &Caller,
        organization: &str,
    ) -> Result<(View, Standing)> {
        let sight = match caller.everywhere(Scope::Read) {
            true => Sight::All,
            false => Sight::Within(vec![organization.to_owned()]),
        };
        let mut view = self.view(caller, sight).await?;
        let standing = view.standing(caller, organization).await?;
        Ok((view, standing))
    }

    /// Leave to read all of an organization.
    pub(crate) async fn read(
        &self,
        caller: &Caller,
        organization: &str,
        look: Look,
    ) -> Result<(View, Standing)> {
        let (view, standing) = self.enter(caller, organization).await?;
        standing.must_read()?;
        self.record_look(caller, Some(organization), &look).await?;
        Ok((view, standing))
    }

    /// Leave to read about one person in an organization: oneself, or anyone for a reader.
    pub(crate) async fn read_about(
        &self,
        caller: &Caller,
        organization: &str,
        person: &str,
        look: Look,
    ) -> Result<(View, Standing)> {
        match caller.person_id() == Some(person) && !caller.is_support() {
            true => self.enter(caller, organization).await,
            false => self.read(caller, organization, look).await,
        }
    }

    /// An edit sees only its organization even for an operator: what it names goes in that log.
    pub(super) async fn begin_in(
        &self,
        caller: &Caller,
        organization: &str,
    ) -> Result<(Edit, Standing)> {
        let mut edit = self.edit(caller, Sight::Within(vec![organization.to_owned()])).await?;
        let standing = edit.standing(caller, organization).await?;
        Ok((edit, standing))
    }

    /// Leave to change an organization's people, groups, resources and grants.
    pub(crate) async fn manage(
        &self,
        caller: &Caller,
        organization: &str,
    ) -> Result<(Edit, Standing)> {
        let (edit, standing) = self.begin_in(caller, organization).await?;
        standing.must_manage()?;
        Ok((edit, standing))
    }

    /// Leave to change the organization itself.
    pub(crate) async fn own(
        &self,
        caller: &Caller,
        organization: &str,
    ) -> Result<(Edit, Standing)> {
        let (edit, standing) = self.begin_in(caller, organization).await?;
        standing.must_own()?;
        Ok((edit, standing))
    }

    /// Leave to bring in or claim what the organization does not have yet, without being asked.
    pub(crate) async fn provision(
        &self,
        caller: &Caller,
        organization: &str,
    ) -> Result<(Edit, Standing)> {
        let (edit, standing) = self.manage(caller, organization).await?;
        if !edit.provisions(caller) {
            return Err(forbidden(
                "Adding people directly takes an operator, a deployment-wide key, or an organization's key with `--trust-organizations`. Send an invitation instead.",
            ));
        }
        Ok((edit, standing))
    }

    /// Leave to connect an organization's objects to its others or, for those who write
    /// everywhere, to anyone's.
    pub(crate) async fn join_objects(&self, caller: &Caller, organization: &str) -> Result<Edit> {
        let (mut edit, _) = self.manage(caller, organization).await?;
        if caller.everywhere(Scope::Write) {
            edit.sight = Sight::All;
        }
        Ok(edit)
    }

    /// Leave to take one person out: oneself, or anyone for a manager.
    pub(crate) async fn dismiss(
        &self,
        caller: &Caller,
        organization: &str,
        person: &str,
    ) -> Result<(Edit, Standing)> {
        match caller.person_id() == Some(person) {
            true => self.begin_in(caller, organization).await,
            false => self.manage(caller, organization).await,
        }
    }

    /// Audits a look by support. If that fails, they see nothing.
    pub(super) async fn record_look(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        look: &Look,
    ) -> Result<()> {
        if !caller.is_support() {
            return Ok(());
        }
        let sight = organization.map_or(Sight::All, |id| Sight::Within(vec![id.to_owned()]));
        let names = self.view(caller, sight).await?.names(&look.of).await?;
        let mut named = look.of.iter().map(|thing| names.of(thing).name);
        let what: String = look
            .what
            .split("{}")
            .flat_map(|words| [words.to_owned(), named.next().unwrap_or_default()])
            .collect();
        let mut event = NewEvent::new(organization, "support.looked", format!("looked at {what}"));
        if let Some(target) = look.of.last().map(|thing| names.of(thing).reference) {
            event = event.target(&target);
        }
        Ok(self.0.store.audit_look(&caller.actor()?, self.now(), event).await?)
    }
}
