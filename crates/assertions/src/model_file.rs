//! A model as a file gives it: on its own, or written or named in a test file.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, de::IgnoredAny};
use serde_saphyr::Spanned;
use whocan_model::{Conversion, Model, read_model_file, read_text, render_diagnostic};
use whocan_types::{Diagnostic, Language};

use crate::{LoadError, places::Places, yaml::Document};

/// A valid model that knows where each of its lines stands on disk.
pub struct ModelFile {
    pub(crate) model: Arc<Model>,
    origin: Origin,
}

struct Origin {
    path: PathBuf,
    /// For a model that is a block of YAML.
    places: Option<Places>,
}

pub(crate) enum Format {
    Model,
    Validation,
    Store,
}

#[derive(Deserialize)]
struct Keys {
    #[serde(alias = "model")]
    schema: Option<Spanned<String>>,
    #[serde(rename = "schemaFile", alias = "model_file")]
    file: Option<Spanned<String>>,
}

impl Format {
    /// Goes by the file's ending, and then by its keys.
    pub fn of(document: &Document) -> Result<Self, LoadError> {
        let ending = document.path.extension().unwrap_or_default().to_ascii_lowercase();
        if ["zed", "fga", "mod"].iter().any(|model| ending == *model) {
            return Ok(Self::Model);
        }
        let keys = document.parse::<Option<BTreeMap<String, IgnoredAny>>>();
        let has = |names: &[&str]| {
            keys.iter().flatten().flatten().any(|(key, _)| names.contains(&key.as_str()))
        };
        // An upload has no path.
        let is_yaml = ending == "yaml" || ending == "yml" || document.path.as_os_str().is_empty();
        if has(&["model", "model_file"]) {
            Ok(Self::Store)
        } else if has(&["schema", "schemaFile"]) {
            Ok(Self::Validation)
        } else if !is_yaml {
            Ok(Self::Model)
        } else {
            keys?;
            Err(LoadError::of(
                document.path,
                "this has no model: a SpiceDB validation file needs `schema` or `schemaFile`, \
                 and an OpenFGA store file `model` or `model_file`",
            ))
        }
    }
}

impl ModelFile {
    pub fn load(path: &Path) -> Result<Self, LoadError> {
        let document = Document { path, text: &read_text(path)? };
        Self::of(&document, &Format::of(&document)?)
    }

    pub(crate) fn of(document: &Document, format: &Format) -> Result<Self, LoadError> {
        let choices = match format {
            Format::Model => return Self::read(document.path.to_owned()),
            Format::Validation => "`schema` and `schemaFile`",
            Format::Store => "`model` and `model_file`",
        };
        let Keys { schema, file } = document.parse()?;
        let given = |text: &Spanned<String>| !text.value.trim().is_empty();
        match (schema.filter(given), file.filter(given)) {
            (Some(text), None) => {
                let places = Some(Places::of(document.text, &text));
                Self::parse(&text.value, Origin { path: document.path.to_owned(), places })
            }
            (None, Some(name)) => Self::read(document.beside(&name.value)?),
            _ => Err(LoadError::of(document.path, format!("give one of {choices}"))),
        }
    }

    fn read(path: PathBuf) -> Result<Self, LoadError> {
        Self::parse(&read_model_file(&path)?, Origin { path, places: None })
    }

    fn parse(source: &str, origin: Origin) -> Result<Self, LoadError> {
        let model = Model::parse(source).map_err(|errors| origin.error(&errors.diagnostics))?;
        Ok(Self { model: Arc::new(model), origin })
    }

    /// Ready for a terminal.
    pub fn warnings(&self) -> Vec<String> {
        self.origin.render("warning", self.model.warnings())
    }

    pub fn convert(&self, to: Language) -> Result<Conversion, LoadError> {
        self.model.convert(to).map_err(|errors| self.origin.error(&errors.diagnostics))
    }
}

impl Origin {
    fn render(&self, heading: &str, faults: &[Diagnostic]) -> Vec<String> {
        let name = self.path.display().to_string();
        let render = |fault: &Diagnostic| match &self.places {
            Some(places) => render_diagnostic(heading, &places.relocate(fault.clone()), &name),
            None => render_diagnostic(heading, fault, &name),
        };
        faults.iter().map(render).collect()
    }

    fn error(&self, faults: &[Diagnostic]) -> LoadError {
        LoadError(self.render("error", faults).join("\n"))
    }
}
