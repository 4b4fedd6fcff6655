//! The `whocan` command.

mod access;
mod backend;
mod commands;
mod config;
#[cfg(feature = "console")]
mod console;
mod deployment;

use std::{io::IsTerminal, process::ExitCode};

use clap::Parser;
use tracing_subscriber::EnvFilter;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Who can do what, and why.
///
/// Every flag of `serve` and `import` is also a WHOCAN_* variable and a key in whocan.toml.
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
    let filter = EnvFilter::try_from_env("WHOCAN_LOG").unwrap_or_else(|_| "info,sqlx=error".into());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    log.with_ansi(std::io::stderr().is_terminal()).with_target(false).init();

    match config::parse::<Cli>().and_then(|cli| cli.command.run()) {
        Ok(code) => code,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
