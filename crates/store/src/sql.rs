//! One way to write a statement for both dialects.
//!
//! `?` marks a parameter. A list parameter becomes a subquery, so `id IN ?` is one statement with
//! one parameter however long the list is. For `index_key(…)`, see [`crate::long_ids`].

use std::{fmt::Write, str::FromStr};

use futures_util::{TryStreamExt, stream::BoxStream};
use serde::{Serialize, de::DeserializeOwned};
use sqlx::{
    AssertSqlSafe, Postgres, Row as _, Sqlite, Transaction,
    postgres::{PgArguments, PgRow},
    query::Query,
    sqlite::{SqliteArguments, SqliteRow},
};
use whocan_types::{ObjectRef, Timestamp};

use crate::{Result, StoreError, connection::Pool, postgres::Contact};

/// In one `VALUES` list.
pub(crate) const ROWS_PER_STATEMENT: usize = 250;

#[derive(Clone)]
pub(crate) enum Param {
    Integer(Option<i64>),
    Text(Option<String>),
    List(Vec<String>),
}

/// A value that is stored in one column.
pub(crate) trait Column {
    const NULL: Param;
    fn param(&self) -> Param;
}

macro_rules! columns {
    ($($variant:ident: $type:ty => |$value:ident| $stored:expr;)*) => {$(
        impl Column for $type {
            const NULL: Param = Param::$variant(None);
            fn param(&self) -> Param {
                let $value = self;
                Param::$variant(Some($stored))
            }
        }
    )*};
}

columns! {
    Text: str => |text| without_nul(text.to_owned());
    Text: String => |text| without_nul(text.clone());
    Text: ObjectRef => |object| object.as_str().to_owned();
    Integer: i64 => |number| *number;
    Integer: u64 => |number| i64::try_from(*number).unwrap_or(i64::MAX);
    Integer: bool => |flag| i64::from(*flag);
    Integer: Timestamp => |time| time.timestamp_micros();
}

/// PostgreSQL refuses NUL. No stored text has one, so text with one should just match nothing.
fn without_nul(text: String) -> String {
    if text.as_bytes().contains(&0) { text.replace('\0', "\u{fffd}") } else { text }
}

impl<T: Column + ?Sized> Column for &T {
    const NULL: Param = T::NULL;
    fn param(&self) -> Param {
        (**self).param()
    }
}

impl<T: Column> Column for Option<T> {
    const NULL: Param = T::NULL;
    fn param(&self) -> Param {
        self.as_ref().map_or(T::NULL, T::param)
    }
}

impl Column for Param {
    const NULL: Param = Param::Text(None);
    fn param(&self) -> Param {
        self.clone()
    }
}

/// The parameter for `IN ?`.
pub(crate) fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> Param {
    Param::List(items.into_iter().map(|item| without_nul(item.to_string())).collect())
}

/// A value as JSON text.
pub(crate) fn json(value: &impl Serialize) -> String {
    serde_json::json!(value).to_string()
}

/// The word by which serde names a variant.
pub(crate) fn word(variant: &impl Serialize) -> String {
    json(variant).trim_matches('"').to_owned()
}

macro_rules! params {
    ($($value:expr),* $(,)?) => {
        vec![$($crate::sql::Column::param(&$value)),*]
    };
}
pub(crate) use params;

/// `sql!(text, parameters…)`. The text must be ours, never a user's.
macro_rules! sql {
    ($text:expr $(, $value:expr)* $(,)?) => {
        $crate::sql::Sql { text: String::from($text), params: $crate::sql::params![$($value),*] }
    };
}
pub(crate) use sql;

#[derive(Clone)]
pub(crate) struct Sql {
    pub text: String,
    pub params: Vec<Param>,
}

/// `before VALUES (…), (…) after`, for one chunk of [`ROWS_PER_STATEMENT`] items at most.
pub(crate) fn values<T>(
    before: &str,
    chunk: &[T],
    columns: impl Fn(&T) -> Vec<Param>,
    after: &str,
) -> Sql {
    let params: Vec<Param> = chunk.iter().flat_map(columns).collect();
    let row = format!("({})", vec!["?"; params.len() / chunk.len()].join(","));
    let text = format!("{before} VALUES {} {after}", vec![&*row; chunk.len()].join(","));
    Sql { text, params }
}

