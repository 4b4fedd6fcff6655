//! Which page and which dialog an address shows.

use leptos::{prelude::AnyView, server_fn::ServerFn};
use whocan_types::Problem;

use crate::{
    Address,
    pages::*,
    screen::{Answer, Content, read},
};

#[derive(Clone, Copy)]
pub struct Route {
    /// The server function that loads its data, if it has any.
    pub endpoint: Option<&'static str>,
    /// Gives its title and its view.
    pub draw: fn(&Answer) -> Result<(String, AnyView), Problem>,
}

fn draw<T: Content>(answer: &Answer) -> Result<(String, AnyView), Problem> {
    read::<T>(answer).map(|content| (content.title(), content.view()))
}

fn loaded<F: ServerFn<Output: Content>>() -> Route {
    Route { endpoint: Some(F::PATH), draw: draw::<F::Output> }
}

fn fixed<T: Content>() -> Route {
    Route { endpoint: None, draw: draw::<T> }
}

pub fn page(address: &Address) -> Option<Route> {
    let in_organization = address.organization().is_some();
    Some(match (in_organization, address.rest().as_slice()) {
        (false, []) => loaded::<organizations::LoadOrganizations>(),
        (false, ["sign-in"]) => loaded::<account::LoadAccounts>(),
        (false, ["account"]) => loaded::<sessions::LoadAccount>(),
        (false, ["inbox"]) => loaded::<inbox::LoadInbox>(),
        (false, ["invitations", _]) => loaded::<invitation::LoadInvitation>(),
        (false, ["people"]) => loaded::<search::LoadDirectory>(),
        (false, ["people", _]) => loaded::<person::LoadPerson>(),
        (false, ["people", _, "sign-in"]) => loaded::<claims::LoadClaims>(),
        (false, ["unassigned"]) => loaded::<unassigned::LoadUnassigned>(),
        (false, ["import"]) => loaded::<import::LoadImport>(),
        (_, ["integrations"]) => loaded::<integrations::LoadIntegrations>(),
        (false, ["backends"]) => loaded::<backends::LoadBackends>(),
        (false, ["backends", _]) => loaded::<drift::LoadDrift>(),
        (false, ["model"]) => loaded::<model::editor::LoadEditor>(),
        (false, ["model", "diagram"]) => loaded::<model::diagram::LoadDiagram>(),
        (false, ["model", "bindings"]) => loaded::<model::bindings::LoadBindings>(),
        (false, ["model", "history"] | ["model", "history", _]) => {
            loaded::<model::history::LoadHistory>()
        }
        (true, []) => loaded::<overview::LoadOverview>(),
        (true, ["access"]) => loaded::<reach::LoadOwnAccess>(),
        (true, ["people"]) => loaded::<people::LoadPeople>(),
        (true, ["people", _] | ["people", _, "groups" | "grants" | "entitlements"]) => {
            loaded::<person::LoadPerson>()
        }
        (true, ["groups"]) => loaded::<groups::LoadGroups>(),
        (true, ["groups", _] | ["groups", _, "reach" | "groups" | "grants" | "entitlements"]) => {
            loaded::<group::LoadGroup>()
        }
        (true, ["invitations"]) => loaded::<invitations::LoadInvitations>(),
        (true, ["invitations", "many"]) => loaded::<invite_many::LoadInviteMany>(),
        (true, ["resources"]) => loaded::<resources::LoadResources>(),
        (true, ["resources", _]) => loaded::<resource::LoadResource>(),
        (true, ["settings"]) => loaded::<settings::LoadSettings>(),
        (_, ["resources", _, "why", _]) => loaded::<why::LoadWhy>(),
        (_, ["keys"]) => loaded::<keys::LoadKeys>(),
        (_, ["resources", _, "why", _, "timeline"]) => loaded::<timeline::LoadTimeline>(),
        (true, ["resources", _, "people"]) => loaded::<matrix::LoadMatrix>(),
        (true, ["people", _, "compare", _]) => loaded::<comparison::LoadComparison>(),
        (true, ["attention", "expiring" | "public" | "ownerless"]) => {
            loaded::<attention::LoadConcern>()
        }
        (_, ["audit"]) => loaded::<audit::LoadAudit>(),
        _ => return None,
    })
}

