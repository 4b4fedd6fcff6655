//! Overriding the inferred bindings. What a form leaves as it was stays inferred.

use std::collections::BTreeMap;

use crate::prelude::*;

/// Fields that a form sends as `name[key]`.
type Keyed = BTreeMap<String, String>;

/// The present model, for a form that overrides its bindings.
#[derive(Serialize, Deserialize)]
struct Basis {
    version: u64,
    types: Vec<TypeOutline>,
    bindings: Bindings,
}

#[cfg(feature = "ssr")]
impl Basis {
    async fn load() -> Result<Self, Problem> {
        let (_, ModelDocument { version, types, bindings, .. }) = super::Present::load().await?;
        Ok(Self { version, types, bindings })
    }
}

#[cfg(feature = "ssr")]
async fn save(
    version: u64,
    change: impl FnOnce(&mut BindingOverrides, &Bindings),
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let ModelDocument { source, bindings, mut overrides, .. } =
        service.model(&caller, None).await?;
    change(&mut overrides, &bindings);
    overrides.types.retain(|_, of_type| *of_type != TypeOverrides::default());
    let (overrides, expected_version) = (Some(overrides), Some(version));
    let update = ModelUpdate { source, overrides, expected_version, ..Default::default() };
    service.update_model(&caller, update).await?;
    Ok(Done::saying("The bindings were saved."))
}

#[cfg(feature = "ssr")]
fn set_if_changed<T: PartialEq>(slot: &mut Option<T>, in_force: T, wanted: T) {
    if in_force != wanted {
        *slot = Some(wanted);
    }
}

/// The ticked names, with those that were ticked before first and in their old order.
#[cfg(feature = "ssr")]
fn in_order(ticked: Keyed, before: &[String]) -> Vec<String> {
    let mut names: Vec<_> = ticked.into_values().collect();
    names.sort_by_key(|name| before.iter().position(|it| it == name).unwrap_or(usize::MAX));
    names
}

fn with_none(label: &str, choices: &[Choice]) -> Vec<Choice> {
    [Choice::new("", label)].into_iter().chain(choices.iter().cloned()).collect()
}

fn finish(form: Form, version: u64, fields: Vec<AnyView>) -> AnyView {
    // Save comes first in the form, so that Enter does not reset.
    let reset = view! { <button class="button quiet reset" name="reset" value="yes">"Reset to inferred"</button> };
    let buttons = views![form.button("button primary", "Save"), reset].into_any();
    form.with("version", &version.to_string()).dialog_with(fields, None, buttons)
}

fn organization_types(bindings: &Bindings) -> Vec<String> {
    bindings.organizations.iter().map(|kind| kind.type_name.clone()).collect()
}

fn group_type(bindings: &Bindings) -> String {
    bindings.group.as_ref().map(|group| group.type_name.clone()).unwrap_or_default()
}

#[derive(Serialize, Deserialize)]
pub struct KindsForm(Basis);

#[server(prefix = "/console", endpoint = "model-kinds-form", input = GetUrl)]
pub async fn load_kinds_form() -> Result<KindsForm, Failure> {
    Ok(KindsForm(Basis::load().await?))
}

#[server(prefix = "/console", endpoint = "override-kinds")]
pub async fn override_kinds(
    version: u64,
    person: String,
    #[server(default)] organizations: Keyed,
    group: String,
    reset: Option<String>,
) -> Result<Done, Failure> {
    save(version, |overrides, bindings| {
        if reset.is_some() {
            (overrides.person, overrides.organizations, overrides.group) = (None, None, None);
            return;
        }
        let before = organization_types(bindings);
        let wanted = in_order(organizations, &before);
        set_if_changed(&mut overrides.organizations, before, wanted);
        set_if_changed(&mut overrides.person, bindings.person.clone(), person);
        set_if_changed(&mut overrides.group, group_type(bindings), group);
    })
    .await
}

impl Content for KindsForm {
    fn title(&self) -> String {
        "Override kinds".into()
    }

    fn view(self) -> AnyView {
        let (form, Basis { version, types, bindings }) = (Form::new::<OverrideKinds>(), self.0);
        let types: Vec<_> = types.iter().map(|it| Choice::new(&it.name, &it.name)).collect();
        let mut people = types.clone();
        if bindings.of_type(&bindings.person).is_none() {
            people.push(Choice::new(&bindings.person, &bindings.person));
        }
        let fields = vec![
            form.field("person", "People").value(&bindings.person).select(people),
            form.field("group", "Groups")
                .value(&group_type(&bindings))
                .select(with_none("None", &types)),
            form.field("organizations", "Organizations")
                .checkboxes(types, &organization_types(&bindings)),
        ];
        finish(form, version, fields)
    }
}

#[derive(Serialize, Deserialize)]
pub struct TypeForm(Basis);

