//! API keys, by the hash of their secret.

use whocan_types::{ApiKey, Page, Timestamp};

use crate::{
    Change, Db, Result, Window,
    audit::in_organization,
    paging::Order,
    sql::{Row, json, sql},
};

fn read_key(row: &Row) -> Result<ApiKey> {
    Ok(ApiKey {
        id: row.get("id")?,
        name: row.get("name")?,
        scopes: row.required("scopes", Row::optional_json)?,
        organization: row.get("organization_id")?,
        created_at: row.time("created_at")?,
        expires_at: row.optional_time("expires_at")?,
        secret: None,
    })
}

impl Db {
    pub async fn key(&mut self, id: &str) -> Result<Option<ApiKey>> {
        self.first(sql!("SELECT * FROM api_keys WHERE id = ?", id), read_key).await
    }

    pub async fn key_with_secret(
        &mut self,
        secret_hash: &str,
        now: Timestamp,
    ) -> Result<Option<ApiKey>> {
        let text = "SELECT * FROM api_keys WHERE secret_hash = ? AND (expires_at IS NULL OR expires_at > ?)";
        self.first(sql!(text, secret_hash, now), read_key).await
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
            "INSERT INTO api_keys (id, name, secret_hash, scopes, organization_id, created_at, expires_at)
             VALUES (?, ?, ?, ?, ?, ?, ?)",
            key.id, key.name, secret_hash, json(&key.scopes), key.organization, key.created_at, key.expires_at
        );
        self.execute(insert).await.map(drop)
    }

    pub async fn delete_key(&mut self, id: &str) -> Result<()> {
        self.execute(sql!("DELETE FROM api_keys WHERE id = ?", id)).await.map(drop)
    }
}
