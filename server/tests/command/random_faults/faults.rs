//! The kinds of fault. Each one is over when it returns, though it may not have healed.

use std::{
    ops::Range,
    thread::sleep,
    time::{Duration, Instant},
};

use rand::{RngExt, rngs::StdRng};

use super::{deployment::Deployment, history::Rollback, workload::Workload};
use crate::eventually;

/// In milliseconds. A long freeze outlasts Whocan's limits on silence and on a replica's lease.
const SHORT: Range<u64> = 100..1500;
const LONG: Range<u64> = 8500..10_000;
/// Enough to change many keys between a copy and its restore.
const WRITES_TO_LOSE: usize = 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    KillDatabase,
    FreezeDatabase,
    RestoreDatabase,
    /// To a standby that streams until the primary dies.
    FailOver,
    /// To a standby that had stopped receiving a while before.
    FailOverWithLoss,
    KillReplica,
    FreezeReplica,
    KillBackend,
    FreezeBackend,
    RestoreRunningBackend,
    RestoreAndRestartBackend,
}

impl Fault {
    pub fn all(has_backend: bool) -> Vec<Self> {
        use Fault::*;
        let mut all = vec![
            KillDatabase,
            FreezeDatabase,
            RestoreDatabase,
            FailOver,
            FailOverWithLoss,
            KillReplica,
            FreezeReplica,
        ];
        if has_backend {
            all.extend([
                KillBackend,
                FreezeBackend,
                RestoreRunningBackend,
                RestoreAndRestartBackend,
            ]);
        }
        all
    }

    /// In the first round, freezes are long and strike the leader. Later that is left to chance.
    pub fn inject(
        self,
        deployment: &mut Deployment,
        workload: &Workload,
        random: &mut StdRng,
        is_first_round: bool,
    ) {
        let pause = Duration::from_millis(random.random_range(SHORT));
        let freeze = if is_first_round || random.random_bool(0.5) { LONG } else { SHORT };
        let freeze = Duration::from_millis(random.random_range(freeze));
        let any_replica = random.random_range(0..deployment.replicas.len());
        let replica = is_first_round.then(|| deployment.leader()).flatten().unwrap_or(any_replica);
        match self {
            Self::KillDatabase => {
                deployment.database.crash();
                sleep(pause);
                deployment.database.restart();
            }
            Self::FreezeDatabase => {
                let _frozen = deployment.database.freeze();
                sleep(freeze);
            }
            Self::RestoreDatabase => {
                let (copy, copying) = timed(|| deployment.database.copy());
                workload.wait_for_writes(WRITES_TO_LOSE);
                let ((), dying) = timed(|| deployment.database.crash());
                workload.history().note_rollback(Rollback { copying, dying });
                deployment.database.go_back_to(copy);
            }
            Self::FailOver | Self::FailOverWithLoss => {
                fail_over(deployment, workload, self == Self::FailOverWithLoss);
            }
            Self::KillReplica => {
                deployment.replicas[replica].process.0.kill().unwrap();
                sleep(pause);
                deployment.replicas[replica] = deployment.start_replica(replica);
                workload.use_clients(deployment.clients());
            }
            Self::FreezeReplica => {
                let _frozen = deployment.replicas[replica].freeze();
                sleep(freeze);
            }
            Self::KillBackend => {
                let backend = deployment.backend.as_mut().unwrap();
                backend.server.kill();
                sleep(pause);
                backend.restart();
            }
            Self::FreezeBackend => {
                let backend = deployment.backend.as_ref().unwrap();
                backend.server.pause();
                sleep(freeze);
                backend.server.resume();
            }
            Self::RestoreRunningBackend | Self::RestoreAndRestartBackend => {
                let backend = deployment.backend.as_mut().unwrap();
                let copy = backend.database.copy();
                workload.wait_for_writes(WRITES_TO_LOSE);
                if self == Self::RestoreRunningBackend {
                    return backend.database.go_back_to(copy);
                }
                backend.server.kill();
                backend.database.go_back_to(copy);
                backend.restart();
            }
        }
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, Range<Instant>) {
    let began = Instant::now();
    (work(), began..Instant::now())
}

fn fail_over(deployment: &mut Deployment, workload: &Workload, with_loss: bool) {
    let primary = &deployment.database;
    let standby = primary.standby_on(deployment.spare_port());
    let ((), mut copying) = timed(|| {
        let written = primary.query("SELECT pg_current_wal_flush_lsn()");
        let has_it = format!("SELECT pg_last_wal_replay_lsn() >= '{written}'");
        eventually("the standby caught up", || standby.query(&has_it) == "t");
    });
    if with_loss {
        standby.crash();
        copying.end = Instant::now();
        workload.wait_for_writes(WRITES_TO_LOSE);
    }
    let ((), dying) = timed(|| primary.crash());
    if with_loss {
        standby.restart();
    } else {
        copying.end = dying.end;
    }
    workload.history().note_rollback(Rollback { copying, dying });
    standby.promote();
    deployment.database = standby;
}
