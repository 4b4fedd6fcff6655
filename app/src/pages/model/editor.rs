//! Editing the model's source, with its errors in place.

use std::time::Duration;

use leptos::{server_fn::ServerFn, task::spawn_local};

use super::{Present, highlight::highlighted};
use crate::{browser, prelude::*, screen::read};

const CHECK_PAUSE: Duration = Duration::from_millis(400);

#[derive(Serialize, Deserialize)]
pub struct Editor {
    present: Present,
    source: String,
    /// The earlier version whose source is on show.
    restored: Option<u64>,
}

#[server(prefix = "/console", endpoint = "model", input = GetUrl)]
pub async fn load_editor(at: Address) -> Result<Editor, Failure> {
    let (service, caller) = session()?;
    let (present, mut model) = Present::load().await?;
    let restored = at.get("from").map(in_path).transpose()?;
    if restored.is_some() {
        model = service.model(&caller, restored).await?;
    }
    Ok(Editor { present, source: model.source, restored })
}

/// The faults of a source that is still being typed.
#[server(prefix = "/console", endpoint = "check-model")]
pub async fn check_model(source: String) -> Result<Vec<Diagnostic>, Failure> {
    let (service, caller) = session()?;
    match service.check_model_source(&caller, source).await {
        Ok(()) => Ok(Vec::new()),
        Err(problem) if problem.diagnostics.is_empty() => Err(problem.into()),
        Err(problem) => Ok(problem.diagnostics),
    }
}

#[server(prefix = "/console", endpoint = "save-model")]
pub async fn save_model(
    source: String,
    version: u64,
    remove_stranded: Option<String>,
) -> Result<Done, Failure> {
    let (service, caller) = session()?;
    let (remove_stranded, expected_version) = (remove_stranded.is_some(), Some(version));
    let update = ModelUpdate { source, remove_stranded, expected_version, ..Default::default() };
    let saved = service.update_model(&caller, update).await?;
    // A notice travels in a cookie, which has room for one warning.
    let warning = saved.warnings.first().map(|first| format!(" {first}")).unwrap_or_default();
    Ok(Done::saying(format!("Version {} is in force.{warning}", saved.version)))
}

impl Content for Editor {
    fn title(&self) -> String {
        "Model".into()
    }

    fn view(self) -> AnyView {
        if !frame().is_operator() {
            let source = view! {
                <div class="editor" tabindex="0" role="region" aria-label="Source">
                    <pre inner_html=highlighted(&self.source, &[])></pre>
                </div>
            };
            return self.present.above(source.into_any());
        }
        let form = Form::new::<SaveModel>().afterwards(here().path());
        // A refused form keeps the version it began with, or sending it again would overwrite
        // someone else's change unseen.
        let version = form.typed("version").unwrap_or_else(|| self.present.version.to_string());
        let form = form.with("version", &version).explaining(ProblemCode::StrandedRelationships);
        let source = RwSignal::new(form.typed("source").unwrap_or(self.source));
        let faults = Memo::new(move |_| {
            form.problem
                .with(|problem| problem.as_ref().map(|it| it.diagnostics.clone()))
                .unwrap_or_default()
        });
        let restored = self.restored.map(|version| {
            let text =
                format!("This is the source of version {version}. Save it to bring it back.");
            callout(Tone::Accent, text.into_any())
        });
        let hint = muted("Either language works. A change is in force as soon as it is saved.");
        let content = views![
            restored,
            text_area(form, source, faults),
            move || faults.with(|faults| faults.iter().map(fault).collect_view()),
            move || faults.with(Vec::is_empty).then(|| form.alert()),
            move || form.problem.get().and_then(stranded),
            footer(Some(hint), vec![form.button("button primary", "Save model")]),
        ];
        self.present.above(form.view(stack(content)))
    }
}

/// A transparent text area over the same text in colour.
fn text_area(form: Form, source: RwSignal<String>, faults: Memo<Vec<Diagnostic>>) -> AnyView {
    let pause = StoredValue::new(None::<TimeoutHandle>);
    let on_input = move |event| {
        source.set(event_target_value(&event));
        form.problem.set(None);
        if let Some(pause) = pause.get_value() {
            pause.clear();
        }
        pause.set_value(set_timeout_with_handle(move || check(form, source), CHECK_PAUSE).ok());
    };
    let area = NodeRef::<leptos::html::Textarea>::new();
    // Keeps what was typed before the page came alive.
    area.on_load(move |area| source.set(area.value()));
    view! {
        <div class="editor">
            <div class="layers">
                <pre aria-hidden="true" inner_html=move || highlighted(&source.read(), &faults.read())></pre>
                <textarea
                    node_ref=area
                    name="source"
                    aria-label="Source"
                    aria-invalid=move || (!faults.with(Vec::is_empty)).then_some("true")
                    wrap="off"
                    spellcheck="false"
                    autocapitalize="off"
                    on:input=on_input
                    inner_html=area_content(&source.get_untracked())
                ></textarea>
            </div>
        </div>
    }
    .into_any()
}

/// Leptos does not escape a text area's children, and a document's parser drops its first newline.
fn area_content(source: &str) -> String {
    let is_parsed_in_document = cfg!(feature = "ssr");
    format!("{}{}", if is_parsed_in_document { "\n" } else { "" }, escaped(source))
}

fn check(form: Form, source: RwSignal<String>) {
    let Some(sent) = source.try_get_untracked() else { return };
    spawn_local(async move {
        let answer = browser::post(CheckModel::PATH, &[("source".into(), sent.clone())]).await;
        let diagnostics: Vec<Diagnostic> = read(&answer).unwrap_or_default();
        if !diagnostics.is_empty() && source.try_get_untracked() == Some(sent) {
            form.problem
                .set(Some(Problem { diagnostics, ..Problem::new(ProblemCode::InvalidModel, "") }));
        }
    });
}

fn fault(fault: &Diagnostic) -> AnyView {
    let file = fault.file.as_ref().map(|file| format!("{file}, ")).unwrap_or_default();
    let place = format!("{file}Line {}, column {}", fault.line, fault.column);
    let start = fault.column.saturating_sub(1) as usize;
    let part = |skip, take| fault.source_line.chars().skip(skip).take(take).collect::<String>();
    let length = fault.length as usize;
    let content = view! {
        <p><a class="place" href=format!("#line-{}", fault.line)>{place}</a> ": " {prose(&fault.message)}</p>
        <p class="excerpt">
            {part(0, start).trim_start().to_owned()}
            <span class="fault">{part(start, length)}</span>
            {part(start + length, usize::MAX)}
        </p>
        {fault.hint.as_deref().map(|hint| view! { <p>{prose(hint)}</p> })}
    };
    callout(Tone::Danger, content.into_any())
}

fn stranded(problem: Problem) -> Option<AnyView> {
    (problem.code == ProblemCode::StrandedRelationships).then(|| {
        let kinds = problem.errors.iter().map(|kind| view! { <li>{prose(&kind.message)}</li> });
        let choice = Choice::new("yes", "Remove these relationships when saving")
            .described("The access that they give ends at once. This cannot be undone.");
        let content = view! {
            <p role="alert"><strong>{prose(&problem.detail)}</strong></p>
            <ul class="bullets">{kinds.collect_view()}</ul>
            {tick("checkbox", "remove_stranded", false, false, choice)}
        };
        callout(Tone::Warning, content.into_any())
    })
}
