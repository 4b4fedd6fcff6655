//! A resource's people by permission, with groups expanded.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct MatrixPage {
    matrix: Matrix,
    export: Address,
}

#[server(prefix = "/console", endpoint = "matrix", input = GetUrl)]
pub async fn load_matrix(at: Address) -> Result<MatrixPage, Failure> {
    let (service, caller) = session()?;
    let [guests, inherited, expiring] =
        ["guests", "inherited", "expiring"].map(|kind| at.has("only", kind));
    let filter = MatrixFilter {
        permission: parameter(&at, "permission"),
        guests,
        inherited,
        expiring,
        as_of: as_of(&at)?,
    };
    let organization = organization_of(&at)?;
    let matrix = service
        .matrix(&caller, organization, &in_path(at.segment(1))?, &filter, &listing(&at))
        .await?;
    let export = export_address(
        &["organizations", organization, "resources", at.segment(1), "people"],
        &filter,
        &at,
    );
    Ok(MatrixPage { matrix, export })
}

impl Content for MatrixPage {
    fn title(&self) -> String {
        format!("Who has access to {}", self.matrix.resource.name)
    }

    fn view(self) -> AnyView {
        let Matrix { resource, permissions, .. } = &self.matrix;
        let heading = Heading::new(&self.title())
            .under(&resource.name, here().section("resources").join(&resource.id))
            .says("Everyone, with groups expanded. Open a cell to see why.");
        let kinds = [("guests", "Guests"), ("inherited", "Inherited"), ("expiring", "Expiring")];
        let selects = vec![
            filter(
                "permission",
                "Permission",
                "Any permission",
                permissions.iter().map(|it| Choice::new(&it.name, &it.label)).collect(),
            ),
            filter(
                "only",
                "Kind of access",
                "Any access",
                kinds.map(|(value, label)| Choice::new(value, label)).into(),
            ),
            as_of_field(),
        ];
        views![heading.view(), filters("Search people", selects), results(Self::list)].into_any()
    }
}

impl MatrixPage {
    fn list(self) -> AnyView {
        let Matrix { resource, permissions, everyone, links, total, outsiders, rows } = self.matrix;
        let row = |row: &MatrixRow| {
            let guest = (row.role == Some(OrganizationRole::Guest))
                .then(|| role_badge(OrganizationRole::Guest));
            let why = at_same_time(&why_page(&resource, &row.person.reference));
            let cells = permissions
                .iter()
                .map(|permission| view! { <td>{cell(row, permission, &why)}</td> });
            view! { <tr><th scope="row"><div>{entity(&row.person)} {guest}</div></th> {cells.collect_view()}</tr> }
        };
        let table = match rows.items.as_slice() {
            [] => no_matches().unwrap_or_else(|| empty("lock", "Nobody has access by name", "Roles are given in the share dialog.", None)),
            all => view! {
                <div class="matrix" tabindex="0" role="region" aria-label="People by permission">
                    <table>
                        <thead><tr><th scope="col">"Person"</th> {permissions.iter().map(|it| view! { <th scope="col">{it.label.clone()}</th> }).collect_view()}</tr></thead>
                        <tbody>{all.iter().map(row).collect_view()}</tbody>
                    </table>
                </div>
            }
            .into_any(),
        };
        let outsiders = (outsiders > 0).then(|| {
            callout(
                Tone::Neutral,
                format!(
                    "{} access through another organization.",
                    count(outsiders, "more person has", "more people have")
                )
                .into_any(),
            )
        });
        let notes = stack(views![
            everyone.iter().map(public).collect_view(),
            outsiders,
            total_line(&count(total, "person", "people"), &self.export)
        ]);
        let pager = pager(&here().page(), "cursor", rows.next_cursor);
        views![as_of_banner(), notes, table, pager, super::links::covering(&links)].into_any()
    }
}

fn public(
    PublicPermission { permission, is_conditional, except_count, except }: &PublicPermission,
) -> AnyView {
    let mut names: Vec<_> = except.iter().map(|person| person.name.clone()).collect();
    let more = except_count - names.len() as u64;
    names.extend((more > 0).then(|| format!("{} more", number(more))));
    let except =
        if names.is_empty() { String::new() } else { format!(" except {}", listed(&names)) };
    let condition = if *is_conditional { ", if a condition holds" } else { "" };
    callout(Tone::Warning, format!("{}: everyone{except}{condition}.", permission.label).into_any())
}

fn cell(row: &MatrixRow, permission: &Labelled, why: &Address) -> AnyView {
    let held = row.permissions.iter().find(|held| held.name == permission.name);
    let (class, symbol, word) = match held {
        Some(held) if held.is_inherited => ("inherited", "check", "Inherited"),
        Some(_) => ("direct", "check", "Direct"),
        None if row.conditional.contains(permission) => ("conditional", "help", "Conditional"),
        None => ("denied", "x", "No"),
    };
    let is_expiring = held.is_some_and(|held| held.is_expiring);
    let label = format!(
        "{word}{}: {} for {}",
        if is_expiring { ", expiring" } else { "" },
        permission.label,
        row.person.name
    );
    view! {
        <a class=class href=why.to_string() aria-label=label>{icon(symbol)} <span>{word}</span> {is_expiring.then(|| icon("clock"))}</a>
    }
    .into_any()
}
