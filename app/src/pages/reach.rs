//! Everything that a person can reach, and the visitor's own page of it.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Reachable {
    subject: SubjectRef,
    reach: Reach,
    types: Vec<Choice>,
    permissions: Vec<Choice>,
    /// Their organizations, when the list spans several.
    organizations: Vec<Choice>,
}

impl Reachable {
    #[cfg(feature = "ssr")]
    pub(super) async fn load(
        at: &Address,
        person: &Person,
        among: &[Affiliation],
    ) -> Result<Self, Problem> {
        let (service, caller) = session()?;
        let filter = ReachFilter {
            organization: at.organization().or(at.get("organization")).map(str::to_owned),
            type_name: parameter(at, "type"),
            permission: parameter(at, "permission"),
        };
        let reach = service.reach(&caller, &person.id, &filter, &listing(at)).await?;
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
            subject: person.subject.clone(),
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
        ];
        let useful = selects.into_iter().filter(|(.., options)| options.len() > 1);
        let selects = useful.map(|(name, label, any, options)| filter(name, label, any, options));
        filters("Search resources", selects.collect())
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
            let held = permissions.iter().map(|held| badge(Tone::Neutral, &held.label));
            let maybe = conditional
                .iter()
                .map(|it| badge(Tone::Warning, &format!("{} (conditional)", it.label)));
            let why = row_button("Why?", &resource.name, &why_page(&resource, &self.subject));
            vec![entity(&resource), badges(held.chain(maybe).collect()), why]
        };
        let text = "Access comes from a role on a resource, from a group, or from a role in the organization.";
        let nothing = empty("lock", "No access to anything yet", text, None);
        let total = count(self.reach.total, "resource", "resources");
        let total =
            (self.reach.total > 0).then(|| view! { <p class="total" role="status">{total}</p> });
        let list =
            paged_table(&["Resource", "Permissions", ""], self.reach.resources.map(row), nothing);
        views![total, list].into_any()
    }
}

#[derive(Serialize, Deserialize)]
pub struct OwnAccess(Reachable);

#[server(prefix = "/console", endpoint = "own-access", input = GetUrl)]
pub async fn load_own_access(at: Address) -> Result<OwnAccess, Failure> {
    let (service, caller) = session()?;
    service.organization(&caller, organization_of(&at)?).await?;
    let me = service.me(&caller).await?;
    Ok(OwnAccess(Reachable::load(&at, &me.person, &[]).await?))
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
