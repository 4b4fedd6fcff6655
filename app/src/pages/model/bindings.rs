//! What the console takes the model to mean.

use super::Present;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct BindingsPage {
    present: Present,
    bindings: Bindings,
    are_kinds_overridden: bool,
    overridden_types: Vec<String>,
}

#[server(prefix = "/console", endpoint = "model-bindings", input = GetUrl)]
pub async fn load_bindings() -> Result<BindingsPage, Failure> {
    let (present, ModelDocument { bindings, overrides, .. }) = Present::load().await?;
    let BindingOverrides { person, organizations, group, types } = overrides;
    let are_kinds_overridden = person.is_some() || organizations.is_some() || group.is_some();
    Ok(BindingsPage {
        present,
        bindings,
        are_kinds_overridden,
        overridden_types: types.into_keys().collect(),
    })
}

impl Content for BindingsPage {
    fn title(&self) -> String {
        "Model bindings".into()
    }

    fn view(self) -> AnyView {
        let (here, bindings) = (here(), &self.bindings);
        let kinds = vec![
            ("People", code(&bindings.person)),
            (
                "Organizations",
                or_none(bindings.organizations.iter().map(|it| code(&it.type_name)).collect()),
            ),
            ("Groups", or_none(bindings.group.iter().map(|it| code(&it.type_name)).collect())),
        ];
        let about = paragraph(
            "Bindings tell the console what the model means. They are inferred from its shape and \
             its names, and each can be overridden.",
        );
        let mut cards = vec![
            about,
            card("Kinds", None, self.are_kinds_overridden, &here.dialog("bind"), kinds),
        ];
        cards.extend(bindings.types.iter().map(|binding| {
            let is_overridden = self.overridden_types.contains(&binding.name);
            let dialog = here.dialog_for("bind-type", &binding.name);
            card(
                &binding.label,
                Some(code(&binding.name)),
                is_overridden,
                &dialog,
                facts(bindings, binding),
            )
        }));
        self.present.above(stack(cards))
    }
}

fn card(
    title: &str,
    id: Option<AnyView>,
    is_overridden: bool,
    dialog: &Address,
    facts: Vec<(&'static str, AnyView)>,
) -> AnyView {
    let change = frame().is_operator().then(|| row_button("Override", title, dialog));
    view! {
        <section class="panel" aria-label=title.to_owned()>
            <header>
                <h2>{title.to_owned()}</h2> {id}
                <span class="grow">{is_overridden.then(|| badge(Tone::Accent, "Overridden"))}</span>
                {change}
            </header>
            {(!facts.is_empty()).then(|| definitions(facts))}
        </section>
    }
    .into_any()
}

fn or_none(items: Vec<AnyView>) -> AnyView {
    if items.is_empty() { muted("None") } else { badges(items) }
}

fn facts(bindings: &Bindings, binding: &TypeBinding) -> Vec<(&'static str, AnyView)> {
    let named = |tone: Tone, label: &str, name: &str| {
        view! { <span class=tone.class("badge") title=name.to_owned()>{label.to_owned()}</span> }
            .into_any()
    };
    let roles = |is_block, tone| {
        let roles = binding.roles.iter().filter(|role| role.is_block == is_block);
        roles.map(|role| named(tone, &role.label, &role.name)).collect::<Vec<_>>()
    };
    let membership = bindings.organization(&binding.name).into_iter().flat_map(|it| &it.membership);
    let group = bindings.group.iter().filter(|group| group.type_name == binding.name);
    let parent =
        |link: &ParentBinding| code(&format!("{}: {}", link.relation, link.types.join(" | ")));
    let is_resource = bindings.resource_types().any(|it| it.name == binding.name);
    let sharing = match &binding.share_permission {
        _ if !is_resource => Vec::new(),
        Some(permission) => views![views!["Admins, and whoever has ", code(permission)]],
        None => views!["Admins only"],
    };
    let facts: [(_, Vec<_>); 7] = [
        (
            "Membership",
            membership.map(|it| code(&format!("{} → {}", it.role.label(), it.relation))).collect(),
        ),
        ("Members", group.map(|group| code(&group.member_relation)).collect()),
        ("Roles", roles(false, Tone::Accent)),
        ("Blocks", roles(true, Tone::Danger)),
        (
            "Permissions",
            binding
                .permissions
                .iter()
                .map(|it| named(Tone::Neutral, &it.label, &it.name))
                .collect(),
        ),
        ("Inside", binding.parents.iter().map(parent).collect()),
        ("Shared by", sharing),
    ];
    facts
        .into_iter()
        .filter(|(_, items)| !items.is_empty())
        .map(|(term, items)| (term, badges(items)))
        .collect()
}
