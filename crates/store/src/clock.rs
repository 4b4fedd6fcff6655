//! What the database knows of the time, and what must change in it when the clock has jumped.

use chrono::TimeDelta;
use whocan_types::{Revision, Timestamp};

use crate::{Change, Db, Result, SessionLimits, Store, sql::sql};

/// A correction of revisions' times can be undone for this long.
const UNDO_WITHIN: TimeDelta = TimeDelta::days(1);
const RECORD: &str = "UPDATE clock SET recorded_at = ?";

#[derive(Debug, Clone, Copy)]
pub struct Times {
    /// When a server last noted that it was running.
    pub recorded: Option<Timestamp>,
    /// The latest time that any revision has.
    pub latest_revision: Option<Timestamp>,
    /// PostgreSQL's own clock. SQLite has only the process's.
    pub database: Option<Timestamp>,
}

impl Db {
    pub async fn times(&mut self) -> Result<Times> {
        let own_clock = match self.is_sqlite() {
            true => "NULL",
            false => "CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000000 AS BIGINT)",
        };
        let text = format!(
            "SELECT recorded_at, (SELECT MAX(at) FROM revisions) AS latest, {own_clock} AS own FROM clock"
        );
        self.one(sql!(text), |row| {
            Ok(Times {
                recorded: row.optional_time("recorded_at")?,
                latest_revision: row.optional_time("latest")?,
                database: row.optional_time("own")?,
            })
        })
        .await
    }
}

impl Store {
    pub async fn record_time(&self, now: Timestamp) -> Result<()> {
        self.write().execute(sql!(RECORD, now)).await.map(drop)
    }
}

impl Change {
    pub async fn record_time(&mut self) -> Result<()> {
        let now = self.at;
        self.execute(sql!(RECORD, now)).await.map(drop)
    }

    /// The clock has gone back from `before.now`. Ends the keys, links and sessions that had
    /// expired by then, which are not swept and would otherwise work again.
    pub async fn keep_expired(&mut self, before: SessionLimits) -> Result<()> {
        let now = self.at;
        for table in ["api_keys", "links"] {
            let text = format!(
                "UPDATE {table} SET expires_at = ? WHERE expires_at > ? AND expires_at <= ?"
            );
            self.execute(sql!(text, now, now, before.now)).await?;
        }
        let mut ended = sql!("DELETE FROM sessions WHERE started_at > ? OR NOT", now);
        ended.push(before.live());
        self.execute(ended).await.map(drop)
    }

    /// Brings back to the present what claims to have happened in the future. Returns how many
    /// revisions did. Each gets the time of the next one that did not, so that times still rise
    /// with revisions, and keeps its own in `original_at`.
    pub async fn correct_future_times(&mut self) -> Result<u64> {
        let now = self.at;
        for (table, column) in [
            ("sessions", "last_used_at"),
            ("api_keys", "last_used_at"),
            ("invitations", "mail_due_at"),
            ("invitation_allowances", "began_at"),
        ] {
            let text = format!("UPDATE {table} SET {column} = ? WHERE {column} > ?");
            self.execute(sql!(text, now, now)).await?;
        }
        let mut count = 0;
        // This change's own revision is not in the future, so there always is a next one.
        let next_after_future = "SELECT revision, at FROM revisions
            WHERE revision = (SELECT MAX(revision) + 1 FROM revisions WHERE at > ?)";
        let read = |row: &crate::sql::Row| Ok((row.number("revision")?, row.time("at")?));
        while let Some((next, at)) = self.first(sql!(next_after_future, now), read).await? {
            let last_before = "SELECT COALESCE(MAX(revision), 0) AS count FROM revisions WHERE revision < ? AND at <= ?";
            let after = self.count(sql!(last_before, next, at)).await?;
            let correct = "UPDATE revisions SET original_at = COALESCE(original_at, at), at = ?
                WHERE revision > ? AND revision < ?";
            count += self.execute(sql!(correct, at, after, next)).await?;
            self.copy_times_to_objects(after + 1).await?;
        }
        Ok(count)
    }

    /// The clock has gone forward from `before`. If it has passed times that were recently
    /// corrected, then they were right and the clock was behind, so the correction is undone.
    pub async fn restore_times(&mut self, before: Timestamp) -> Result<()> {
        let now = self.at;
        let latest = "SELECT revision, at, original_at FROM revisions
            WHERE at > ? AND original_at > ? AND original_at <= ? ORDER BY original_at DESC, revision DESC LIMIT 1";
        let found = self.first(sql!(latest, before - UNDO_WITHIN, before, now), |row| {
            Ok((row.number("revision")?, row.time("at")?, row.time("original_at")?))
        });
        let Some((last, corrected_to, original_at)) = found.await? else { return Ok(()) };
        let first = "SELECT MIN(revision) AS count FROM revisions WHERE at = ?";
        let first = self.count(sql!(first, corrected_to)).await?;
        let undo = "UPDATE revisions SET at = original_at, original_at = NULL
            WHERE at = ? AND original_at <= ?";
        self.execute(sql!(undo, corrected_to, original_at)).await?;

        // The revisions since then were stamped by the clock that was behind.
        let (own, behind) = (self.revision(), now.timestamp_micros() - before.timestamp_micros());
        let since = "revision > ? AND revision < ?";
        let shift = format!("UPDATE revisions SET at = at + ? WHERE {since}");
        self.execute(sql!(shift, behind, last, own)).await?;
        for (beyond, bound) in [("<", original_at), (">", now)] {
            let limit = format!("UPDATE revisions SET at = ? WHERE {since} AND at {beyond} ?");
            self.execute(sql!(limit, bound, last, own, bound)).await?;
        }
        self.copy_times_to_objects(first).await
    }

    /// Questions about the past go by when an object was made, which must fit its revision's time.
    async fn copy_times_to_objects(&mut self, from: Revision) -> Result<()> {
        let text = "UPDATE objects SET created_at = v.at FROM revisions v
            WHERE v.revision = objects.created_revision AND v.revision >= ? AND objects.created_at <> v.at";
        self.execute(sql!(text, from)).await.map(drop)
    }
}
