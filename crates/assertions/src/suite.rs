//! What a test file says, whichever format it came in.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use whocan_model::{Model, read_text};
use whocan_types::{Context, ObjectRef, Relationship, RelationshipKey, SubjectRef, quoted};

use crate::{
    ExpectedSubject, LoadError, ModelFile, model_file::Format, store_file, validation_file,
    yaml::Document,
};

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

impl Suite {
    /// Reads a validation file or a store file, going by its keys. A model on its own makes a
    /// suite with nothing to assert.
    pub fn load(path: &Path) -> Result<Self, LoadError> {
        Self::read(path, &read_text(path)?)
    }

    /// The same, from its text. With an empty path, it may name no other file.
    pub fn read(path: &Path, text: &str) -> Result<Self, LoadError> {
        let document = Document { path, text };
        let format = Format::of(&document)?;
        let file = ModelFile::of(&document, &format)?;
        let suite = Self {
            path: path.to_owned(),
            warnings: file.warnings(),
            model: file.model,
            relationships: Vec::new(),
            scenarios: Vec::new(),
        };
        match format {
            Format::Model => Ok(suite),
            Format::Validation => validation_file::load(&document, suite),
            Format::Store => store_file::load(&document, suite),
        }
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
