//! The backends that follow the log, and how far each has got.

use whocan_types::{
    BackendAddress, BackendRole, Disagreement, Refusal, RelationshipKey, Revision, Timestamp,
};

use crate::{
    Change, Db, FollowingRecord, Head, Result, Store, StoreError,
    following::read_following,
    sql::{Row, json, list, params, sql, word},
};

/// How many refusals are listed, and disagreements kept, for each backend.
const LATEST: i64 = 100;
/// So that a large delivery does not hold the write lock for long.
const POSITIONS_PER_TRANSACTION: usize = 5_000;

#[derive(Debug, Clone)]
pub struct BackendRecord {
    pub id: String,
    pub address: BackendAddress,
    pub role: BackendRole,
    /// Whether what others write to it is taken in. It is once it has been the primary.
    pub followed: bool,

    pub progress: Progress,
    /// Its place in the backend's own change feed.
    pub cursor: Option<String>,
    pub is_failing: bool,
    pub last_error: Option<(String, Timestamp)>,
    pub compared: u64,
    pub refusal_count: u64,
    /// When the first relationship that it may hold expires.
    pub next_expiry: Option<Timestamp>,
    pub following: FollowingRecord,
}

/// A relationship, or the model, that a backend does not have as the database has it.
#[derive(Debug, Clone)]
pub struct Redelivery {
    pub what: String,
    pub state: RedeliveryState,
    pub reason: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RedeliveryState {
    /// It goes with the next delivery.
    Queued,
    /// The backend would not take it. It goes again with a new model, or when an operator asks.
    Refused,
    /// It is not known which side is right, so it waits for an operator.
    Held,
}

/// The outcome of one delivery.
#[derive(Default)]
pub struct Delivery<'a> {
    pub progress: Progress,
    /// What was refused, and why.
    pub refused: Vec<(String, String)>,
    /// The redeliveries that are done.
    pub settled: Vec<String>,
    /// What was sent, each with the backend's position afterwards.
    pub sent: Vec<(&'a RelationshipKey, &'a str)>,
}

/// What a backend has been given.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Progress {
    pub revision: Revision,
    /// The version that it decides by; zero until it has been filled.
    pub model_version: u64,
    /// What it calls that model.
    pub model_id: String,
    /// The latest version that it was offered, which is newer if it refused.
    pub offered_version: u64,
}

fn read_backend(row: &Row) -> Result<BackendRecord> {
    let expiries = [row.optional_time("live_expiry")?, row.optional_time("undelivered_expiry")?];
    Ok(BackendRecord {
        id: row.get("id")?,
        address: BackendAddress {
            kind: row.word("kind")?,
            url: row.get("url")?,
            token: row.get("token")?,
            store: row.get("store")?,
            client_credentials: row.optional_json("client_credentials")?,
        },
        role: row.word("role")?,
        followed: row.flag("followed")?,

        progress: Progress {
            revision: row.number("delivered_revision")?,
            model_version: row.number("model_version")?,
            model_id: row.get("model_id")?,
            offered_version: row.number("offered_version")?,
        },
        cursor: row.get("feed_cursor")?,
        is_failing: row.flag("failing")?,
        last_error: row
            .get::<Option<String>>("last_error")?
            .zip(row.optional_time("last_error_at")?),
        compared: row.number("compared")?,
        refusal_count: row.number("refusal_count")?,
        next_expiry: expiries.into_iter().flatten().min(),
        following: read_following(row)?,
    })
}

impl Db {
    /// The primary, and then any shadow. One statement, so each row is of one moment.
    pub async fn backends(&mut self) -> Result<Vec<BackendRecord>> {
        let text = "SELECT b.*,
                (SELECT COUNT(*) FROM redeliveries WHERE backend_id = b.id AND refusal IS NOT NULL) AS refusal_count,
                (SELECT MIN(expires_at) FROM relationships
                 WHERE removed_revision IS NULL AND expires_at IS NOT NULL) AS live_expiry,
                (SELECT MIN(expires_at + 0) FROM relationships
                 WHERE b.kind <> 'builtin' AND removed_revision > b.delivered_revision) AS undelivered_expiry
            FROM backends b ORDER BY b.role";
        self.all(sql!(text), read_backend).await
    }

    pub async fn backend(&mut self, id: &str) -> Result<Option<BackendRecord>> {
        Ok(self.backends().await?.into_iter().find(|backend| backend.id == id))
    }

    /// The backend that the settings named at the last start, as they named it.
    pub async fn configured_backend(&mut self) -> Result<Option<BackendAddress>> {
        self.one(sql!("SELECT configured_backend FROM head"), |row| {
            row.optional_json("configured_backend")
        })
        .await
    }

