//! One module for each subcommand.

mod import;
mod serve;

use std::process::ExitCode;

use anyhow::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run the console and the API
    Serve(serve::Serve),
    /// Load a file of relationships, all or nothing
    Import(import::Import),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Serve(serve) => finish(serve.run()),
            Self::Import(import) => finish(import.run()),
        }
    }
}

fn finish(work: impl Future<Output = Result<()>>) -> Result<ExitCode> {
    tokio::runtime::Runtime::new()?.block_on(work).map(|()| ExitCode::SUCCESS)
}
