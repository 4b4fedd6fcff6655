//! An organization's people: their roles, their removal, and who owns it.

use serde_json::json;
use whocan_store::{MemberRecord, Membership, NewEvent, PersonRecord};
use whocan_types::{
    ListQuery, Member, MemberFilter, MemberUpdate, NewMember, ObjectRef, OrganizationRole,
    OwnershipTransfer, Page, Problem, ProblemCode,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, Reads, Standing, View, not_found},
    input,
    names::with_article,
};

pub(crate) fn assignable(role: OrganizationRole) -> Result<OrganizationRole> {
    match role {
        OrganizationRole::Guest => Err(Problem::invalid(
            "role",
            "A guest is someone with a grant and no role. Choose owner, admin, member or viewer.",
        )),
        role => Ok(role),
    }
}

impl<D: Reads> View<D> {
    pub(crate) async fn member_record(
        &mut self,
        organization: &str,
        person: &str,
    ) -> Result<MemberRecord> {
        self.db.member(organization, person).await?.ok_or_else(|| not_found("person", &person))
    }

    fn present_member(&self, record: MemberRecord) -> Result<Member> {
        let mut person = self.present_person(record.person)?;
        // Who runs the deployment is not an organization's to know.
        person.platform_role = person.platform_role.filter(|_| self.sight().covers(None));
        Ok(Member {
            person,
            role: record.role,
            expires_at: record.expires_at,
            joined_at: record.joined_at,
        })
    }
}

impl Service {
    /// Members and guests, by name.
    pub async fn members(
        &self,
        caller: &Caller,
        organization: &str,
        filter: &MemberFilter,
        query: &ListQuery,
    ) -> Result<Page<Member>> {
        let (mut view, _) = self.read(caller, organization, Look::at("the list of people")).await?;
        let page = view.db.list_members(organization, filter.role, &input::window(query)?).await?;
        page.try_map(|record| view.present_member(record))
    }

    pub async fn member(
        &self,
        caller: &Caller,
        organization: &str,
        person: &str,
    ) -> Result<Member> {
        let look = self.look_at_person("{}", person).await?;
        let (mut view, _) = self.read_about(caller, organization, person, look).await?;
        let record = view.member_record(organization, person).await?;
        view.present_member(record)
    }

    pub async fn add_member(
        &self,
        caller: &Caller,
        organization: &str,
        new: NewMember,
    ) -> Result<Member> {
        let (mut edit, standing) = self.provision(caller, organization).await?;
        let id = new.person.trim();
        input::object("person", &edit.schema.bindings.person, id)?;
        let name = input::given(&new.name).map_or_else(|| Ok(id.to_owned()), input::name)?;
        edit.db.discover_people(&[PersonRecord { name, ..PersonRecord::unnamed(id) }]).await?;
        edit.db.add_guests(&[(organization, id)]).await?;
        let present = edit.member_record(organization, id).await?;
        if present.role != OrganizationRole::Guest && present.role != new.role {
            let detail = format!(
                "{} is already {}. Change their role instead.",
                present.person.name,
                with_article(present.role.label())
            );
            return Err(Problem::new(ProblemCode::AlreadyExists, detail).at("person"));
        }
        let member = edit.change_role(&standing, present, new.role).await?;
        edit.commit().await?;
        Ok(member)
    }

    pub async fn update_member(
        &self,
        caller: &Caller,
        organization: &str,
        person: &str,
        update: MemberUpdate,
    ) -> Result<Member> {
        let (mut edit, standing) = self.manage(caller, organization).await?;
        let present = edit.member_record(organization, person).await?;
        let member = edit.change_role(&standing, present, update.role).await?;
        edit.commit().await?;
        Ok(member)
    }

    /// Takes a person out of the organization and its groups, with all their grants in it.
    pub async fn remove_member(
        &self,
        caller: &Caller,
        organization: &str,
        person: &str,
    ) -> Result<()> {
        let (mut edit, standing) = self.dismiss(caller, organization, person).await?;
        let member = edit.member_record(organization, person).await?;
        let is_leaving = caller.person_id() == Some(person);
        if !is_leaving {
            standing.must_command(member.role)?;
        }
        edit.db.delete_member(organization, person).await?;
        edit.keep_an_owner(organization, std::slice::from_ref(&member)).await?;

        let subject = edit.schema.person(person)?;
        let held = edit.db.relationships_held(&subject, organization).await?;
        // A block stays: without it, a removed person could open what is public.
        let keys: Vec<_> = held
            .into_iter()
            .map(|held| held.key)
            .filter(|key| !edit.schema.is_block(key))
            .collect();
        let blocks = edit.blocks_through(&subject, &keys, is_leaving).await?;
        let removed = edit.relate(blocks, &keys).await?.applied.removed;
        if let Some(email) = &member.person.email {
            let invitations = edit.db.pending_invitations_of(organization, email).await?;
            edit.withdraw_invitations(invitations).await?;
        }

        let (action, summary) = match is_leaving {
            true => ("member.left", format!("left {}", standing.record.name)),
            false => (
                "member.removed",
                format!("removed {} from {}", member.person.name, standing.record.name),
            ),
        };
        let event = NewEvent::new(Some(organization), action, summary)
            .target(&standing.record.object)
            .subject(&subject);
        edit.db
            .audit(event.before(json!({ "role": member.role, "relationships": removed })))
            .await?;
        edit.commit().await.map(drop)
    }