    pub async fn redeliveries(&mut self, backend: &str) -> Result<Vec<Redelivery>> {
        let sql =
            sql!("SELECT what, refusal, held FROM redeliveries WHERE backend_id = ?", backend);
        self.all(sql, |row| {
            let reason: Option<String> = row.get("refusal")?;
            let state = match (&reason, row.flag("held")?) {
                (_, true) => RedeliveryState::Held,
                (Some(_), false) => RedeliveryState::Refused,
                (None, false) => RedeliveryState::Queued,
            };
            Ok(Redelivery { what: row.get("what")?, state, reason })
        })
        .await
    }

    pub async fn refusals(&mut self, backend: &str) -> Result<Vec<Refusal>> {
        let text = "SELECT * FROM redeliveries WHERE backend_id = ? AND refusal IS NOT NULL ORDER BY what <> 'model', at DESC, what LIMIT ?";
        self.all(sql!(text, backend, LATEST), |row| {
            let (at, held) = (row.time("at")?, row.flag("held")?);
            Ok(Refusal { what: row.get("what")?, reason: row.get("refusal")?, at, held })
        })
        .await
    }

    pub async fn disagreements(&mut self, backend: &str) -> Result<Vec<Disagreement>> {
        let sql =
            sql!("SELECT detail FROM disagreements WHERE backend_id = ? ORDER BY id DESC", backend);
        self.all(sql, |row| row.required("detail", Row::optional_json)).await
    }

    async fn save_progress(&mut self, backend: &str, progress: &Progress) -> Result<()> {
        let Progress { revision, model_version, model_id, offered_version } = progress;
        let update = sql!(
            "UPDATE backends SET delivered_revision = ?, model_version = ?, model_id = ?, offered_version = ? WHERE id = ?",
            revision,
            model_version,
            model_id,
            offered_version,
            backend
        );
        self.execute(update).await.map(drop)
    }

    async fn save_redeliveries(
        &mut self,
        backend: &str,
        items: &[(String, Option<String>)],
        is_held: bool,
        at: Timestamp,
    ) -> Result<()> {
        let on_conflict = "ON CONFLICT (backend_id, index_key(what)) DO UPDATE SET refusal = excluded.refusal, held = excluded.held, at = excluded.at";
        let insert = "INSERT INTO redeliveries (backend_id, what, refusal, held, at)";
        self.with_values(
            insert,
            items,
            |(what, refusal)| params![backend, what, refusal, is_held, at],
            on_conflict,
        )
        .await
        .map(drop)
    }

    async fn clear_redeliveries(&mut self, backend: &str, done: &[String]) -> Result<()> {
        if !done.is_empty() {
            self.execute(sql!(
                "DELETE FROM redeliveries WHERE backend_id = ?
                     AND index_key(what) IN (SELECT index_key(value) FROM ? AS done)",
                backend,
                list(done)
            ))
            .await?;
        }
        Ok(())
    }
}

impl Change {
    async fn roster_changed(&mut self) -> Result<()> {
        self.head.roster_version = self.revision();
        self.execute(sql!("UPDATE head SET roster_version = revision")).await.map(drop)
    }

    pub async fn add_backend(
        &mut self,
        id: &str,
        address: &BackendAddress,
        role: BackendRole,
        cursor: Option<&str>,
    ) -> Result<()> {
        let insert = sql!(
            "INSERT INTO backends (id, kind, url, store, token, client_credentials, role, followed, feed_cursor)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            id,
            word(&address.kind),
            address.url,
            address.store,
            address.token,
            address.client_credentials.as_ref().map(json),
            word(&role),
            role == BackendRole::Primary,
            cursor
        );
        self.execute(insert).await?;
        self.roster_changed().await
    }

    pub async fn delete_backend(&mut self, id: &str) -> Result<()> {
        self.execute(sql!("DELETE FROM backends WHERE id = ?", id)).await?;
        self.roster_changed().await
    }

    /// Makes this one the primary, and the other a shadow.
    pub async fn promote_backend(&mut self, id: &str) -> Result<()> {
        let swap = "UPDATE backends SET followed = 1, role = CASE WHEN id = ? THEN 'primary' ELSE 'shadow' END";
        self.execute(sql!(swap, id)).await?;
        self.roster_changed().await
    }

    pub async fn set_configured_backend(&mut self, address: &BackendAddress) -> Result<()> {
        self.execute(sql!("UPDATE head SET configured_backend = ?", json(address))).await.map(drop)
    }

    pub async fn set_progress(&mut self, backend: &str, progress: &Progress) -> Result<()> {
        self.save_progress(backend, progress).await
    }

