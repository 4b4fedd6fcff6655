//! Where an invitation's link leads. Opening it changes nothing.

use crate::{prelude::*, routes};

#[derive(Serialize, Deserialize)]
pub struct Landing(Invitation);

#[server(prefix = "/console", endpoint = "invitation", input = GetUrl)]
pub async fn load_invitation(at: Address) -> Result<Landing, Failure> {
    Ok(Landing(visit()?.service.preview_invitation(at.segment(1)).await?))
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
        let Invitation { status, target, .. } = &self.0;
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
        let (title, invitation) = (self.title(), self.0);
        let Invitation { invited_by, email, target, organization_name, role, .. } = &invitation;
        let place = match target.kind {
            EntityKind::Organization => target.name.clone(),
            EntityKind::Group => format!("the group {} of {organization_name}", target.name),
            _ => format!("{} in {organization_name}", target.name),
        };
        let offer =
            format!("{invited_by} invited {email} to {place}, with the role {}.", role.label);
        let step = match invitation.status {
            InvitationStatus::Pending | InvitationStatus::Accepted => next_step(&invitation),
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

fn next_step(invitation: &Invitation) -> AnyView {
    let here = here();
    let is_pending = invitation.status == InvitationStatus::Pending;
    let sign_in = routes::sign_in(&here).with("email", &invitation.email);
    let Some(Profile { person: me, .. }) = frame().me else {
        return primary_button(
            "",
            if is_pending { "Sign in to accept" } else { "Sign in" },
            &sign_in,
        );
    };
    if me.email.as_ref() != Some(&invitation.email) {
        let mine = me.email.unwrap_or(me.name);
        let text = format!("You are signed in as {mine}, but this is for {}.", invitation.email);
        let warning = callout(Tone::Warning, text.into_any());
        return stack(vec![warning, primary_button("", "Switch account", &sign_in)]);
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
