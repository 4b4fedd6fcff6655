//! Groups and what is in them.

use whocan_types::{ObjectRef, Page, SubjectRef, Timestamp};

use crate::{
    Change, Db, ObjectRecord, Result, Window,
    objects::{COLUMNS, read_object},
    paging::Order,
    sql::{Row, Sql, params, sql},
};

#[derive(Debug, Clone)]
pub struct GroupRecord {
    pub entry: ObjectRecord,
    pub people: u64,
    pub groups: u64,
}

/// A member of a group, named in a way that outlives a change of model.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum GroupMemberId {
    Person(String),
    Group(ObjectRef),
    /// Anything else that the model lets into a group, such as a wildcard.
    Other(SubjectRef),
}

impl GroupMemberId {
    fn kind(&self) -> &'static str {
        match self {
            Self::Person(_) => "person",
            Self::Group(_) => "group",
            Self::Other(_) => "other",
        }
    }

    fn text(&self) -> &str {
        match self {
            Self::Person(id) => id,
            Self::Group(object) => object.as_str(),
            Self::Other(subject) => subject.as_str(),
        }
    }
}

fn read_member(row: &Row) -> Result<GroupMemberId> {
    Ok(match row.get::<String>("kind")?.as_str() {
        "person" => GroupMemberId::Person(row.get("member")?),
        "group" => GroupMemberId::Group(row.parsed("member")?),
        _ => GroupMemberId::Other(row.parsed("member")?),
    })
}

fn select_groups(organization: &str) -> Sql {
    let count = "SELECT COUNT(*) FROM group_members WHERE group_object = o.object AND kind";
    let text = format!(
        "SELECT {COLUMNS}, ({count} = 'person') AS people, ({count} = 'group') AS group_count
         FROM objects o WHERE o.organization_id = ? AND o.kind = 'group'"
    );
    sql!(text, organization)
}

fn read_group(row: &Row) -> Result<GroupRecord> {
    Ok(GroupRecord {
        entry: read_object(row)?,
        people: row.number("people")?,
        groups: row.number("group_count")?,
    })
}

impl Db {
    pub async fn group(
        &mut self,
        organization: &str,
        object: &ObjectRef,
    ) -> Result<Option<GroupRecord>> {
        let mut sql = select_groups(organization);
        sql.and(sql!("o.object = ?", object));
        self.first(sql, read_group).await
    }

    /// By name: all of the organization's, or those that directly contain a member.
    pub async fn list_groups(
        &mut self,
        organization: &str,
        containing: Option<&GroupMemberId>,
        window: &Window,
    ) -> Result<Page<GroupRecord>> {
        let mut sql = select_groups(organization);
        if let Some(member) = containing {
            let text = "o.object IN (SELECT group_object FROM group_members WHERE member = ? AND kind = ?)";
            sql.and(sql!(text, member.text(), member.kind()));
        }
        window.narrow(&mut sql, "o.search_key");
        self.page(sql, Order::Name("o.search_key", "o.object"), window, read_group).await
    }

    /// Groups and then people, by name, each with the time it was added.
    pub async fn list_group_members(
        &mut self,
        group: &ObjectRef,
        window: &Window,
    ) -> Result<Page<(GroupMemberId, Timestamp)>> {
        // Another organization's group is neither sorted nor found by its name.
        let mut sql = sql!(
            "SELECT gm.kind, gm.member, gm.added_at FROM group_members gm
             JOIN objects g ON g.object = gm.group_object
             LEFT JOIN people p ON gm.kind = 'person' AND p.id = gm.member
             LEFT JOIN objects o ON gm.kind = 'group' AND o.object = gm.member
                 AND o.organization_id = g.organization_id
             WHERE gm.group_object = ?",
            group
        );
        window.narrow(&mut sql, "COALESCE(p.search_key, o.search_key, '')");
        let order =
            Order::Name("(gm.kind || COALESCE(p.search_key, o.search_key, ''))", "gm.member");
        self.page(sql, order, window, |row| Ok((read_member(row)?, row.time("added_at")?))).await
    }

    /// When the member was added, if it is in the group.
    pub async fn group_member(
        &mut self,
        group: &ObjectRef,
        member: &GroupMemberId,
    ) -> Result<Option<Timestamp>> {
        let text = "SELECT added_at FROM group_members
            WHERE group_object = ? AND kind = ? AND index_key(member) = index_key(?)";
        self.first(sql!(text, group, member.kind(), member.text()), |row| row.time("added_at"))
            .await
    }

    /// Each (outer, inner) pair of groups at or below this one. Ends on cyclic data too.
    pub async fn nesting_below(
        &mut self,
        group: &ObjectRef,
    ) -> Result<Vec<(ObjectRef, ObjectRef)>> {
        let text = "WITH RECURSIVE below (group_object, member) AS (
                SELECT group_object, member FROM group_members WHERE group_object = ? AND kind = 'group'
                UNION
                SELECT gm.group_object, gm.member FROM below CROSS JOIN group_members gm
                WHERE gm.group_object = below.member AND gm.kind = 'group'
            )
            SELECT group_object, member FROM below ORDER BY 1, 2";
        self.all(sql!(text, group), |row| Ok((row.parsed("group_object")?, row.parsed("member")?)))
            .await
    }

    /// The organization's groups that a member is in, directly or through others, by name.
    pub async fn groups_around(
        &mut self,
        organization: &str,
        member: &GroupMemberId,
    ) -> Result<Vec<ObjectRecord>> {
        let text = format!(
            "WITH RECURSIVE around (object) AS (
                SELECT group_object FROM group_members WHERE member = ? AND kind = ?
                UNION
                SELECT gm.group_object FROM around CROSS JOIN group_members gm
                WHERE gm.member = around.object AND gm.kind = 'group'
            )
            SELECT {COLUMNS} FROM around CROSS JOIN objects o
            WHERE o.object = around.object AND o.organization_id = ? ORDER BY o.search_key"
        );
        self.all(sql!(text, member.text(), member.kind(), organization), read_object).await
    }

    pub async fn all_group_members(&mut self) -> Result<Vec<(ObjectRef, GroupMemberId)>> {
        let sql = sql!("SELECT group_object, kind, member FROM group_members");
        self.all(sql, |row| Ok((row.parsed("group_object")?, read_member(row)?))).await
    }
}

impl Change {
    pub async fn add_group_members(
        &mut self,
        members: &[(ObjectRef, GroupMemberId)],
    ) -> Result<()> {
        let at = self.at;
        let mut rows: Vec<_> =
            members.iter().map(|(group, member)| (group, member.kind(), member.text())).collect();
        rows.sort_unstable();
        self.insert_many(
            ("group_members", "group_object, kind, member, added_at"),
            &rows,
            |(group, kind, member)| params![group, kind, member, at],
            "ON CONFLICT DO NOTHING",
        )
        .await
    }

    pub async fn delete_group_members(
        &mut self,
        members: &[(ObjectRef, GroupMemberId)],
    ) -> Result<()> {
        self.with_values(
            "DELETE FROM group_members WHERE (group_object, kind, index_key(member)) IN
                 (SELECT column1, column2, index_key(column3) FROM (",
            members,
            |(group, member)| params![group, member.kind(), member.text()],
            ") AS gone)",
        )
        .await
        .map(drop)
    }
}
