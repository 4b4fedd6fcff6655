//! Two people side by side: what differs, and what may be the cause.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct ComparisonPage(Comparison);

#[server(prefix = "/console", endpoint = "comparison", input = GetUrl)]
pub async fn load_comparison(at: Address) -> Result<ComparisonPage, Failure> {
    let (service, caller) = session()?;
    let who = ComparisonQuery {
        first: at.segment(1).into(),
        second: at.segment(3).into(),
        as_of: as_of(&at)?,
    };
    Ok(ComparisonPage(service.compare(&caller, organization_of(&at)?, &who, &listing(&at)).await?))
}

impl Content for ComparisonPage {
    fn title(&self) -> String {
        format!("{} and {}", self.0.first.person.name, self.0.second.person.name)
    }

    fn view(self) -> AnyView {
        let heading = Heading::new(&self.title())
            .under("People", here().section("people"))
            .says("Where their permissions differ. Open one to see why.");
        let sides = view! { <div class="sides">{[&self.0.first, &self.0.second].map(side)}</div> };
        views![
            heading.view(),
            sides,
            filters("Search resources", vec![as_of_field()]),
            results(list)
        ]
        .into_any()
    }
}

fn side(Compared { person, role, own_groups }: &Compared) -> AnyView {
    let groups = match own_groups.as_slice() {
        [] => muted("In no group that the other is not in."),
        all => views![
            muted("Only they are in"),
            all.iter().map(|group| name_link(&group.name, link_to(group))).collect_view()
        ]
        .into_any(),
    };
    view! { <div><header>{entity(person)} {role_badge(*role)}</header> <p>{groups}</p></div> }
        .into_any()
}

fn list(
    ComparisonPage(Comparison { first, second, total, differences }): ComparisonPage,
) -> AnyView {
    let row = |AccessDifference { resource, only_first, only_second }| {
        let cell = |person: &Entity, own: &[Labelled]| {
            let text = if own.is_empty() {
                format!("Why not {}?", person.name)
            } else {
                format!("Only {}: {}", person.name, permission_list(own))
            };
            let why = at_same_time(&why_page(&resource, &person.reference));
            if own.is_empty() { quiet_button("", &text, &why) } else { link(&text, &why) }
        };
        vec![
            entity(&resource),
            cell(&first.person, &only_first),
            cell(&second.person, &only_second),
        ]
    };
    let same =
        empty("check", "No difference", "They have the same permissions on everything here.", None);
    let total = (total > 0).then(|| view! { <p class="total" role="status">{count(total, "resource differs", "resources differ")}</p> });
    views![
        as_of_banner(),
        total,
        paged_table(&["Resource", "First", "Second"], differences.map(row), same)
    ]
    .into_any()
}

/// Picks the second person.
#[derive(Serialize, Deserialize)]
pub struct Counterpart(Vec<Entity>);

#[server(prefix = "/console", endpoint = "comparison-form", input = GetUrl)]
pub async fn load_counterpart(at: Address) -> Result<Counterpart, Failure> {
    let (service, caller) = session()?;
    let found = service
        .members(&caller, organization_of(&at)?, &Default::default(), &finding(&at))
        .await?
        .items;
    Ok(Counterpart(
        found
            .iter()
            .filter(|it| it.person.id != item(&at))
            .map(|it| person_entity(&it.person))
            .collect(),
    ))
}

impl Content for Counterpart {
    fn title(&self) -> String {
        "Compare with whom?".into()
    }

    fn view(self) -> AnyView {
        let found = dialog_results(|Self(found)| {
            let here = here();
            let first = here
                .section("people")
                .join(here.get("item").unwrap_or(here.segment(1)))
                .join("compare");
            let resource = if here.segment(0) == "resources" { here.segment(1) } else { "" };
            suggestions(
                found
                    .iter()
                    .map(|it| {
                        suggestion(entity_at(it, None), &first.join(&it.id).with("q", resource))
                    })
                    .collect(),
            )
        });
        views![picker("Find a person"), found].into_any()
    }
}