    pub async fn transfer_ownership(
        &self,
        caller: &Caller,
        organization: &str,
        transfer: OwnershipTransfer,
    ) -> Result<Member> {
        let (mut edit, standing) = self.own(caller, organization).await?;
        let heir = edit.db.member(organization, transfer.person.trim()).await?;
        let heir = heir.filter(|heir| heir.role != OrganizationRole::Guest).ok_or_else(|| {
            Problem::invalid("person", format!("Choose a member of {}.", standing.record.name))
        })?;
        if caller.person_id() == Some(&heir.person.id) && heir.role == OrganizationRole::Owner {
            return Err(Problem::invalid(
                "person",
                "You are an owner already. Choose someone else.",
            ));
        }
        let object = &standing.record.object;
        edit.set_role(organization, object, &heir.person.id, OrganizationRole::Owner).await?;
        if let Some(giver) =
            caller.person_id().filter(|_| standing.record.role == Some(OrganizationRole::Owner))
        {
            edit.set_role(organization, object, giver, OrganizationRole::Admin).await?;
        }
        let summary =
            format!("transferred ownership of {} to {}", standing.record.name, heir.person.name);
        let event = NewEvent::new(Some(organization), "organization.transferred", summary)
            .target(object)
            .subject(&edit.schema.person(&heir.person.id)?)
            .before(json!({ "role": heir.role }))
            .after(json!({ "role": OrganizationRole::Owner }));
        edit.db.audit(event).await?;
        let member = edit.present_member(MemberRecord {
            role: OrganizationRole::Owner,
            expires_at: None,
            ..heir
        })?;
        edit.commit().await?;
        Ok(member)
    }
}

impl Edit {
    async fn change_role(
        &mut self,
        standing: &Standing,
        present: MemberRecord,
        role: OrganizationRole,
    ) -> Result<Member> {
        standing.must_command(assignable(role)?)?;
        standing.must_command(present.role)?;
        if present.role != role || present.expires_at.is_some() {
            let (organization, person) = (&standing.record, &present.person);
            self.set_role(&organization.id, &organization.object, &person.id, role).await?;
            let (action, summary) = match present.role {
                OrganizationRole::Guest => (
                    "member.added",
                    format!("added {} as {}", person.name, with_article(role.label())),
                ),
                old if old == role => (
                    "member.role_changed",
                    format!("let {} stay {} with no end", person.name, with_article(role.label())),
                ),
                old => (
                    "member.role_changed",
                    format!(
                        "changed the role of {} from {} to {}",
                        person.name,
                        old.label(),
                        role.label()
                    ),
                ),
            };
            let event = NewEvent::new(Some(&organization.id), action, summary)
                .target(&organization.object)
                .subject(&self.schema.person(&person.id)?)
                .before(json!({ "role": present.role }))
                .after(json!({ "role": role }));
            self.db.audit(event).await?;
        }
        self.present_member(MemberRecord { role, expires_at: None, ..present })
    }

    /// Gives a known person a role, in the directory and wherever the model has a place for it.
    pub(crate) async fn set_role(
        &mut self,
        organization: &str,
        object: &ObjectRef,
        person: &str,
        role: OrganizationRole,
    ) -> Result<()> {
        let before = self.db.members(organization, &[person]).await?;
        self.db
            .save_members(
                organization,
                &[Membership { person: person.to_owned(), role, expires_at: None }],
            )
            .await?;
        self.keep_an_owner(organization, &before).await?;

        let write = self.schema.membership_key(object, person, role)?;
        let mut delete = self.schema.membership_keys(object, person)?;
        delete.retain(|key| Some(key) != write.as_ref());
        self.relate(write.into_iter().map(Into::into).collect(), &delete).await.map(drop)
    }

    /// The one rule on owners. Call it after changing memberships, with how they were before.
    ///
    /// Changes run one at a time, so two owners cannot both pass it. An owner whose role expires
    /// does not count, so expiry cannot take the last one either.
    pub(crate) async fn keep_an_owner(
        &mut self,
        organization: &str,
        before: &[MemberRecord],
    ) -> Result<()> {
        let was_owner = |member: &&MemberRecord| {
            member.role == OrganizationRole::Owner && member.expires_at.is_none()
        };
        // What another application did has happened, and refusing it would only hide it.
        let is_ours = self.db.actor().kind != whocan_types::ActorKind::External;
        match before.iter().find(was_owner).filter(|_| is_ours) {
            Some(owner) if self.db.lasting_owners(organization).await? == 0 => Err(Problem::new(
                ProblemCode::LastOwner,
                format!(
                    "{} is the last owner. Make someone else an owner first, or delete the organization.",
                    owner.person.name
                ),
            )),
            _ => Ok(()),
        }
    }
}
