//! Checks for what is done to one resource, where the backend has a say.

use std::collections::{BTreeSet, HashMap};

use whocan_backend::{Path, Schema, Verdict};
use whocan_store::{InvitationRecord, ObjectKind, ObjectRecord};
use whocan_types::{
    CheckRequest, ObjectRef, OrganizationRole, ProblemCode, RoleBinding, Scope, SubjectRef,
    Timestamp,
};

use super::{Caller, Edit, Look, Reads, Service, Standing, View, forbidden, not_found};
use crate::Result;

type Held = HashMap<String, Option<Timestamp>>;

/// What a caller may do with one object of an organization.
pub(crate) struct Powers {
    pub standing: Standing,
    pub record: ObjectRecord,
    /// The roles and permissions that the calling person has on it, each with its end.
    held: Held,
    shares: bool,
    own_subject: Option<SubjectRef>,
    /// May name people who are not in the organization.
    provisions: bool,
    /// May name the objects of other organizations.
    links: bool,
}

impl Powers {
    pub fn holds(&self, name: &str) -> bool {
        self.held.contains_key(name)
    }

    /// When the caller's right to give a role ends. What they give ends no later, or they could
    /// keep it through a group or a second address.
    pub fn gives_until(&self, schema: &Schema, role: &RoleBinding) -> Option<Timestamp> {
        let needed = role.requires.iter().chain(share_permission(schema, &self.record.object));
        needed
            .filter_map(|name| *self.held.get(name)?)
            .min()
            .filter(|_| !self.standing.can().manage)
    }

    /// A guest who may share does it by address, and does not get to know the directory.
    pub fn knows_directory(&self) -> bool {
        self.standing.can().read || self.standing.record.role != Some(OrganizationRole::Guest)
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

fn share_permission<'a>(schema: &'a Schema, object: &ObjectRef) -> Option<&'a String> {
    schema.bindings.of_type(object.type_name())?.share_permission.as_ref()
}

/// A check of the calling person for each name that bears on sharing an object.
fn bearing(schema: &Schema, caller: &Caller, object: &ObjectRef) -> Result<Vec<CheckRequest>> {
    let binding = schema.bindings.of_type(object.type_name());
    let (Some(person), Some(binding)) = (caller.person_id(), binding) else {
        return Ok(Vec::new());
    };
    let subject = SubjectRef::from(schema.person(person)?);
    let required = binding.roles.iter().flat_map(|role| &role.requires);
    let permissions = binding.permissions.iter().map(|permission| &permission.name);
    let names: BTreeSet<&String> =
        required.chain(permissions).chain(&binding.share_permission).collect();
    Ok(names
        .into_iter()
        .map(|name| CheckRequest::new(subject.clone(), name, object.clone()))
        .collect())
}

/// When the last of these paths ends; none if one never does.
fn last_end(paths: &[Path]) -> Option<Timestamp> {
    let end = |path: &Path| path.chains.iter().flatten().filter_map(|step| step.expires_at).min();
    paths.iter().map(end).collect::<Option<Vec<_>>>()?.into_iter().max()
}

impl View {
    /// What the backend denies the caller on an object. It is not asked about those whose right
    /// comes from the directory, so that they can work while it is down.
    async fn denied(
        &self,
        caller: &Caller,
        object: &ObjectRef,
        by_directory: bool,
    ) -> Result<Vec<String>> {
        let checks = bearing(&self.schema, caller, object)?;
        if by_directory || checks.is_empty() {
            return Ok(Vec::new());
        }
        let verdicts = self.backend.check(checks.clone(), self.now).await?.answer;
        let denied =
            checks.into_iter().zip(verdicts).filter(|(_, it)| !matches!(it, Ok(Verdict::Allowed)));
        Ok(denied.map(|(check, _)| check.permission).collect())
    }
}

impl<D: Reads> View<D> {
    async fn powers(
        &mut self,
        caller: &Caller,
        standing: Standing,
        object: &ObjectRef,
        denied: &[String],
    ) -> Result<Powers> {
        let record = self.object_in(standing.id(), object).await?;
        let own_subject =
            caller.person_id().map(|id| self.schema.person(id)).transpose()?.map(SubjectRef::from);
        let mut held = self.held(caller, object).await?;
        held.retain(|name, _| !denied.contains(name));
        let holds = |name: &str| held.contains_key(name);
        let shares = record.kind == ObjectKind::Resource
            && share_permission(&self.schema, object).is_some_and(|name| holds(name));
        let can = standing.can();
        let is_known = can.read
            || shares
            || caller.key().is_some()
            || record.kind == ObjectKind::Organization
            || self.schema.permissions(object.type_name()).any(holds);
        if !is_known {
            return Err(not_found("resource", object));
        }
        let provisions = self.provisions(caller);
        let links = caller.everywhere(Scope::Write);
        Ok(Powers { standing, record, held, shares, own_subject, provisions, links })
    }

    /// What the stored relationships give the caller on an object. A doubtful answer gives nothing.
    async fn held(&mut self, caller: &Caller, object: &ObjectRef) -> Result<Held> {
        let checks = bearing(&self.schema, caller, object)?;
        if checks.is_empty() {
            return Ok(Held::new());
        }
        let traces = match self.backend.trace(checks.clone(), Vec::new(), self.now).await {
            Err(problem) if problem.code == ProblemCode::Undecidable => Vec::new(),
            traced => traced?.answer,
        };
        let allowed =
            checks.into_iter().zip(traces).filter(|(_, it)| it.verdict == Verdict::Allowed);
        Ok(allowed.map(|(check, trace)| (check.permission, last_end(&trace.paths))).collect())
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
        let denied = view.denied(caller, resource, standing.can().read).await?;
        let powers = view.powers(caller, standing, resource, &denied).await?;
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
        // The backend is asked first: waiting for it inside a change would hold up its own delivery.
        let (view, standing) = self.enter(caller, organization).await?;
        let object = object.unwrap_or(&standing.record.object);
        let denied = view.denied(caller, object, standing.can().manage).await?;
        let (mut edit, standing) = self.begin_in(caller, organization).await?;
        let powers = edit.powers(caller, standing, object, &denied).await?;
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
        edit.powers(&inviter, standing, &invitation.target, &[]).await
    }
}
