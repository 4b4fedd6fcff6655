//! Relationships read as a log: what changed between two revisions.

use std::collections::{HashMap, HashSet};

use whocan_types::{Relationship, RelationshipKey, Revision, Timestamp};

use crate::{
    Db, Result, Span, StoreError,
    relationships::{COLUMNS, read_relationship, split_subject},
    sql::{ROWS_PER_STATEMENT, list, sql},
};

/// How a relationship stands after the last change to it in some span of revisions.
#[derive(Debug, Clone)]
pub struct Touch {
    /// None if it is gone.
    pub now: Option<Relationship>,
    /// The backend that the change came from, if another application made it there.
    pub from_backend: Option<String>,
    revision: Revision,
}

/// Reads a line of [`Db::each_relationship`]. Only the last field can hold a space.
fn read_line(line: &str) -> Option<Relationship> {
    let mut fields = line.splitn(5, ' ');
    let (resource, relation) = (fields.next()?.parse().ok()?, fields.next()?.to_owned());
    let subject = fields.next()?;
    let subject = subject.strip_suffix('#').unwrap_or(subject).parse().ok()?;
    let expires_at = match fields.next()? {
        "" => None,
        micros => Some(Timestamp::from_timestamp_micros(micros.parse().ok()?)?),
    };
    let condition = match fields.next()? {
        "" => None,
        json => Some(serde_json::from_str(json).ok()?),
    };
    Some(Relationship {
        key: RelationshipKey { resource, relation, subject },
        expires_at,
        condition,
    })
}

impl Db {
    /// Hands over every relationship that held at a revision. They come some thousands to a row,
    /// as lines, since the driver spends far longer on a row than the database does.
    pub async fn each_relationship(
        &mut self,
        at: Revision,
        visit: &mut (dyn FnMut(Relationship) + Send),
    ) -> Result<()> {
        let text = "WITH RECURSIVE spans (low) AS (
                SELECT MIN(id) FROM relationships
                UNION ALL
                SELECT (SELECT MIN(id) FROM relationships WHERE id >= low + 2048) FROM spans WHERE low IS NOT NULL
            )
            SELECT (
                SELECT string_agg(concat(resource, ' ', relation, ' ', subject, '#', subject_relation, ' ', expires_at, ' ', condition), ?)
                FROM relationships
                WHERE id >= low AND id < low + 2048 AND created_revision + 0 <= ? AND COALESCE(removed_revision, ?) > ?
            ) AS lines FROM spans";
        self.each(sql!(text, "\n", at, i64::MAX, at), &mut |row| {
            for line in row.get::<Option<String>>("lines")?.iter().flat_map(|it| it.split('\n')) {
                let corrupt = || StoreError::Corrupt { column: "relationship", cause: line.into() };
                visit(read_line(line).ok_or_else(corrupt)?);
            }
            Ok(())
        })
        .await
    }

    /// Hands over each relationship that was created after `after` and still held at `at`.
    pub async fn each_created(
        &mut self,
        after: Revision,
        at: Revision,
        visit: &mut (dyn FnMut(Relationship) + Send),
    ) -> Result<()> {
        let sql = sql!(
            format!(
                "SELECT {COLUMNS} FROM relationships r
                 WHERE r.created_revision > ? AND r.created_revision <= ?
                   AND COALESCE(r.removed_revision, ?) > ?"
            ),
            after,
            at,
            i64::MAX,
            at
        );
        self.each(sql, &mut |row| read_relationship(row).map(&mut *visit)).await
    }

    /// The relationships that held at `after` and no longer at `at`.
    pub async fn removed_between(
        &mut self,
        after: Revision,
        at: Revision,
    ) -> Result<Vec<Relationship>> {
        let sql = sql!(
            format!(
                "SELECT {COLUMNS} FROM relationships r
                 WHERE r.removed_revision > ? AND r.removed_revision <= ? AND r.created_revision + 0 <= ?"
            ),
            after, at, after
        );
        self.all(sql, read_relationship).await
    }

    /// The latest few keys that were written by a revision and still hold, and as many that were
    /// deleted by then. A copy that has gone back in time differs in these first.
    pub async fn latest_changed(
        &mut self,
        at: Revision,
        each: u64,
    ) -> Result<Vec<RelationshipKey>> {
        let mut keys = Vec::new();
        for (column, state) in
            [("created_revision", "+ 0 IS NULL"), ("removed_revision", "IS NOT NULL")]
        {
            let text = format!(
                "SELECT {COLUMNS} FROM relationships r WHERE r.{column} <= ? AND r.removed_revision {state}
                 ORDER BY r.{column} DESC LIMIT ?"
            );
            keys.extend(
                self.all(sql!(text, at, each), |row| Ok(read_relationship(row)?.key)).await?,
            );
        }
        Ok(keys)
    }

    /// Those of the keys that are anywhere in the history that is kept.
    pub async fn ever_stored(
        &mut self,
        keys: &[&RelationshipKey],
    ) -> Result<HashSet<RelationshipKey>> {
        let mut found = HashSet::new();
        for part in keys.chunks(ROWS_PER_STATEMENT) {
            let condition = sql!(
                "r.resource IN ? AND r.subject IN ?",
                list(part.iter().map(|key| &key.resource)),
                list(part.iter().map(|key| split_subject(&key.subject).0)),
            );
            let lives = self.lives(Span::Ever, &[condition]).await?;
            let stored = lives.into_iter().map(|life| life.relationship.key);
            found.extend(stored.filter(|key| part.contains(&key)));
        }
        Ok(found)
    }

    /// How many rows have ever been stored, which costs nothing to know.
    pub async fn relationships_ever(&mut self) -> Result<u64> {
        self.count(sql!("SELECT COALESCE(MAX(id), 0) AS count FROM relationships")).await
    }

    /// Every key that was written or deleted after `after` and up to `at`, even if it ends as it
    /// began: an interrupted delivery may have left a backend with the state in between.
    pub async fn touched_between(
        &mut self,
        after: Revision,
        at: Revision,
    ) -> Result<HashMap<RelationshipKey, Touch>> {
        let mut touched: HashMap<RelationshipKey, Touch> = HashMap::new();
        // Removals first, as a write that replaces a row has the same revision and must win.
        for (column, is_write) in [("removed_revision", false), ("created_revision", true)] {
            let text = format!(
                "SELECT {COLUMNS}, v.revision, CASE WHEN v.actor_kind = 'external' THEN v.actor_id END AS backend
                 FROM relationships r CROSS JOIN revisions v
                 WHERE r.{column} > ? AND r.{column} <= ? AND v.revision = r.{column}"
            );
            self.each(sql!(text, after, at), &mut |row| {
                let (relationship, revision) = (read_relationship(row)?, row.number("revision")?);
                if touched.get(&relationship.key).is_none_or(|earlier| earlier.revision <= revision)
                {
                    let key = relationship.key.clone();
                    touched.insert(
                        key,
                        Touch {
                            now: is_write.then_some(relationship),
                            from_backend: row.get("backend")?,
                            revision,
                        },
                    );
                }
                Ok(())
            })
            .await?;
        }
        Ok(touched)
    }
}
