//! Relationships read as grants: with who made them, and when.

use whocan_types::{ObjectRef, Page, Relationship, RelationshipKey, SubjectRef, Timestamp};

use crate::{
    Db, Result, Window,
    paging::Order,
    relationships::{COLUMNS, read_relationship, split_subject},
    sql::{Row, Sql, list, sql},
};

#[derive(Debug, Clone)]
pub struct GrantRecord {
    pub relationship: Relationship,
    pub granted_by: String,
    pub granted_at: Timestamp,
}

/// Which of an organization's relationships to list.
#[derive(Debug, Default)]
pub struct GrantQuery<'a> {
    pub organization: &'a str,
    /// The relations that count, as `type#relation`.
    pub roles: Vec<String>,
    /// Those among them that are membership, not a grant, when a person holds them.
    pub memberships: Vec<String>,
    /// The type of people.
    pub person_type: &'a str,
    /// Only these relations of these resources.
    pub places: Option<Vec<(&'a ObjectRef, &'a str)>>,
    pub subject: Option<&'a SubjectRef>,
    pub expires_before: Option<Timestamp>,
}

fn read_grant(row: &Row) -> Result<GrantRecord> {
    Ok(GrantRecord {
        relationship: read_relationship(row)?,
        granted_by: row.get("actor_name")?,
        granted_at: row.time("at")?,
    })
}

fn select_grants() -> Sql {
    sql!(format!(
        "SELECT {COLUMNS}, v.actor_name, v.at
         FROM relationships r CROSS JOIN objects o CROSS JOIN revisions v
         WHERE o.object = r.resource AND v.revision = r.created_revision"
    ))
}

fn of_subject(subject: &SubjectRef) -> Sql {
    let (object, relation) = split_subject(subject);
    sql!("r.subject = ? AND r.subject_relation = ?", object, relation)
}

fn with_key(key: &RelationshipKey) -> Sql {
    let mut sql = select_grants();
    sql.and(sql!("r.resource = ? AND r.relation = ?", key.resource, key.relation));
    sql.and(of_subject(&key.subject));
    sql.and(sql!("index_key(r.subject) = index_key(?)", split_subject(&key.subject).0));
    sql
}

fn unexpired(now: Timestamp) -> Sql {
    sql!("r.removed_revision IS NULL AND (r.expires_at IS NULL OR r.expires_at > ?)", now)
}

impl GrantQuery<'_> {
    fn select(&self, now: Timestamp, window: &Window) -> Sql {
        let people = format!("{}:", self.person_type);
        let people_length = people.chars().count();
        let is_person =
            format!("substr(r.subject, 1, {people_length}) = ? AND r.subject_relation = ''");
        let mut sql = select_grants();
        sql.and(unexpired(now));
        sql.and(sql!("o.organization_id = ?", self.organization));
        sql.and(sql!("(o.type || '#' || r.relation) IN ?", list(&self.roles)));
        sql.and(sql!(
            format!("NOT ((o.type || '#' || r.relation) IN ? AND {is_person})"),
            list(&self.memberships),
            people
        ));
        if let Some(places) = &self.places {
            sql.and(sql!(
                "r.resource IN ? AND (r.resource || '#' || r.relation) IN ?",
                list(places.iter().map(|(resource, _)| resource)),
                list(places.iter().map(|(resource, relation)| format!("{resource}#{relation}"))),
            ));
        }
        if let Some(subject) = self.subject {
            sql.and(of_subject(subject));
        }
        if let Some(end) = self.expires_before {
            sql.and(sql!("r.expires_at < ?", end));
        } else if self.places.is_none() && self.subject.is_none() {
            let objects = "r.resource IN (SELECT object FROM objects WHERE organization_id = ?)";
            sql.and(sql!(objects, self.organization));
        }
        let names = format!(
            "(o.search_key || ' ' || COALESCE(
                 (SELECT search_key FROM objects WHERE object = r.subject AND organization_id = o.organization_id),
                 (SELECT search_key FROM people WHERE id = substr(r.subject, {people_length} + 1)), ''))"
        );
        window.narrow(&mut sql, &names);
        sql
    }
}

impl Db {
    /// Oldest first. The search is over the names of both sides.
    pub async fn grants(
        &mut self,
        query: &GrantQuery<'_>,
        now: Timestamp,
        window: &Window,
    ) -> Result<Page<GrantRecord>> {
        self.page(query.select(now, window), Order::Oldest("r.id"), window, read_grant).await
    }

    pub async fn count_grants(&mut self, query: &GrantQuery<'_>, now: Timestamp) -> Result<u64> {
        let mut sql = sql!("SELECT COUNT(*) AS count FROM (");
        sql.push(query.select(now, &Window::first(0)));
        sql.push(sql!(") AS found"));
        self.count(sql).await
    }

    pub async fn grant(
        &mut self,
        key: &RelationshipKey,
        now: Timestamp,
    ) -> Result<Option<GrantRecord>> {
        let mut sql = with_key(key);
        sql.and(unexpired(now));
        self.first(sql, read_grant).await
    }

    /// The grant as it last was, unless it was on an earlier resource with the same id.
    pub async fn ended_grant(&mut self, key: &RelationshipKey) -> Result<Option<GrantRecord>> {
        let mut sql = with_key(key);
        sql.and(sql!(
            "r.removed_revision IS NOT NULL AND r.created_revision >= o.created_revision
             ORDER BY r.id DESC LIMIT 1"
        ));
        self.first(sql, read_grant).await
    }

    /// How many subjects hold a relation on a resource, with or without those that are sets.
    pub async fn holders(
        &mut self,
        resource: &ObjectRef,
        relation: &str,
        with_sets: bool,
        now: Timestamp,
    ) -> Result<u64> {
        let mut sql = sql!(
            "SELECT COUNT(*) AS count FROM relationships r WHERE r.resource = ? AND r.relation = ?",
            resource,
            relation
        );
        sql.and(unexpired(now));
        if !with_sets {
            sql.and(sql!("r.subject_relation = ''"));
        }
        self.count(sql).await
    }
}
