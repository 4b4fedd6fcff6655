//! An organization's invitations: listing, sending, resending and revoking.

use super::membership::organization_roles;
use crate::prelude::*;

const STATUSES: [(InvitationStatus, &str, Tone); 5] = [
    (InvitationStatus::Pending, "Pending", Tone::Accent),
    (InvitationStatus::Accepted, "Accepted", Tone::Success),
    (InvitationStatus::Declined, "Declined", Tone::Neutral),
    (InvitationStatus::Revoked, "Revoked", Tone::Neutral),
    (InvitationStatus::Expired, "Expired", Tone::Warning),
];

#[derive(Serialize, Deserialize)]
pub struct Invitations(Page<Invitation>);

#[server(prefix = "/console", endpoint = "invitations", input = GetUrl)]
pub async fn load_invitations(at: Address) -> Result<Invitations, Failure> {
    let (service, caller) = session()?;
    let wanted = at.get("status").unwrap_or_default();
    let status = STATUSES.iter().find(|(_, label, _)| label.eq_ignore_ascii_case(wanted));
    let filter = InvitationFilter { status: status.map(|(status, ..)| *status) };
    Ok(Invitations(
        service.invitations(&caller, organization_of(&at)?, &filter, &listing(&at)).await?,
    ))
}

#[server(prefix = "/console", endpoint = "invite")]
pub async fn invite(
    organization: String,
    email: String,
    #[server(default)] role: String,
    group: Option<String>,
    resource: Option<ObjectRef>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let request = NewInvitation { email, role, group, resource };
    Ok(sent(service.invite(&caller, &organization, request).await?))
}

#[server(prefix = "/console", endpoint = "resend-invitation")]
pub async fn resend_invitation(organization: String, id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    Ok(sent(service.resend_invitation(&caller, &organization, &id).await?))
}

#[server(prefix = "/console", endpoint = "relink-invitation")]
pub async fn relink_invitation(organization: String, id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    Ok(sent(service.relink_invitation(&caller, &organization, &id).await?))
}

#[server(prefix = "/console", endpoint = "revoke-invitation")]
pub async fn revoke_invitation(organization: String, id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let invitation = service.revoke_invitation(&caller, &organization, &id).await?;
    Ok(Done::saying(format!("The invitation to {} no longer works.", invitation.email)))
}

#[cfg(feature = "ssr")]
fn sent(Invitation { email, link, mail, .. }: Invitation) -> Done {
    let text = match mail {
        MailStatus::NotMailed => format!("No mail is sent, so pass this link on to {email}."),
        MailStatus::Sent => format!("Invitation sent to {email}."),
        _ => format!("The invitation is on its way to {email}."),
    };
    let notice = crate::screen::Notice { text, is_error: false, secret: link };
    Done { notice: Some(notice), ..Done::default() }
}

pub(super) fn invite_button() -> Option<AnyView> {
    frame().can().manage.then(|| primary_button("plus", "Invite someone", &here().dialog("invite")))
}

impl Content for Invitations {
    fn title(&self) -> String {
        "Invitations".into()
    }

    fn view(self) -> AnyView {
        let heading = Heading::new("Invitations")
            .says("To the organization, to a group, or to one resource.")
            .action(frame().can().manage.then(|| button("", "Invite many", &here().join("many"))))
            .action(invite_button());
        let statuses = STATUSES.map(|(_, label, _)| Choice::new(&label.to_lowercase(), label));
        let status = filter("status", "Status", "Any status", statuses.into());
        views![heading.view(), filters("Search invitations", vec![status]), results(list)]
            .into_any()
    }
}

