//! The tree of resources. Which branches are unfolded is part of the address.

use crate::prelude::*;

/// A page of one level of the tree, with the levels that are unfolded below it.
#[derive(Serialize, Deserialize)]
pub struct Tree {
    level: Page<Resource>,
    unfolded: Vec<(ObjectRef, Page<Resource>)>,
}

impl Tree {
    #[cfg(feature = "ssr")]
    pub(super) async fn load(at: &Address, filter: ResourceFilter) -> Result<Self, Problem> {
        const MOST_UNFOLDED: usize = 40;
        const BRANCH_LENGTH: u32 = 25;
        let (service, caller) = session()?;
        let organization = organization_of(at)?;
        let level = service.resources(&caller, organization, &filter, &listing(at)).await?;
        let open = at.parameters().filter(|(name, _)| *name == "open");
        let open: Vec<ObjectRef> = open.filter_map(|(_, id)| id.parse().ok()).collect();
        let mut unfolded = Vec::new();
        for parent in open.into_iter().rev().take(MOST_UNFOLDED) {
            let inside = ResourceFilter { parent: Some(parent.clone()), ..Default::default() };
            let children =
                service.resources(&caller, organization, &inside, &first(BRANCH_LENGTH)).await;
            unfolded.extend(if_visible(children)?.map(|children| (parent, children)));
        }
        Ok(Self { level, unfolded })
    }

    pub(super) fn view(&self, when_empty: AnyView) -> AnyView {
        if self.level.items.is_empty() {
            return no_matches().unwrap_or(when_empty);
        }
        let here = here().page();
        let nodes = self.level.items.iter().map(|resource| self.node(&here, resource, &[]));
        let tree = view! { <ul class="tree">{nodes.collect_view()}</ul> };
        views![tree, pager(&here, "cursor", self.level.next_cursor.clone())].into_any()
    }

    /// `above` ends the descent where imported data holds a loop of parents.
    fn node(&self, here: &Address, resource: &Resource, above: &[&ObjectRef]) -> AnyView {
        let Resource { id, name, .. } = resource;
        let entity = resource_entity(resource);
        let page = here.section("resources").join(id.as_str());
        let branch = self.unfolded.iter().find(|(parent, _)| parent == id && !above.contains(&id));
        let toggle = resource.has_children.then(|| {
            let (symbol, verb) = if branch.is_some() { ("down", "Fold") } else { ("right", "Unfold") };
            let to = here.toggled("open", id.as_str()).to_string();
            view! {
                <a id=format!("toggle-{id}") class="icon-button" href=to aria-label=format!("{verb} {name}")>
                    {icon(symbol)}
                </a>
            }
        });
        let children = branch.map(|(_, children)| {
            let above = [above, &[id]].concat();
            let nodes = children.items.iter().map(|child| self.node(here, child, &above)).collect_view();
            let rest = children.next_cursor.as_ref().map(|_| {
                view! { <li class="tree-rest">{link(&format!("See everything in {name}"), &page)}</li> }
            });
            view! { <ul>{nodes} {rest}</ul> }
        });
        let share = frame().can().manage.then(|| row_button("Share", name, &page.dialog("share")));
        view! {
            <li>
                <div class="node">
                    <span class="toggle">{toggle}</span>
                    {avatar(&entity)}
                    <span class="grow">{name_link(name, Some(page))}</span>
                    {muted(&resource.type_label)}
                    {share}
                </div>
                {children}
            </li>
        }
        .into_any()
    }
}

#[derive(Serialize, Deserialize)]
pub struct Resources {
    tree: Tree,
    types: Vec<Choice>,
}

#[server(prefix = "/console", endpoint = "resources", input = GetUrl)]
pub async fn load_resources(at: Address) -> Result<Resources, Failure> {
    let (service, caller) = session()?;
    let type_name = parameter(&at, "type");
    let top_level = type_name.is_none() && at.get("q").is_none();
    let tree =
        Tree::load(&at, ResourceFilter { top_level, type_name, ..Default::default() }).await?;
    let bindings = service.bindings(&caller).await?;
    let types = bindings.resource_types().map(super::resource_changes::type_choice).collect();
    Ok(Resources { tree, types })
}

impl Content for Resources {
    fn title(&self) -> String {
        "Resources".into()
    }

    fn view(self) -> AnyView {
        let new = frame()
            .can()
            .manage
            .then(|| primary_button("plus", "New resource", &here().dialog("new")));
        let heading = Heading::new("Resources").says("The things that people are given roles on.");
        let types = (self.types.len() > 1).then(|| filter("type", "Type", "Any type", self.types));
        let tree = results(|Self { tree, .. }| {
            let text = "Register one here, or let your application do it through the API.";
            tree.view(empty("folder", "No resources yet", text, None))
        });
        views![
            heading.action(new).view(),
            filters("Search resources", types.into_iter().collect()),
            tree
        ]
        .into_any()
    }
}
