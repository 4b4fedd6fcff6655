//! Invitations: listing, sending, resending and revoking.

mod answering;
mod mail;

use chrono::TimeDelta;
use serde_json::json;
use whocan_backend::Schema;
use whocan_store::{InvitationRecord, NewEvent, ObjectKind};
use whocan_types::{
    EntityKind, Invitation, InvitationFilter, InvitationStatus, Labelled, ListQuery, NewInvitation,
    ObjectRef, OrganizationRole, Page, Problem, ProblemCode, SubjectRef,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, Powers, Reads, View, not_found},
    grants::role_named,
    groups::group_object,
    input,
    names::with_article,
    secrets,
};

const LIFETIME: TimeDelta = TimeDelta::days(7);
const TOKEN_PREFIX: &str = "wci_";

/// What an invitation gives.
enum Offer {
    Membership(OrganizationRole),
    /// It ends when the inviter's own access does.
    Role(Option<whocan_types::Timestamp>),
}

/// What this role on the target would give, if the inviter may give it.
fn offer(schema: &Schema, powers: &Powers, role: &str) -> Result<Offer> {
    if powers.record.kind != ObjectKind::Resource {
        let role = OrganizationRole::ASSIGNABLE.into_iter().find(|known| known.as_str() == role);
        let role = role.ok_or_else(|| {
            Problem::invalid("role", "Choose `owner`, `admin`, `member` or `viewer`.")
        })?;
        powers.standing.must_command(role).map_err(|problem| problem.at("role"))?;
        return Ok(Offer::Membership(role));
    }
    let role = role_named(schema, &powers.record.object, role)?;
    powers.must_give(schema, role)?;
    let example = whocan_types::RelationshipKey::new(
        powers.record.object.clone(),
        &role.name,
        schema.person("invitee")?,
    );
    if role.is_block || schema.model.validate(&example.into()).is_err() {
        return Err(Problem::invalid(
            "role",
            format!("{} cannot be given by invitation. Choose another role.", role.label),
        ));
    }
    Ok(Offer::Role(powers.gives_until(schema, role)))
}

fn ended(status: InvitationStatus) -> Problem {
    Problem::new(
        ProblemCode::InvitationEnded,
        match status {
            InvitationStatus::Pending => "This invitation is still open.",
            InvitationStatus::Accepted => "This invitation was accepted already.",
            InvitationStatus::Declined => {
                "This invitation was declined. It takes a new one to join."
            }
            InvitationStatus::Revoked => "This invitation was revoked. It takes a new one to join.",
            InvitationStatus::Expired => "This invitation has expired. It must be sent again.",
        },
    )
}

impl<D: Reads> View<D> {
    async fn present_invitations(
        &mut self,
        organization: &str,
        records: Vec<InvitationRecord>,
    ) -> Result<Vec<Invitation>> {
        let found = self.db.organizations(&[organization], None, self.now).await?.pop();
        let organization_name = found.map(|record| record.name).unwrap_or_default();
        let targets: Vec<SubjectRef> =
            records.iter().map(|record| record.target.clone().into()).collect();
        let names = self.names(&targets).await?;
        let present = |record: InvitationRecord| {
            let mut target = names.of_object(&record.target);
            if target.kind == EntityKind::Hidden {
                "something that has since been deleted".clone_into(&mut target.name);
            }
            let role = match OrganizationRole::parse(&record.role)
                .filter(|_| target.kind != EntityKind::Resource)
            {
                Some(role) => {
                    Labelled { name: record.role.clone(), label: role.label().to_owned() }
                }
                None => self.schema.labelled(record.target.type_name(), &record.role),
            };
            Invitation {
                status: record.status_at(self.now),
                id: record.id,
                email: record.email,
                organization: record.organization,
                organization_name: organization_name.clone(),
                target,
                role,
                invited_by: record.inviter.name,
                created_at: record.created_at,
                expires_at: record.expires_at,
                sent_at: record.sent_at,
                link: None,
            }
        };
        Ok(records.into_iter().map(present).collect())
    }