#[server(prefix = "/console", endpoint = "model-type-form", input = GetUrl)]
pub async fn load_type_form() -> Result<TypeForm, Failure> {
    Ok(TypeForm(Basis::load().await?))
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TypeFields {
    label: String,
    share_permission: String,
    member_relation: String,
    parents: Keyed,
    membership: Keyed,
    labels: Keyed,
}

fn parent_relations(binding: &TypeBinding) -> Vec<String> {
    binding.parents.iter().map(|link| link.relation.clone()).collect()
}

#[server(prefix = "/console", endpoint = "override-type")]
pub async fn override_type(
    version: u64,
    name: String,
    to: TypeFields,
    reset: Option<String>,
) -> Result<Done, Failure> {
    save(version, |overrides, bindings| match bindings.of_type(&name).filter(|_| reset.is_none()) {
        Some(binding) => {
            to.apply(overrides.types.entry(name.clone()).or_default(), bindings, binding)
        }
        None => _ = overrides.types.remove(&name),
    })
    .await
}

#[cfg(feature = "ssr")]
impl TypeFields {
    fn apply(self, overrides: &mut TypeOverrides, bindings: &Bindings, binding: &TypeBinding) {
        match given(&self.label) {
            Some(label) => set_if_changed(&mut overrides.label, binding.label.clone(), label),
            None => overrides.label = None,
        }
        let sharing = binding.share_permission.clone().unwrap_or_default();
        set_if_changed(&mut overrides.share_permission, sharing, self.share_permission);
        let before = parent_relations(binding);
        let wanted = in_order(self.parents, &before);
        set_if_changed(&mut overrides.parents, before, wanted);
        if let Some(group) = bindings.group.as_ref().filter(|it| it.type_name == binding.name) {
            set_if_changed(
                &mut overrides.member_relation,
                group.member_relation.clone(),
                self.member_relation,
            );
        }
        if let Some(organization) = bindings.organization(&binding.name) {
            let before = organization.membership.iter().map(|it| (it.role, it.relation.clone()));
            let wanted = self.membership.iter();
            let wanted =
                wanted.filter_map(|(role, it)| OrganizationRole::parse(role).zip(given(it)));
            set_if_changed(&mut overrides.membership, before.collect(), wanted.collect());
        }
        for (name, label) in self.labels {
            match given(&label) {
                Some(label) if label == binding.labelled(&name).label => {}
                Some(label) => _ = overrides.labels.insert(name, label),
                None => _ = overrides.labels.remove(&name),
            }
        }
    }
}

impl Content for TypeForm {
    fn title(&self) -> String {
        format!("Override {}", here().get("item").unwrap_or_default())
    }

    fn view(self) -> AnyView {
        let (here, Basis { version, types, bindings }) = (here(), self.0);
        let name = here.get("item").unwrap_or_default();
        let outline = types.iter().find(|outline| outline.name == name);
        let Some((binding, outline)) = bindings.of_type(name).zip(outline) else {
            return paragraph("The model has no such type.");
        };
        let choices = |keep: fn(&RelationOutline) -> bool| -> Vec<_> {
            let kept = outline.relations.iter().filter(|relation| keep(relation));
            kept.map(|it| Choice::new(&it.name, &it.name).described(&it.subjects.join(" | ")))
                .collect()
        };
        let stored = choices(|relation| !relation.subjects.is_empty());
        let form = Form::new::<OverrideType>().with("name", name);
        let sharing = form.field("to[share_permission]", "Permission to share");
        let sharing = sharing.value(binding.share_permission.as_deref().unwrap_or_default());
        let mut fields = vec![
            form.field("to[label]", "Label").value(&binding.label).focused().text(),
            sharing.select(with_none("None: admins only", &choices(|_| true))),
        ];
        if let Some(group) = bindings.group.as_ref().filter(|group| group.type_name == name) {
            let field = form.field("to[member_relation]", "Relation of members");
            fields.push(field.value(&group.member_relation).select(stored.clone()));
        }
        if let Some(organization) = bindings.organization(name) {
            fields.push(columns(
                OrganizationRole::ASSIGNABLE
                    .map(|role| {
                        let held = organization.membership.iter().find(|held| held.role == role);
                        let label = format!("Relation of {}s", role.as_str());
                        let field =
                            form.field(&format!("to[membership][{}]", role.as_str()), &label);
                        field
                            .value(held.map_or("", |held| &held.relation))
                            .select(with_none("None", &stored))
                    })
                    .into(),
            ));
        }
        if !stored.is_empty() {
            let field = form.field("to[parents]", "Relations that link to a parent");
            fields.push(field.checkboxes(stored, &parent_relations(binding)));
        }
        let labelled = outline.relations.iter().map(|relation| &relation.name);
        let labelled =
            labelled.filter(|it| binding.role(it).is_some() || binding.permission(it).is_some());
        let label = |name: &String| {
            let field = form.field(&format!("to[labels][{name}]"), &format!("Label of {name}"));
            field.value(&binding.labelled(name).label).text()
        };
        fields.push(columns(labelled.map(label).collect()));
        finish(form, version, fields)
    }
}
