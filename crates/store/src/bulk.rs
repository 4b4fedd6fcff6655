//! Inserting more rows than a table has, as an import does.

use crate::{
    Db, Result,
    sql::{Param, sql},
};

/// With fewer rows, the usual way is quick enough.
const MANY_ROWS: usize = 20_000;
/// In KiB, as SQLite's `cache_size` takes a negative number.
pub(crate) const USUAL_CACHE: &str = "-32000";
const BULK_CACHE: &str = "-400000";

impl Db {
    /// Runs `INSERT INTO table (columns) VALUES … after`. SQLite builds an index several times
    /// faster than it fills one, so for many rows they are dropped and built again, in this same
    /// transaction. On PostgreSQL that would lock out the other replicas' checks.
    pub(crate) async fn insert_many<T: Sync>(
        &mut self,
        (table, columns): (&str, &str),
        items: &[T],
        row: impl Fn(&T) -> Vec<Param> + Send + Sync,
        after: &str,
    ) -> Result<()> {
        let insert = format!("INSERT INTO {table} ({columns})");
        let is_bulk = self.is_sqlite()
            && items.len() >= MANY_ROWS
            && self.has_fewer(table, items.len()).await?;
        if !is_bulk {
            return self.with_values(&insert, items, row, after).await.map(drop);
        }
        let listing = "SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND tbl_name = ? AND sql NOTNULL";
        let indexes: Vec<(String, String)> =
            self.all(sql!(listing, table), |row| Ok((row.get("name")?, row.get("sql")?))).await?;
        self.execute(sql!(format!("PRAGMA cache_size = {BULK_CACHE}"))).await?;
        for (name, _) in &indexes {
            self.execute(sql!(format!("DROP INDEX {name}"))).await?;
        }
        let inserted = self.with_values(&insert, items, row, after).await;
        inserted.and(self.execute(sql!(format!("PRAGMA cache_size = {USUAL_CACHE}"))).await)?;
        for (_, definition) in indexes {
            self.execute(sql!(definition)).await?;
        }
        Ok(())
    }

    /// Whether looking up this many keys can be skipped, since the table is empty.
    pub(crate) async fn has_none_of(&mut self, table: &str, keys: usize) -> Result<bool> {
        Ok(keys >= MANY_ROWS && self.has_fewer(table, 1).await?)
    }

    async fn has_fewer(&mut self, table: &str, rows: usize) -> Result<bool> {
        let text = format!("SELECT COUNT(*) AS count FROM (SELECT 1 FROM {table} LIMIT ?) AS few");
        Ok(self.count(sql!(text, rows as u64)).await? < rows as u64)
    }
}
