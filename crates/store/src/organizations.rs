//! Organizations. Each also has a row in the registry, which holds its name.

use whocan_types::{ObjectRef, OrganizationRole, OrganizationSummary, Page, Timestamp};

use crate::{
    Change, Db, Result, Window,
    members::CURRENT,
    paging::Order,
    sql::{Row, Sql, list, params, sql},
};

#[derive(Debug, Clone, PartialEq)]
pub struct OrganizationRecord {
    pub id: String,
    pub object: ObjectRef,
    pub name: String,
    /// Whether it first appeared in a relationship, and so may never have had an owner.
    pub discovered: bool,
    pub created_at: Timestamp,
    /// The role of the person who asked.
    pub role: Option<OrganizationRole>,
}

fn select(person: Option<&str>, now: Timestamp) -> Sql {
    sql!(
        format!(
            "SELECT g.id, g.object, g.discovered, o.name, o.created_at, m.role
             FROM organizations g JOIN objects o ON o.object = g.object
             LEFT JOIN members m ON m.organization_id = g.id AND m.person_id = ? AND {CURRENT}
             WHERE 1 = 1"
        ),
        person,
        now
    )
}

fn read_organization(row: &Row) -> Result<OrganizationRecord> {
    Ok(OrganizationRecord {
        id: row.get("id")?,
        object: row.parsed("object")?,
        name: row.get("name")?,
        discovered: row.flag("discovered")?,
        created_at: row.time("created_at")?,
        role: row.optional_word("role")?,
    })
}

impl Db {
    /// Organizations by id, each with the role that `person` has in it.
    pub async fn organizations(
        &mut self,
        ids: &[&str],
        person: Option<&str>,
        now: Timestamp,
    ) -> Result<Vec<OrganizationRecord>> {
        let mut sql = select(person, now);
        sql.and(sql!("g.id IN ?", list(ids)));
        self.all(sql, read_organization).await
    }

    /// By name: all of them, or those with the given ids.
    pub async fn list_organizations(
        &mut self,
        among: Option<&[String]>,
        person: Option<&str>,
        now: Timestamp,
        window: &Window,
    ) -> Result<Page<OrganizationRecord>> {
        let mut sql = select(person, now);
        if let Some(ids) = among {
            sql.and(sql!("g.id IN ?", list(ids)));
        }
        window.narrow(&mut sql, "o.search_key");
        self.page(sql, Order::Name("o.search_key", "g.id"), window, read_organization).await
    }

    pub async fn organization_summary(
        &mut self,
        id: &str,
        now: Timestamp,
    ) -> Result<OrganizationSummary> {
        let sql = sql!(
            "SELECT
               (SELECT COUNT(*) FROM members WHERE organization_id = g.id AND role <> 'guest') AS members,
               (SELECT COUNT(*) FROM members WHERE organization_id = g.id AND role = 'guest') AS guests,
               (SELECT COUNT(*) FROM objects WHERE organization_id = g.id AND kind = 'group') AS group_count,
               (SELECT COUNT(*) FROM objects WHERE organization_id = g.id AND kind = 'resource') AS resources,
               (SELECT COUNT(*) FROM invitations
                WHERE organization_id = g.id AND status = 'pending' AND expires_at > ?) AS pending
             FROM organizations g WHERE g.id = ?",
            now, id
        );
        self.one(sql, |row| {
            Ok(OrganizationSummary {
                members: row.number("members")?,
                guests: row.number("guests")?,
                groups: row.number("group_count")?,
                resources: row.number("resources")?,
                pending_invitations: row.number("pending")?,
            })
        })
        .await
    }
}

impl Change {
    /// Adds ids with their objects. The objects' own rows must follow in the same change.
    pub async fn add_organizations(
        &mut self,
        new: &[(String, ObjectRef)],
        discovered: bool,
    ) -> Result<()> {
        let insert = "INSERT INTO organizations (id, object, discovered)";
        self.with_values(insert, new, |(id, object)| params![id, object, discovered], "")
            .await
            .map(drop)
    }

    /// Takes its objects, members, invitations and keys with it. Relationships stay.
    pub async fn delete_organization(&mut self, id: &str) -> Result<()> {
        self.execute(sql!("DELETE FROM organizations WHERE id = ?", id)).await.map(drop)
    }
}
