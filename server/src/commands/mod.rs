//! One module for each subcommand.

mod backup;
mod doctor;
mod drift;
mod import;
mod model;
pub mod serve;
mod test;

use std::process::ExitCode;

use anyhow::Result;

use crate::{Cli, config, log};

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
    /// Try the database, backend, identity provider and mail server, and say what to fix
    Doctor(Box<serve::Serve>),
    /// Save the whole database, history included. It works while serving
    Backup(backup::Backup),
    /// Fill a new database, of either kind, from a backup
    Restore(backup::Backup),
    /// Print a shell's completions
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        log::start(if let Self::Serve(serve) = &self {
            serve.log_format
        } else {
            log::Format::Text
        })?;
        match self {
            Self::Doctor(serve) => tokio::runtime::Runtime::new()?.block_on(doctor::run(*serve)),
            Self::Backup(backup) => finish(backup.save()),
            Self::Restore(backup) => finish(backup.restore()),
            Self::Completions { shell } => {
                clap_complete::generate(
                    shell,
                    &mut config::command::<Cli>(),
                    "whocan",
                    &mut std::io::stdout(),
                );
                Ok(ExitCode::SUCCESS)
            }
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
