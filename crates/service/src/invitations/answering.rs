//! The invitee's side: reading, accepting and declining.

use whocan_store::{GroupMemberId, InvitationRecord, MemberRecord, ObjectKind, PersonRecord};
use whocan_types::{
    Invitation, InvitationStatus, Problem, ProblemCode, Relationship, RelationshipKey, Timestamp,
};

use super::{Offer, ended, offer};
use crate::{
    Caller, Result, Service,
    authority::{Edit, Powers},
    names::with_article,
};

impl Service {
    /// What a link offers. It changes nothing, as mail scanners open links too.
    pub async fn preview_invitation(&self, token: &str) -> Result<Invitation> {
        let (mut view, opened) = self.open_invitation(token).await?;
        view.present_to_invitee(opened.record).await
    }

    /// Gives what was offered and uses the invitation up, at once. The same person may repeat it.
    pub async fn accept_invitation(&self, caller: &Caller, token: &str) -> Result<Invitation> {
        self.answer(caller, token, InvitationStatus::Accepted).await
    }

    pub async fn decline_invitation(&self, caller: &Caller, token: &str) -> Result<Invitation> {
        self.answer(caller, token, InvitationStatus::Declined).await
    }

    async fn answer(
        &self,
        caller: &Caller,
        token: &str,
        answer: InvitationStatus,
    ) -> Result<Invitation> {
        let (mut edit, record, person) = self.answer_invitation(caller, token).await?;
        match record.status_at(edit.now) {
            InvitationStatus::Pending => {}
            status if status == answer && record.answered_by.as_ref() == Some(&person.id) => {
                return edit.present_to_invitee(record).await;
            }
            status => return Err(ended(status)),
        }
        let record = InvitationRecord {
            status: answer,
            answered_by: Some(person.id.clone()),
            mail_due_at: None,
            ..record
        };
        let invitation = edit.present_to_invitee(record.clone()).await?;
        let what = format!(
            "{}'s invitation to {} as {}",
            invitation.invited_by,
            invitation.target.name,
            with_article(&invitation.role.label)
        );
        if answer == InvitationStatus::Accepted {
            let powers = self.inviter_powers(&mut edit, &record).await;
            let (powers, offer) = still_offered(&edit, powers, &record)?;
            edit.record_invitation(&record, "invitation.accepted", format!("accepted {what}"))
                .await?;
            edit.admit(&powers, offer, &record, &person).await?;
        } else {
            edit.record_invitation(&record, "invitation.declined", format!("declined {what}"))
                .await?;
        }
        edit.commit().await?;
        Ok(invitation)
    }
}

/// The offer, if its sender could still make it.
fn still_offered(
    edit: &Edit,
    powers: Result<Powers>,
    record: &InvitationRecord,
) -> Result<(Powers, Offer)> {
    let offered = powers.and_then(|powers| {
        powers.must_share()?;
        // Or someone whose access is about to expire could invite themselves to keep it.
        if let Some(invitee) = &record.answered_by {
            powers.must_favour(&edit.schema.person(invitee)?.into())?;
        }
        let offer = offer(&edit.schema, &powers, &record.role)?;
        Ok((powers, offer))
    });
    offered.map_err(|problem| match problem.code {
        ProblemCode::Unavailable | ProblemCode::Internal => problem,
        _ => Problem::new(
            ProblemCode::Forbidden,
            format!(
                "{} can no longer give this access. Ask an admin to send the invitation again.",
                record.inviter.name
            ),
        ),
    })
}

impl Edit {
    /// Accepting only ever adds: a stronger role that the person has stays.
    async fn admit(
        &mut self,
        powers: &Powers,
        offer: Offer,
        invitation: &InvitationRecord,
        person: &PersonRecord,
    ) -> Result<()> {
        let organization = &powers.standing.record;
        match offer {
            Offer::Membership(role) => {
                let present = self.db.member(&organization.id, &person.id).await?;
                let is_less = |held: &MemberRecord| {
                    held.role < role || (held.role == role && held.expires_at.is_some())
                };
                if present.is_none_or(|held| is_less(&held)) {
                    self.set_role(&organization.id, &organization.object, &person.id, role).await?;
                }
                self.underpin_role(&organization.id, &person.id, role).await?;
                let listed = self.db.invitation_groups(&[&invitation.id]).await?;
                let listed =
                    self.db.objects(&listed.iter().map(|(_, it)| it).collect::<Vec<_>>()).await?;
                for group in listed.iter().chain([&powers.record]) {
                    if group.kind == ObjectKind::Group
                        && group.organization == powers.record.organization
                    {
                        self.join_group(group, GroupMemberId::Person(person.id.clone())).await?;
                    }
                }
            }
            Offer::Role(expires_at) => {
                let key = RelationshipKey::new(
                    invitation.target.clone(),
                    &invitation.role,
                    self.schema.person(&person.id)?,
                );
                let present =
                    self.db.grant(&key, self.now).await?.map(|it| it.relationship.expires_at);
                let outlasts =
                    |end: Timestamp| present.is_some_and(|held| held.is_none_or(|held| held > end));
                if !expires_at.is_some_and(outlasts) {
                    self.relate(vec![Relationship { key, expires_at, condition: None }], &[])
                        .await?;
                }
            }
        }
        Ok(())
    }
}
