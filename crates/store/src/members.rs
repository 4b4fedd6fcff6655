//! Who belongs to which organization, guests included.

use whocan_types::{Affiliation, OrganizationRole, Page, Timestamp};

use crate::{
    Change, Db, PersonRecord, Result, Window,
    paging::Order,
    people::{self, read_person},
    sql::{ROWS_PER_STATEMENT, Row, Sql, list, params, sql, values},
};

/// The membership `m` has not run out. Takes the time.
pub(crate) const CURRENT: &str = "(m.expires_at IS NULL OR m.expires_at > ?)";

#[derive(Debug, Clone)]
pub struct MemberRecord {
    pub person: PersonRecord,
    pub role: OrganizationRole,
    /// Set when the role comes from a relationship that expires.
    pub expires_at: Option<Timestamp>,
    pub joined_at: Timestamp,
}

/// A role to store.
#[derive(Debug, Clone, PartialEq)]
pub struct Membership {
    pub person: String,
    pub role: OrganizationRole,
    pub expires_at: Option<Timestamp>,
}

fn select(organization: &str) -> Sql {
    sql!(
        format!(
            "SELECT {}, m.role, m.expires_at, m.joined_at FROM members m CROSS JOIN people p
             WHERE p.id = m.person_id AND m.organization_id = ?",
            people::COLUMNS
        ),
        organization
    )
}

fn read_member(row: &Row) -> Result<MemberRecord> {
    Ok(MemberRecord {
        person: read_person(row)?,
        role: row.word("role")?,
        expires_at: row.optional_time("expires_at")?,
        joined_at: row.time("joined_at")?,
    })
}

impl Db {
    pub async fn member(
        &mut self,
        organization: &str,
        person: &str,
    ) -> Result<Option<MemberRecord>> {
        Ok(self.members(organization, &[person]).await?.pop())
    }

    pub async fn members(
        &mut self,
        organization: &str,
        people: &[&str],
    ) -> Result<Vec<MemberRecord>> {
        let mut sql = select(organization);
        sql.and(sql!("m.person_id IN ?", list(people)));
        self.all(sql, read_member).await
    }

    pub async fn list_members(
        &mut self,
        organization: &str,
        role: Option<OrganizationRole>,
        window: &Window,
    ) -> Result<Page<MemberRecord>> {
        let mut sql = select(organization);
        if let Some(role) = role {
            sql.and(sql!("m.role = ?", role.as_str()));
        }
        window.narrow(&mut sql, "m.search_key");
        self.page(sql, Order::Name("m.search_key", "m.person_id"), window, read_member).await
    }

    /// Each owner's id, and when their role ends.
    pub async fn owners(&mut self, organization: &str) -> Result<Vec<(String, Option<Timestamp>)>> {
        let text =
            "SELECT * FROM members WHERE organization_id = ? AND role = 'owner' ORDER BY person_id";
        let sql = sql!(text, organization);
        self.all(sql, |row| Ok((row.get("person_id")?, row.optional_time("expires_at")?))).await
    }

    /// The roles of those of the people who are in the organization.
    pub async fn roles(
        &mut self,
        organization: &str,
        people: &[&str],
    ) -> Result<Vec<(String, OrganizationRole)>> {
        let text =
            "SELECT person_id, role FROM members WHERE organization_id = ? AND person_id IN ?";
        self.all(sql!(text, organization, list(people)), |row| {
            Ok((row.get("person_id")?, row.word("role")?))
        })
        .await
    }

    pub async fn guests(&mut self, organization: &str) -> Result<u64> {
        self.count(sql!(
            "SELECT COUNT(*) AS count FROM members WHERE organization_id = ? AND role = 'guest'",
            organization
        ))
        .await
    }

    /// The owners whose role does not expire.
    pub async fn lasting_owners(&mut self, organization: &str) -> Result<u64> {
        self.count(sql!(
            "SELECT COUNT(*) AS count FROM members
             WHERE organization_id = ? AND role = 'owner' AND expires_at IS NULL",
            organization
        ))
        .await
    }

