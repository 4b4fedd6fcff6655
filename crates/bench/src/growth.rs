//! How Whocan's times and memory grow with the number of relationships.

use std::time::Duration;

use anyhow::{Result, ensure};

use crate::{
    alone,
    measure::{Load, Tally},
    servers::Site,
    table::{Table, count, megabytes, number, time},
    write_workload,
};

const DATABASE: &str = "sqlite://whocan.db";
const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_secs(1);

pub async fn run(sizes: &[usize]) -> Result<()> {
    let mut entrants = Vec::new();
    for &size in sizes {
        eprintln!("Importing {}", count(size));
        let site = Site::new()?;
        let workload = write_workload(&site.relationships(), size)?;
        let (alone, import) = (alone::measure(size)?, site.import(DATABASE)?);
        let whocan = site.serve(DATABASE, &[]).await?;
        let checks = workload.checks.into();
        let loads = [16, 1].map(|it| (Load::new(&whocan.target(), &checks, it), Tally::default()));
        entrants.push((workload.relationships, alone, import, whocan, loads, site));
    }
    for _ in 0..ROUNDS {
        for (load, tally) in entrants.iter_mut().flat_map(|(.., loads, _)| loads) {
            load.round(ROUND, tally).await?;
            ensure!(tally.errors == 0, "{} checks failed or were wrong", tally.errors);
        }
    }
    let mut table = Table::new(&[
        "Relationships",
        "Checks a second",
        "A check over HTTP, p50",
        "Inside the process, p50",
        "Import",
        "Start-up",
        "Memory",
    ]);
    for (size, alone, import, whocan, [(_, many), (_, one)], _) in &entrants {
        let cells = [
            number(many.rates.median()),
            time(one.latencies.median()),
            time(alone.check_seconds),
            time(*import),
            time(whocan.server.start_up),
            megabytes(whocan.server.resident_bytes()?),
        ];
        table.row(&count(*size), &cells);
    }
    println!("{}", table.0);
    Ok(())
}
