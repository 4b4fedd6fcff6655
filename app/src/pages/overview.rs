//! An organization's home page.

use super::{audit, invitations::invite_button};
use crate::prelude::*;

/// Empty for those who cannot read the organization, who are sent on to their own access.
#[derive(Serialize, Deserialize)]
pub struct Home(Option<Overview>);

#[derive(Serialize, Deserialize)]
struct Overview {
    summary: OrganizationSummary,
    attention: Attention,
    pending: Vec<Invitation>,
    events: Vec<AuditEvent>,
}

#[server(prefix = "/console", endpoint = "overview", input = GetUrl)]
pub async fn load_overview(at: Address) -> Result<Home, Failure> {
    let (service, caller) = session()?;
    let organization = organization_of(&at)?;
    if !service.organization(&caller, organization).await?.can.read {
        return Ok(Home(None));
    }
    let pending = InvitationFilter { status: Some(InvitationStatus::Pending) };
    Ok(Home(Some(Overview {
        summary: service.organization_summary(&caller, organization).await?,
        attention: service.attention(&caller, organization).await?,
        pending: service.invitations(&caller, organization, &pending, &first(5)).await?.items,
        events: service.audit_events(&caller, Some(organization), &first(8)).await?.items,
    })))
}

impl Content for Home {
    fn title(&self) -> String {
        frame().organization_name().to_owned()
    }

    fn view(self) -> AnyView {
        let (here, frame) = (here(), frame());
        let (Some(organization), Some(Overview { summary, attention, pending, events })) =
            (&frame.organization, self.0)
        else {
            return ().into_any();
        };
        let heading = Heading::of(&organization_entity(organization))
            .detail(copyable(organization.object.as_str()))
            .action(button("help", "Check access", &here.dialog("check")))
            .action(invite_button());
        let all = |name| Some(link("View all", &here.section(name)));
        let events = rows(events.iter().map(|event| (audit::deed(event), time(event.at))));
        let is_new = frame.can().manage && (summary.members < 2 || summary.resources == 0);
        view! {
            {heading.view()}
            {figures(&summary)}
            {is_new.then(|| section("Get started", None, first_steps()))}
            {(!is_new).then(|| super::attention::concerns(&attention))}
            <div class="split">
                {section("Recent activity", all("audit"), events)}
                {section("Waiting for an answer", all("invitations"), waiting(&pending))}
            </div>
        }
        .into_any()
    }
}

fn figures(summary: &OrganizationSummary) -> AnyView {
    let here = here();
    let figures = [
        ("Members", summary.members, here.section("people")),
        ("Guests", summary.guests, here.section("people").with("role", "guest")),
        ("Groups", summary.groups, here.section("groups")),
        ("Resources", summary.resources, here.section("resources")),
        (
            "Invited",
            summary.pending_invitations,
            here.section("invitations").with("status", "pending"),
        ),
    ];
    let figure = |(label, value, to): (&'static str, u64, Address)| {
        view! { <a href=to.to_string()><span>{label}</span> " " <strong>{number(value)}</strong></a> }
    };
    view! { <div class="figures">{figures.into_iter().map(figure).collect_view()}</div> }.into_any()
}

fn first_steps() -> AnyView {
    let here = here();
    let step = |symbol, title, text: &'static str, to: Address| {
        let face = symbol_avatar("avatar square", symbol);
        suggestion(identity(face, name_link(title, None), Some(text.into_any())), &to)
    };
    let steps = vec![
        step("mail", "Bring in your team", "They get a link by e-mail.", here.dialog("invite")),
        step("group", "Make a group", "Share once with a whole team.", here.section("groups")),
        step(
            "folder",
            "Register a resource",
            "Then give people roles on it.",
            here.section("resources"),
        ),
    ];
    view! { <ul class="steps">{steps}</ul> }.into_any()
}

fn waiting(invitations: &[Invitation]) -> AnyView {
    if invitations.is_empty() {
        return no_rows("No invitation is open.");
    }
    rows(invitations.iter().map(|invitation| {
        let Invitation { email, role, target, .. } = invitation;
        let offer = format!("{} · {}", role.label, target.name).into_any();
        let who = identity(symbol_avatar("avatar", "mail"), name_link(email, None), Some(offer));
        (who, time(invitation.sent_at.unwrap_or(invitation.created_at)))
    }))
}
