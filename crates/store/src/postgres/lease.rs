//! Taking the write lock and the leadership away from a replica that has stopped.
//!
//! A frozen process keeps its connections open, and so its locks. A time limit on transactions would
//! also end long imports. Instead each process holds a lease, which its monitor renews just by
//! reading the head. Shared advisory locks serve as labels that say whose each session is. When a
//! lease has run out, any other replica ends those of its sessions that are in somebody's way.

use std::time::Duration;

use sqlx::{AssertSqlSafe, Executor, PgConnection};

use super::SILENCE_LIMIT;

/// The key of the leader's advisory lock: "whocan" in ASCII.
pub(crate) const LEADER_LOCK: i64 = 0x7768_6f63_616e;
/// The first keys of the labels, "whoM" and "whoS" in ASCII. The second key is the lease's id.
const MONITOR_LABEL: i32 = 0x7768_6f4d;
const SESSION_LABEL: i32 = 0x7768_6f53;
/// A monitor that works reads the head at least once a second.
const LEASE_LENGTH: Duration = Duration::from_secs(6);

/// Each epoch has its own, so that the sessions which an ended epoch left behind are ended too.
#[derive(Clone, Copy)]
pub(super) struct Lease(u32);

impl Lease {
    pub async fn take(monitor: &mut PgConnection) -> sqlx::Result<Self> {
        let id = rand::random::<u32>() >> 1;
        // A read that the monitor has given up must not go on waiting on the server.
        let text = format!(
            "SELECT pg_advisory_lock_shared({MONITOR_LABEL}, {id}), set_config('statement_timeout', '{}', false)",
            SILENCE_LIMIT.as_millis()
        );
        monitor.execute(AssertSqlSafe(text)).await?;
        Ok(Self(id))
    }

    /// The SQL expression that labels a session as belonging to this lease.
    pub fn session_label(self) -> String {
        format!("pg_advisory_lock_shared({SESSION_LABEL}, {})", self.0)
    }
}

/// Returns how many sessions it ended. PostgreSQL lets a role end only its own sessions, and hides
/// the times of other roles' sessions, which therefore count as alive.
pub(super) async fn end_expired_sessions(monitor: &mut PgConnection) -> sqlx::Result<usize> {
    let text = format!(
        "WITH locks AS (SELECT * FROM pg_locks),
        advisory AS (
            SELECT l.pid, l.classid::bigint AS high, l.objid::bigint AS low, l.objsubid AS keys,
                a.usename, a.state_change
            FROM locks l LEFT JOIN pg_stat_activity a ON a.pid = l.pid
            WHERE l.locktype = 'advisory' AND l.granted
              AND l.database = (SELECT oid FROM pg_database WHERE datname = current_database())
        ),
        alive AS (
            SELECT low FROM advisory WHERE keys = 2 AND high = {MONITOR_LABEL}
              AND COALESCE(state_change > now() - interval '{} seconds', true)
        ),
        in_the_way AS (
            SELECT unnest(pg_blocking_pids(pid)) AS pid FROM locks WHERE NOT granted
            UNION SELECT pid FROM advisory WHERE keys = 1 AND (high << 32 | low) = {LEADER_LOCK}
        )
        SELECT pg_terminate_backend(pid) FROM advisory
        WHERE keys = 2 AND high = {SESSION_LABEL} AND usename = current_user
          AND low NOT IN (SELECT low FROM alive) AND pid IN (SELECT pid FROM in_the_way)",
        LEASE_LENGTH.as_secs()
    );
    Ok(monitor.fetch_all(sqlx::query(AssertSqlSafe(text))).await?.len())
}
