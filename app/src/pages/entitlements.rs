//! What a group carries, and which group gives a person what.

use std::collections::BTreeMap;

use crate::prelude::*;

/// Each entitlement as its kind and its name.
fn each(all: &Entitlements) -> Vec<(String, String)> {
    let listed = all.allow_lists.iter().flat_map(|(list, names)| {
        names.iter().map(move |it| (format!("Allowed: {list}"), it.clone()))
    });
    let tags = all.acl_tags.iter().map(|tag| ("ACL tag".to_owned(), tag.clone()));
    let labels = all.labels.iter().map(|label| ("Label".to_owned(), label.clone()));
    listed
        .chain(tags)
        .chain(labels)
        .chain(all.clearance.map(|level| ("Clearance".to_owned(), level.to_string())))
        .collect()
}

fn nothing(text: &str, action: Option<AnyView>) -> AnyView {
    empty("sliders", "No entitlements", text, action)
}

pub(super) fn of_group(all: &Entitlements) -> AnyView {
    let edit = frame()
        .can()
        .manage
        .then(|| button("pencil", "Edit entitlements", &here().dialog("entitlements")));
    let lines: Vec<_> =
        each(all).into_iter().map(|(kind, name)| views![code(&name), muted(&kind)]).collect();
    if lines.is_empty() {
        return nothing(
            "Allow-lists, tags, labels and a clearance tell a search system what this group may find.",
            edit,
        );
    }
    stack(views![table(&["Entitlement", "Kind"], lines), view! { <div>{edit}</div> }])
}

pub(super) fn of_person(context: &AccessContext) -> AnyView {
    let mut givers: BTreeMap<_, Vec<AnyView>> = BTreeMap::new();
    for EntitlingGroup { group, entitlements } in &context.groups {
        for held in each(entitlements) {
            givers.entry(held).or_default().push(name_link(&group.name, link_to(group)));
        }
    }
    let row = |held: (String, String)| {
        views![code(&held.1), muted(&held.0), badges(givers.remove(&held).unwrap_or_default())]
    };
    let lines: Vec<_> = each(&context.entitlements).into_iter().map(row).collect();
    let warnings = context.warnings.iter().map(|text| callout(Tone::Warning, prose(text)));
    let fallback = context.is_anonymous.then(|| {
        callout(
            Tone::Neutral,
            prose("They are in no group, so they get what the `anonymous` group has."),
        )
    });
    let list = match lines.is_empty() {
        true => nothing("Give them to a group on its page.", None),
        false => table(&["Entitlement", "Kind", "Given by"], lines),
    };
    stack(warnings.chain(fallback).chain([list]).collect())
}

#[derive(Serialize, Deserialize)]
pub struct EntitlementsForm {
    held: Entitlements,
    /// Every label, if the settings list them.
    universe: Vec<String>,
}

#[server(prefix = "/console", endpoint = "entitlements-form", input = GetUrl)]
pub async fn load_entitlements(at: Address) -> Result<EntitlementsForm, Failure> {
    let (service, caller) = session()?;
    let held = service.group_entitlements(&caller, organization_of(&at)?, at.segment(1)).await?;
    Ok(EntitlementsForm {
        held,
        universe: service.entitlement_settings().labels.iter().cloned().collect(),
    })
}

/// A name may hold a comma or a colon, so each has a line of its own.
#[server(prefix = "/console", endpoint = "set-entitlements")]
pub async fn set_entitlements(
    organization: String,
    group: String,
    #[server(default)] allow_lists: String,
    #[server(default)] acl_tags: String,
    #[server(default)] labels: String,
    #[server(default)] clearance: String,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let names = |text: &str| text.lines().filter_map(given).collect();
    let clearance = given(&clearance).map(|level| level.parse()).transpose();
    let mut new = Entitlements {
        allow_lists: BTreeMap::new(),
        acl_tags: names(&acl_tags),
        labels: names(&labels),
        clearance: clearance.map_err(|_| {
            Problem::invalid("clearance", "Enter a whole number from 0, or nothing.")
        })?,
    };
    for line in allow_lists.lines().filter_map(given) {
        let unread =
            || Problem::invalid("allow_lists", format!("Write {} as `list: name`.", quoted(&line)));
        let (list, name) = line.split_once(':').ok_or_else(unread)?;
        new.allow_lists.entry(list.trim().into()).or_default().insert(name.trim().into());
    }
    service.set_group_entitlements(&caller, &organization, &group, new).await?;
    Ok(Done::saying("The entitlements were saved."))
}

impl Content for EntitlementsForm {
    fn title(&self) -> String {
        "Entitlements".into()
    }

    fn view(self) -> AnyView {
        let Entitlements { allow_lists, acl_tags, labels, clearance } = self.held;
        let form = Form::new::<SetEntitlements>().with("group", here().segment(1));
        let lines = |name, label, all: Vec<String>| form.field(name, label).value(&all.join("\n"));
        let listed = allow_lists
            .iter()
            .flat_map(|(list, names)| names.iter().map(move |name| format!("{list}: {name}")));
        let choices = if self.universe.is_empty() {
            String::new()
        } else {
            format!(", from {}", self.universe.join(", "))
        };
        let fields = vec![
            lines("allow_lists", "Allow-lists", listed.collect())
                .placeholder("pipelines: support-search")
                .hint("One on each line, as list: name. Names match exactly.")
                .focused()
                .few_lines(),
            lines("acl_tags", "ACL tags", Vec::from_iter(acl_tags))
                .hint("One on each line.")
                .few_lines(),
            lines("labels", "Labels", Vec::from_iter(labels))
                .hint(&format!("One on each line{choices}."))
                .few_lines(),
            lines("clearance", "Clearance", Vec::from_iter(clearance.map(|it| it.to_string())))
                .hint("The highest level of document that it may see.")
                .text(),
        ];
        form.dialog(fields, "Save")
    }
}
