//! A whole database as lines of JSON, which either kind of database can take back.
//!
//! Its tables are those that the migrations make, so a new one needs no change here. A backup is
//! restored at the migration at which it was made, and then migrated like any database.

use std::io::{BufRead, Write};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sqlx::{PgPool, SqlitePool, sqlite::SqliteConnectOptions};
use whocan_types::Revision;

use crate::{
    Db, Result, StoreError,
    connection::{POSTGRES_MIGRATIONS, SQLITE_MIGRATIONS},
    location::Location,
    postgres::Contact,
    snapshot::{Column, inspect, latest_migration, snapshot},
    sql::{Link, Param, sql},
    sqlite::lock_beside,
};

const FORMAT: u32 = 1;
const ROWS_AT_ONCE: usize = 5000;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line {
    WhocanBackup { format: u32, migration: i64 },
    Table { name: String, columns: Vec<String> },
    Row(Vec<Value>),
    End(Summary),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    pub revision: Revision,
    pub rows: u64,
}

fn unfit(cause: impl ToString) -> StoreError {
    StoreError::Backup(cause.to_string())
}

pub async fn save(url: &str, out: &mut (impl Write + Send)) -> Result<Summary> {
    let nothing = || unfit("there is no Whocan database there");
    let mut db = snapshot(url).await?.ok_or_else(nothing)?;
    let migration = db.migration().await?.ok_or_else(nothing)?;
    let mut write = |line: Line| {
        serde_json::to_writer(&mut *out, &line).map_err(unfit)?;
        out.write_all(b"\n").map_err(unfit)
    };
    write(Line::WhocanBackup { format: FORMAT, migration })?;
    let (mut summary, columns) =
        (Summary { revision: db.revision().await?, rows: 0 }, db.columns().await?);
    for table in columns.chunk_by(|a, b| a.table == b.table) {
        let Some(name) = table.first().map(|it| it.table.clone()) else {
            continue;
        };
        let columns: Vec<_> = table.iter().map(|column| column.name.clone()).collect();
        let select = sql!(format!("SELECT {} FROM {name}", columns.join(", ")));
        write(Line::Table { name, columns })?;
        db.each(select, &mut |row| {
            let value = |column: &Column| match column.is_text {
                true => row.get::<Option<String>>(&column.name).map(Value::from),
                false => row.get::<Option<i64>>(&column.name).map(Value::from),
            };
            summary.rows += 1;
            write(Line::Row(table.iter().map(value).collect::<Result<_>>()?))
        })
        .await?;
    }
    write(Line::End(summary))?;
    Ok(summary)
}

/// The rows of one table on their way in.
#[derive(Default)]
struct Intake<'a> {
    columns: Vec<&'a Column>,
    rows: Vec<Vec<Param>>,
}

impl Intake<'_> {
    fn add(&mut self, values: Vec<Value>) -> Result<()> {
        let param = |(column, value): (&&Column, Value)| match column.is_text {
            true => serde_json::from_value(value).map(Param::Text),
            false => serde_json::from_value(value).map(Param::Integer),
        };
        if values.len() != self.columns.len() {
            return Err(unfit("a row does not fit its table"));
        }
        self.rows.push(
            self.columns
                .iter()
                .zip(values)
                .map(param)
                .collect::<serde_json::Result<_>>()
                .map_err(unfit)?,
        );
        Ok(())
    }

    async fn flush(&mut self, db: &mut Db) -> Result<u64> {
        let Some(Column { table, .. }) = self.columns.first() else { return Ok(0) };
        let names: Vec<_> = self.columns.iter().map(|column| column.name.as_str()).collect();
        let insert = format!("INSERT INTO {table} ({})", names.join(", "));
        db.with_values(&insert, &std::mem::take(&mut self.rows), Clone::clone, "").await
    }
}

/// Into a database that holds nothing yet, all or nothing.
pub async fn restore(url: &str, input: impl BufRead) -> Result<Summary> {
    let read = |line: std::io::Result<String>| serde_json::from_str::<Line>(&line.ok()?).ok();
    let mut lines = input.lines().map(read);
    let Some(Some(Line::WhocanBackup { format, migration })) = lines.next() else {
        return Err(unfit("it is not a Whocan backup"));
    };
    if format > FORMAT || migration > latest_migration() {
        return Err(unfit("it was made by a newer whocan; upgrade this one"));
    }
    if inspect(url).await?.is_some_and(|found| found.revision > 0) {
        return Err(unfit(
            "the database is in use, and nothing is ever overwritten; name a new one",
        ));
    }
    let (link, sqlite) = match Location::of(url)? {
        Location::Sqlite(path) => {
            let lock = lock_beside(path)?;
            let pool = SqlitePool::connect_with(
                SqliteConnectOptions::new().filename(path).create_if_missing(true),
            )
            .await?;
            SQLITE_MIGRATIONS.run_to(migration, &pool).await?;
            (Link::Sqlite(pool.begin_with("BEGIN IMMEDIATE").await?), Some((pool, lock)))
        }
        Location::Postgres(hosts) => {
            let pool = PgPool::connect_lazy_with(hosts.primary().await?.options);
            POSTGRES_MIGRATIONS.run_to(migration, &pool).await?;
            (Link::Postgres(pool.begin().await?, Contact::default()), None)
        }
    };
    let mut db = Db(link, 0);
    // This also waits for any change that a server has begun, and holds off the next.
    if db.execute(sql!("UPDATE head SET revision = 0 WHERE revision = 0")).await? == 0
        || db.migration().await? != Some(migration)
    {
        return Err(unfit("the database has been set up already; name a new one"));
    }
    db.make_room_for_long_ids(migration).await?;
    let (known, mut intake, mut rows) = (db.columns().await?, Intake::default(), 0);
    let damaged = || unfit("it is damaged or cut short");
    let summary = loop {
        match lines.next().flatten().ok_or_else(damaged)? {
            Line::Row(values) => intake.add(values)?,
            Line::Table { name, columns } => {
                rows += intake.flush(&mut db).await?;
                // Only names that the database has reach a statement.
                let find = |wanted: &String| {
                    known.iter().find(|it| it.table == name && it.name == *wanted)
                };
                let columns = columns.iter().map(find).collect::<Option<Vec<_>>>();
                intake.columns = columns.filter(|all| !all.is_empty()).ok_or_else(damaged)?;
                db.execute(sql!(format!("DELETE FROM {name}"))).await?;
            }
            Line::End(summary) => break summary,
            Line::WhocanBackup { .. } => return Err(damaged()),
        }
        if intake.rows.len() == ROWS_AT_ONCE {
            rows += intake.flush(&mut db).await?;
        }
    };
    // Reading to the end is what checks a compressed file's checksum.
    if rows + intake.flush(&mut db).await? != summary.rows || lines.next().is_some() {
        return Err(damaged());
    }
    for Column { table, name, .. } in known.iter().filter(|column| column.is_counted) {
        let count_on = format!(
            "SELECT setval(pg_get_serial_sequence('{table}', '{name}'), MAX({name})) FROM {table}"
        );
        db.execute(sql!(count_on)).await?;
    }
    // Replayed, SpiceDB's feed would make every later change of ours look like a stray to undo.
    db.execute(sql!("UPDATE backends SET feed_cursor = NULL")).await?;
    db.commit().await?;
    if let Some((pool, _lock)) = sqlite {
        pool.close().await;
    }
    Ok(summary)
}
