//! The model's versions, and what each changed.

use super::Present;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct History {
    present: Present,
    versions: Page<ModelVersion>,
    shown: u64,
    source_changes: Vec<Vec<Line>>,
    binding_changes: Vec<Vec<Line>>,
}

/// A line of a diff, with its number before and after. An added or removed line has only one.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Line(Option<usize>, Option<usize>, String);

/// The changed passages, each with a few lines around it.
#[cfg(feature = "ssr")]
fn diff(before: &str, after: &str) -> Vec<Vec<Line>> {
    const CONTEXT: usize = 3;
    let [before, after] = [before, after].map(|text| text.lines().collect::<Vec<_>>());
    let operations = similar::capture_diff_slices(similar::Algorithm::Myers, &before, &after);
    let passage = |operations: Vec<similar::DiffOp>| {
        let changes =
            operations.iter().flat_map(|operation| operation.iter_changes(&before, &after));
        let numbered = |index: Option<usize>| index.map(|index| index + 1);
        changes
            .map(|it| Line(numbered(it.old_index()), numbered(it.new_index()), it.value().into()))
            .collect()
    };
    similar::group_diff_ops(operations, CONTEXT).into_iter().map(passage).collect()
}

#[server(prefix = "/console", endpoint = "model-history", input = GetUrl)]
pub async fn load_history(at: Address) -> Result<History, Failure> {
    let (service, caller) = session()?;
    let (present, mut model) = Present::load().await?;
    if !at.segment(2).is_empty() {
        model = service.model(&caller, Some(in_path(at.segment(2))?)).await?;
    }
    let before = match model.version.saturating_sub(1) {
        0 => None,
        version => Some(service.model(&caller, Some(version)).await?),
    };
    let (source, overrides) = before.map(|it| (it.source, it.overrides)).unwrap_or_default();
    let written = |overrides| serde_json::to_string_pretty(overrides).unwrap_or_default();
    Ok(History {
        present,
        versions: service.model_versions(&caller, &listing(&at)).await?,
        shown: model.version,
        source_changes: diff(&source, &model.source),
        binding_changes: diff(&written(&overrides), &written(&model.overrides)),
    })
}

impl Content for History {
    fn title(&self) -> String {
        "Model history".into()
    }

    fn view(self) -> AnyView {
        let here = here().page();
        let version = |ModelVersion { version, created_by, created_at }| {
            let page = Address::parse("/model/history").join(&version.to_string());
            let page = page.with("cursor", here.get("cursor").unwrap_or_default());
            view! {
                <a href=page.to_string() aria-current=(version == self.shown).then_some("true")>
                    <strong>{format!("Version {version}")}</strong> " "
                    <small>{created_by} ", " {time(created_at)}</small>
                </a>
            }
        };
        let may_restore = frame().is_operator() && self.shown != self.present.version;
        let editor = Address::parse("/model").with("from", &self.shown.to_string());
        let restore = may_restore.then(|| button("history", "Restore in the editor", &editor));
        let source = match self.source_changes.is_empty() {
            true => no_rows("The source did not change."),
            false => passages("Changes to the source", self.source_changes),
        };
        let bindings = (!self.binding_changes.is_empty()).then(|| {
            section("Overrides", None, passages("Changes to the overrides", self.binding_changes))
        });
        let content = view! {
            <div class="versions">
                <nav aria-label="Versions">
                    {self.versions.items.into_iter().map(version).collect_view()}
                    {pager(&here, "cursor", self.versions.next_cursor)}
                </nav>
                <div>{section(&format!("Changes in version {}", self.shown), restore, source)} {bindings}</div>
            </div>
        };
        self.present.above(content.into_any())
    }
}

fn passages(label: &'static str, passages: Vec<Vec<Line>>) -> AnyView {
    let line = |Line(before, after, text)| {
        let text = match (before, after) {
            (None, _) => view! { <ins>{text}</ins> }.into_any(),
            (_, None) => view! { <del>{text}</del> }.into_any(),
            _ => view! { <span>{text}</span> }.into_any(),
        };
        view! { <div class="diff-line"><small>{before}</small> <small>{after}</small> {text}</div> }
    };
    let passage = |lines: Vec<Line>| view! { <div class="passage">{lines.into_iter().map(line).collect_view()}</div> };
    view! {
        <div class="diff" tabindex="0" role="region" aria-label=label>
            {passages.into_iter().map(passage).collect_view()}
        </div>
    }
    .into_any()
}

#[cfg(all(test, feature = "ssr"))]
mod tests {
    use super::*;

    #[test]
    fn a_diff_numbers_both_sides_and_ignores_line_ends() {
        let lines = vec![
            Line(Some(1), Some(1), "a".into()),
            Line(Some(2), None, "b".into()),
            Line(None, Some(2), "c".into()),
        ];
        assert_eq!(diff("a\r\nb\r\n", "a\nc"), [lines]);
        assert!(diff("a\n", "a\n").is_empty());
    }
}