/// A statement with its parameters, as one driver takes them.
enum Bound {
    Sqlite(Query<'static, Sqlite, SqliteArguments>),
    Postgres(Query<'static, Postgres, PgArguments>),
}

impl Sql {
    fn bound(self, is_sqlite: bool) -> Bound {
        if is_sqlite {
            Bound::Sqlite(self.for_sqlite())
        } else {
            Bound::Postgres(self.for_postgres())
        }
    }

    pub fn push(&mut self, more: Sql) {
        self.text.push(' ');
        self.text.push_str(&more.text);
        self.params.extend(more.params);
    }

    /// Adds a condition to a statement that already has a `WHERE`.
    pub fn and(&mut self, condition: Sql) {
        self.text.push_str(" AND");
        self.push(condition);
    }

    fn render(&self, placeholder: impl Fn(&mut String, usize, bool) -> std::fmt::Result) -> String {
        let mut pieces = self.text.split('?');
        let mut rendered = pieces.next().unwrap_or_default().to_owned();
        for (index, piece) in pieces.enumerate() {
            let is_list = matches!(self.params.get(index), Some(Param::List(_)));
            // Writing to a string cannot fail.
            let _ = placeholder(&mut rendered, index + 1, is_list);
            rendered.push_str(piece);
        }
        rendered
    }

    fn for_sqlite(mut self) -> Query<'static, Sqlite, SqliteArguments> {
        self.text = crate::long_ids::without_index_key(self.text);
        #[cfg(feature = "testing")]
        crate::testing::count_statement();
        let text = self.render(|text, _, is_list| {
            text.write_str(if is_list { "(SELECT value FROM json_each(?))" } else { "?" })
        });
        self.params.into_iter().fold(sqlx::query(AssertSqlSafe(text)), |query, param| match param {
            Param::Integer(number) => query.bind(number),
            Param::Text(text) => query.bind(text),
            Param::List(items) => query.bind(serde_json::Value::from(items).to_string()),
        })
    }

    fn for_postgres(self) -> Query<'static, Postgres, PgArguments> {
        #[cfg(feature = "testing")]
        crate::testing::count_statement();
        let text = self.render(|text, number, is_list| match is_list {
            true => write!(text, "(SELECT unnest(${number}) AS value)"),
            false => write!(text, "${number}"),
        });
        self.params.into_iter().fold(sqlx::query(AssertSqlSafe(text)), |query, param| match param {
            Param::Integer(number) => query.bind(number),
            Param::Text(text) => query.bind(text),
            Param::List(items) => query.bind(items),
        })
    }
}

pub(crate) enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

fn corrupt(column: &'static str, cause: impl ToString) -> StoreError {
    StoreError::Corrupt { column, cause: cause.to_string() }
}

impl Row {
    pub fn get<T>(&self, column: &str) -> Result<T>
    where
        T: for<'r> sqlx::Decode<'r, Sqlite> + sqlx::Type<Sqlite>,
        T: for<'r> sqlx::Decode<'r, Postgres> + sqlx::Type<Postgres>,
    {
        Ok(match self {
            Self::Sqlite(row) => row.try_get(column)?,
            Self::Postgres(row) => row.try_get(column)?,
        })
    }

    fn optional<S, T, E: ToString>(
        &self,
        column: &'static str,
        convert: impl FnOnce(S) -> std::result::Result<T, E>,
    ) -> Result<Option<T>>
    where
        S: for<'r> sqlx::Decode<'r, Sqlite> + sqlx::Type<Sqlite>,
        S: for<'r> sqlx::Decode<'r, Postgres> + sqlx::Type<Postgres>,
    {
        self.get::<Option<S>>(column)?.map(convert).transpose().map_err(|e| corrupt(column, e))
    }