    async fn present_invitation(&mut self, record: InvitationRecord) -> Result<Invitation> {
        let (organization, id) = (record.organization.clone(), record.id.clone());
        self.present_invitations(&organization, vec![record])
            .await?
            .pop()
            .ok_or_else(|| not_found("invitation", &id))
    }

    async fn invitation_record(
        &mut self,
        organization: &str,
        id: &str,
    ) -> Result<InvitationRecord> {
        self.db.invitation(organization, id).await?.ok_or_else(|| not_found("invitation", &id))
    }
}

impl Service {
    /// Newest first.
    pub async fn invitations(
        &self,
        caller: &Caller,
        organization: &str,
        filter: &InvitationFilter,
        query: &ListQuery,
    ) -> Result<Page<Invitation>> {
        let (mut view, _) = self.read(caller, organization, Look::at("the invitations")).await?;
        let Page { items, next_cursor } = view
            .db
            .list_invitations(organization, filter.status, view.now, &input::window(query)?)
            .await?;
        Ok(Page { items: view.present_invitations(organization, items).await?, next_cursor })
    }

    pub async fn invitation(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<Invitation> {
        let (mut view, _) = self.read(caller, organization, Look::at("an invitation")).await?;
        let record = view.invitation_record(organization, id).await?;
        view.present_invitation(record).await
    }

    pub async fn invite(
        &self,
        caller: &Caller,
        organization: &str,
        new: NewInvitation,
    ) -> Result<Invitation> {
        caller.identified()?;
        let target: Option<ObjectRef> = match (input::given(&new.group), new.resource) {
            (Some(_), Some(_)) => {
                return Err(Problem::invalid(
                    "group",
                    "Invite to a group or to a resource, not to both.",
                ));
            }
            (Some(group), None) => Some(group_object(&*self.schema().await?, group)?),
            (None, resource) => resource,
        };
        let (mut edit, powers) = self.share(caller, organization, target.as_ref()).await?;
        offer(&edit.schema, &powers, &new.role)?;
        let email = input::email(&new.email)?;
        edit.refuse_needless(&powers, &email).await?;

        let record = match edit.db.pending_invitation(&powers.record.object, &email).await? {
            Some(live) if live.organization == organization => {
                may_replace(&edit.schema, &powers, &live)?;
                InvitationRecord { role: new.role, ..live }
            }
            stale => {
                // One from before the resource moved here can never be accepted.
                edit.withdraw_invitations(stale.into_iter().collect()).await?;
                InvitationRecord {
                    id: secrets::random_id(16),
                    organization: organization.to_owned(),
                    email,
                    target: powers.record.object.clone(),
                    role: new.role,
                    status: InvitationStatus::Pending,
                    token_hash: None,
                    inviter: caller.actor()?,
                    answered_by: None,
                    created_at: edit.now,
                    expires_at: edit.now,
                    mail_due_at: None,
                    sent_at: None,
                }
            }
        };
        self.issue(edit, record, "invitation.sent").await
    }

    /// Gives a pending or expired invitation a new link and a new week. The old link stops working.
    pub async fn resend_invitation(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<Invitation> {
        let (mut edit, powers, record) = self.take_up_invitation(caller, organization, id).await?;
        offer(&edit.schema, &powers, &record.role)?;
        if !matches!(record.status, InvitationStatus::Pending | InvitationStatus::Expired) {
            return Err(ended(record.status));
        }
        if edit
            .db
            .pending_invitation(&record.target, &record.email)
            .await?
            .is_some_and(|live| live.id != record.id)
        {
            let detail = format!("{} has a newer invitation. Resend that one.", record.email);
            return Err(Problem::new(ProblemCode::AlreadyExists, detail));
        }
        edit.refuse_needless(&powers, &record.email).await?;
        self.issue(edit, record, "invitation.resent").await
    }

    pub async fn revoke_invitation(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<Invitation> {
        let (mut edit, powers, mut record) =
            self.take_up_invitation(caller, organization, id).await?;
        may_replace(&edit.schema, &powers, &record)?;
        match record.status {
            InvitationStatus::Pending | InvitationStatus::Expired => {
                edit.withdraw_invitations(vec![record.clone()]).await?
            }
            InvitationStatus::Revoked => {}
            answered => return Err(ended(answered)),
        }
        record.status = InvitationStatus::Revoked;
        let invitation = edit.present_invitation(record).await?;
        edit.commit().await?;
        Ok(invitation)
    }

    /// An invitation, with leave to share its target.
    async fn take_up_invitation(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<(Edit, Powers, InvitationRecord)> {
        let target = self
            .enter(caller, organization)
            .await?
            .0
            .invitation_record(organization, id)
            .await?
            .target;
        let (mut edit, powers) = self.share(caller, organization, Some(&target)).await?;
        let record = edit.invitation_record(organization, id).await?;
        Ok((edit, powers, record))
    }

    /// Renews an invitation in the caller's name, and queues its mail or hands over its link.
    async fn issue(
        &self,
        mut edit: Edit,
        record: InvitationRecord,
        action: &'static str,
    ) -> Result<Invitation> {
        let token = self.inbox().is_none().then(|| secrets::new_token(TOKEN_PREFIX));
        let record = InvitationRecord {
            status: InvitationStatus::Pending,
            token_hash: token.as_deref().map(secrets::hash),
            inviter: edit.db.actor().clone(),
            expires_at: edit.now + LIFETIME,
            mail_due_at: token.is_none().then_some(edit.now),
            sent_at: None,
            ..record
        };
        let invitation = edit.present_invitation(record.clone()).await?;
        let again = if action == "invitation.resent" { " again" } else { "" };
        let summary = format!(
            "invited {}{again} to {} as {}",
            record.email,
            invitation.target.name,
            with_article(&invitation.role.label)
        );
        edit.record_invitation(&record, action, summary).await?;
        edit.commit().await?;
        // The mail is safe in the queue; sending it now only saves waiting for the next round.
        let sent_at = self.mail(record).await.unwrap_or_default();
        Ok(Invitation {
            link: token.map(|token| self.invitation_link(&token)),
            sent_at,
            ..invitation
        })
    }
}

/// Whether the caller may end an invitation. One whose role has left the model is anyone's to end.
fn may_replace(schema: &Schema, powers: &Powers, invitation: &InvitationRecord) -> Result<()> {
    match offer(schema, powers, &invitation.role) {
        Err(problem) if problem.code == ProblemCode::Forbidden => Err(problem),
        _ => Ok(()),
    }
}

impl Edit {
    /// Refuses to invite someone to an organization that they are in.
    async fn refuse_needless(&mut self, powers: &Powers, email: &str) -> Result<()> {
        if powers.record.kind != ObjectKind::Organization {
            return Ok(());
        }
        let people = self.db.people_with_email(email).await?;
        let ids: Vec<&str> = people.iter().map(|person| person.id.as_str()).collect();
        let members = self.db.members(powers.standing.id(), &ids).await?;
        match members.iter().find(|member| member.role != OrganizationRole::Guest) {
            Some(member) => {
                let detail = format!(
                    "{} is already {}. Change their role instead.",
                    member.person.name,
                    with_article(member.role.label())
                );
                Err(Problem::new(ProblemCode::AlreadyExists, detail).at("email"))
            }
            None => Ok(()),
        }
    }

    pub(crate) async fn withdraw_invitations(
        &mut self,
        invitations: Vec<InvitationRecord>,
    ) -> Result<()> {
        for invitation in invitations {
            let summary = format!("revoked the invitation of {}", invitation.email);
            let revoked = InvitationRecord {
                status: InvitationStatus::Revoked,
                mail_due_at: None,
                ..invitation
            };
            self.record_invitation(&revoked, "invitation.revoked", summary).await?;
        }
        Ok(())
    }

    /// Saves an invitation with its audit event.
    pub(crate) async fn record_invitation(
        &mut self,
        invitation: &InvitationRecord,
        action: &'static str,
        summary: String,
    ) -> Result<()> {
        self.db.save_invitation(invitation).await?;
        let event = NewEvent::new(Some(&invitation.organization), action, summary)
            .target(&invitation.target)
            .subject(&invitation.email)
            .after(json!({ "id": invitation.id, "role": invitation.role, "status": invitation.status }));
        Ok(self.db.audit(event).await?)
    }
}
