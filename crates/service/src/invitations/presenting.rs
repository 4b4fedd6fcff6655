//! Invitations as callers see them.

use whocan_store::InvitationRecord;
use whocan_types::{EntityKind, Invitation, Labelled, MailStatus, OrganizationRole, SubjectRef};

use crate::{
    Result,
    authority::{Reads, View, not_found},
};

fn mail_status(record: &InvitationRecord) -> MailStatus {
    match (record.sent_at, record.mail_due_at, &record.mail_error) {
        (Some(_), ..) => MailStatus::Sent,
        (None, Some(_), None) => MailStatus::Queued,
        (None, Some(_), Some(_)) => MailStatus::Retrying,
        (None, None, Some(_)) => MailStatus::Failed,
        (None, None, None) => MailStatus::NotMailed,
    }
}

impl<D: Reads> View<D> {
    pub(super) async fn present_invitations(
        &mut self,
        organization: &str,
        records: Vec<InvitationRecord>,
    ) -> Result<Vec<Invitation>> {
        let found = self.db.organizations(&[organization], None, self.now).await?.pop();
        let organization_name = found.map(|record| record.name).unwrap_or_default();
        let ids: Vec<&str> = records.iter().map(|record| record.id.as_str()).collect();
        let groups = self.db.invitation_groups(&ids).await?;
        let named =
            records.iter().map(|record| &record.target).chain(groups.iter().map(|(_, it)| it));
        let named: Vec<SubjectRef> = named.map(|object| object.clone().into()).collect();
        let names = self.names(&named).await?;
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
            let own = groups.iter().filter(|(id, _)| *id == record.id);
            Invitation {
                status: record.status_at(self.now),
                mail: mail_status(&record),
                groups: own.map(|(_, group)| names.of_object(group).name).collect(),
                id: record.id,
                email: record.email,
                name: record.name,
                organization: record.organization,
                organization_name: organization_name.clone(),
                target,
                role,
                mail_error: record.mail_error,
                invited_by: record.inviter.name,
                created_at: record.created_at,
                expires_at: record.expires_at,
                sent_at: record.sent_at,
                link: None,
            }
        };
        Ok(records.into_iter().map(present).collect())
    }

    pub(super) async fn present_invitation(
        &mut self,
        record: InvitationRecord,
    ) -> Result<Invitation> {
        let (organization, id) = (record.organization.clone(), record.id.clone());
        self.present_invitations(&organization, vec![record])
            .await?
            .pop()
            .ok_or_else(|| not_found("invitation", &id))
    }

    /// Without what the mail server said, which is the inviter's business.
    pub(super) async fn present_to_invitee(
        &mut self,
        record: InvitationRecord,
    ) -> Result<Invitation> {
        Ok(Invitation { mail_error: None, ..self.present_invitation(record).await? })
    }
}