    /// The organizations of these people, by name, each with the person's id.
    pub async fn affiliations(
        &mut self,
        people: &[&str],
        now: Timestamp,
    ) -> Result<Vec<(String, Affiliation)>> {
        let text = format!(
            "SELECT m.person_id, m.organization_id, m.role, o.name
             FROM members m CROSS JOIN organizations g CROSS JOIN objects o
             WHERE g.id = m.organization_id AND o.object = g.object AND m.person_id IN ? AND {CURRENT}
             ORDER BY o.search_key"
        );
        self.all(sql!(text, list(people), now), |row| {
            let affiliation = Affiliation {
                organization: row.get("organization_id")?,
                organization_name: row.get("name")?,
                role: row.word("role")?,
            };
            Ok((row.get("person_id")?, affiliation))
        })
        .await
    }
}

fn delete_idle_guests(person_type: &str) -> Sql {
    sql!(
        "DELETE FROM members WHERE role = 'guest'
           AND NOT EXISTS (SELECT 1 FROM relationships r CROSS JOIN objects o
               WHERE r.subject = ? || members.person_id AND r.removed_revision IS NULL
                 AND o.object = r.resource AND o.organization_id = members.organization_id)
           AND NOT EXISTS (SELECT 1 FROM group_members gm CROSS JOIN objects o
               WHERE gm.member = members.person_id AND gm.kind = 'person'
                 AND o.object = gm.group_object AND o.organization_id = members.organization_id)",
        format!("{person_type}:")
    )
}

impl Change {
    /// Gives known people these roles, in place of any that they have.
    pub async fn save_members(&mut self, organization: &str, members: &[Membership]) -> Result<()> {
        let on_conflict = "ON CONFLICT (organization_id, person_id)
            DO UPDATE SET role = excluded.role, expires_at = excluded.expires_at,
                role_without_claims = CASE WHEN members.role = excluded.role THEN members.role_without_claims END";
        let rows = members.iter().map(|it| (organization, &*it.person, it.role, it.expires_at));
        self.insert_members(rows.collect(), on_conflict).await
    }

    /// Makes guests of the known people who are not in the organization. Each pair is an
    /// organization and a person.
    pub async fn add_guests(&mut self, pairs: &[(&str, &str)]) -> Result<()> {
        let rows =
            pairs.iter().map(|&(home, person)| (home, person, OrganizationRole::Guest, None));
        self.insert_members(rows.collect(), "ON CONFLICT DO NOTHING").await
    }

    async fn insert_members(
        &mut self,
        rows: Vec<(&str, &str, OrganizationRole, Option<Timestamp>)>,
        on_conflict: &str,
    ) -> Result<()> {
        let at = self.at;
        self.with_values(
            "INSERT INTO members (organization_id, person_id, role, expires_at, joined_at, search_key)
             SELECT column1, column2, column3, column4, column5, p.search_key FROM (",
            &rows,
            |(home, person, role, expires_at)| params![home, person, role.as_str(), expires_at, at],
            &format!(") AS new CROSS JOIN people p WHERE p.id = new.column2 {on_conflict}"),
        )
        .await
        .map(drop)
    }

    /// Removes the guests who hold nothing in the organization.
    pub async fn drop_idle_guests(&mut self, organization: &str, person_type: &str) -> Result<()> {
        let mut sql = delete_idle_guests(person_type);
        sql.and(sql!("organization_id = ?", organization));
        self.execute(sql).await.map(drop)
    }

    /// The same, of these pairs of an organization and a person only.
    pub async fn drop_idle_guests_among(
        &mut self,
        pairs: &[(&str, &str)],
        person_type: &str,
    ) -> Result<()> {
        for chunk in pairs.chunks(ROWS_PER_STATEMENT) {
            let mut sql = delete_idle_guests(person_type);
            sql.and(values(
                "(organization_id, person_id) IN (SELECT column1, column2 FROM (",
                chunk,
                |(home, person)| params![home, person],
                ") AS named)",
            ));
            self.execute(sql).await?;
        }
        Ok(())
    }

    /// Takes the person out of the organization and its groups. Relationships stay.
    pub async fn delete_member(&mut self, organization: &str, person: &str) -> Result<()> {
        self.execute(sql!(
            "DELETE FROM group_members WHERE member = ? AND kind = 'person' AND EXISTS
                 (SELECT 1 FROM objects o WHERE o.object = group_object AND o.organization_id = ?)",
            person,
            organization
        ))
        .await?;
        let member = sql!(
            "DELETE FROM members WHERE organization_id = ? AND person_id = ?",
            organization,
            person
        );
        self.execute(member).await.map(drop)
    }
}
