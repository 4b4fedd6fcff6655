//! One search over people, groups and resources: as a dialog, and as support's page.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct Search(SearchResults);

#[server(prefix = "/console", endpoint = "search", input = GetUrl)]
pub async fn load_search(at: Address) -> Result<Search, Failure> {
    let (service, caller) = session()?;
    Ok(Search(service.search(&caller, at.organization(), sought(&at)).await?))
}

impl Content for Search {
    fn title(&self) -> String {
        format!("Search {}", frame().organization.as_ref().map_or("everywhere", |held| &held.name))
    }

    fn view(self) -> AnyView {
        let found = dialog_results(|Self(found)| match here().get("find") {
            Some(_) => matches(found).unwrap_or_else(|| suggestions(Vec::new())),
            None => no_rows("Type a name, an e-mail address or an id."),
        });
        views![picker("People, groups and resources"), found].into_any()
    }
}

fn matches(found: SearchResults) -> Option<AnyView> {
    let is_everywhere = here().organization().is_none();
    let kinds = [
        ("People", found.people),
        ("Groups", found.groups),
        ("Resources", found.resources),
        ("Organizations", found.organizations),
    ];
    let link = |mut entity: Entity| {
        let is_held = matches!(entity.kind, EntityKind::Group | EntityKind::Resource);
        if is_everywhere && is_held {
            let owner = entity.organization.as_deref().unwrap_or("unassigned");
            entity.detail = entity.detail.map(|kind| format!("{kind} · {owner}"));
        }
        let unassigned = || Address::parse("/unassigned").with("q", &entity.name);
        suggestion(entity_at(&entity, None), &link_to(&entity).unwrap_or_else(unassigned))
    };
    let kinds = kinds.into_iter().filter(|(_, entities)| !entities.is_empty());
    let sections: Vec<_> = kinds
        .map(|(title, entities)| {
            section(title, None, suggestions(entities.into_iter().map(link).collect()))
        })
        .collect();
    (!sections.is_empty()).then(|| sections.into_any())
}

#[derive(Serialize, Deserialize)]
pub struct Directory(SearchResults);

#[server(prefix = "/console", endpoint = "directory", input = GetUrl)]
pub async fn load_directory(at: Address) -> Result<Directory, Failure> {
    let (service, caller) = session()?;
    Ok(Directory(service.search(&caller, None, at.get("q").unwrap_or_default().trim()).await?))
}

impl Content for Directory {
    fn title(&self) -> String {
        "Find a person".into()
    }

    fn view(self) -> AnyView {
        let heading = Heading::new("Find a person")
            .says("In every organization. Each look is recorded in the audit log.");
        let found = results(|Self(found)| match no_matches() {
            Some(nothing) => matches(found).unwrap_or(nothing),
            None => {
                let text =
                    "Search by name, e-mail address or id to see all they can reach, and why.";
                empty("search", "Who needs help?", text, None)
            }
        });
        views![heading.view(), filters("Name, e-mail address or id", vec![]), found].into_any()
    }
}
