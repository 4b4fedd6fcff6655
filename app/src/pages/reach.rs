//! Everything that a person or group can reach, and the visitor's own page of it.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Reachable {
    subject: SubjectRef,
    reach: Reach,
    types: Vec<Choice>,
    permissions: Vec<Choice>,
    /// Their organizations, when the list spans several.
    organizations: Vec<Choice>,
    export: Address,
}

#[cfg(feature = "ssr")]
pub(super) enum Whose<'a> {
    Person(&'a Person),
    Group(&'a Group),
}

impl Reachable {
    #[cfg(feature = "ssr")]
    pub(super) async fn load(
        at: &Address,
        whose: Whose<'_>,
        among: &[Affiliation],
    ) -> Result<Self, Problem> {
        let (service, caller) = session()?;
        let filter = ReachFilter {
            organization: at.organization().or(at.get("organization")).map(str::to_owned),
            type_name: parameter(at, "type"),
            permission: parameter(at, "permission"),
            inherited: at.has("only", "inherited"),
            expiring: at.has("only", "expiring"),
            as_of: as_of(at)?,
        };
        let (subject, reach, collection) = match whose {
            Whose::Person(Person { id, subject, .. }) => (
                subject,
                service.reach(&caller, id, &filter, &listing(at)).await?,
                vec!["people", id, "resources"],
            ),
            Whose::Group(Group { id, subject, .. }) => {
                let organization = organization_of(at)?;
                let reach =
                    service.group_reach(&caller, organization, id, &filter, &listing(at)).await?;
                (subject, reach, vec!["organizations", organization, "groups", id, "resources"])
            }
        };
        // A group's address names its organization already.
        let filter = ReachFilter {
            organization: filter.organization.filter(|_| matches!(whose, Whose::Person(_))),
            ..filter
        };
        let bindings = service.bindings(&caller).await?;
        let mut permissions: Vec<Choice> = Vec::new();
        for permission in bindings.resource_types().flat_map(|binding| &binding.permissions) {
            if permissions.iter().all(|known| known.value != permission.name) {
                permissions.push(Choice::new(&permission.name, &permission.label));
            }
        }
        let organization =
            |held: &Affiliation| Choice::new(&held.organization, &held.organization_name);
        Ok(Self {
            subject: subject.clone(),
            export: export_address(&collection, &filter, at),
            reach,
            types: bindings.resource_types().map(super::resource_changes::type_choice).collect(),
            permissions,
            organizations: among.iter().map(organization).collect(),
        })
    }

    pub(super) fn filters(self) -> AnyView {
        let selects = [
            ("organization", "Organization", "Any organization", self.organizations),
            ("type", "Type", "Any type", self.types),
            ("permission", "Permission", "Any permission", self.permissions),
            (
                "only",
                "Kind of access",
                "Any access",
                vec![Choice::new("inherited", "Inherited"), Choice::new("expiring", "Expiring")],
            ),
        ];
        let useful = selects.into_iter().filter(|(.., options)| options.len() > 1);
        let selects = useful.map(|(name, label, any, options)| filter(name, label, any, options));
        filters("Search resources", selects.chain([as_of_field()]).collect())
    }

    pub(super) fn list(self) -> AnyView {
        let row = |ReachableResource { mut resource, parent, permissions, conditional }| {
            let owner = self
                .organizations
                .iter()
                .find(|it| resource.organization.as_ref() == Some(&it.value));
            let place = [parent.map(|parent| parent.name), owner.map(|owner| owner.label.clone())];
            let place = place.into_iter().flatten().collect::<Vec<_>>().join(", ");
            if !place.is_empty() {
                resource.detail = resource.detail.map(|kind| format!("{kind} in {place}"));
            }
            let held = permissions.iter().map(|held| match held {
                HeldPermission { is_expiring: true, label, .. } => {
                    badge(Tone::Warning, &format!("{label} (expires)"))
                }
                HeldPermission { is_inherited: true, label, .. } => badge(Tone::Neutral, label),
                HeldPermission { label, .. } => badge(Tone::Accent, &format!("{label} (direct)")),
            });
            let maybe = conditional
                .iter()
                .map(|it| badge(Tone::Warning, &format!("{} (conditional)", it.label)));
            let why = row_button(
                "Why?",
                &resource.name,
                &at_same_time(&why_page(&resource, &self.subject)),
            );
            vec![entity(&resource), badges(held.chain(maybe).collect()), why]
        };
        let text = "Access comes from a role on a resource, from a group, or from a role in the organization.";
        let nothing = empty("lock", "No access to anything yet", text, None);
        let total = self
            .reach
            .total
            .map_or("Many resources".into(), |all| count(all, "resource", "resources"));
        let total = (self.reach.total != Some(0)).then(|| total_line(&total, &self.export));
        let list =
            paged_table(&["Resource", "Permissions", ""], self.reach.resources.map(row), nothing);
        views![as_of_banner(), total, list].into_any()
    }
}

#[derive(Serialize, Deserialize)]
pub struct OwnAccess(Reachable);

#[server(prefix = "/console", endpoint = "own-access", input = GetUrl)]
pub async fn load_own_access(at: Address) -> Result<OwnAccess, Failure> {
    let (service, caller) = session()?;
    service.organization(&caller, organization_of(&at)?).await?;
    let me = service.me(&caller).await?;
    Ok(OwnAccess(Reachable::load(&at, Whose::Person(&me.person), &[]).await?))
}

impl Content for OwnAccess {
    fn title(&self) -> String {
        "My access".into()
    }

    fn view(self) -> AnyView {
        let frame = frame();
        let heading = Heading::new("My access")
            .detail(frame.organization.as_ref().and_then(|held| held.role).map(role_badge))
            .says(&format!("What you can reach in {}, and why.", frame.organization_name()));
        views![heading.view(), self.0.filters(), results(|Self(reachable)| reachable.list())]
            .into_any()
    }
}