pub fn dialog(address: &Address) -> Option<Route> {
    let in_organization = address.organization().is_some();
    Some(match (in_organization, address.segment(0), address.get("dialog")?) {
        (_, _, "search") => loaded::<search::LoadSearch>(),
        (_, _, "new-organization") => loaded::<organizations::LoadOrganizationForm>(),
        (true, "" | "people" | "resources", "check")
        | (false, "people" | "resources" | "unassigned", "check") => loaded::<check::LoadCheck>(),
        (_, "keys", "new") => fixed::<keys::NewKeyForm>(),
        (_, "keys", "rotate" | "revoke-key") => loaded::<keys::LoadKeyForm>(),
        (true, "people" | "resources", "compare") => loaded::<comparison::LoadCounterpart>(),
        (true, "resources", "remove-access") => loaded::<plans::LoadAccessRemoval>(),
        (_, "audit", "filter") => loaded::<audit::LoadAuditChoice>(),
        (false, "unassigned", "assign") => loaded::<unassigned::LoadAssignment>(),
        (false, "backends", "attach") => fixed::<backends::Attachment>(),
        (false, "backends", "promote" | "detach") => fixed::<backends::Switch>(),
        (false, "backends", "repair") => loaded::<drift::LoadRepairForm>(),
        (false, "model", "bind") => loaded::<model::overrides::LoadKindsForm>(),
        (false, "model", "bind-type") => loaded::<model::overrides::LoadTypeForm>(),
        (true, _, "invite") => loaded::<invitations::LoadInvitationForm>(),
        (true, _, "leave") => fixed::<membership::Leaving>(),
        (true, "people", "role") => loaded::<membership::LoadRoleForm>(),
        (true, "people", "remove") => loaded::<membership::LoadRemoval>(),
        (true, "groups", "new") => fixed::<groups::NewGroupForm>(),
        (true, "groups", "edit" | "delete") => loaded::<group_changes::LoadGroupForm>(),
        (true, "groups", "add" | "remove") => loaded::<group_changes::LoadGroupMemberForm>(),
        (true, "resources", "new") => loaded::<resource_changes::LoadRegistration>(),
        (true, "resources", "edit" | "delete") => loaded::<resource_changes::LoadResourceForm>(),
        (true, "resources", "move") => loaded::<resource_changes::LoadMove>(),
        (true, "resources" | "settings", "share") => loaded::<share::LoadShare>(),
        (true, "resources" | "settings", "give" | "invite-guest") => {
            loaded::<grant::LoadNewGrant>()
        }
        (true, "resources", "links") => loaded::<links::LoadLinks>(),
        (true, "groups", "entitlements") => loaded::<entitlements::LoadEntitlements>(),
        (true, "resources" | "settings", "connect") => loaded::<connections::LoadConnectionForm>(),
        (true, "resources" | "settings", "disconnect") => fixed::<connections::Disconnection>(),
        (true, _, "grant") => loaded::<grant::LoadGrant>(),
        (true, _, "revoke" | "revoked") => loaded::<revoke::LoadRevocation>(),
        (true, "settings", "transfer") => loaded::<settings::LoadTransfer>(),
        (true, "settings", "delete") => fixed::<settings::Deletion>(),
        _ => return None,
    })
}

/// Whether a page is for people who may not be signed in, and so has no sidebar.
pub fn stands_alone(address: &Address) -> bool {
    address.organization().is_none() && matches!(address.segment(0), "sign-in" | "invitations")
}

/// The sign-in page, from which one comes back to `next`.
pub fn sign_in(next: &Address) -> Address {
    let page = Address::parse("/sign-in");
    match next.rest().as_slice() {
        ["sign-in"] => next.page(),
        _ if *next == Address::default() => page,
        _ => page.with("next", &next.to_string()),
    }
}

/// Where the trip to the identity provider begins. It is no page, so a link to it is not taken over.
pub const DEPARTURE: &str = "/auth/sign-in";

/// The same trip that this address of the sign-in page offers.
pub fn departure(sign_in: &Address) -> Address {
    let given =
        ["next", "email", "switch"].into_iter().filter_map(|name| Some((name, sign_in.get(name)?)));
    given.fold(Address::parse(DEPARTURE), |address, (name, value)| address.with(name, value))
}
