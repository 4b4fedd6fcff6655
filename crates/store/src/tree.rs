//! Browsing and searching the registry.

use whocan_types::{ObjectRef, Page};

use crate::{
    Db, ObjectKind, ObjectRecord, Result, Window,
    objects::{COLUMNS, read_object},
    paging::Order,
    sql::{Sql, list, sql, word},
};

/// Whose objects to list.
#[derive(Debug, Clone, Copy, Default)]
pub enum Ownership<'a> {
    #[default]
    Any,
    Unassigned,
    Of(&'a [String]),
}

/// Where in the tree to look.
#[derive(Debug, Clone, Copy, Default)]
pub enum Place<'a> {
    #[default]
    Anywhere,
    Top,
    Inside(&'a ObjectRef),
}

#[derive(Debug, Clone, Default)]
pub struct ObjectQuery<'a> {
    pub ownership: Ownership<'a>,
    pub kind: Option<ObjectKind>,
    pub place: Place<'a>,
    pub types: Option<Vec<&'a str>>,
    /// Only these objects.
    pub among: Option<Vec<&'a str>>,
    /// Only those on which nobody has one of these roles, given as `type#relation`.
    pub lacking: Option<Vec<String>>,
}

impl ObjectQuery<'_> {
    fn select(&self, columns: &str, window: &Window) -> Sql {
        let mut sql = sql!(format!("SELECT {columns} FROM objects o WHERE 1 = 1"));
        // Joining the empty text keeps SQLite on the narrower index when there is one.
        let is_narrow = self.among.is_some() || matches!(self.place, Place::Inside(_));
        let owner = if is_narrow { "(o.organization_id || '')" } else { "o.organization_id" };
        match self.ownership {
            Ownership::Any => {}
            Ownership::Unassigned => sql.and(sql!(format!("{owner} IS NULL"))),
            Ownership::Of([only]) => sql.and(sql!(format!("{owner} = ?"), only)),
            Ownership::Of(several) => sql.and(sql!(format!("{owner} IN ?"), list(several))),
        }
        match self.place {
            Place::Anywhere => {}
            Place::Top => sql.and(sql!("o.parent IS NULL")),
            Place::Inside(parent) => sql.and(sql!("o.parent = ?", parent)),
        }
        if let Some(kind) = &self.kind {
            sql.and(sql!("o.kind = ?", word(kind)));
        }
        if let Some(types) = &self.types {
            sql.and(sql!("o.type IN ?", list(types)));
        }
        if let Some(roles) = &self.lacking {
            let text = "NOT EXISTS (SELECT 1 FROM relationships r WHERE r.resource = o.object
        AND r.removed_revision IS NULL AND (o.type || '#' || r.relation) IN ?)";
            sql.and(sql!(text, list(roles)));
        }
        if let Some(objects) = &self.among {
            sql.and(sql!("o.object IN ?", list(objects)));
        }
        match window.search.trim().parse::<ObjectRef>() {
            Ok(object) => {
                sql.and(sql!("(o.object = ? OR 1 = 1", object));
                window.narrow(&mut sql, "o.search_key");
                sql.push(sql!(")"));
            }
            Err(_) => window.narrow(&mut sql, "o.search_key"),
        }
        sql
    }
}

impl Db {
    /// By name. The search also takes a whole `type:id`.
    pub async fn list_objects(
        &mut self,
        query: &ObjectQuery<'_>,
        window: &Window,
    ) -> Result<Page<ObjectRecord>> {
        let order = Order::Name("o.search_key", "o.object");
        self.page(query.select(COLUMNS, window), order, window, read_object).await
    }

    /// How many match, on all pages.
    pub async fn count_objects(&mut self, query: &ObjectQuery<'_>, window: &Window) -> Result<u64> {
        self.count(query.select("COUNT(*) AS count", window)).await
    }

    /// Whether more than `count` match. It stops counting there.
    pub async fn has_more_objects(&mut self, query: &ObjectQuery<'_>, count: u64) -> Result<bool> {
        let mut sql = sql!("SELECT COUNT(*) AS count FROM (");
        sql.push(query.select("1", &Window::first(0)));
        sql.push(sql!(format!(" LIMIT {}) AS found", count + 1)));
        Ok(self.count(sql).await? > count)
    }

    pub async fn children(&mut self, parents: &[&ObjectRef]) -> Result<Vec<ObjectRecord>> {
        let text = format!("SELECT {COLUMNS} FROM objects o WHERE o.parent IN ?");
        self.all(sql!(text, list(parents)), read_object).await
    }

    /// Those of the objects that contain something.
    pub async fn containers(&mut self, objects: &[&ObjectRef]) -> Result<Vec<ObjectRef>> {
        let text = "SELECT o.object FROM objects o
            WHERE o.object IN ? AND EXISTS (SELECT 1 FROM objects child WHERE child.parent = o.object)";
        self.all(sql!(text, list(objects)), |row| row.parsed("object")).await
    }

    /// The objects and all that contain them, in no order. Ends on cyclic data too.
    pub async fn with_ancestors(&mut self, objects: &[&ObjectRef]) -> Result<Vec<ObjectRecord>> {
        let text = format!(
            "WITH RECURSIVE line (object) AS (
                 SELECT object FROM objects WHERE object IN ?
                 UNION
                 SELECT o.parent FROM line CROSS JOIN objects o
                 WHERE o.object = line.object AND o.parent IS NOT NULL
             )
             SELECT {COLUMNS} FROM line CROSS JOIN objects o WHERE o.object = line.object"
        );
        self.all(sql!(text, list(objects)), read_object).await
    }
}
