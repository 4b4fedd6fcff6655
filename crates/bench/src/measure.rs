//! Load, and how long it takes. Every answer is compared with the right one, also while timing.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use tokio::task::JoinSet;
use whocan_bench::{Check, List};

use crate::clients::{Target, WhocanClient};

#[derive(Default, Clone)]
pub struct Samples(Vec<f64>);

impl Samples {
    pub fn add(&mut self, value: f64) {
        self.0.push(value);
    }

    /// Adds the seconds since then.
    pub fn time(&mut self, began: Instant) {
        self.add(began.elapsed().as_secs_f64());
    }

    pub fn join(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The least sample that this share of them do not exceed.
    pub fn at(&self, share: f64) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        let rank = (share * sorted.len() as f64).ceil() as usize;
        sorted.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
    }

    pub fn median(&self) -> f64 {
        self.at(0.5)
    }
}

/// Some callers, each of whom asks again as soon as it has its answer.
#[derive(Clone)]
pub struct Load {
    pub target: Target,
    pub checks: Arc<[Check]>,
    pub callers: usize,
    pub batch: usize,
}

/// What a load has measured, over all its rounds.
#[derive(Default)]
pub struct Tally {
    /// Right decisions a second, in each round.
    pub rates: Samples,
    pub latencies: Samples,
    /// Requests that failed, or had a wrong answer.
    pub errors: usize,
}

/// How many questions all loads have asked. SpiceDB remembers an answer until something is written,
/// so a load that repeated another's questions would seem faster than it is.
static ASKED: AtomicUsize = AtomicUsize::new(0);

impl Load {
    pub fn new(target: &Target, checks: &Arc<[Check]>, callers: usize) -> Self {
        Self { target: target.clone(), checks: checks.clone(), callers, batch: 1 }
    }

    /// Each round goes on from the question at which the last one, of any load, stopped.
    pub async fn round(&self, length: Duration, tally: &mut Tally) -> Result<()> {
        let mut clients = Vec::new();
        for _ in 0..self.callers {
            clients.push(self.target.connect().await?);
        }
        let (start, mut callers) = (Instant::now(), JoinSet::new());
        for (first, mut client) in (ASKED.load(Relaxed)..).zip(clients) {
            let Self { checks, callers: stride, batch, .. } = self.clone();
            callers.spawn(async move {
                let (mut latencies, mut errors) = (Samples::default(), 0);
                let batches: Vec<&[Check]> = checks.chunks_exact(batch).collect();
                for turn in (first..).step_by(stride) {
                    let began = Instant::now();
                    let asked = batches.get(turn % batches.len());
                    let Some(asked) = asked.filter(|_| began - start < length) else { break };
                    match client.agrees(asked).await {
                        Ok(true) => latencies.time(began),
                        outcome => {
                            let fault = outcome.map_or_else(
                                |error| error.to_string(),
                                |_| "a wrong answer".into(),
                            );
                            eprintln!("A request failed: {fault}");
                            errors += 1;
                        }
                    }
                }
                (latencies, errors)
            });
        }
        let outcomes = callers.join_all().await;
        let (seconds, mut answered) = (start.elapsed().as_secs_f64(), 0);
        for (latencies, errors) in outcomes {
            answered += latencies.len();
            tally.latencies.join(latencies);
            tally.errors += errors;
        }
        ASKED.fetch_add(answered + self.callers, Relaxed);
        tally.rates.add((answered * self.batch) as f64 / seconds);
        Ok(())
    }
}

/// Fails on the first wrong answer.
pub async fn verify(target: &Target, checks: &[Check]) -> Result<()> {
    let mut client = target.connect().await?;
    for check in checks {
        let Check { resource, permission, subject, .. } = check;
        let is_right = client.agrees(std::slice::from_ref(check)).await?;
        ensure!(is_right, "wrong answer to {resource}#{permission}@{subject}");
    }
    Ok(())
}

/// Times each list with all its pages, one at a time. Fails on the first wrong one.
pub async fn time_lists(target: &Target, lists: &[List], times: &mut Samples) -> Result<()> {
    let mut client = target.connect().await?;
    for list in lists {
        let began = Instant::now();
        let mut items = client.list(list).await?;
        times.time(began);
        items.sort_unstable();
        items.dedup();
        let (found, wanted) = (items.len(), list.items.len());
        ensure!(items == list.items, "wrong list for {}: {found} items, not {wanted}", list.of);
    }
    Ok(())
}

/// Shares these resources with one more person, `size` in a request, and then takes that back.
/// With a pace, requests start that far apart.
pub async fn time_writes(
    client: &mut WhocanClient,
    resources: &[Check],
    size: usize,
    pace: Option<Duration>,
) -> Result<Samples> {
    let (mut times, mut turns) = (Samples::default(), pace.map(tokio::time::interval));
    for chunk in resources.chunks_exact(size) {
        let grants: Vec<_> =
            chunk.iter().map(|it| format!("{}#viewer@user:new", it.resource)).collect();
        for verb in ["write", "delete"] {
            if let Some(turns) = &mut turns {
                turns.tick().await;
            }
            let began = Instant::now();
            client.send("/v1/relationships", &serde_json::json!({ verb: grants })).await?;
            times.time(began);
        }
    }
    Ok(times)
}
