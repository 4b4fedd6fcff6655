//! The registry: every organization, group and resource, with its name and its place.

use serde::{Deserialize, Serialize};
use whocan_types::{ObjectRef, Timestamp};

use crate::{
    Change, Db, Result,
    paging::search_key,
    sql::{Row, list, params, sql, word},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ObjectKind {
    Organization,
    Group,
    Resource,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ObjectRecord {
    pub object: ObjectRef,
    pub kind: ObjectKind,
    pub organization: Option<String>,
    /// Whether it has its own link to the organization, and so does not follow its parent's.
    pub anchored: bool,
    pub parent: Option<ObjectRef>,
    pub name: String,
    pub description: String,
    pub created_at: Timestamp,
}

impl ObjectRecord {
    /// An object that is in no organization yet, named by its id.
    pub fn new(object: ObjectRef, kind: ObjectKind, created_at: Timestamp) -> Self {
        Self {
            name: object.id().to_owned(),
            object,
            kind,
            organization: None,
            anchored: false,
            parent: None,
            description: String::new(),
            created_at,
        }
    }

    fn search_key(&self) -> String {
        match self.object.id() {
            id if id == self.name => search_key(&[id]),
            id => search_key(&[&self.name, id]),
        }
    }
}

pub(crate) const COLUMNS: &str = "o.object, o.kind, o.organization_id, o.anchored, o.parent, o.name, o.description, o.created_at";

pub(crate) fn read_object(row: &Row) -> Result<ObjectRecord> {
    Ok(ObjectRecord {
        object: row.parsed("object")?,
        kind: row.word("kind")?,
        organization: row.get("organization_id")?,
        anchored: row.flag("anchored")?,
        parent: row.optional_parsed("parent")?,
        name: row.get("name")?,
        description: row.get("description")?,
        created_at: row.time("created_at")?,
    })
}

impl Db {
    pub async fn object(&mut self, object: &ObjectRef) -> Result<Option<ObjectRecord>> {
        Ok(self.objects(&[object]).await?.pop())
    }

    /// Those of the objects that are registered.
    pub async fn objects(&mut self, objects: &[&ObjectRef]) -> Result<Vec<ObjectRecord>> {
        if self.has_none_of("objects", objects.len()).await? {
            return Ok(Vec::new());
        }
        let text = format!("SELECT {COLUMNS} FROM objects o WHERE o.object IN ?");
        self.all(sql!(text, list(objects)), read_object).await
    }

    /// Everything in one organization, itself included, or everything there is.
    pub async fn all_objects(&mut self, organization: Option<&str>) -> Result<Vec<ObjectRecord>> {
        let mut sql = sql!(format!("SELECT {COLUMNS} FROM objects o"));
        if let Some(id) = organization {
            sql.push(sql!("WHERE o.organization_id = ?", id));
        }
        self.all(sql, read_object).await
    }

    /// Those of the objects that are registered, and belong to none of the organizations.
    pub async fn not_owned_by(
        &mut self,
        objects: &[&str],
        organizations: &[String],
    ) -> Result<Vec<String>> {
        let text = "SELECT object FROM objects WHERE object IN ? AND COALESCE(organization_id, '') NOT IN ?";
        self.all(sql!(text, list(objects), list(organizations)), |row| row.get("object")).await
    }

    /// Those of the objects that belong to one of the organizations.
    pub async fn owned_by(
        &mut self,
        objects: &[&str],
        organizations: &[String],
    ) -> Result<Vec<String>> {
        // Joining the empty text keeps SQLite from scanning the organization instead.
        let text = "SELECT object FROM objects WHERE object IN ? AND (organization_id || '') IN ?";
        self.all(sql!(text, list(objects), list(organizations)), |row| row.get("object")).await
    }
}

impl Change {
    /// Adds the objects, or updates those that are registered.
    pub async fn save_objects(&mut self, objects: &[&ObjectRecord]) -> Result<()> {
        let revision = self.revision();
        let columns = "object, type, kind, organization_id, anchored, parent, name, description,
            search_key, created_revision, created_at";
        self.insert_many(
            ("objects", columns),
            objects,
            |o| {
                params![
                    o.object,
                    o.object.type_name(),
                    word(&o.kind),
                    o.organization,
                    o.anchored,
                    o.parent,
                    o.name,
                    o.description,
                    o.search_key(),
                    revision,
                    o.created_at
                ]
            },
            "ON CONFLICT (object) DO UPDATE SET kind = excluded.kind,
                 organization_id = excluded.organization_id, anchored = excluded.anchored,
                 parent = excluded.parent, name = excluded.name, description = excluded.description,
                 search_key = excluded.search_key",
        )
        .await
    }

    /// Removes objects from the registry, the tree and all groups. Relationships stay.
    pub async fn delete_objects(&mut self, objects: &[&ObjectRef]) -> Result<()> {
        for statement in [
            "DELETE FROM group_members WHERE kind = 'group' AND member IN ?",
            "UPDATE objects SET parent = NULL WHERE parent IN ?",
            "DELETE FROM objects WHERE object IN ?",
        ] {
            self.execute(sql!(statement, list(objects))).await?;
        }
        Ok(())
    }

    /// Gives an organization or group another type, throughout the directory.
    pub async fn retype_object(&mut self, from: &ObjectRef, to: &ObjectRef) -> Result<()> {
        let own_row = "UPDATE objects SET object = ?, type = ? WHERE object = ?";
        self.execute(sql!(own_row, to, to.type_name(), from)).await?;
        for statement in [
            "UPDATE organizations SET object = ? WHERE object = ?",
            "UPDATE group_members SET member = ? WHERE kind = 'group' AND member = ?",
            "UPDATE invitations SET target = ? WHERE target = ?",
        ] {
            self.execute(sql!(statement, to, from)).await?;
        }
        Ok(())
    }
}
