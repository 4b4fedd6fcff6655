//! Relationships, with their history. The same rows are the log that indexes follow.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::{HashMap, HashSet, HashSetExt};
use whocan_types::{ObjectRef, Page, Relationship, RelationshipKey, Timestamp};

use crate::{
    Change, Db, Result, StoreError, Window,
    paging::Order,
    sql::{Param, ROWS_PER_STATEMENT, Row, Sql, json, list, params, sql, values},
};

pub(crate) const COLUMNS: &str =
    "r.resource, r.relation, r.subject, r.subject_relation, r.expires_at, r.condition";

pub(crate) fn read_relationship(row: &Row) -> Result<Relationship> {
    let (mut subject, relation): (String, String) =
        (row.get("subject")?, row.get("subject_relation")?);
    if !relation.is_empty() {
        subject = format!("{subject}#{relation}");
    }
    let subject = subject
        .try_into()
        .map_err(|error| StoreError::Corrupt { column: "subject", cause: format!("{error}") })?;
    Ok(Relationship {
        key: RelationshipKey {
            resource: row.parsed("resource")?,
            relation: row.get("relation")?,
            subject,
        },
        expires_at: row.optional_time("expires_at")?,
        condition: row.optional_json("condition")?,
    })
}

/// A subject as its two columns.
pub(crate) fn split_subject(subject: &whocan_types::SubjectRef) -> (&str, &str) {
    subject.as_str().split_once('#').unwrap_or((subject.as_str(), ""))
}

fn key_params(key: &RelationshipKey) -> Vec<Param> {
    let (subject, subject_relation) = split_subject(&key.subject);
    params![key.resource, key.relation, subject, subject_relation]
}

/// Joins `wanted` keys to the live rows `r`. `CROSS JOIN` makes SQLite start from the keys.
const WANTED: &str = "AS wanted CROSS JOIN relationships r
    WHERE r.resource = wanted.column1 AND r.relation = wanted.column2
      AND index_key(r.subject) = index_key(wanted.column3)
      AND r.subject_relation = wanted.column4 AND r.removed_revision IS NULL";

fn live(condition: Sql) -> Sql {
    let mut sql =
        sql!(format!("SELECT {COLUMNS} FROM relationships r WHERE r.removed_revision IS NULL"));
    sql.and(condition);
    sql
}

/// What a write really changed.
#[derive(Clone, Debug, Default)]
pub struct Applied {
    /// New, or with a new expiry or condition.
    pub written: Vec<Relationship>,
    pub removed: Vec<Relationship>,
}

impl Applied {
    pub fn is_empty(&self) -> bool {
        self.written.is_empty() && self.removed.is_empty()
    }
}

impl Db {
    /// Those of the keys that are stored, expired or not.
    pub async fn relationships(&mut self, keys: &[&RelationshipKey]) -> Result<Vec<Relationship>> {
        let mut found = Vec::new();
        if self.has_none_of("relationships", keys.len()).await? {
            return Ok(found);
        }
        let (before, after) = (format!("SELECT {COLUMNS} FROM ("), format!(") {WANTED}"));
        for chunk in keys.chunks(ROWS_PER_STATEMENT) {
            let sql = values(&before, chunk, |key| key_params(key), &after);
            found.extend(self.all(sql, read_relationship).await?);
        }
        Ok(found)
    }

    /// The relationships on these resources that have one of the relations, oldest first.
    pub async fn relationships_by(
        &mut self,
        resources: &[&ObjectRef],
        relations: &[&str],
    ) -> Result<Vec<Relationship>> {
        let condition = sql!(
            "r.resource IN ? AND r.relation IN ? ORDER BY r.id",
            list(resources),
            list(relations)
        );
        self.all(live(condition), read_relationship).await
    }

    pub async fn relationships_on(
        &mut self,
        resources: &[&ObjectRef],
    ) -> Result<Vec<Relationship>> {
        self.all(live(sql!("r.resource IN ?", list(resources))), read_relationship).await
    }

    /// The relationships that name one of the objects on either side.
    pub async fn relationships_touching(
        &mut self,
        objects: &[&ObjectRef],
    ) -> Result<Vec<Relationship>> {
        let mut found = self.relationships_on(objects).await?;
        let as_subject =
            sql!("r.subject IN ? AND r.resource NOT IN ?", list(objects), list(objects));
        found.extend(self.all(live(as_subject), read_relationship).await?);
        Ok(found)
    }

