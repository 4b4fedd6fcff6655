//! The benchmark. `scripts/bench` builds it and starts what it needs.

mod alone;
mod chart;
mod clients;
mod comparison;
mod growth;
mod measure;
mod servers;
mod shapes;
mod table;

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::Result;
use axum::{Router, routing::post, serve::ListenerExt};
use clap::Parser;
use whocan_bench::Workload;

/// The same as the server's, so that the empty handler has no handicap.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
enum Command {
    /// Whocan beside SpiceDB, OpenFGA and an empty handler: a table and a chart
    Peers(comparison::Comparison),
    /// Whocan alone, at several sizes
    Growth {
        #[arg(default_values_t = [100_000, 1_000_000, 10_000_000])]
        sizes: Vec<usize>,
    },
    /// Whocan alone, on the shapes of data that hurt
    Shapes,
    /// Write the relationships to a file
    Workload { file: PathBuf, size: usize },
    /// The engine without a server, in a process of its own so that its memory can be read
    #[command(hide = true)]
    Alone { size: usize },
    #[command(hide = true)]
    Empty { address: String },
}

fn write_workload(file: &Path, size: usize) -> Result<Workload> {
    let mut out = BufWriter::new(File::create(file)?);
    let workload = Workload::generate(size, &mut out)?;
    out.flush()?;
    Ok(workload)
}

async fn serve_nothing(address: String) -> Result<()> {
    let listener = tokio::net::TcpListener::bind(address).await?;
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    Ok(axum::serve(listener, Router::new().route("/v1/check", post(async || ()))).await?)
}

fn main() -> Result<()> {
    // One thread makes the load, and leaves the other cores to what is measured.
    let one_thread = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    match Command::parse() {
        Command::Peers(comparison) => one_thread.block_on(comparison.run()),
        Command::Growth { sizes } => one_thread.block_on(growth::run(&sizes)),
        Command::Shapes => one_thread.block_on(shapes::run()),
        Command::Workload { file, size } => write_workload(&file, size).map(drop),
        Command::Alone { size } => alone::run(size),
        Command::Empty { address } => {
            tokio::runtime::Runtime::new()?.block_on(serve_nothing(address))
        }
    }
}
