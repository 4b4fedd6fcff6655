//! What a test file says, whichever format it came in.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::de::IgnoredAny;
use whocan_model::{FileError, Model, read_model_file, read_text};
use whocan_types::{Context, ObjectRef, Relationship, RelationshipKey, SubjectRef, quoted};

use crate::{ExpectedSubject, store_file, validation_file, yaml::Document};

#[derive(Debug, Clone)]
pub struct Suite {
    pub path: PathBuf,
    pub model: Arc<Model>,
    pub relationships: Vec<Relationship>,
    pub scenarios: Vec<Scenario>,
    /// The model's warnings, ready for a terminal.
    pub warnings: Vec<String>,
}

/// Assertions that share some relationships of their own.
#[derive(Debug, Clone, Default)]
pub struct Scenario {
    pub name: Option<String>,
    pub relationships: Vec<Relationship>,
    pub assertions: Vec<Assertion>,
}

#[derive(Debug, Clone)]
pub struct Assertion {
    pub line: usize,
    pub permission: String,
    pub context: Option<Context>,
    pub claim: Claim,
}

#[derive(Debug, Clone)]
pub enum Claim {
    Check {
        subject: SubjectRef,
        resource: ObjectRef,
        expected: Decision,
    },
    Resources {
        subject: SubjectRef,
        type_name: String,
        expected: BTreeSet<String>,
    },
    Subjects {
        resource: ObjectRef,
        /// Such as `user` and `group#member`.
        subject_types: Vec<String>,
        expected: BTreeSet<String>,
        excluded: Option<BTreeSet<String>>,
    },
    /// SpiceDB's expected relations: every subject, and where each is named.
    Expansion {
        resource: ObjectRef,
        expected: BTreeSet<ExpectedSubject>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decision {
    Allowed,
    Denied,
    Conditional,
}

/// Why a file could not be run, ready for a terminal.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LoadError(pub(crate) String);

impl LoadError {
    pub(crate) fn at(path: &Path, line: usize, message: impl fmt::Display) -> Self {
        Self(format!("error: {message}\n --> {}:{line}\n", path.display()))
    }

    pub(crate) fn of(path: &Path, message: impl fmt::Display) -> Self {
        Self(format!("error: {message}\n --> {}\n", path.display()))
    }
}

impl From<FileError> for LoadError {
    fn from(error: FileError) -> Self {
        Self(format!("error: {error}\n"))
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for LoadError {}

impl Suite {
    /// Reads a validation file or a store file, going by its keys. A model on its own makes a
    /// suite with nothing to assert.
    pub fn load(path: &Path) -> Result<Self, LoadError> {
        if path.extension().is_some_and(|end| end == "zed" || end == "fga" || end == "mod") {
            return Self::of_model_file(path, path);
        }
        let text = read_text(path)?;
        let document = Document { path, text: &text };
        let keys: Option<BTreeMap<String, IgnoredAny>> = document.parse()?;
        let has =
            |names: &[&str]| keys.iter().flatten().any(|(key, _)| names.contains(&key.as_str()));
        if has(&["model", "model_file"]) {
            store_file::load(&document)
        } else if has(&["schema", "schemaFile"]) {
            validation_file::load(&document)
        } else if has(&["type_definitions", "typeDefinitions", "authorization_model"]) {
            Self::of_model_file(path, path)
        } else {
            Err(LoadError::of(
                path,
                "this has no model: a SpiceDB validation file needs `schema` or `schemaFile`, \
                 and an OpenFGA store file `model` or `model_file`",
            ))
        }
    }

    pub(crate) fn of_model_file(path: &Path, model_path: &Path) -> Result<Self, LoadError> {
        Self::of_model(path, &read_model_file(model_path)?, model_path, |fault| fault)
    }

    /// `relocate` moves a place in the model's text to its place in `model_path`.
    pub(crate) fn of_model(
        path: &Path,
        source: &str,
        model_path: &Path,
        relocate: impl Fn(whocan_types::Diagnostic) -> whocan_types::Diagnostic,
    ) -> Result<Self, LoadError> {
        let name = model_path.display().to_string();
        let render = |heading, faults: &[whocan_types::Diagnostic]| -> Vec<String> {
            let placed = faults.iter().cloned().map(&relocate);
            placed.map(|fault| whocan_model::render_diagnostic(heading, &fault, &name)).collect()
        };
        let model = Model::parse(source);
        let model =
            model.map_err(|errors| LoadError(render("error", &errors.diagnostics).join("\n")))?;
        Ok(Self {
            path: path.to_owned(),
            warnings: render("warning", model.warnings()),
            model: Arc::new(model),
            relationships: Vec::new(),
            scenarios: Vec::new(),
        })
    }
}

/// Relationships being read, each checked against the model and against those before it.
#[derive(Clone)]
pub(crate) struct Intake<'a> {
    model: &'a Model,
    accepted: BTreeMap<RelationshipKey, Relationship>,
}

impl<'a> Intake<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, accepted: BTreeMap::new() }
    }

    pub fn add(&mut self, relationship: Relationship) -> Result<(), String> {
        self.model.validate(&relationship).map_err(|error| error.to_string())?;
        let held =
            self.accepted.entry(relationship.key.clone()).or_insert_with(|| relationship.clone());
        if *held == relationship {
            return Ok(());
        }
        Err(format!("{} is listed twice, with different limits", quoted(&held.key.to_string())))
    }

    pub fn finish(self) -> Vec<Relationship> {
        self.accepted.into_values().collect()
    }
}
