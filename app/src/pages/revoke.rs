//! Revoking a role: what goes and what remains, said before and after.

use super::{grant::origin, outlook::Outlook};
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Revocation {
    remaining: RemainingAccess,
    is_done: bool,
    outlook: Outlook,
}

#[server(prefix = "/console", endpoint = "revocation", input = GetUrl)]
pub async fn load_revocation(at: Address) -> Result<Revocation, Failure> {
    let (service, caller) = session()?;
    let (organization, is_done) = (organization_of(&at)?, at.has("dialog", "revoked"));
    let remaining = if is_done {
        service.access_after_revoke(&caller, organization, item(&at)).await?
    } else {
        service.remaining_access(&caller, organization, item(&at)).await?
    };
    let revoking = vec![Change::Revoke { grant: item(&at).into() }];
    let outlook = if is_done { Outlook::Unasked } else { Outlook::of(&at, revoking).await };
    Ok(Revocation { remaining, is_done, outlook })
}

#[server(prefix = "/console", endpoint = "revoke-grant")]
pub async fn revoke_grant(organization: String, id: String) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let RemainingAccess { grant, .. } = service.revoke_grant(&caller, &organization, &id).await?;
    // Someone who gave up their own role may no longer be allowed to see what remains.
    if if_visible(service.access_after_revoke(&caller, &organization, &id).await)?.is_none() {
        let done =
            Done::saying(format!("{} on {} was revoked.", grant.role.label, grant.resource.name));
        return Ok(done.at(Address::default()));
    }
    Ok(Done::default())
}

impl Content for Revocation {
    fn title(&self) -> String {
        let Grant { role, resource, is_block, .. } = &self.remaining.grant;
        match (is_block, self.is_done) {
            (true, false) => format!("Lift the block on {}?", resource.name),
            (true, true) => "The block was lifted".into(),
            (false, false) => format!("Revoke {} on {}?", role.label, resource.name),
            (false, true) => format!("{} was revoked", role.label),
        }
    }

    fn view(self) -> AnyView {
        let grant = &self.remaining.grant;
        // The outlook names those who keep access only for a reader of the organization.
        let is_told = matches!(&self.outlook, Outlook::Known(it) if self.remaining.keeps.is_empty() || !it.kept.is_empty());
        let own = (!is_told).then(|| views![self.loss(), self.remainder()]);
        let content = views![chosen(&grant.subject, None), own, self.outlook.view()];
        if self.is_done {
            let done = footer(None, vec![primary_button("", "Done", &origin())]);
            return views![stack(content), done].into_any();
        }
        let form = Form::new::<RevokeGrant>().with("id", &grant.id).returning_to(origin());
        let form = form.afterwards(here().dialog_for("revoked", &grant.id));
        form.confirmation(content, if grant.is_block { "Lift block" } else { "Revoke" })
    }
}

impl Revocation {
    fn loss(&self) -> Option<AnyView> {
        let loses = &self.remaining.loses;
        let term = if self.is_done { "Lost" } else { "Will lose" };
        (!loses.is_empty())
            .then(|| definitions(vec![(term, permission_badges(Tone::Danger, loses))]))
    }

    fn remainder(&self) -> AnyView {
        let RemainingAccess { grant, loses, keeps, paths } = &self.remaining;
        if keeps.is_empty() {
            let text = match (grant.is_block, loses.is_empty()) {
                (true, _) => "Without the block, they have whatever their roles give them.",
                (false, true) => "Nothing that they can do here is known to rest on this role.",
                (false, false) => "No group, parent or other role gives them the same.",
            };
            return callout(Tone::Neutral, text.into_any());
        }
        let verb = if self.is_done { "still have" } else { "will still have" };
        let lead = format!("They {verb} access: {}.", permission_list(keeps));
        let ways: Vec<_> = paths.iter().map(|path| sentence(&path.text)).collect();
        callout(Tone::Warning, views![view! { <strong>{lead}</strong> }, ways].into_any())
    }
}
