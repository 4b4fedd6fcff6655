//! Invitations: listing, sending, resending and revoking.

mod answering;
mod batch;
mod issuing;
mod letters;
mod mail;
mod presenting;
mod proof;

use chrono::TimeDelta;
use issuing::Issue;
pub use mail::MailSettings;
use serde_json::json;
use whocan_backend::Schema;
use whocan_store::{InvitationRecord, NewEvent, ObjectKind};
use whocan_types::{
    Invitation, InvitationFilter, InvitationStatus, ListQuery, NewInvitation, ObjectRef,
    OrganizationRole, Page, Problem, ProblemCode,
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

pub(crate) const LIFETIME: TimeDelta = TimeDelta::days(7);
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
        let (record, _) = edit.draft(&powers, &new.email, &new.role).await?;
        edit.db.set_invitation_groups(&record.id, &[]).await?;
        self.issue(caller, edit, record, Issue::First).await
    }

    /// Gives a pending or expired invitation a new link and a new week. The old link stops working.
    pub async fn resend_invitation(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<Invitation> {
        self.reissue(caller, organization, id, Issue::Again).await
    }

    /// The same, but the caller gets the link to pass on, and no mail is sent.
    pub async fn relink_invitation(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<Invitation> {
        self.reissue(caller, organization, id, Issue::ByHand).await
    }

    async fn reissue(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
        how: Issue,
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
        self.issue(caller, edit, record, how).await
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
}

/// Whether the caller may end an invitation. One whose role has left the model is anyone's to end.
fn may_replace(schema: &Schema, powers: &Powers, invitation: &InvitationRecord) -> Result<()> {
    match offer(schema, powers, &invitation.role) {
        Err(problem) if problem.code == ProblemCode::Forbidden => Err(problem),
        _ => Ok(()),
    }
}

impl Edit {
    /// The invitation to issue for an address, and whether it is a live one that is renewed.
    async fn draft(
        &mut self,
        powers: &Powers,
        email: &str,
        role: &str,
    ) -> Result<(InvitationRecord, bool)> {
        offer(&self.schema, powers, role)?;
        let email = input::email(email)?;
        self.refuse_needless(powers, &email).await?;
        let mut pending = self.db.pending_invitations(&powers.record.object, &email).await?;
        let is_here =
            |invitation: &InvitationRecord| invitation.organization == powers.standing.id();
        for live in pending.iter().filter(|invitation| is_here(invitation)) {
            may_replace(&self.schema, powers, live)?;
        }
        let live = pending.iter().position(is_here).map(|place| pending.remove(place));
        // The rest are in another spelling, or from before the resource moved here.
        self.withdraw_invitations(pending).await?;
        if let Some(live) = live {
            return Ok((InvitationRecord { role: role.to_owned(), ..live }, true));
        }
        let record = InvitationRecord {
            id: secrets::random_id(16),
            organization: powers.standing.id().to_owned(),
            email,
            name: None,
            target: powers.record.object.clone(),
            role: role.to_owned(),
            status: InvitationStatus::Pending,
            token_hash: None,
            inviter: self.db.actor().clone(),
            answered_by: None,
            created_at: self.now,
            expires_at: self.now,
            mail_due_at: None,
            mail_attempts: 0,
            mail_error: None,
            sent_at: None,
        };
        Ok((record, false))
    }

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
