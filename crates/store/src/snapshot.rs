//! A look at a database as it is, without opening it for use: its tables, migration and revision.

use sqlx::{PgPool, SqlitePool, sqlite::SqliteConnectOptions};
use whocan_types::Revision;

use crate::{
    Db, Result, StoreError,
    connection::SQLITE_MIGRATIONS,
    location::Location,
    postgres::Contact,
    sql::{Link, sql},
};

pub struct Inspection {
    pub revision: Revision,
    pub pending_migrations: usize,
}

pub(crate) struct Column {
    pub table: String,
    pub name: String,
    pub is_text: bool,
    pub is_counted: bool,
}

pub(crate) fn latest_migration() -> i64 {
    SQLITE_MIGRATIONS.iter().map(|migration| migration.version).max().unwrap_or_default()
}

/// Where the migrations first make a table, which is after those that it refers to. None for
/// another program's table.
fn place_of(table: &str) -> Option<(i64, usize)> {
    let statements = [format!("CREATE TABLE {table} ("), format!("RENAME TO {table};")];
    SQLITE_MIGRATIONS.iter().find_map(|migration| {
        let place = statements.iter().find_map(|it| migration.sql.as_str().find(it))?;
        Some((migration.version, place))
    })
}

impl Db {
    /// Of each of our tables, in the order in which they can be filled.
    pub(crate) async fn columns(&mut self) -> Result<Vec<Column>> {
        let text = match self.is_sqlite() {
            true => "SELECT t.name AS owner, c.name, c.type, 0 AS counted
                FROM sqlite_schema t, pragma_table_info(t.name) c
                WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' ORDER BY t.rowid, c.cid",
            false => "SELECT t.relname::text AS owner, c.attname::text AS name,
                    upper(format_type(c.atttypid, NULL)) AS type, (c.attidentity <> '')::int::bigint AS counted
                FROM pg_class t JOIN pg_attribute c ON c.attrelid = t.oid
                WHERE t.relkind = 'r' AND t.relnamespace = current_schema()::regnamespace
                  AND c.attnum > 0 AND NOT c.attisdropped ORDER BY t.oid, c.attnum",
        };
        let mut columns = self
            .all(sql!(text), |row| {
                let is_text = row.get::<String>("type")? == "TEXT";
                Ok(Column {
                    table: row.get("owner")?,
                    name: row.get("name")?,
                    is_text,
                    is_counted: row.flag("counted")?,
                })
            })
            .await?;
        columns.retain(|column| place_of(&column.table).is_some());
        columns.sort_by_cached_key(|column| place_of(&column.table));
        Ok(columns)
    }

    /// The last that has run; none in a new database.
    pub(crate) async fn migration(&mut self) -> Result<Option<i64>> {
        if self.columns().await?.iter().all(|column| column.table != "head") {
            return Ok(None);
        }
        let last = self
            .one(sql!("SELECT MAX(version) AS version FROM _sqlx_migrations"), |row| {
                row.get("version")
            })
            .await?;
        if last > latest_migration() { Err(StoreError::Newer(last)) } else { Ok(Some(last)) }
    }

    /// Apart from `head`, which may come to need columns that an unmigrated database lacks.
    pub(crate) async fn revision(&mut self) -> Result<Revision> {
        self.count(sql!("SELECT revision AS count FROM head")).await
    }
}

/// One moment of a database, which a server may be using. It is neither locked nor migrated.
pub(crate) async fn snapshot(url: &str) -> Result<Option<Db>> {
    let link = match Location::of(url)? {
        Location::Sqlite(path) if !path.exists() => {
            let folder =
                path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(".".as_ref());
            return folder
                .metadata()
                .map(|_| None)
                .map_err(|source| StoreError::File { path: path.into(), source });
        }
        Location::Sqlite(path) => {
            let options = SqliteConnectOptions::new().filename(path).pragma("query_only", "on");
            Link::Sqlite(SqlitePool::connect_with(options).await?.begin().await?)
        }
        Location::Postgres(hosts) => {
            let (pool, contact) =
                (PgPool::connect_lazy_with(hosts.any().await?), Contact::default());
            let begin = pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
            Link::Postgres(contact.wait_for(begin).await?, contact)
        }
    };
    Ok(Some(Db(link, 0)))
}

/// None for a database that is new. Changes nothing.
pub async fn inspect(url: &str) -> Result<Option<Inspection>> {
    let Some(mut db) = snapshot(url).await? else { return Ok(None) };
    let Some(migration) = db.migration().await? else { return Ok(None) };
    let pending_migrations = SQLITE_MIGRATIONS.iter().filter(|it| it.version > migration).count();
    Ok(Some(Inspection { revision: db.revision().await?, pending_migrations }))
}
