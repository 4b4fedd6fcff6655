//! Who has access to a resource, directly and by inheritance.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Access {
    resource: Entity,
    direct: Page<Grant>,
    inherited: InheritedAccess,
    /// The roles that the visitor may change.
    grantable: Vec<String>,
}

impl Access {
    /// Nothing, for a caller who may not see who has access.
    #[cfg(feature = "ssr")]
    pub(super) async fn load(
        at: &Address,
        detail: &ResourceDetail,
        limit: u32,
    ) -> Result<Option<Self>, Problem> {
        if !detail.can_see_access {
            return Ok(None);
        }
        let (service, caller) = session()?;
        let (organization, id) = (organization_of(at)?, &detail.resource.id);
        let query = |cursor| ListQuery { cursor: parameter(at, cursor), ..first(limit) };
        let filter =
            GrantFilter { resource: Some(id.clone()), subject: None, expires_before: None };
        Ok(Some(Self {
            resource: resource_entity(&detail.resource),
            direct: service.grants(&caller, organization, &filter, &query("direct")).await?,
            inherited: service
                .inherited_access(&caller, organization, id, &query("inherited"))
                .await?,
            grantable: detail.grantable.clone(),
        }))
    }

    /// The first of each kind, on the resource's page.
    pub(super) fn summary(&self) -> AnyView {
        let more = |cursor: &Option<String>| {
            cursor.as_ref().map(|_| link("View all", &here().dialog("share")))
        };
        views![
            section("Direct access", more(&self.direct.next_cursor), self.direct_rows()),
            section(
                "Inherited access",
                more(&self.inherited.grants.next_cursor),
                self.inherited_rows()
            ),
        ]
        .into_any()
    }

    /// All of it, a page at a time, in the share dialog.
    pub(super) fn lists(&self) -> AnyView {
        let here = here();
        let direct =
            views![self.direct_rows(), pager(&here, "direct", self.direct.next_cursor.clone())];
        let next = self.inherited.grants.next_cursor.clone();
        let inherited = views![self.inherited_rows(), pager(&here, "inherited", next)];
        let inherits = here.segment(0) == "resources";
        views![
            section("Direct access", None, direct.into_any()),
            inherits.then(|| section("Inherited access", None, inherited.into_any())),
        ]
        .into_any()
    }

    pub(super) fn direct_rows(&self) -> AnyView {
        if self.direct.items.is_empty() {
            return no_rows("Nobody has been given a role here.");
        }
        rows(self.direct.items.iter().map(|grant| {
            let role = role_of(grant, self.grantable.contains(&grant.role.name));
            (self.holder(&grant.subject, None), views![limits(grant), role].into_any())
        }))
    }

    fn inherited_rows(&self) -> AnyView {
        let InheritedAccess { organization_roles, grants } = &self.inherited;
        if organization_roles.is_empty() && grants.items.is_empty() {
            return no_rows("Nothing reaches it from elsewhere.");
        }
        let from_grants = grants.items.iter().map(|InheritedGrant { grant, permissions }| {
            let source = name_link(&grant.resource.name, link_to(&grant.resource));
            let origin = views![format!("{} on ", grant.role.label), source].into_any();
            let effect = views![limits(grant), effect(permissions, grant.is_block)];
            (self.holder(&grant.subject, Some(origin)), effect.into_any())
        });
        let from_roles = organization_roles.iter().map(|held| {
            let InheritedRole { organization, role, holders, permissions } = held;
            let name =
                name_link(&format!("{} of {}", plural(&role.label), organization.name), None);
            let size =
                (*holders > 0).then(|| format!(" · {}", count(*holders, "person", "people")));
            let origin = format!("Role in the organization{}", size.unwrap_or_default());
            (
                identity(avatar(organization), name, Some(origin.into_any())),
                effect(permissions, false),
            )
        });
        rows(from_grants.chain(from_roles))
    }

    /// A person's name leads to why they have access; a group's, to the group.
    fn holder(&self, subject: &Entity, origin: Option<AnyView>) -> AnyView {
        let frame = frame();
        let may_ask = frame.can().read || frame.is_me(&subject.reference);
        let page = match subject.kind {
            EntityKind::Person => may_ask.then(|| why_page(&self.resource, &subject.reference)),
            _ => link_to(subject),
        };
        let detail = origin.or_else(|| subject.detail.clone().map(IntoAny::into_any));
        identity(avatar(subject), name_link(&subject.name, page), detail)
    }
}

fn plural(label: &str) -> String {
    if label.ends_with('s') { label.to_owned() } else { format!("{label}s") }
}

fn effect(permissions: &[Labelled], is_block: bool) -> AnyView {
    let names: Vec<_> = permissions.iter().map(|held| held.label.to_lowercase()).collect();
    let text = if is_block { format!("Blocked: {}", names.join(", ")) } else { names.join(", ") };
    view! { <span class=if is_block { "effect blocked" } else { "effect" }>{text}</span> }
        .into_any()
}

/// What narrows a grant: its expiry and its condition.
pub(super) fn limits(grant: &Grant) -> Vec<AnyView> {
    let condition =
        grant.condition.as_ref().map(|it| badge(Tone::Warning, &format!("If {}", it.name)));
    grant.expires_at.map(expiry).into_iter().chain(condition).collect()
}

pub(super) fn role_of(grant: &Grant, may_change: bool) -> AnyView {
    let Grant { role, subject, resource, id, .. } = grant;
    // A grant to something of another organization has no id.
    let label = if may_change && !id.is_empty() {
        let purpose = format!("change the access of {} to {}", subject.name, resource.name);
        value_button(&role.label, &purpose, &here().dialog_for("grant", id))
    } else {
        role.label.clone().into_any()
    };
    view! { <span class=if grant.is_block { "role blocked" } else { "role" }>{label}</span> }
        .into_any()
}

/// The roles that were given to one person or group.
pub(super) fn held_grants(grants: Page<Grant>) -> AnyView {
    let can_manage = frame().can().manage;
    let row = |grant: Grant| {
        let role =
            badges([role_of(&grant, can_manage)].into_iter().chain(limits(&grant)).collect());
        let origin =
            view! { <span class="muted">{grant.granted_by} ", " {time(grant.granted_at)}</span> };
        views![entity(&grant.resource), role, origin]
    };
    let nothing =
        empty("key", "No direct roles", "Roles are given in a resource’s share dialog.", None);
    paged_table(&["Resource", "Role", "Given by"], grants.map(row), nothing)
}
