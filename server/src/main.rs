//! The `whocan` command.

mod access;
mod backend;
mod commands;
mod config;
#[cfg(feature = "console")]
mod console;
mod deployment;
mod integrations;
mod log;
mod mail;
mod review;

use std::process::ExitCode;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Who can do what, and why.
///
/// Every flag of `serve` is also a WHOCAN_* variable and a key in whocan.toml.
#[derive(Parser)]
#[command(name = "whocan", version)]
struct Cli {
    /// The settings file [default: whocan.toml, if there is one]
    #[arg(long, global = true, env = "WHOCAN_CONFIG", value_name = "FILE")]
    config: Option<std::path::PathBuf>,

    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    match config::parse::<Cli>().and_then(|cli| cli.command.run()) {
        Ok(code) => code,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
