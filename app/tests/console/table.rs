//! Who may call what.

/// The guest and the member can view `document:logo`, and the sharer, a member too, owns it.
pub const CALLERS: [&str; 10] = [
    "anonymous",
    "outsider",
    "rival admin",
    "guest",
    "member",
    "sharer",
    "admin",
    "owner",
    "support",
    "operator",
];

type Statuses = [u16; CALLERS.len()];

const ANYONE: Statuses = [200; CALLERS.len()];
const SIGNED_IN: Statuses = [401, 200, 200, 200, 200, 200, 200, 200, 200, 200];
const INSIDERS: Statuses = [401, 404, 404, 200, 200, 200, 200, 200, 200, 200];
const REVIEWERS: Statuses = [401, 404, 404, 403, 403, 200, 200, 200, 200, 200];
const SHARERS: Statuses = [401, 404, 404, 403, 403, 200, 200, 200, 403, 200];
const READERS: Statuses = [401, 404, 404, 403, 403, 403, 200, 200, 200, 200];
const MANAGERS: Statuses = [401, 404, 404, 403, 403, 403, 200, 200, 403, 200];
/// The default model has no connections to make or remove.
const MANAGERS_IN_VAIN: Statuses = [401, 404, 404, 403, 403, 403, 404, 404, 403, 404];
const OWNERS: Statuses = [401, 404, 404, 403, 403, 403, 403, 200, 403, 200];
const STAFF: Statuses = [401, 403, 403, 403, 403, 403, 403, 403, 200, 200];
const OPERATORS: Statuses = [401, 403, 403, 403, 403, 403, 403, 403, 403, 200];
/// The only backend is the primary, so there is nothing to switch.
const OPERATORS_IN_VAIN: Statuses = [401, 403, 403, 403, 403, 403, 403, 403, 403, 409];
/// For a resource on which only admins and owners have any permission.
const READERS_ONLY_KNOW: Statuses = [401, 404, 404, 404, 404, 404, 200, 200, 200, 200];
const STAFF_ONLY_KNOW: Statuses = [401, 404, 404, 404, 404, 404, 404, 404, 200, 200];
const OPERATORS_WITHIN: Statuses = [401, 404, 404, 403, 403, 403, 403, 403, 403, 200];
const ALL_BUT_SUPPORT: Statuses = [401, 200, 200, 200, 200, 200, 200, 200, 403, 200];
/// Only the member is in the group, and so may know of it.
const GROUP_INVITERS: Statuses = [401, 404, 404, 404, 403, 404, 200, 200, 403, 200];
/// The session is the member's.
const SESSION_HOLDER: Statuses = [401, 404, 404, 404, 200, 404, 404, 404, 404, 404];
/// The invitation is for the outsider.
const INVITEE: Statuses = [401, 200, 403, 403, 403, 403, 403, 403, 403, 403];

pub struct Row {
    pub endpoint: &'static str,
    /// The address to load, or the form to send. `{name}` stands for an id of the world.
    pub input: &'static str,
    pub statuses: Statuses,
}

const fn row(endpoint: &'static str, input: &'static str, statuses: Statuses) -> Row {
    Row { endpoint, input, statuses }
}

