//! Two replicas take writes, revokes and checks while everything around them fails.
//!
//! No check may be allowed after a revoke that the database kept. After the faults, both replicas
//! must answer exactly as the database says, without a restart. `docs/developing.md` says how to
//! start a long run.

mod deployment;
mod faults;
mod history;
mod workload;

use std::{
    collections::BTreeMap,
    io::Write,
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    thread,
    time::{Duration, Instant},
};

use deployment::Deployment;
use faults::Fault;
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::SliceRandom};
use whocan_types::BackendKind;
use workload::Workload;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// Past the test harness, which shows only what a failed test printed.
fn report(line: &str) {
    std::io::stderr().write_all(format!("{line}\n").as_bytes()).unwrap();
}

/// Every kind of fault once, each followed by healing. Then, until the time is up, more rounds in
/// which a fault may also strike before the one before it has healed.
fn inject_faults(
    deployment: &mut Deployment,
    workload: &Workload,
    random: &mut StdRng,
) -> BTreeMap<Fault, usize> {
    let end = Instant::now() + Duration::from_secs(setting("WHOCAN_TEST_FAULT_SECONDS", 0));
    let mut counts = BTreeMap::new();
    for round in (0..).take_while(|round| *round == 0 || Instant::now() < end) {
        let mut faults = Fault::all(deployment.backend.is_some());
        faults.shuffle(random);
        for fault in faults.into_iter().take_while(|_| round == 0 || Instant::now() < end) {
            workload.history().note(format!("{fault:?} begins"));
            fault.inject(deployment, workload, random, round == 0);
            workload.history().note(format!("{fault:?} is over"));
            *counts.entry(fault).or_default() += 1;
            if round == 0 || random.random_bool(0.6) {
                workload.must_heal(&deployment.database);
            }
        }
    }
    workload.must_heal(&deployment.database);
    counts
}

fn run(kind: BackendKind) {
    let (seed, began) = (setting("WHOCAN_TEST_FAULT_SEED", 1), Instant::now());
    let mut random = StdRng::seed_from_u64(seed);
    let mut deployment = Deployment::start(kind);
    let workload = Workload::prepare(deployment.clients());
    let outcome = thread::scope(|scope| {
        workload.start(scope, &mut random);
        let faults = AssertUnwindSafe(|| inject_faults(&mut deployment, &workload, &mut random));
        let outcome = catch_unwind(faults);
        workload.stop();
        outcome
    });
    let title = format!("{}, seed {seed}, {} s", kind.label(), began.elapsed().as_secs());
    match outcome {
        Ok(faults) => {
            report(&format!("{title}: {}; faults: {faults:?}", workload.history().counts))
        }
        Err(panic) => {
            let logs = deployment.keep_logs();
            eprintln!("{title}: failed. The replicas' logs are in {}", logs.display());
            resume_unwind(panic);
        }
    }
    let counts = workload.history().counts;
    assert!(counts.allowed > 0 && counts.denied > 0 && counts.lost_writes > 0, "{counts}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn revokes_hold_on_the_builtin_engine() {
    run(BackendKind::Builtin);
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn revokes_hold_on_spicedb() {
    run(BackendKind::SpiceDb);
}

#[test]
#[ignore = "needs PostgreSQL, SpiceDB and OpenFGA"]
fn revokes_hold_on_openfga() {
    run(BackendKind::OpenFga);
}