    /// Starts a backend over, as one that has nothing.
    pub async fn reset_backend(&mut self, backend: &str, store: Option<&str>) -> Result<()> {
        self.save_progress(backend, &Progress::default()).await?;
        self.execute(sql!("DELETE FROM redeliveries WHERE backend_id = ?", backend)).await?;
        self.execute(sql!(
            "UPDATE backends SET feed_cursor = NULL, compared_version = NULL, store = ? WHERE id = ?",
            store,
            backend
        ))
        .await?;
        self.roster_changed().await
    }

    /// Has these relationships, or `model`, sent again.
    pub async fn queue_redeliveries(&mut self, backend: &str, what: Vec<String>) -> Result<()> {
        let (items, at): (Vec<_>, _) =
            (what.into_iter().map(|what| (what, None)).collect(), self.at);
        self.save_redeliveries(backend, &items, false, at).await
    }

    /// Leaves these differences for an operator.
    pub async fn hold(&mut self, backend: &str, what: Vec<String>, reason: &str) -> Result<()> {
        let items: Vec<_> = what.into_iter().map(|what| (what, Some(reason.to_owned()))).collect();
        let at = self.at;
        self.save_redeliveries(backend, &items, true, at).await
    }

    pub async fn forget_redeliveries(&mut self, backend: &str, what: &[String]) -> Result<()> {
        self.clear_redeliveries(backend, what).await
    }
}

impl Store {
    /// Notes a delivery, so that no reader sees its progress without its refusals. It fails if the
    /// log no longer holds the head that was delivered, whose number may now mean another change.
    pub async fn record_delivery(
        &self,
        backend: &str,
        head: Head,
        Delivery { progress, refused, settled, sent }: Delivery<'_>,
        now: Timestamp,
    ) -> Result<()> {
        let mut db = self.transaction().await?;
        for (index, part) in sent.chunks(POSITIONS_PER_TRANSACTION).enumerate() {
            if index > 0 {
                db.commit().await?;
                db = self.transaction().await?;
            }
            db.save_positions(backend, part, now).await?;
        }
        if !db.holds(head).await? {
            return Err(StoreError::Interrupted);
        }
        let refused: Vec<_> =
            refused.into_iter().map(|(what, reason)| (what, Some(reason))).collect();
        db.save_redeliveries(backend, &refused, false, now).await?;
        db.clear_redeliveries(backend, &settled).await?;
        db.save_progress(backend, &progress).await?;
        db.commit().await
    }

    /// Forgets differences that were held for an operator, and have gone by themselves.
    pub async fn release_held(&self, backend: &str, what: &[String]) -> Result<()> {
        if !what.is_empty() {
            let text = "DELETE FROM redeliveries WHERE backend_id = ? AND held = 1
                AND index_key(what) IN (SELECT index_key(value) FROM ? AS done)";
            self.write().execute(sql!(text, backend, list(what))).await?;
        }
        Ok(())
    }

    /// Has these sent again unless the delivery that is about to take them away completes.
    pub async fn record_doubt(&self, backend: &str, what: &[String], now: Timestamp) -> Result<()> {
        let items: Vec<_> = what.iter().map(|what| (what.clone(), None)).collect();
        self.write().save_redeliveries(backend, &items, false, now).await
    }

    /// Notes whether a backend is failing, and the latest error if there is a new one.
    pub async fn record_health(
        &self,
        backend: &str,
        is_failing: bool,
        error: Option<&str>,
        now: Timestamp,
    ) -> Result<()> {
        let update = sql!(
            "UPDATE backends SET failing = ?, last_error = COALESCE(?, last_error),
                 last_error_at = COALESCE(?, last_error_at) WHERE id = ?",
            is_failing,
            error,
            error.map(|_| now),
            backend
        );
        self.write().execute(update).await.map(drop)
    }

    pub async fn record_comparison(
        &self,
        backend: &str,
        compared: u64,
        disagreements: &[Disagreement],
    ) -> Result<()> {
        let mut db = self.write();
        if !disagreements.is_empty() {
            let insert = "INSERT INTO disagreements (backend_id, detail)";
            db.with_values(insert, disagreements, |detail| params![backend, json(detail)], "")
                .await?;
            let trim = "DELETE FROM disagreements WHERE backend_id = ? AND id NOT IN
                (SELECT id FROM disagreements WHERE backend_id = ? ORDER BY id DESC LIMIT ?)";
            db.execute(sql!(trim, backend, backend, LATEST)).await?;
        }
        db.execute(sql!(
            "UPDATE backends SET compared = compared + ? WHERE id = ?",
            compared,
            backend
        ))
        .await
        .map(drop)
    }
}
