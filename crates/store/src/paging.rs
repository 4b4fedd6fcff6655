//! Keyset paging and search, the same for every list.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::de::DeserializeOwned;
use whocan_types::Page;

use crate::{
    Db, Result, StoreError,
    sql::{Row, Sql, json, sql},
};

/// Which part of a list to read.
#[derive(Debug, Clone)]
pub struct Window {
    /// Words that must all occur, in any case.
    pub search: String,
    pub cursor: Option<String>,
    pub limit: u32,
}

impl Window {
    pub fn first(limit: u32) -> Self {
        Self { search: String::new(), cursor: None, limit }
    }

    /// In a list by name, starts at the names that begin with the search.
    pub fn starting_at_search(&self) -> Self {
        let position = json(&(self.search.trim().to_lowercase(), ""));
        Self { cursor: Some(BASE64_URL_SAFE_NO_PAD.encode(position)), ..self.clone() }
    }

    /// Keeps the rows whose `column`, a search key, holds every word.
    pub(crate) fn narrow(&self, sql: &mut Sql, column: &str) {
        const MAX_WORDS: usize = 12;
        for word in self.search.to_lowercase().split_whitespace().take(MAX_WORDS) {
            let literal = word.replace('\\', r"\\").replace('%', r"\%").replace('_', r"\_");
            sql.and(sql!(format!(r"{column} LIKE ? ESCAPE '\'"), format!("%{literal}%")));
        }
    }

    fn position<T: DeserializeOwned>(&self) -> Result<Option<T>> {
        let decode = |cursor: &String| {
            let bytes = BASE64_URL_SAFE_NO_PAD.decode(cursor).ok();
            bytes.and_then(|bytes| serde_json::from_slice(&bytes).ok()).ok_or(StoreError::BadCursor)
        };
        self.cursor.as_ref().map(decode).transpose()
    }
}

/// What a row is sorted by and searched in: its name, then its other words.
pub(crate) fn search_key(words: &[&str]) -> String {
    words.join(" ").to_lowercase()
}

#[derive(Clone, Copy)]
pub(crate) enum Order {
    /// By a text, and then by a unique text.
    Name(&'static str, &'static str),
    /// By a unique number, falling.
    Newest(&'static str),
    /// By a unique number, rising.
    Oldest(&'static str),
}

impl Order {
    fn apply(self, sql: &mut Sql, window: &Window) -> Result<()> {
        let (selected, order) = match self {
            Self::Name(name, id) => {
                let (name, id) = (format!("index_key({name})"), format!("index_key({id})"));
                if let Some((after, after_id)) = window.position::<(String, String)>()? {
                    sql.and(sql!(format!("({name}, {id}) > (?, ?)"), after, after_id));
                }
                (format!("{name} AS page_name, {id} AS page_id"), format!("{name}, {id}"))
            }
            Self::Newest(id) | Self::Oldest(id) => {
                let (beyond, direction) =
                    if matches!(self, Self::Newest(_)) { ("<", "DESC") } else { (">", "ASC") };
                if let Some(after) = window.position::<i64>()? {
                    sql.and(sql!(format!("{id} {beyond} ?"), after));
                }
                (format!("{id} AS page_id"), format!("{id} {direction}"))
            }
        };
        sql.text = sql.text.replacen("SELECT", &format!("SELECT {selected},"), 1);
        // One more than asked for tells whether the list goes on.
        sql.push(sql!(format!("ORDER BY {order} LIMIT ?"), i64::from(window.limit) + 1));
        Ok(())
    }

    fn cursor(self, row: &Row) -> Result<String> {
        let position = match self {
            Self::Name(..) => {
                json(&(row.get::<String>("page_name")?, row.get::<String>("page_id")?))
            }
            Self::Newest(_) | Self::Oldest(_) => json(&row.get::<i64>("page_id")?),
        };
        Ok(BASE64_URL_SAFE_NO_PAD.encode(position))
    }
}

impl Db {
    /// Pages a statement that begins with `SELECT` and ends in its `WHERE`.
    pub(crate) async fn page<T: Send>(
        &mut self,
        mut sql: Sql,
        order: Order,
        window: &Window,
        read: fn(&Row) -> Result<T>,
    ) -> Result<Page<T>> {
        order.apply(&mut sql, window)?;
        let (mut page, mut last) = (Page::default(), None);
        let limit = window.limit as usize;
        self.each(sql, &mut |row| {
            if page.items.len() == limit {
                page.next_cursor = last.take();
                return Ok(());
            }
            page.items.push(read(row)?);
            if page.items.len() == limit {
                last = Some(order.cursor(row)?);
            }
            Ok(())
        })
        .await?;
        Ok(page)
    }
}
