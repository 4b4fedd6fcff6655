//! What each group carries.

use whocan_types::{Entitlements, ObjectRef};

use crate::{
    Change, Db, ObjectRecord, Result,
    objects::{COLUMNS, read_object},
    sql::{Row, json, list, sql},
};

fn read_carrier(row: &Row) -> Result<(ObjectRecord, Entitlements)> {
    Ok((read_object(row)?, row.optional_json("entitlements")?.unwrap_or_default()))
}

impl Db {
    /// Those of the groups that are the organization's, by name, each with what it carries.
    pub async fn entitlements(
        &mut self,
        organization: &str,
        groups: &[&str],
    ) -> Result<Vec<(ObjectRecord, Entitlements)>> {
        let text = format!(
            "SELECT {COLUMNS}, e.entitlements FROM objects o
             LEFT JOIN group_entitlements e ON e.group_object = o.object
             WHERE o.object IN ? AND (o.organization_id || '') = ? ORDER BY o.search_key || ''"
        );
        self.all(sql!(text, list(groups), organization), read_carrier).await
    }

    pub async fn all_entitlements(&mut self) -> Result<Vec<(ObjectRecord, Entitlements)>> {
        let text = format!(
            "SELECT {COLUMNS}, e.entitlements FROM group_entitlements e CROSS JOIN objects o
             WHERE o.object = e.group_object ORDER BY e.group_object"
        );
        self.all(sql!(text), read_carrier).await
    }

    /// An organization's groups that have one of these names or objects.
    pub async fn groups_called(
        &mut self,
        organization: &str,
        names: &[String],
    ) -> Result<Vec<ObjectRecord>> {
        let text = format!(
            "SELECT {COLUMNS} FROM objects o
             WHERE o.organization_id = ? AND o.kind = 'group' AND (o.name IN ? OR (o.object || '') IN ?)"
        );
        self.all(sql!(text, organization, list(names), list(names)), read_object).await
    }
}

impl Change {
    pub async fn save_entitlements(&mut self, group: &ObjectRef, all: &Entitlements) -> Result<()> {
        let text = "INSERT INTO group_entitlements (group_object, entitlements) VALUES (?, ?)
            ON CONFLICT (group_object) DO UPDATE SET entitlements = excluded.entitlements";
        self.execute(sql!(text, group, json(all))).await.map(drop)
    }
}