    /// Those from or to an object whose form, such as `listing#buyer@organization`, is one of these.
    pub async fn connections(
        &mut self,
        object: &ObjectRef,
        forms: &[String],
        now: Timestamp,
        window: &Window,
    ) -> Result<Page<Relationship>> {
        let text = format!(
            "SELECT {COLUMNS} FROM (
                 SELECT * FROM relationships WHERE resource = ? AND removed_revision IS NULL
                 UNION SELECT * FROM relationships WHERE subject = ? AND removed_revision IS NULL
             ) AS r CROSS JOIN objects a CROSS JOIN objects b
             WHERE a.object = r.resource AND b.object = r.subject AND r.subject_relation = ''
               AND a.type || '#' || r.relation || '@' || b.type IN ? AND COALESCE(r.expires_at, ?) > ?"
        );
        let sql = sql!(text, object, object, list(forms), i64::MAX, now);
        self.page(sql, Order::Oldest("r.id"), window, read_relationship).await
    }

    /// What a subject holds on an organization's objects.
    pub async fn relationships_held(
        &mut self,
        subject: &ObjectRef,
        organization: &str,
    ) -> Result<Vec<Relationship>> {
        let condition = sql!(
            "r.subject = ? AND EXISTS
                 (SELECT 1 FROM objects o WHERE o.object = r.resource AND o.organization_id = ?)",
            subject,
            organization
        );
        self.all(live(condition), read_relationship).await
    }

    /// The first moment after `now` at which a stored relationship expires.
    pub async fn next_expiry(&mut self, now: Timestamp) -> Result<Option<Timestamp>> {
        let condition = sql!("r.expires_at > ? ORDER BY r.expires_at LIMIT 1", now);
        self.first(live(condition), |row| row.time("expires_at")).await
    }

    /// Stored relationships whose time is up, earliest first.
    pub async fn expired_relationships(
        &mut self,
        now: Timestamp,
        limit: u64,
    ) -> Result<Vec<Relationship>> {
        let condition = sql!("r.expires_at <= ? ORDER BY r.expires_at LIMIT ?", now, limit);
        self.all(live(condition), read_relationship).await
    }
}

/// An index reads a larger change back from the log.
const MOST_KEPT: usize = 1000;

impl Change {
    /// Writes and deletes relationships. What is already as asked is left alone. No key may be in
    /// both lists; of two writes of one key the later counts.
    pub async fn apply(
        &mut self,
        write: Vec<Relationship>,
        delete: &[RelationshipKey],
    ) -> Result<Applied> {
        let write = last_of_each_key(write);
        let keys: Vec<_> = write.iter().map(|r| &r.key).chain(delete).collect();
        let mut stored: HashMap<_, _> =
            self.relationships(&keys).await?.into_iter().map(|r| (r.key.clone(), r)).collect();

        let removed: Vec<_> = delete.iter().filter_map(|key| stored.remove(key)).collect();
        let written: Vec<_> = write.into_iter().filter(|r| stored.get(&r.key) != Some(r)).collect();
        let replaced = written.iter().filter(|r| stored.contains_key(&r.key));
        let ended: Vec<_> = removed.iter().chain(replaced).map(|r| &r.key).collect();

        let revision = self.revision();
        self.with_values(
            &format!("UPDATE relationships SET removed_revision = {revision} WHERE id IN (SELECT r.id FROM ("),
            &ended,
            |key| key_params(key),
            &format!(") {WANTED})"),
        )
        .await?;
        let columns = "resource, relation, subject, subject_relation, expires_at, condition, created_revision";
        let progress = self.progress.clone();
        let row = |Relationship { key, expires_at, condition }: &Relationship| {
            progress.iter().for_each(|count| _ = count.fetch_add(1, Relaxed));
            let (subject, userset) = split_subject(&key.subject);
            let condition = condition.as_ref().map(json);
            params![key.resource, key.relation, subject, userset, expires_at, condition, revision]
        };
        self.insert_many(("relationships", columns), &written, row, "").await?;
        let applied = Applied { written, removed };
        self.applied.take_if(|_| applied.written.len() + applied.removed.len() > MOST_KEPT);
        self.applied.iter_mut().for_each(|earlier| earlier.push(applied.clone()));
        Ok(applied)
    }
}

/// Also cuts expiries to the stored precision, so that a repeated write compares equal.
fn last_of_each_key(mut write: Vec<Relationship>) -> Vec<Relationship> {
    let mut seen = HashSet::with_capacity(write.len());
    let mut is_last: Vec<bool> = write.iter().rev().map(|r| seen.insert(&r.key)).collect();
    write.retain_mut(|r| {
        r.expires_at = r.expires_at.map(|at| chrono::SubsecRound::trunc_subsecs(at, 6));
        is_last.pop().unwrap_or(true)
    });
    write
}
