//! What is known from following a backend: its feed, comparisons with it, and its history.

use std::collections::HashMap;

use sha2::{Digest, Sha256};
use whocan_types::{
    Following, FollowingState, IgnoredRelationships, ObjectRef, RelationshipKey, Revision,
    Timestamp,
};

use crate::{
    Change, Db, Result, Store,
    sql::{Row, json, list, params, sql, word},
};

#[derive(Debug, Clone)]
pub struct FollowingRecord {
    pub status: Following,
    /// The model version at the last full comparison. None while changes may have been missed.
    pub compared_version: Option<u64>,
    pub ignored: IgnoredRelationships,
    /// What a check found to differ on the backend. It is empty if only the model may.
    pub suspected: Option<Vec<RelationshipKey>>,
    pub rollbacks: u64,
    pub last_rollback_at: Option<Timestamp>,
    /// Set while the backend may hold changes that Whocan's own database has lost: the revision
    /// that recorded the loss.
    pub database_rollback: Option<Revision>,
}

pub(crate) fn read_following(row: &Row) -> Result<FollowingRecord> {
    let suspected: Option<Vec<String>> = row.optional_json("suspected")?;
    Ok(FollowingRecord {
        status: Following {
            state: row.word("following_state")?,
            error: row.get("following_error")?,
            compared_at: row.optional_time("compared_at")?,
        },
        compared_version: row.optional_number("compared_version")?,
        ignored: row.optional_json("ignored")?.unwrap_or_default(),
        suspected: suspected.map(|keys| keys.iter().filter_map(|key| key.parse().ok()).collect()),
        rollbacks: row.number("rollbacks")?,
        last_rollback_at: row.optional_time("last_rollback_at")?,
        database_rollback: row.optional_number("database_rollback")?,
    })
}

/// A key can be longer than PostgreSQL's indexes take.
fn key_hash(key: &impl ToString) -> String {
    Sha256::digest(key.to_string()).iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}

impl Db {
    /// For those of the keys that changed lately, the place in a backend's history at which they
    /// came to be as the database has them.
    pub async fn positions(
        &mut self,
        backend: &str,
        keys: &[&RelationshipKey],
    ) -> Result<HashMap<RelationshipKey, String>> {
        let by_hash: HashMap<_, _> = keys.iter().map(|key| (key_hash(key), *key)).collect();
        let text = "SELECT key_hash, position FROM backend_positions WHERE backend_id = ? AND key_hash IN ?";
        let rows: Vec<(String, String)> = self
            .all(sql!(text, backend, list(by_hash.keys())), |row| {
                Ok((row.get("key_hash")?, row.get("position")?))
            })
            .await?;
        let with_key = |(hash, position)| Some(((*by_hash.get(&hash)?).clone(), position));
        Ok(rows.into_iter().filter_map(with_key).collect())
    }

    /// What was deleted on these resources in a backend, though the log never had it.
    pub async fn unlogged_deletes(
        &mut self,
        backend: &str,
        resources: &[&ObjectRef],
    ) -> Result<Vec<RelationshipKey>> {
        let text =
            "SELECT relationship FROM unlogged_deletes WHERE backend_id = ? AND resource_hash IN ?";
        let hashes = list(resources.iter().map(key_hash));
        self.all(sql!(text, backend, hashes), |row| row.parsed("relationship")).await
    }

    pub(crate) async fn save_positions(
        &mut self,
        backend: &str,
        positions: &[(&RelationshipKey, &str)],
        now: Timestamp,
    ) -> Result<()> {
        let insert = "INSERT INTO backend_positions (backend_id, key_hash, position, at)";
        let on_conflict = "ON CONFLICT (backend_id, key_hash) DO UPDATE SET position = excluded.position, at = excluded.at";
        let row = |(key, position): &(&RelationshipKey, &str)| {
            params![backend, key_hash(key), position, now]
        };
        self.with_values(insert, positions, row, on_conflict).await.map(drop)
    }

    async fn save_comparison(
        &mut self,
        backend: &str,
        model_version: u64,
        ignored: &IgnoredRelationships,
        now: Timestamp,
    ) -> Result<()> {
        let text =
            "UPDATE backends SET compared_version = ?, ignored = ?, compared_at = ? WHERE id = ?";
        self.execute(sql!(text, model_version, json(ignored), now, backend)).await.map(drop)
    }
}

