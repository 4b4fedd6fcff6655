//! Checks for what is done to one resource, where the backend has a say.

use whocan_backend::{Schema, Verdict};
use whocan_store::{InvitationRecord, ObjectKind, ObjectRecord};
use whocan_types::{CheckRequest, ObjectRef, OrganizationRole, RoleBinding, Scope, SubjectRef};

use super::{Caller, Edit, Look, Reads, Service, Standing, View, forbidden, not_found};
use crate::Result;

/// What a caller may do with one object of an organization.
pub(crate) struct Powers {
    pub standing: Standing,
    pub record: ObjectRecord,
    /// The roles and permissions that the calling person has on it.
    held: Vec<String>,
    shares: bool,
    own_subject: Option<SubjectRef>,
    /// May name people who are not in the organization.
    provisions: bool,
    /// May name the objects of other organizations.
    links: bool,
}

impl Powers {
    pub fn holds(&self, name: &str) -> bool {
        self.held.iter().any(|held| held == name)
    }

    pub fn provisions(&self) -> bool {
        self.provisions
    }

    pub fn links(&self) -> bool {
        self.links
    }

    pub fn sees_access(&self) -> bool {
        self.shares || self.standing.can().read
    }

    pub fn must_see_access(&self) -> Result<()> {
        if self.shares { Ok(()) } else { self.standing.must_read() }
    }

    pub fn must_share(&self) -> Result<()> {
        if self.shares { Ok(()) } else { self.standing.must_manage() }
    }

    /// Whether the caller may give this role here, or take it away.
    pub fn must_give(&self, schema: &Schema, role: &RoleBinding) -> Result<()> {
        if self.standing.can().manage || !self.shares {
            let stands_for = schema.organization_role(self.record.object.type_name(), &role.name);
            return self.standing.must_command(stands_for.unwrap_or(OrganizationRole::Member));
        }
        if role.is_block {
            return Err(forbidden(
                "Only admins and owners can block and unblock. Ask one of them.",
            )
            .at("role"));
        }
        if role.requires.iter().all(|name| self.holds(name)) {
            return Ok(());
        }
        let detail = format!(
            "{} is stronger than your own access to {}. Ask an admin.",
            role.label, self.record.name
        );
        Err(forbidden(detail).at("role"))
    }

    /// Whether the caller may give roles to this subject.
    pub fn must_favour(&self, subject: &SubjectRef) -> Result<()> {
        let refusal = match self.standing.can().manage {
            false if subject.is_wildcard() => "Only admins and owners can make a resource public.",
            // Or a grant that expires could be turned into one that does not.
            false if self.own_subject.as_ref() == Some(subject) => {
                "You cannot give yourself a role. Ask an admin."
            }
            _ => return Ok(()),
        };
        Err(forbidden(refusal).at("subject"))
    }
}

impl<D: Reads> View<D> {
    async fn powers(
        &mut self,
        caller: &Caller,
        standing: Standing,
        object: &ObjectRef,
    ) -> Result<Powers> {
        let found = self.db.object(object).await?;
        let record = found.filter(|record| record.organization.as_deref() == Some(standing.id()));
        let record = record.ok_or_else(|| not_found("resource", object))?;

        let own_subject =
            caller.person_id().map(|id| self.schema.person(id)).transpose()?.map(SubjectRef::from);
        let held = match &own_subject {
            Some(subject) => self.held(subject, object).await?,
            None => Vec::new(),
        };
        let holds = |name: &str| held.iter().any(|held| held == name);
        let binding = self.schema.bindings.of_type(object.type_name());
        let shares = record.kind == ObjectKind::Resource
            && binding.and_then(|binding| binding.share_permission.as_deref()).is_some_and(holds);

        let can = standing.can();
        let is_known = can.read
            || shares
            || caller.key().is_some()
            || record.kind == ObjectKind::Organization
            || self.schema.permissions(object.type_name()).any(holds);
        if !is_known {
            return Err(not_found("resource", object));
        }
        let provisions = caller.key().is_some() || caller.is_operator();
        let links = caller.everywhere(Scope::Write);
        Ok(Powers { standing, record, held, shares, own_subject, provisions, links })
    }

    /// What the backend gives a subject on an object. A doubtful answer gives nothing.
    async fn held(&mut self, subject: &SubjectRef, object: &ObjectRef) -> Result<Vec<String>> {
        let Some(binding) = self.schema.bindings.of_type(object.type_name()) else {
            return Ok(Vec::new());
        };
        let mut names: Vec<String> =
            binding.roles.iter().flat_map(|role| role.requires.clone()).collect();
        names.extend(binding.permissions.iter().map(|permission| permission.name.clone()));
        names.extend(binding.share_permission.clone());
        names.sort();
        names.dedup();
        let checks = names
            .iter()
            .map(|name| CheckRequest::new(subject.clone(), name, object.clone()))
            .collect();
        let verdicts = self.backend.check(checks, self.now).await?.answer;
        let allowed = names
            .into_iter()
            .zip(verdicts)
            .filter(|(_, verdict)| matches!(verdict, Ok(Verdict::Allowed)));
        Ok(allowed.map(|(name, _)| name).collect())
    }
}

impl Service {
    /// Leave to know of one resource: for readers, and for those who have some permission on it.
    pub(crate) async fn open(
        &self,
        caller: &Caller,
        organization: &str,
        resource: &ObjectRef,
        look: &'static str,
    ) -> Result<(View, Powers)> {
        let (mut view, standing) = self.enter(caller, organization).await?;
        if caller.key().is_some() {
            standing.must_read()?;
        }
        let powers = view.powers(caller, standing, resource).await?;
        self.record_look(caller, Some(organization), &Look::at(look).of(resource.clone())).await?;
        Ok((view, powers))
    }

    /// Leave to see who has access to one resource: for readers, and for those who can share it.
    pub(crate) async fn review(
        &self,
        caller: &Caller,
        organization: &str,
        resource: &ObjectRef,
    ) -> Result<(View, Powers)> {
        let (view, powers) =
            self.open(caller, organization, resource, "who has access to {}").await?;
        powers.must_see_access()?;
        Ok((view, powers))
    }

    /// Leave to give roles on an object or, with none, in the organization.
    pub(crate) async fn share(
        &self,
        caller: &Caller,
        organization: &str,
        object: Option<&ObjectRef>,
    ) -> Result<(Edit, Powers)> {
        let (mut edit, standing) = self.begin_in(caller, organization).await?;
        let object = object.unwrap_or(&standing.record.object).clone();
        let powers = edit.powers(caller, standing, &object).await?;
        powers.must_share()?;
        Ok((edit, powers))
    }

    /// What the sender of an invitation may do with its target now.
    pub(crate) async fn inviter_powers(
        &self,
        edit: &mut Edit,
        invitation: &InvitationRecord,
    ) -> Result<Powers> {
        let inviter = self.recall(&mut edit.db, &invitation.inviter, edit.now).await?;
        let standing = edit.standing(&inviter, &invitation.organization).await?;
        edit.powers(&inviter, standing, &invitation.target).await
    }
}
