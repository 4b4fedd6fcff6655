//! The dialog that leads to an explanation.

use crate::prelude::*;

/// Picks whichever of a person and a resource the page below does not give.
#[derive(Serialize, Deserialize)]
pub struct Check {
    wants_resource: bool,
    found: Vec<(Entity, Address)>,
}

#[server(prefix = "/console", endpoint = "check-form", input = GetUrl)]
pub async fn load_check(at: Address) -> Result<Check, Failure> {
    let (service, caller) = session()?;
    let wants_resource = at.segment(0) == "people";
    let matches = match at.organization() {
        Some(organization) if wants_resource => {
            let page = service
                .resources(&caller, organization, &Default::default(), &finding(&at))
                .await?;
            page.items.iter().map(resource_entity).collect()
        }
        Some(organization) => {
            let page =
                service.members(&caller, organization, &Default::default(), &finding(&at)).await?;
            page.items.iter().map(|member| person_entity(&member.person)).collect()
        }
        None => {
            let found = service.search(&caller, None, sought(&at)).await?;
            if wants_resource { found.resources } else { found.people }
        }
    };
    let person_type = service.bindings(&caller).await?.person;
    let person = format!("{person_type}:{}", at.segment(1));
    let next = |entity: Entity| {
        let page = if wants_resource {
            why_page(&entity, &in_path(&person)?)
        } else if item(&at).is_empty() {
            at.section("people").join(&entity.id).dialog("check")
        } else {
            at.section("resources").join(item(&at)).join("why").join(entity.reference.as_str())
        };
        Ok((entity, page))
    };
    let found = matches.into_iter().map(next).collect::<Result<_, Problem>>()?;
    Ok(Check { wants_resource, found })
}

impl Content for Check {
    fn title(&self) -> String {
        if self.wants_resource { "Check access to what?" } else { "Check whose access?" }.into()
    }

    fn view(self) -> AnyView {
        let found = dialog_results(|Self { found, .. }| {
            suggestions(
                found.iter().map(|(it, page)| suggestion(entity_at(it, None), page)).collect(),
            )
        });
        views![picker(if self.wants_resource { "Find a resource" } else { "Find a person" }), found]
            .into_any()
    }
}
