//! Importing a file, after a dry run.

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
pub struct ImportPage;

#[derive(Serialize, Deserialize)]
struct Outcome {
    request: ImportRequest,
    imported: Option<Imported>,
}

#[server(prefix = "/console", endpoint = "import-form", input = GetUrl)]
pub async fn load_import() -> Result<ImportPage, Failure> {
    session()?.1.must_operate()?;
    Ok(ImportPage)
}

#[server(prefix = "/console", endpoint = "import")]
pub async fn import_file(
    #[server(default)] text: String,
    #[server(default)] file: String,
    #[server(default)] casbin_model: String,
    #[server(default)] options: std::collections::BTreeMap<String, String>,
    #[server(default)] step: String,
) -> Result<Done, Failure> {
    use base64::{Engine, prelude::BASE64_STANDARD};
    let (service, caller) = session()?;
    caller.must_operate()?;
    let bytes = BASE64_STANDARD
        .decode(file)
        .map_err(|_| Problem::invalid("file", "Choose the file again."))?;
    let uploaded = whocan_service::decode_text(&bytes)
        .map_err(|error| Problem::invalid("file", format!("This cannot be read: {error}.")))?;
    if given(&text).is_some() && !uploaded.is_empty() {
        return Err(Problem::invalid("file", "Give either text or a file.").into());
    }
    let request = ImportRequest {
        text: if uploaded.is_empty() { text } else { uploaded },
        casbin_model: given(&casbin_model),
        replace_model: options.get("replace_model").is_some_and(|it| !it.is_empty()),
        dry_run: step != "import",
    };
    if step == "edit" {
        return Ok(Done::showing(&Outcome { request, imported: None }));
    }
    let imported = service.import(&caller, request.clone()).await.map_err(|problem| {
        let lines = problem.errors.iter().filter(|error| error.field.starts_with("line "));
        let lines: Vec<_> =
            lines.map(|error| format!("On {}: {}.", error.field, error.message)).collect();
        if lines.is_empty() {
            problem
        } else {
            Problem::invalid("text", format!("Nothing was imported. {}", lines.join(" ")))
        }
    })?;
    Ok(match imported.revision {
        None => Done::showing(&Outcome { request, imported: Some(imported) }),
        Some(_) => Done::saying(format!(
            "Imported {}.",
            count(imported.written, "relationship", "relationships")
        )),
    })
}

impl Content for ImportPage {
    fn title(&self) -> String {
        "Import".into()
    }

    fn view(self) -> AnyView {
        let heading = Heading::new("Import").says(
            "All or nothing, after a dry run. For a file of over 4 MB, use the command line.",
        );
        let content = match shown::<Outcome>() {
            Some(Outcome { request, imported: Some(imported) }) => rehearsed(request, imported),
            earlier => file_form(earlier.map(|it| it.request).unwrap_or_default()),
        };
        view! { {heading.view()} <div class="page-form">{content}</div> }.into_any()
    }
}

fn file_form(earlier: ImportRequest) -> AnyView {
    let form = Form::new::<ImportFile>().uploading();
    let formats = "Relationship lines, SpiceDB and OpenFGA files and exports, a CSV of role assignments, or a Casbin policy.";
    let replace = Choice::new("replace_model", "Replace it with the one that the file brings");
    let ticked = Vec::from_iter(earlier.replace_model.then(|| replace.value.clone()));
    form.view(stack(views![
        form.field("text", "Text")
            .value(&earlier.text)
            .placeholder("document:plan#viewer@user:anne")
            .hint(formats)
            .focused()
            .lines(),
        form.field("file", "Or a file").file(".txt,.csv,.json,.jsonl,.yaml,.yml"),
        form.field("casbin_model", "For a Casbin policy, its model.conf")
            .value(&earlier.casbin_model.unwrap_or_default())
            .few_lines(),
        form.field("options", "The model").checkboxes(vec![replace], &ticked),
        form.alert(),
        view! { <div>{form.button("button primary", "Dry run")}</div> },
    ]))
}

fn rehearsed(
    request: ImportRequest,
    Imported { format, read, written, notes, .. }: Imported,
) -> AnyView {
    let form = Form::new::<ImportFile>()
        .with("text", &request.text)
        .with("casbin_model", &request.casbin_model.unwrap_or_default())
        .with("options[replace_model]", if request.replace_model { "on" } else { "" });
    let facts = definitions(vec![
        ("Read as", format.into_any()),
        ("In the file", count(read, "relationship", "relationships").into_any()),
        ("New", number(written).into_any()),
    ]);
    form.view(stack(views![
        callout(Tone::Success, "The dry run found no fault. Nothing has changed yet.".into_any()),
        facts,
        notes.iter().map(|note| paragraph(note)).collect_view(),
        form.alert(),
        footer(
            None,
            vec![
                form.step("button", "edit", "Back"),
                form.step("button primary", "import", "Import")
            ]
        ),
    ]))
}
