//! Relationships as they were: at one revision, or over all that is kept.

use whocan_types::{ObjectRef, Relationship, RelationshipKey, Revision, Timestamp};

use crate::{
    Change, Db, Result,
    relationships::{COLUMNS, read_relationship, split_subject},
    sql::{Row, Sql, list, sql},
};

/// Which rows of the history to read.
#[derive(Debug, Clone, Copy)]
pub enum Span {
    At(Revision),
    Ever,
}

/// A relationship, from the revision that wrote it to the one that deleted or replaced it.
#[derive(Debug, Clone)]
pub struct Life {
    pub relationship: Relationship,
    pub created: Revision,
    pub removed: Option<Revision>,
}

#[derive(Debug, Clone)]
pub struct RevisionRecord {
    pub revision: Revision,
    pub at: Timestamp,
    pub actor_name: String,
}

fn read_life(row: &Row) -> Result<Life> {
    Ok(Life {
        relationship: read_relationship(row)?,
        created: row.number("created_revision")?,
        removed: row.optional_number("removed_revision")?,
    })
}

fn read_revision(row: &Row) -> Result<RevisionRecord> {
    Ok(RevisionRecord {
        revision: row.number("revision")?,
        at: row.time("at")?,
        actor_name: row.get("actor_name")?,
    })
}

fn select_lives(state: &str) -> Sql {
    sql!(format!(
        "SELECT {COLUMNS}, r.created_revision, r.removed_revision FROM relationships r WHERE r.removed_revision {state}"
    ))
}

impl Db {
    /// The rows that meet any of the conditions. Each condition gets one select of the live rows
    /// and one of the removed, so that each has its index; `+ 0` keeps it off those of the log.
    pub(crate) async fn lives(&mut self, span: Span, conditions: &[Sql]) -> Result<Vec<Life>> {
        let mut all = sql!("");
        for (condition, state) in
            conditions.iter().flat_map(|it| [(it, "IS NULL"), (it, "IS NOT NULL")])
        {
            all.push(sql!(if all.text.is_empty() { "" } else { "UNION ALL" }));
            all.push(select_lives(state));
            all.and(condition.clone());
            if let Span::At(at) = span {
                all.and(sql!(
                    "r.created_revision + 0 <= ? AND COALESCE(r.removed_revision, ?) > ?",
                    at,
                    i64::MAX,
                    at
                ));
            }
        }
        self.all(all, read_life).await
    }

    /// Those of the keys that held at a revision.
    pub async fn lives_of(&mut self, at: Revision, keys: &[&RelationshipKey]) -> Result<Vec<Life>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let condition = sql!(
            "r.resource IN ? AND r.relation IN ? AND r.subject IN ?",
            list(keys.iter().map(|key| &key.resource)),
            list(keys.iter().map(|key| &key.relation)),
            list(keys.iter().map(|key| split_subject(&key.subject).0)),
        );
        let mut found = self.lives(Span::At(at), &[condition]).await?;
        found.retain(|life| keys.contains(&&life.relationship.key));
        Ok(found)
    }

    /// The latest rows that had ended by a revision: those of the subject, and those of the
    /// resources that lead further. Those of an earlier object with the same id are left out.
    pub async fn ended_lives(
        &mut self,
        at: Revision,
        resources: &[&ObjectRef],
        subject: &str,
        person_type: &str,
        limit: u64,
    ) -> Result<Vec<Life>> {
        let people = format!("{person_type}:");
        let not_a_persons =
            format!("(substr(r.subject, 1, {}) <> ? OR r.subject = ?)", people.chars().count());
        let on_resources = sql!(
            format!("r.resource IN ? AND {not_a_persons}"),
            list(resources),
            people,
            format!("{people}*")
        );
        let mut found = Vec::new();
        for side in [sql!("r.subject = ?", subject), on_resources] {
            let mut sql = select_lives("IS NOT NULL");
            sql.and(side);
            sql.and(sql!(
                "r.removed_revision + 0 <= ?
                 AND r.created_revision >= (SELECT created_revision FROM objects WHERE object = r.resource)
                 ORDER BY r.id DESC LIMIT ?",
                at, limit
            ));
            found.extend(self.all(sql, read_life).await?);
        }
        Ok(found)
    }

    /// Those of the subjects that once held something in one of the organizations.
    pub async fn former_holders(
        &mut self,
        subjects: &[String],
        organizations: &[String],
    ) -> Result<Vec<String>> {
        let text = "SELECT DISTINCT r.subject FROM relationships r CROSS JOIN objects o
            WHERE r.subject IN ? AND r.removed_revision IS NOT NULL AND o.object = r.resource
              AND r.created_revision >= o.created_revision AND (o.organization_id || '') IN ?";
        self.all(sql!(text, list(subjects), list(organizations)), |row| row.get("subject")).await
    }

    pub async fn revisions(&mut self, revisions: &[Revision]) -> Result<Vec<RevisionRecord>> {
        let text = "SELECT * FROM revisions WHERE revision IN (SELECT CAST(value AS BIGINT) FROM ? AS wanted)";
        self.all(sql!(text, list(revisions)), read_revision).await
    }

    /// The latest revision that was made by then.
    pub async fn revision_at(&mut self, time: Timestamp) -> Result<Option<RevisionRecord>> {
        let text = "SELECT * FROM revisions WHERE at <= ? ORDER BY at DESC, revision DESC LIMIT 1";
        self.first(sql!(text, time), read_revision).await
    }

    /// Each version of the model with the revision that made it, oldest first.
    pub async fn model_revisions(&mut self) -> Result<Vec<(u64, Revision)>> {
        let sql = sql!("SELECT version, revision FROM models ORDER BY version");
        self.all(sql, |row| Ok((row.number("version")?, row.number("revision")?))).await
    }

    /// Whether some row was removed at or before a revision.
    pub async fn has_history_before(&mut self, revision: Revision) -> Result<bool> {
        let text = "SELECT id FROM relationships WHERE removed_revision <= ? LIMIT 1";
        Ok(self.first(sql!(text, revision), |_| Ok(())).await?.is_some())
    }
}

impl Change {
    /// Forgets what was removed up to a revision, which stays readable. Returns how many rows went.
    pub async fn forget_history(&mut self, up_to: Revision) -> Result<u64> {
        let first = self.head.history_from.max(up_to);
        self.head.history_from = first;
        self.execute(sql!("UPDATE head SET history_from = ?", first)).await?;
        self.execute(sql!("DELETE FROM relationships WHERE removed_revision <= ?", up_to)).await
    }
}
