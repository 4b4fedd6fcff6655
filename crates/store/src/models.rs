//! The versions of the permission model.

use whocan_types::{Actor, BindingOverrides, ModelVersion, Page, Timestamp};

use crate::{
    Change, Db, Result, Window,
    audit::read_actor,
    paging::Order,
    sql::{Row, json, sql, word},
};

#[derive(Debug, Clone)]
pub struct ModelRecord {
    pub version: u64,
    pub source: String,
    pub overrides: BindingOverrides,
    pub created_by: Actor,
    pub created_at: Timestamp,
}

const FROM: &str = "FROM models m, revisions v WHERE v.revision = m.revision";

fn read_model(row: &Row) -> Result<ModelRecord> {
    Ok(ModelRecord {
        version: row.number("version")?,
        source: row.get("source")?,
        overrides: row.required("overrides", Row::optional_json)?,
        created_by: read_actor(row)?,
        created_at: row.time("at")?,
    })
}

impl Db {
    pub async fn model(&mut self, version: u64) -> Result<Option<ModelRecord>> {
        self.first(sql!(format!("SELECT * {FROM} AND m.version = ?"), version), read_model).await
    }

    /// The last version that this actor made.
    pub async fn latest_model_by(&mut self, actor: &Actor) -> Result<Option<ModelRecord>> {
        let by = "v.actor_kind = ? AND v.actor_id = ? ORDER BY m.version DESC LIMIT 1";
        self.first(
            sql!(format!("SELECT * {FROM} AND {by}"), word(&actor.kind), actor.id),
            read_model,
        )
        .await
    }

    pub async fn model_versions(&mut self, window: &Window) -> Result<Page<ModelVersion>> {
        let mut sql = sql!(format!("SELECT m.version, v.actor_name, v.at {FROM}"));
        window.narrow(&mut sql, "lower(v.actor_name)");
        self.page(sql, Order::Newest("m.version"), window, |row| {
            Ok(ModelVersion {
                version: row.number("version")?,
                created_by: row.get("actor_name")?,
                created_at: row.time("at")?,
            })
        })
        .await
    }
}

impl Change {
    /// Adds the next version, and makes it the present one.
    pub async fn add_model(
        &mut self,
        source: &str,
        overrides: &BindingOverrides,
    ) -> Result<ModelRecord> {
        self.head.model_version += 1;
        let (version, revision) = (self.head.model_version, self.revision());
        self.execute(sql!("UPDATE head SET model_version = ?", version)).await?;
        self.execute(sql!(
            "INSERT INTO models (version, source, overrides, revision) VALUES (?, ?, ?, ?)",
            version,
            source,
            json(overrides),
            revision
        ))
        .await?;
        Ok(ModelRecord {
            version,
            source: source.to_owned(),
            overrides: overrides.clone(),
            created_by: self.actor.clone(),
            created_at: self.at,
        })
    }
}