#[rustfmt::skip]
pub const ROWS: &[Row] = &[
    row("frame", "/o/acme", ANYONE),
    row("accounts", "/sign-in", ANYONE),
    row("sign-in", "email=new@example.com", ANYONE),
    row("sign-out", "", ANYONE),
    row("inbox", "/inbox", ANYONE),

    row("account", "/account", SIGNED_IN),
    row("end-session", "id={session}", SESSION_HOLDER),
    row("end-other-sessions", "", SIGNED_IN),
    row("claims", "/people/viewer/sign-in", STAFF),
    row("end-sessions-of", "person=viewer", OPERATORS),

    row("links", "/o/acme/resources/document:logo", REVIEWERS),
    row("create-link", "organization=acme&resource=document:logo&role=viewer", SHARERS),
    row("rotate-link", "id={link}", SHARERS),
    row("revoke-link", "id={link}", SHARERS),
    row("entitlements-form", "/o/acme/groups/design", READERS),
    row("set-entitlements", "organization=acme&group=design&acl_tags=brand", MANAGERS),
    row("person", "/o/acme/people/viewer/entitlements", READERS),
    row("connection-form", "/o/acme/resources/folder:vault?find=o", READERS_ONLY_KNOW),
    row("connect", "organization=acme&resource=document:absent&relation=parent&subject=folder:vault", MANAGERS_IN_VAIN),
    row("disconnect", "organization=acme&id={grant}", MANAGERS_IN_VAIN),
    row("integrations", "/o/acme/integrations", READERS),
    row("integrations", "/integrations", STAFF),
    row("import-form", "/import", OPERATORS),
    row("import", "text=document:logo%23viewer@user:viewer&step=import", OPERATORS),

    row("keys", "/o/acme/keys", READERS),
    row("keys", "/keys", STAFF),
    row("key-form", "/o/acme/keys?item={key}", READERS),
    row("create-key", "organization=acme&name=CI&scopes[check]=check", OWNERS),
    row("create-key", "name=CI&scopes[check]=check", OPERATORS),
    row("rotate-key", "organization=acme&id={key}&overlap_seconds=0", OWNERS),
    row("revoke-key", "organization=acme&id={key}", OWNERS),

    row("organizations", "/", SIGNED_IN),
    row("organization-form", "/", SIGNED_IN),
    row("create-organization", "name=New", ALL_BUT_SUPPORT),
    row("overview", "/o/acme", INSIDERS),
    row("settings", "/o/acme/settings", INSIDERS),
    row("rename-organization", "organization=acme&name=New", OWNERS),
    row("transfer-form", "/o/acme/settings", READERS),
    row("transfer-ownership", "organization=acme&person=viewer", OWNERS),
    row("delete-organization", "organization=acme&confirmation=Acme", OWNERS),
    row("audit", "/o/acme/audit", READERS),
    row("audit", "/audit", STAFF),
    row("search", "/o/acme?find=o", INSIDERS),
    row("search", "/?find=o", SIGNED_IN),
    row("directory", "/people?q=o", SIGNED_IN),

    row("people", "/o/acme/people", READERS),
    row("person", "/o/acme/people/viewer", READERS),
    row("person", "/o/acme/people/viewer/groups", READERS),
    row("person", "/o/acme/people/viewer/grants", READERS),
    row("person", "/people/viewer", STAFF),
    row("own-access", "/o/acme/access", INSIDERS),
    row("role-form", "/o/acme/people?item=viewer", READERS),
    row("change-role", "organization=acme&person=viewer&role=admin", MANAGERS),
    row("change-role", "organization=acme&person=viewer&role=owner", OWNERS),
    row("removal", "/o/acme/people?item=viewer", READERS),
    row("remove-member", "organization=acme&person=viewer", MANAGERS),

    row("invitations", "/o/acme/invitations", READERS),
    row("invitation-form", "/o/acme", INSIDERS),
    row("invitation-form", "/o/acme/groups/design", READERS),
    row("invite", "organization=acme&email=new@example.com&role=member", MANAGERS),
    row("invite", "organization=acme&email=new@example.com&role=owner", OWNERS),
    row("invite", "organization=acme&email=new@example.com&role=member&group=design", GROUP_INVITERS),
    row("invite", "organization=acme&email=new@example.com&role=viewer&resource=document:logo", SHARERS),
    row("resend-invitation", "organization=acme&id={invitation}", MANAGERS),
    row("relink-invitation", "organization=acme&id={invitation}", MANAGERS),
    row("invite-many-form", "/o/acme/invitations/many", MANAGERS),
    row("invite-many", "organization=acme&text=new@example.com", MANAGERS),
    row("invite-many", "organization=acme&text=new@example.com&step=send", MANAGERS),
    row("confirm-address", "token={token}", SIGNED_IN),
    row("revoke-invitation", "organization=acme&id={invitation}", MANAGERS),
    row("invitation", "/invitations/{token}", ANYONE),
    row("accept-invitation", "token={token}", INVITEE),
    row("decline-invitation", "token={token}", INVITEE),

    row("groups", "/o/acme/groups", READERS),
    row("group", "/o/acme/groups/design", READERS),
    row("group", "/o/acme/groups/design/groups", READERS),
    row("group", "/o/acme/groups/design/grants", READERS),
    row("group-form", "/o/acme/groups/design", READERS),
    row("group-member-form", "/o/acme/groups/design", READERS),
    row("create-group", "organization=acme&name=New", MANAGERS),
    row("update-group", "organization=acme&group=design&name=New&description=", MANAGERS),
    row("delete-group", "organization=acme&group=design", MANAGERS),
    row("add-group-member", "organization=acme&group=design&member=user:admin", MANAGERS),
    row("remove-group-member", "organization=acme&group=design&member=user:member", MANAGERS),

    row("resources", "/o/acme/resources?open=folder:vault", READERS),
    row("resource", "/o/acme/resources/document:logo", INSIDERS),
    row("resource", "/o/acme/resources/folder:vault", READERS_ONLY_KNOW),
    row("registration", "/o/acme/resources/folder:vault", READERS_ONLY_KNOW),
    row("resource-form", "/o/acme/resources/folder:vault", READERS_ONLY_KNOW),
    row("move-form", "/o/acme/resources/document:logo", READERS),
    row("register-resource", "organization=acme&type=folder&name=New", MANAGERS),
    row("rename-resource", "organization=acme&resource=document:logo&name=New", MANAGERS),
    row("move-resource", "organization=acme&resource=document:logo&parent=folder:vault", MANAGERS),
    row("delete-resource", "organization=acme&resource=document:logo", MANAGERS),
    row("unassigned", "/unassigned", STAFF),
    row("assignment-form", "/unassigned", SIGNED_IN),
    row("assign", "organization=acme&object=folder:stray", OPERATORS_WITHIN),

    row("share", "/o/acme/resources/document:logo", INSIDERS),
    row("share", "/o/acme/resources/folder:vault?find=o", READERS_ONLY_KNOW),
    row("new-grant-form", "/o/acme/resources/folder:vault", READERS_ONLY_KNOW),
    row("grant-form", "/o/acme/resources/document:logo?item={grant}", REVIEWERS),
    row("revocation", "/o/acme/resources/document:logo?item={grant}", REVIEWERS),
    row("create-grant", "organization=acme&resource=document:logo&subject=user:viewer&role=editor", SHARERS),
    row("update-grant", "organization=acme&id={grant}&role=editor", SHARERS),
    row("revoke-grant", "organization=acme&id={grant}", SHARERS),
    row("check-form", "/o/acme/resources/document:logo", READERS),
    row("check-form", "/people/viewer?find=o", SIGNED_IN),
    row("why", "/o/acme/resources/document:logo/why/user:viewer", READERS),
    row("why", "/resources/folder:stray/why/user:viewer", STAFF_ONLY_KNOW),

    row("timeline", "/o/acme/resources/document:logo/why/user:viewer/timeline", READERS),
    row("matrix", "/o/acme/resources/document:logo/people", READERS),
    row("group", "/o/acme/groups/design/reach", READERS),
    row("comparison", "/o/acme/people/member/compare/viewer", READERS),
    row("comparison-form", "/o/acme/people/member", READERS),
    row("access-removal", "/o/acme/resources/document:logo?item=viewer", READERS),
    row("make-changes", r#"organization=acme&changes=[{"kind":"revoke","grant":"{grant}"}]"#, SHARERS),
    row("attention", "/o/acme/attention/public", READERS),
    row("attention", "/o/acme/attention/expiring", READERS),
    row("attention", "/o/acme/attention/ownerless", READERS),
    row("audit-filter-form", "/o/acme/audit?item=resource", INSIDERS),

    row("backends", "/backends", STAFF),
    row("drift", "/backends/builtin", STAFF),
    row("repair-form", "/backends/builtin?dialog=repair", STAFF),
    row("repair-drift", "backend=builtin&keep=whocan", OPERATORS),
    row("attach-shadow", "kind=builtin", OPERATORS_IN_VAIN),
    row("promote-backend", "backend=builtin", OPERATORS_IN_VAIN),
    row("detach-backend", "backend=builtin", OPERATORS_IN_VAIN),

    row("model", "/model", STAFF),
    row("model-diagram", "/model/diagram", STAFF),
    row("model-bindings", "/model/bindings", STAFF),
    row("model-history", "/model/history", STAFF),
    row("model-kinds-form", "/model/bindings", STAFF),
    row("model-type-form", "/model/bindings", STAFF),
    row("check-model", "source={model}", OPERATORS),
    row("save-model", "source={model}&version=1", OPERATORS),
    row("override-kinds", "version=1&person=user&group=group&organizations[a]=organization", OPERATORS),
    row("override-type", "version=1&name=folder&to[label]=Binder&to[parents][a]=parent", OPERATORS),
];
