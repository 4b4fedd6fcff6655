//! Whocan beside SpiceDB, OpenFGA and an empty handler, in alternating rounds of one run.

mod field;
mod report;

use std::{fs, path::PathBuf, sync::Arc, time::Duration};

use anyhow::Result;
use field::Field;
use whocan_bench::{Check, Workload};

use crate::{
    alone::{self, Alone},
    clients::Target,
    measure::{Load, Samples, Tally, time_lists, time_writes, verify},
    servers::Site,
    write_workload,
};

const CALLERS: usize = 16;
/// A peer takes milliseconds for each, so it is verified on the first ones only.
const VERIFIED_ON_PEERS: usize = 1000;
const REPEATED: usize = 100;
const LISTS_PER_ROUND: usize = 20;
const WRITES_PER_SECOND: u32 = 100;

#[derive(clap::Args)]
pub struct Comparison {
    #[arg(long, default_value_t = 1_000_000)]
    relationships: usize,
    #[arg(long, default_value_t = 5)]
    rounds: usize,
    /// Of each load, in each round
    #[arg(long, default_value_t = 2)]
    seconds: u32,
    /// Where the table and the chart go
    #[arg(long, default_value = "target/bench")]
    out: PathBuf,
}

/// What is measured alike on Whocan and on the peers.
#[derive(Default)]
struct Figures {
    fresh: Tally,
    singly: Tally,
    documents: Samples,
    viewers: Samples,
    largest: Samples,
}

#[derive(Default)]
struct PeerFigures {
    own: Figures,
    cached: Tally,
    repeated: Tally,
    through_whocan: Tally,
    singly_through_whocan: Tally,
}

#[derive(Default)]
struct Results {
    whocan: Figures,
    peers: [PeerFigures; 2],
    empty: Tally,
    on_postgres: Tally,
    batches: Tally,
    while_writing: Tally,
    /// Writes a second that were made during those rounds.
    write_rates: Samples,
    single_writes: Samples,
    large_writes: Samples,
}

impl Comparison {
    pub async fn run(self) -> Result<()> {
        let site = Site::new()?;
        let workload = write_workload(&site.relationships(), self.relationships)?;
        let alone: Alone = alone::measure(self.relationships)?;
        let field = Field::start(&site).await?;

        eprintln!("Verifying the answers");
        let few = workload.checks.get(..VERIFIED_ON_PEERS).unwrap_or_default();
        for whocan in [&field.on_sqlite, &field.on_postgres] {
            verify(&whocan.target(), &workload.checks).await?;
            for lists in [&workload.documents, &workload.viewers] {
                time_lists(&whocan.target(), lists, &mut Samples::default()).await?;
            }
        }
        for peer in &field.peers {
            verify(&peer.fresh, few).await?;
            verify(&peer.front.target(), few).await?;
        }

        let mut results = Results::default();
        let checks = workload.checks.iter().cloned().collect();
        for round in 0..self.rounds {
            eprintln!("Round {} of {}", round + 1, self.rounds);
            self.time_checks(&field, &checks, &mut results).await?;
            let Results { whocan, peers, .. } = &mut results;
            time_each_list(&field.on_sqlite.target(), &workload, round, whocan).await?;
            for (peer, figures) in field.peers.iter().zip(peers) {
                time_each_list(&peer.fresh, &workload, round, &mut figures.own).await?;
            }
            let mut writer = field.on_sqlite.client().await?;
            let some = checks.get(..100).unwrap_or_default();
            results.single_writes.join(time_writes(&mut writer, some, 1, None).await?);
            results.large_writes.join(time_writes(&mut writer, few, 100, None).await?);
        }

        let table = report::table(&workload, &field, &alone, &results)?;
        println!("{table}");
        fs::create_dir_all(&self.out)?;
        fs::write(self.out.join("table.md"), table)?;
        Ok(fs::write(self.out.join("checks.svg"), report::chart(&workload, &results))?)
    }

    async fn time_checks(
        &self,
        field: &Field,
        checks: &Arc<[Check]>,
        results: &mut Results,
    ) -> Result<()> {
        let length = Duration::from_secs(self.seconds.into());
        let many = |target: &Target| Load::new(target, checks, CALLERS);
        let one = |target: &Target| Load::new(target, checks, 1);
        let whocan = field.on_sqlite.target();
        let empty = Target::Empty { address: field.empty.address.clone() };
        many(&empty).round(length, &mut results.empty).await?;
        many(&whocan).round(length, &mut results.whocan.fresh).await?;

        let (load, mut writer) = (many(&whocan), field.on_sqlite.client().await?);
        let shared = checks.get(..(self.seconds * WRITES_PER_SECOND / 2) as usize);
        let pace = Duration::from_secs(1) / WRITES_PER_SECOND;
        let writing = async {
            let began = std::time::Instant::now();
            let made = time_writes(&mut writer, shared.unwrap_or_default(), 1, Some(pace)).await?;
            Ok(made.len() as f64 / began.elapsed().as_secs_f64())
        };
        let ((), rate) = tokio::try_join!(load.round(length, &mut results.while_writing), writing)?;
        results.write_rates.add(rate);

        Load { batch: 100, ..many(&whocan) }.round(length, &mut results.batches).await?;
        many(&field.on_postgres.target()).round(length, &mut results.on_postgres).await?;
        one(&whocan).round(length / 2, &mut results.whocan.singly).await?;
        for (peer, figures) in field.peers.iter().zip(&mut results.peers) {
            let front = peer.front.target();
            many(&peer.fresh).round(length, &mut figures.own.fresh).await?;
            many(&front).round(length, &mut figures.through_whocan).await?;
            one(&peer.fresh).round(length, &mut figures.own.singly).await?;
            one(&front).round(length, &mut figures.singly_through_whocan).await?;
            many(&peer.cached).round(length, &mut figures.cached).await?;
            let same = checks.iter().take(REPEATED).cloned().collect();
            let repeated = Load::new(&peer.cached, &same, CALLERS);
            repeated.round(length / 2, &mut Tally::default()).await?;
            repeated.round(length, &mut figures.repeated).await?;
        }
        Ok(())
    }
}

async fn time_each_list(
    target: &Target,
    workload: &Workload,
    round: usize,
    figures: &mut Figures,
) -> Result<()> {
    for (lists, times) in
        [(&workload.documents, &mut figures.documents), (&workload.viewers, &mut figures.viewers)]
    {
        let share = lists.chunks(LISTS_PER_ROUND).cycle().nth(round).unwrap_or_default();
        time_lists(target, share, times).await?;
    }
    time_lists(target, std::slice::from_ref(&workload.largest), &mut figures.largest).await
}
