//! Where an invitation's link leads. Opening it changes nothing.

use crate::{prelude::*, routes};

#[derive(Serialize, Deserialize)]
pub struct Landing {
    invitation: Invitation,
    /// Whether the visitor can answer with this link.
    is_invitee: bool,
    sends_mail: bool,
}

#[server(prefix = "/console", endpoint = "invitation", input = GetUrl)]
pub async fn load_invitation(at: Address) -> Result<Landing, Failure> {
    let ((service, caller), token) = (session()?, at.segment(1));
    Ok(Landing {
        invitation: service.preview_invitation(token).await?,
        is_invitee: service.is_invitee(&caller, token).await?,
        sends_mail: service.sends_mail(),
    })
}

#[server(prefix = "/console", endpoint = "confirm-address")]
pub async fn confirm_address(token: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    Ok(Done::showing(&service.confirm_address(&caller, &token).await?.email))
}

#[server(prefix = "/console", endpoint = "accept-invitation")]
pub async fn accept_invitation(token: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let Invitation { organization, target, .. } =
        service.accept_invitation(&caller, &token).await?;
    // A plain member may not be allowed to open the page of a group that they are in.
    let may_open = target.kind != EntityKind::Group
        || if_visible(service.group(&caller, &organization, &target.id).await)?.is_some();
    let page = page_of(&target, Some(&organization)).filter(|_| may_open);
    let done = Done::saying(format!("You now have access to {}.", target.name));
    Ok(done.at(page.unwrap_or_else(|| Address::home(Some(&organization)))))
}

#[server(prefix = "/console", endpoint = "decline-invitation")]
pub async fn decline_invitation(token: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    service.decline_invitation(&caller, &token).await?;
    Ok(Done::default())
}

impl Content for Landing {
    fn title(&self) -> String {
        let Invitation { status, target, .. } = &self.invitation;
        match status {
            InvitationStatus::Pending if target.kind == EntityKind::Resource => {
                format!("Open {}", target.name)
            }
            InvitationStatus::Pending => format!("Join {}", target.name),
            InvitationStatus::Accepted => "This invitation was accepted".into(),
            InvitationStatus::Declined => "This invitation was declined".into(),
            InvitationStatus::Revoked => "This invitation was withdrawn".into(),
            InvitationStatus::Expired => "This invitation has expired".into(),
        }
    }

    fn view(self) -> AnyView {
        let (title, invitation) = (self.title(), &self.invitation);
        let Invitation { invited_by, email, target, organization_name, role, .. } = invitation;
        let place = match target.kind {
            EntityKind::Organization => target.name.clone(),
            EntityKind::Group => format!("the group {} of {organization_name}", target.name),
            _ => format!("{} in {organization_name}", target.name),
        };
        let offer =
            format!("{invited_by} invited {email} to {place}, with the role {}.", role.label);
        let step = match invitation.status {
            InvitationStatus::Pending | InvitationStatus::Accepted => next_step(&self),
            _ => paragraph(&format!("To get access, ask {invited_by} for a new invitation.")),
        };
        view! {
            <div class="card landing">
                {initials("avatar square", organization_name, 1)}
                <h1>{title}</h1>
                <p class="paragraph">{offer}</p>
                {step}
            </div>
        }
        .into_any()
    }
}

fn next_step(Landing { invitation, is_invitee, sends_mail }: &Landing) -> AnyView {
    let here = here();
    let is_pending = invitation.status == InvitationStatus::Pending;
    let sign_in = routes::sign_in(&here).with("email", &invitation.email);
    let has_choice = frame().is_development || !frame().has_provider;
    let sign_in = if has_choice { sign_in } else { routes::departure(&sign_in) };
    let Some(Profile { person: me, .. }) = frame().me else {
        return primary_button(
            "",
            if is_pending { "Sign in to accept" } else { "Sign in" },
            &sign_in,
        );
    };
    if !is_invitee {
        let mine = me.email.unwrap_or_else(|| format!("{}, with no verified address", me.name));
        let text = format!("You are signed in as {mine}, but this is for {}.", invitation.email);
        let switch = primary_button("", "Switch account", &sign_in.with("switch", "1"));
        let confirm = (is_pending && *sends_mail).then(confirmation);
        return stack(views![callout(Tone::Warning, text.into_any()), switch, confirm]);
    }
    let accept = Form::new::<AcceptInvitation>().with("token", here.segment(1));
    let label = if is_pending { "Accept invitation" } else { "Continue" };
    let mut steps =
        vec![accept.view(stack(vec![accept.alert(), accept.button("button primary", label)]))];
    if is_pending {
        let decline = Form::inline::<DeclineInvitation>().with("token", here.segment(1));
        steps.push(decline.view(decline.button("button quiet", "Decline")));
        steps.push(
            view! { <small>"It expires " {time(invitation.expires_at)} "."</small> }.into_any(),
        );
    }
    stack(steps)
}

/// Offers to prove that the invited mailbox is the visitor's too.
fn confirmation() -> AnyView {
    if let Some(address) = shown::<String>() {
        let text = format!("A link is on its way to {address}. Open it in this browser to accept.");
        return view! { <div role="status">{callout(Tone::Success, text.into_any())}</div> }
            .into_any();
    }
    let form = Form::new::<ConfirmAddress>().with("token", here().segment(1));
    form.view(stack(vec![form.alert(), form.button("button", "That address is mine too")]))
}
