//! Share links, by the hash of their key, and the lifetimes of ownerless resources.

use whocan_types::{ObjectRef, Page, Timestamp};

use crate::{
    Change, Db, Result, Window,
    paging::Order,
    sql::{Row, list, sql},
};

#[derive(Debug, Clone)]
pub struct LinkRecord {
    pub id: String,
    pub resource: ObjectRef,
    pub role: String,
    pub ends_with: String,
    pub creator_name: String,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
}

fn read_link(row: &Row) -> Result<LinkRecord> {
    Ok(LinkRecord {
        id: row.get("id")?,
        resource: row.parsed("resource")?,
        role: row.get("role")?,
        ends_with: row.get("ends_with")?,
        creator_name: row.get("creator_name")?,
        created_at: row.time("created_at")?,
        expires_at: row.optional_time("expires_at")?,
    })
}

impl Db {
    pub async fn link(&mut self, id: &str) -> Result<Option<LinkRecord>> {
        self.first(sql!("SELECT * FROM links WHERE id = ?", id), read_link).await
    }

    pub async fn link_with_key(&mut self, key_hash: &str) -> Result<Option<LinkRecord>> {
        self.first(sql!("SELECT * FROM links WHERE key_hash = ?", key_hash), read_link).await
    }

    /// The links on these resources that have not expired, newest first.
    pub async fn links(
        &mut self,
        resources: &[&ObjectRef],
        now: Timestamp,
        window: &Window,
    ) -> Result<Page<LinkRecord>> {
        let text = "SELECT l.* FROM links l WHERE resource IN ? AND COALESCE(expires_at, ?) > ?";
        let sql = sql!(text, list(resources), i64::MAX, now);
        self.page(sql, Order::Newest("sequence"), window, read_link).await
    }

    /// When a resource will be reaped.
    pub async fn lifetime(&mut self, resource: &ObjectRef) -> Result<Option<Timestamp>> {
        let text = "SELECT MIN(ends_at) AS ends_at FROM lifetimes WHERE resource = ?";
        self.one(sql!(text, resource), |row| row.optional_time("ends_at")).await
    }

    /// Those of the objects that were made inside their parent, and have never had another.
    pub async fn born_in_place(
        &mut self,
        objects: &[&ObjectRef],
        parent_relations: &[&str],
    ) -> Result<Vec<ObjectRef>> {
        let text = "SELECT o.object FROM objects o WHERE o.object IN ?
            AND EXISTS (SELECT 1 FROM relationships r WHERE r.resource = o.object AND r.subject = o.parent
                AND r.removed_revision IS NULL AND r.created_revision = o.created_revision)
            AND NOT EXISTS (SELECT 1 FROM relationships r JOIN objects p ON p.object = r.subject
                WHERE r.resource = o.object AND r.removed_revision IS NULL AND r.relation IN ?
                AND p.kind = 'resource' AND p.object <> o.parent)";
        self.all(sql!(text, list(objects), list(parent_relations)), |row| row.parsed("object"))
            .await
    }

    pub async fn ended_lifetimes(&mut self, now: Timestamp, limit: u64) -> Result<Vec<ObjectRef>> {
        let text = "SELECT resource FROM lifetimes WHERE ends_at <= ? ORDER BY ends_at LIMIT ?";
        self.all(sql!(text, now, limit), |row| row.parsed("resource")).await
    }
}

impl Change {
    /// Adds a link, or gives one that is there a new key.
    pub async fn save_link(&mut self, link: &LinkRecord, key_hash: &str) -> Result<()> {
        let LinkRecord { id, resource, role, ends_with, creator_name, created_at, expires_at } =
            link;
        let text = "INSERT INTO links (id, key_hash, resource, role, ends_with, creator_name, created_at, expires_at)
            VALUES (?, ?, ?, ?, ?, ?, ?, ?)
            ON CONFLICT (id) DO UPDATE SET key_hash = excluded.key_hash, ends_with = excluded.ends_with";
        let sql = sql!(
            text,
            id,
            key_hash,
            resource,
            role,
            ends_with,
            creator_name,
            created_at,
            expires_at
        );
        self.execute(sql).await.map(drop)
    }

    pub async fn delete_link(&mut self, id: &str) -> Result<()> {
        self.execute(sql!("DELETE FROM links WHERE id = ?", id)).await.map(drop)
    }

    pub async fn add_lifetime(&mut self, resource: &ObjectRef, ends_at: Timestamp) -> Result<()> {
        let text = "INSERT INTO lifetimes (resource, ends_at) VALUES (?, ?)";
        self.execute(sql!(text, resource, ends_at)).await.map(drop)
    }

    /// Returns whether it had one that was still running.
    pub async fn lift_lifetime(&mut self, resource: &ObjectRef) -> Result<bool> {
        let lift =
            sql!("DELETE FROM lifetimes WHERE resource = ? AND ends_at > ?", resource, self.at);
        Ok(self.execute(lift).await? > 0)
    }
}
