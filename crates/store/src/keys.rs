//! API keys, by the hash of their secret.

use whocan_types::{ApiKey, KeyStatus, Page, Timestamp};

use crate::{
    Change, Db, Result, Store, Window,
    audit::in_organization,
    paging::Order,
    sql::{Row, json, sql},
};

/// The status depends on the time and on the creator, so it is the service's to work out.
fn read_key(row: &Row) -> Result<ApiKey> {
    Ok(ApiKey {
        id: row.get("id")?,
        name: row.get("name")?,
        scopes: row.required("scopes", Row::optional_json)?,
        organization: row.get("organization_id")?,
        status: KeyStatus::Suspended,
        ends_with: row.get("ends_with")?,
        creator: row.get("creator_id")?,
        creator_name: row.get("creator_name")?,
        created_at: row.time("created_at")?,
        expires_at: row.optional_time("expires_at")?,
        last_used_at: row.optional_time("last_used_at")?,
        secret: None,
    })
}

impl Db {
    pub async fn key(&mut self, id: &str) -> Result<Option<ApiKey>> {
        self.first(sql!("SELECT * FROM api_keys WHERE id = ?", id), read_key).await
    }

    pub async fn key_with_secret(&mut self, secret_hash: &str) -> Result<Option<ApiKey>> {
        self.first(sql!("SELECT * FROM api_keys WHERE secret_hash = ?", secret_hash), read_key)
            .await
    }

    /// An organization's keys or, with none, the deployment-wide ones.
    pub async fn keys(
        &mut self,
        organization: Option<&str>,
        window: &Window,
    ) -> Result<Page<ApiKey>> {
        let mut sql = sql!("SELECT k.* FROM api_keys k WHERE");
        sql.push(in_organization("organization_id", organization));
        window.narrow(&mut sql, "lower(name)");
        self.page(sql, Order::Newest("sequence"), window, read_key).await
    }
}

impl Change {
    pub async fn add_key(&mut self, key: &ApiKey, secret_hash: &str) -> Result<()> {
        let insert = sql!(
            "INSERT INTO api_keys (id, name, secret_hash, ends_with, scopes, organization_id,
                 creator_id, creator_name, created_at, expires_at)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            key.id,
            key.name,
            secret_hash,
            key.ends_with,
            json(&key.scopes),
            key.organization,
            key.creator,
            key.creator_name,
            key.created_at,
            key.expires_at
        );
        self.execute(insert).await.map(drop)
    }

    pub async fn end_key_at(&mut self, id: &str, end: Timestamp) -> Result<()> {
        self.execute(sql!("UPDATE api_keys SET expires_at = ? WHERE id = ?", end, id))
            .await
            .map(drop)
    }

    pub async fn delete_key(&mut self, id: &str) -> Result<()> {
        self.execute(sql!("DELETE FROM api_keys WHERE id = ?", id)).await.map(drop)
    }
}

impl Store {
    pub async fn note_key_use(&self, id: &str, at: Timestamp) -> Result<()> {
        let text =
            "UPDATE api_keys SET last_used_at = ? WHERE id = ? AND COALESCE(last_used_at, 0) < ?";
        self.write().execute(sql!(text, at, id, at)).await.map(drop)
    }
}
