//! The share dialog: who has access, and a picker for giving it to someone else.

use super::{access::Access, invitations::invite_suggestion};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Share {
    name: String,
    may_grant: bool,
    access: Option<Access>,
    /// Present while the picker holds text.
    found: Option<Candidates>,
}

/// What is being shared: the page's resource or, in the settings, the organization itself.
#[cfg(feature = "ssr")]
pub(super) async fn shared(at: &Address) -> Result<ResourceDetail, Problem> {
    let (service, caller) = session()?;
    let organization = organization_of(at)?;
    let object = match at.segment(0) {
        "settings" => service.organization(&caller, organization).await?.object,
        _ => in_path(at.segment(1))?,
    };
    service.resource(&caller, organization, &object).await
}

#[cfg(feature = "ssr")]
pub(super) async fn candidates(at: &Address, resource: &ObjectRef) -> Result<Candidates, Problem> {
    let (service, caller) = session()?;
    let filter = CandidateFilter { resource: Some(resource.clone()) };
    Ok(Candidates(service.candidates(&caller, organization_of(at)?, &filter, sought(at)).await?))
}

#[server(prefix = "/console", endpoint = "share", input = GetUrl)]
pub async fn load_share(at: Address) -> Result<Share, Failure> {
    const ACCESS_SHOWN: u32 = 25;
    let detail = shared(&at).await?;
    let may_grant = !detail.grantable.is_empty();
    let (access, found) = if may_grant && !sought(&at).is_empty() {
        (None, Some(candidates(&at, &detail.resource.id).await?))
    } else {
        (Access::load(&at, &detail, ACCESS_SHOWN).await?, None)
    };
    Ok(Share { name: detail.resource.name, may_grant, access, found })
}

/// An organization-wide role cannot come with an invitation.
fn may_invite() -> bool {
    here().segment(0) == "resources"
}

impl Content for Share {
    fn title(&self) -> String {
        format!("{} {}", if self.may_grant { "Share" } else { "Access to" }, self.name)
    }

    fn view(self) -> AnyView {
        let here = here();
        let label =
            if may_invite() { "Add a person, group or address" } else { "Add a person or group" };
        let invite = (self.may_grant && may_invite())
            .then(|| quiet_button("mail", "Invite by e-mail", &here.dialog("invite-guest")));
        let links = may_invite().then(|| quiet_button("link", "Links", &here.dialog("links")));
        views![
            self.may_grant.then(|| picker(label)),
            dialog_results(body),
            footer(
                Some(views![invite, links].into_any()),
                vec![primary_button("", "Done", &here.page())]
            ),
        ]
        .into_any()
    }
}

fn body(share: Share) -> AnyView {
    match (share.found, share.access) {
        (Some(found), _) => {
            let invite = invite_suggestion(&found, "invite-guest").filter(|_| may_invite());
            let next = here().with("dialog", "give");
            suggestions(found.links(&next).into_iter().chain(invite).collect())
        }
        (None, Some(access)) => access.lists(),
        (None, None) => no_rows("You may not see who else has access."),
    }
}