    /// Reads a column that may not be null with one of the `optional_` readers.
    pub fn required<T>(
        &self,
        column: &'static str,
        read: impl FnOnce(&Self, &'static str) -> Result<Option<T>>,
    ) -> Result<T> {
        read(self, column)?.ok_or_else(|| corrupt(column, "it is null"))
    }

    pub fn optional_number(&self, column: &'static str) -> Result<Option<u64>> {
        self.optional::<i64, _, _>(column, u64::try_from)
    }

    pub fn optional_time(&self, column: &'static str) -> Result<Option<Timestamp>> {
        self.optional(column, |micros| {
            Timestamp::from_timestamp_micros(micros).ok_or("no such time")
        })
    }

    pub fn optional_parsed<T: FromStr<Err: ToString>>(
        &self,
        column: &'static str,
    ) -> Result<Option<T>> {
        self.optional(column, |text: String| text.parse())
    }

    pub fn optional_json<T: DeserializeOwned>(&self, column: &'static str) -> Result<Option<T>> {
        self.optional(column, |text: String| serde_json::from_str(&text))
    }

    pub fn optional_word<T: DeserializeOwned>(&self, column: &'static str) -> Result<Option<T>> {
        self.optional(column, |text: String| serde_json::from_value(text.into()))
    }

    pub fn number(&self, column: &'static str) -> Result<u64> {
        self.required(column, Self::optional_number)
    }

    pub fn flag(&self, column: &'static str) -> Result<bool> {
        Ok(self.number(column)? != 0)
    }

    pub fn time(&self, column: &'static str) -> Result<Timestamp> {
        self.required(column, Self::optional_time)
    }

    pub fn parsed<T: FromStr<Err: ToString>>(&self, column: &'static str) -> Result<T> {
        self.required(column, Self::optional_parsed)
    }

    pub fn word<T: DeserializeOwned>(&self, column: &'static str) -> Result<T> {
        self.required(column, Self::optional_word)
    }
}

pub(crate) enum Link {
    Pool(Pool),
    Sqlite(Transaction<'static, Sqlite>),
    Postgres(Transaction<'static, Postgres>, Contact),
}

/// A way to read the database, and the epoch that it belongs to.
pub struct Db(pub(crate) Link, pub(crate) u64);

type Visit<'a> = &'a mut (dyn FnMut(&Row) -> Result<()> + Send);

/// Every wait for PostgreSQL goes through a [`Contact`], which ends it if the server is gone.
async fn each_from_postgres(
    mut rows: BoxStream<'_, sqlx::Result<PgRow>>,
    contact: &Contact,
    visit: Visit<'_>,
) -> Result<()> {
    while let Some(row) = contact.wait_for(rows.try_next()).await? {
        visit(&Row::Postgres(row))?;
    }
    Ok(())
}

impl Db {
    /// Hands over each row as it arrives.
    pub(crate) async fn each(&mut self, sql: Sql, visit: Visit<'_>) -> Result<()> {
        macro_rules! stream {
            ($executor:expr) => {{
                let mut rows = sql.for_sqlite().fetch($executor);
                while let Some(row) = rows.try_next().await? {
                    visit(&Row::Sqlite(row))?;
                }
            }};
        }
        match &mut self.0 {
            Link::Pool(Pool::Sqlite(pool)) => stream!(&*pool),
            Link::Pool(Pool::Postgres(postgres, access)) => {
                let primary = Box::pin(postgres.primary_in(self.1)).await?;
                let rows = sql.for_postgres().fetch(primary.pool(*access));
                Box::pin(each_from_postgres(rows, &primary.contact, visit)).await?;
            }
            Link::Sqlite(open) => stream!(&mut **open),
            Link::Postgres(open, contact) => {
                let rows = sql.for_postgres().fetch(&mut **open);
                Box::pin(each_from_postgres(rows, contact, visit)).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn all<T: Send>(
        &mut self,
        sql: Sql,
        read: fn(&Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut found = Vec::new();
        self.each(sql, &mut |row| read(row).map(|item| found.push(item))).await?;
        Ok(found)
    }

    pub(crate) async fn first<T: Send>(
        &mut self,
        sql: Sql,
        read: fn(&Row) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.all(sql, read).await?.into_iter().next())
    }

    pub(crate) async fn one<T: Send>(
        &mut self,
        sql: Sql,
        read: fn(&Row) -> Result<T>,
    ) -> Result<T> {
        self.first(sql, read).await?.ok_or(StoreError::Database(sqlx::Error::RowNotFound))
    }

    /// The `count` column of the only row.
    pub(crate) async fn count(&mut self, sql: Sql) -> Result<u64> {
        self.one(sql, |row| row.number("count")).await
    }

    /// Returns how many rows changed.
    pub(crate) async fn execute(&mut self, sql: Sql) -> Result<u64> {
        self.run(sql.bound(self.is_sqlite())).await
    }

    /// Does nothing outside a transaction.
    pub(crate) async fn commit(self) -> Result<()> {
        match self.0 {
            Link::Sqlite(open) => open.commit().await?,
            Link::Postgres(open, contact) => Box::pin(contact.wait_for(open.commit())).await?,
            Link::Pool(_) => {}
        }
        Ok(())
    }

    pub(crate) fn is_sqlite(&self) -> bool {
        matches!(self.0, Link::Sqlite(_) | Link::Pool(Pool::Sqlite(_)))
    }

    async fn run(&mut self, statement: Bound) -> Result<u64> {
        macro_rules! run {
            ($query:expr, $executor:expr) => {
                Ok($query.execute($executor).await?.rows_affected())
            };
        }
        match (&mut self.0, statement) {
            (Link::Pool(Pool::Sqlite(pool)), Bound::Sqlite(query)) => run!(query, &*pool),
            (Link::Pool(Pool::Postgres(postgres, access)), Bound::Postgres(query)) => {
                let primary = Box::pin(postgres.primary_in(self.1)).await?;
                let running = primary.contact.wait_for(query.execute(primary.pool(*access)));
                Ok(Box::pin(running).await?.rows_affected())
            }
            (Link::Sqlite(open), Bound::Sqlite(query)) => run!(query, &mut **open),
            (Link::Postgres(open, contact), Bound::Postgres(query)) => {
                Ok(Box::pin(contact.wait_for(query.execute(&mut **open))).await?.rows_affected())
            }
            _ => Err(sqlx::Error::Protocol("a statement for the other database".into()).into()),
        }
    }

    /// Runs `before VALUES (…), (…) after` over all the items. Returns how many rows changed.
    pub(crate) async fn with_values<T: Sync>(
        &mut self,
        before: &str,
        items: &[T],
        columns: impl Fn(&T) -> Vec<Param> + Send + Sync,
        after: &str,
    ) -> Result<u64> {
        let is_sqlite = self.is_sqlite();
        let statement = |chunk: &[T]| values(before, chunk, &columns, after).bound(is_sqlite);
        let (mut changed, mut chunks) = (0, items.chunks(ROWS_PER_STATEMENT));
        let mut next = chunks.next().map(&statement);
        while let Some(bound) = next {
            // The next one is made while the database works on this one.
            let prepare = async { chunks.next().map(&statement) };
            let (count, prepared) = tokio::join!(biased; self.run(bound), prepare);
            (changed, next) = (changed + count?, prepared);
        }
        Ok(changed)
    }
}
