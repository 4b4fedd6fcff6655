//! The database and the model file, which several commands share.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use whocan_model::{Model, read_model_file, render_diagnostic};
use whocan_service::Store;
use whocan_types::Problem;

#[derive(clap::Args)]
pub struct Database {
    /// sqlite://PATH or postgres://… [default: sqlite://whocan.db, and a file of its own with --dev]
    #[arg(long, env = "WHOCAN_DATABASE", value_name = "URL", hide_env_values = true)]
    database: Option<String>,
}

impl Database {
    /// The one that is named, or else the SQLite file with this stem.
    pub fn url(&self, stem: &str) -> String {
        self.database.clone().unwrap_or_else(|| format!("sqlite://{stem}.db"))
    }
}

pub async fn open(url: &str) -> Result<Store> {
    Store::open(url).await.map_err(|error| anyhow!("{error}")).context("cannot open the database")
}

#[derive(clap::Args)]
pub struct Data {
    #[command(flatten)]
    database: Database,

    /// The permission model, in SpiceDB's or OpenFGA's language. It is taken up whenever it has changed
    #[arg(long, env = "WHOCAN_MODEL", value_name = "FILE")]
    pub model: Option<PathBuf>,
}

impl Data {
    /// The model's text, if there is a file and it has no errors.
    pub fn model_source(&self) -> Result<Option<String>> {
        let Some(file) = &self.model else { return Ok(None) };
        let (source, name) = (read_model_file(file)?, file.display().to_string());
        let model = Model::parse(&source)
            .map_err(|errors| anyhow!("{name} is not a valid model\n\n{}", errors.render(&name)))?;
        for warning in model.warnings() {
            eprintln!("{}", render_diagnostic("warning", warning, &name));
        }
        Ok(Some(source))
    }

    pub fn url(&self, development: bool) -> String {
        // Made-up accounts stay out of the real database, and each model gets its own data.
        let stem = self
            .model
            .as_ref()
            .and_then(|file| file.file_stem())
            .map(|stem| stem.to_string_lossy());
        let usual = match (development, stem) {
            (false, _) => "whocan".to_owned(),
            (true, None) => "whocan-dev".to_owned(),
            (true, Some(stem)) => format!("whocan-dev-{stem}"),
        };
        self.database.url(&usual)
    }
}

/// A problem for the terminal, with each of its fields on a line.
pub fn in_full(problem: Problem) -> anyhow::Error {
    let others = problem
        .errors
        .iter()
        .filter(|error| problem.errors.len() > 1 || !problem.detail.contains(&error.message));
    let lines: String =
        others.map(|error| format!("\n  {}: {}", error.field, error.message)).collect();
    anyhow!("{problem}{lines}")
}