fn list(Invitations(page): Invitations) -> AnyView {
    let can_manage = frame().can().manage;
    let row = |invitation: Invitation| {
        let Invitation { email, invited_by, target, role, .. } = &invitation;
        let sent_at = invitation.sent_at.unwrap_or(invitation.created_at);
        let name = invitation.name.as_ref().map(|name| format!("{name} · "));
        let origin = views![name, format!("By {invited_by}, "), time(sent_at)].into_any();
        let groups = (!invitation.groups.is_empty())
            .then(|| view! { <small class="below">"with " {listed(&invitation.groups)}</small> });
        let status = STATUSES.iter().find(|(status, ..)| *status == invitation.status);
        let is_pending = invitation.status == InvitationStatus::Pending;
        let ends =
            is_pending.then(|| view! { <small>"expires " {time(invitation.expires_at)}</small> });
        views![
            identity(symbol_avatar("avatar", "mail"), name_link(email, None), Some(origin)),
            views![name_link(&target.name, link_to(target)), groups],
            role.label.clone(),
            views![
                badges(views![status.map(|(_, label, tone)| badge(*tone, label)), ends]),
                is_pending.then(|| delivery(&invitation))
            ],
            can_manage.then(|| actions(&invitation)),
        ]
    };
    let text = "People you invite get a link by e-mail, and appear here until they answer.";
    let nothing = empty("mail", "No invitations yet", text, None);
    paged_table(&["Address", "Invited to", "Role", "Status", ""], page.map(row), nothing)
}

fn delivery(invitation: &Invitation) -> AnyView {
    let (class, text) = match invitation.mail {
        MailStatus::NotMailed => ("below", "Link passed on by hand"),
        MailStatus::Queued => ("below", "Mail on its way"),
        MailStatus::Sent => ("below", "Mail sent"),
        MailStatus::Retrying => ("below troubled", "Mail delayed, and will be tried again"),
        MailStatus::Failed => ("below failed", "Mail failed"),
    };
    let reason = invitation.mail_error.as_ref().map(|reason| format!(": {reason}"));
    view! { <small class=class>{text} {reason}</small> }.into_any()
}

fn actions(invitation: &Invitation) -> Vec<AnyView> {
    let action = |form: Form, label| {
        form.with("id", &invitation.id).view(form.button("button quiet", label))
    };
    let resend = || action(Form::inline::<ResendInvitation>(), "Resend");
    match invitation.status {
        InvitationStatus::Pending => {
            let link = || action(Form::inline::<RelinkInvitation>(), "New link");
            let revoke = action(Form::inline::<RevokeInvitation>(), "Revoke");
            match invitation.mail {
                MailStatus::Queued | MailStatus::Sent | MailStatus::NotMailed => {
                    vec![resend(), revoke]
                }
                MailStatus::Retrying | MailStatus::Failed => vec![link(), resend(), revoke],
            }
        }
        InvitationStatus::Expired => vec![resend()],
        _ => Vec::new(),
    }
}

/// Over a group's page, the invitation is to that group.
#[derive(Serialize, Deserialize)]
pub struct InvitationForm {
    organization: String,
    group: Option<Group>,
}

#[server(prefix = "/console", endpoint = "invitation-form", input = GetUrl)]
pub async fn load_invitation_form(at: Address) -> Result<InvitationForm, Failure> {
    let (service, caller) = session()?;
    let organization = service.organization(&caller, organization_of(&at)?).await?;
    let group = match at.rest().as_slice() {
        ["groups", id, ..] => Some(service.group(&caller, &organization.id, id).await?),
        _ => None,
    };
    Ok(InvitationForm { organization: organization.name, group })
}

impl Content for InvitationForm {
    fn title(&self) -> String {
        format!("Invite to {}", self.group.as_ref().map_or(&self.organization, |group| &group.name))
    }

    fn view(self) -> AnyView {
        let form = Form::new::<Invite>();
        let form = self.group.as_ref().map_or(form, |group| form.with("group", &group.id));
        let role = form.field("role", &format!("Role in {}", self.organization));
        let role = role.value(OrganizationRole::Member.as_str()).radios(organization_roles());
        form.dialog(vec![email_field(form), role], "Send invitation")
    }
}

/// Starts with what was typed into the picker that led here.
pub(super) fn email_field(form: Form) -> AnyView {
    let field = form.field("email", "E-mail address").placeholder("name@example.com");
    field.value(here().get("find").unwrap_or_default()).focused().email()
}

/// Offers to invite what a picker holds, if it looks like an address that nobody found has.
pub(super) fn invite_suggestion(found: &Candidates, dialog: &str) -> Option<AnyView> {
    let here = here();
    let text = here.get("find")?.trim();
    let is_known = |it: &Entity| it.detail.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(text));
    (text.contains('@') && !found.0.iter().any(is_known)).then(|| {
        let name = name_link(&format!("Invite {text}"), None);
        let content = identity(symbol_avatar("avatar", "mail"), name, Some("By e-mail".into_any()));
        suggestion(content, &here.dialog(dialog).with("find", text))
    })
}