impl Change {
    /// Notes that everything on a backend was just read, to adopt it.
    pub async fn set_adopted(
        &mut self,
        backend: &str,
        ignored: &IgnoredRelationships,
    ) -> Result<()> {
        let (version, now) = (self.head.model_version, self.at);
        self.save_comparison(backend, version, ignored, now).await
    }

    pub async fn add_unlogged_deletes(
        &mut self,
        backend: &str,
        keys: &[&RelationshipKey],
    ) -> Result<()> {
        let insert =
            "INSERT INTO unlogged_deletes (backend_id, resource_hash, key_hash, relationship)";
        let row = |key: &&RelationshipKey| {
            params![backend, key_hash(&key.resource), key_hash(key), key.to_string()]
        };
        self.with_values(insert, keys, row, "ON CONFLICT DO NOTHING").await.map(drop)
    }

    pub async fn count_rollback(&mut self, backend: &str) -> Result<()> {
        let text =
            "UPDATE backends SET rollbacks = rollbacks + 1, last_rollback_at = ? WHERE id = ?";
        let update = sql!(text, self.at, backend);
        self.execute(update).await.map(drop)
    }
}

impl Store {
    /// Notes the place in a backend's change feed.
    pub async fn record_cursor(&self, backend: &str, cursor: &str) -> Result<()> {
        let update = sql!("UPDATE backends SET feed_cursor = ? WHERE id = ?", cursor, backend);
        self.write().execute(update).await.map(drop)
    }

    /// The same, for a backend that is about to be filled with this model version. One that is not
    /// followed can drift unseen, so it is compared first if it ever becomes the primary.
    pub async fn record_first_cursor(
        &self,
        backend: &str,
        cursor: &str,
        model_version: u64,
    ) -> Result<()> {
        let text = "UPDATE backends SET feed_cursor = ?, compared_version = CASE WHEN followed = 1 THEN ? END WHERE id = ?";
        self.write().execute(sql!(text, cursor, model_version, backend)).await.map(drop)
    }

    /// The same, where the changes between the last place and this one will never be heard of.
    pub async fn record_feed_gap(&self, backend: &str, cursor: &str) -> Result<()> {
        let text = "UPDATE backends SET feed_cursor = ?, compared_version = NULL WHERE id = ?";
        self.write().execute(sql!(text, cursor, backend)).await.map(drop)
    }

    pub async fn record_following(
        &self,
        backend: &str,
        state: FollowingState,
        error: Option<&str>,
    ) -> Result<()> {
        let text = "UPDATE backends SET following_state = ?, following_error = ? WHERE id = ?";
        self.write().execute(sql!(text, word(&state), error, backend)).await.map(drop)
    }

    /// Asks the leading replica to look at these on a backend, or with none, says that it has.
    pub async fn record_suspicion(
        &self,
        backend: &str,
        keys: Option<&[RelationshipKey]>,
    ) -> Result<()> {
        let keys = keys.map(|keys| json(&Vec::from_iter(keys.iter().map(ToString::to_string))));
        let update = sql!("UPDATE backends SET suspected = ? WHERE id = ?", keys, backend);
        self.write().execute(update).await.map(drop)
    }

    pub async fn record_positions(
        &self,
        backend: &str,
        positions: &[(&RelationshipKey, &str)],
        now: Timestamp,
    ) -> Result<()> {
        self.write().save_positions(backend, positions, now).await
    }

    /// Notes that all differences with a backend are accounted for, under this model version.
    pub async fn record_full_comparison(
        &self,
        backend: &str,
        model_version: u64,
        ignored: &IgnoredRelationships,
        now: Timestamp,
    ) -> Result<()> {
        self.write().save_comparison(backend, model_version, ignored, now).await
    }

    pub async fn forget_positions(&self, backend: &str, before: Timestamp) -> Result<()> {
        let text = "DELETE FROM backend_positions WHERE backend_id = ? AND at < ?";
        self.write().execute(sql!(text, backend, before)).await.map(drop)
    }
}
