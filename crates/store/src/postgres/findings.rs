//! Whether a PostgreSQL server suits Whocan, and whether it can lose a commit.

use sqlx::{Executor, Row};

use super::{Contact, Hosts, connect::address};
use crate::{
    DatabaseFinding, Result,
    Severity::{self, Failure, Fine, Warning},
    StoreError,
};

const OLDEST_SUPPORTED: i32 = 14;

const SETTINGS: &str = "SELECT current_setting('server_version_num')::int / 10000,
    current_setting('fsync') = 'on', current_setting('synchronous_commit'),
    current_setting('synchronous_standby_names') <> '', EXISTS (SELECT FROM pg_stat_replication)";

fn finding(severity: Severity, sentence: impl ToString, advice: &'static str) -> DatabaseFinding {
    DatabaseFinding { severity, sentence: sentence.to_string(), advice }
}

pub(crate) async fn findings(hosts: &Hosts) -> Result<Vec<DatabaseFinding>> {
    let mut server = hosts.find(true).await?;
    let row = Contact::default().wait_briefly(server.connection.fetch_one(SETTINGS)).await?;
    let mut found = vec![version(row.try_get(0)?)];
    match hosts.must_keep_sessions(&mut server).await {
        Err(error @ StoreError::TransactionPooling) => {
            found.push(finding(Failure, error, "In PgBouncer, set `pool_mode = session`."));
        }
        other => other?,
    }
    let host = address(&server.options);
    if server.is_standby || server.is_read_only {
        let state = if server.is_standby { "a standby" } else { "read-only" };
        let advice = "Name the primary in `database`, or list every host there, with commas.";
        found.push(finding(Failure, format!("{host} is {state}"), advice));
        return Ok(found);
    }
    let commit: String = row.try_get(2)?;
    for (setting, is_on) in [("fsync", row.try_get(1)?), ("synchronous_commit", commit != "off")] {
        if !is_on {
            let sentence =
                format!("`{setting}` is off, so a crash can lose commits, including revokes");
            found.push(finding(Warning, sentence, "Turn it on in PostgreSQL's settings."));
        }
    }
    let is_synchronous = row.try_get::<bool, _>(3)? && !matches!(&*commit, "off" | "local");
    let has_standby = row.try_get::<bool, _>(4)? || hosts.all.len() > 1;
    found.push(match (is_synchronous, has_standby) {
        (true, _) => finding(Fine, "each commit waits for a standby", ""),
        (false, false) => finding(Fine, "no standby is connected", ""),
        (false, true) => finding(
            Warning,
            "replication is asynchronous, so a failover can lose commits, including revokes",
            "Set `synchronous_standby_names`, and leave `synchronous_commit` on.",
        ),
    });
    Ok(found)
}

fn version(major: i32) -> DatabaseFinding {
    if major >= OLDEST_SUPPORTED {
        return finding(Fine, format!("PostgreSQL {major}"), "");
    }
    let sentence =
        format!("PostgreSQL {major} is too old; the oldest supported is {OLDEST_SUPPORTED}");
    finding(Failure, sentence, "Upgrade PostgreSQL.")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_version_fails_and_names_the_oldest_supported() {
        assert_eq!([13, 14].map(|major| version(major).severity), [Failure, Fine]);
        assert!(version(13).sentence.ends_with("the oldest supported is 14"));
    }
}
