//! Ids that are too long for a row of one of PostgreSQL's indexes.
//!
//! There, some indexes hold `index_key(column)`, which shortens a long value to its beginning and
//! its hash. A statement must say the same to use such an index. SQLite has no limit, and its
//! indexes hold the column itself.

use crate::{Db, Result, sql::sql};

/// The migration that brought `index_key`.
const MIGRATION: i64 = 5;

/// Leaves the parentheses, which SQLite ignores.
pub(crate) fn without_index_key(text: String) -> String {
    const CALL: &str = "index_key(";
    if text.contains(CALL) { text.replace(CALL, "(") } else { text }
}

impl Db {
    /// A backup is restored at its own migration, and an early one has indexes that long ids do not
    /// fit. They are dropped, and made anew when the database is migrated.
    pub(crate) async fn make_room_for_long_ids(&mut self, migration: i64) -> Result<()> {
        if self.is_sqlite() || migration >= MIGRATION {
            return Ok(());
        }
        for statement in [
            "DROP INDEX IF EXISTS relationships_live, people_by_name, members_by_name,
                 objects_by_name, objects_at_top, objects_by_parent",
            "ALTER TABLE group_members DROP CONSTRAINT IF EXISTS group_members_pkey",
            "ALTER TABLE redeliveries DROP CONSTRAINT IF EXISTS redeliveries_pkey",
        ] {
            self.execute(sql!(statement)).await?;
        }
        Ok(())
    }
}
