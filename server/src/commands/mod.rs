//! One module for each subcommand.

mod drift;
mod import;
mod model;
pub mod serve;
mod test;

use std::process::ExitCode;

use anyhow::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run the console and the API
    Serve(Box<serve::Serve>),
    /// Load a file of relationships, all or nothing
    Import(import::Import),
    /// Run a model's test files, with no server. Exits 0 only if every assertion holds
    Test(test::Test),
    /// Work with model files
    #[command(subcommand)]
    Model(model::Model),
    /// Compare SpiceDB or OpenFGA with the database, and repair the differences if asked
    Drift(drift::DriftCommand),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Serve(serve) => finish(serve.run()),
            Self::Import(import) => finish(import.run()),
            Self::Test(test) => test.run(),
            Self::Model(model) => model.run(),
            Self::Drift(drift) => tokio::runtime::Runtime::new()?.block_on(drift.run()),
        }
    }
}

fn finish(work: impl Future<Output = Result<()>>) -> Result<ExitCode> {
    tokio::runtime::Runtime::new()?.block_on(work).map(|()| ExitCode::SUCCESS)
}
