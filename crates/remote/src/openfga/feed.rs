//! OpenFGA's change feed.
//!
//! It is ordered by when a write began, so a slow one can appear behind a reader. Each stretch is
//! therefore read again once it has had time to settle.

use std::{
    collections::HashMap,
    sync::{MutexGuard, PoisonError},
    time::{Duration, SystemTime},
};

use chrono::{SecondsFormat, TimeDelta};
use reqwest::Method;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;
use whocan_types::{Relationship, RelationshipKey, Timestamp};

use super::{OpenFga, PAGE, tuples::Tuple};
use crate::{
    Event, RemoteError, RemotePosition, Result,
    api::{MOST_EVENTS, SHORT_TIMEOUT},
};

/// Longer than OpenFGA lets a request run by default.
const SETTLING: Duration = Duration::from_secs(5);
/// How long an unconfirmed write may still turn up.
const IN_DOUBT: Duration = Duration::from_secs(120);
/// A `Date` header has whole seconds, so a smaller difference between the clocks cannot be seen.
const VISIBLE_SKEW: TimeDelta = TimeDelta::seconds(2);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Place {
    Start,
    /// OpenFGA gives no token until there is a change.
    Time(String),
    Token(String),
}

#[derive(Serialize, Deserialize)]
struct Cursor {
    /// Everything before this has been read after settling.
    settled: Place,
    /// Where reading had got to when it last went back.
    mark: Place,
    next: Place,
}

impl Cursor {
    fn text(&self) -> String {
        serde_json::json!(self).to_string()
    }

    fn parse(text: &str) -> Result<Self> {
        serde_json::from_str(text)
            .map_err(|_| RemoteError::Refused("The cursor is not from OpenFGA.".into()))
    }
}

pub(super) fn rewind(text: &str) -> String {
    match Cursor::parse(text) {
        Ok(cursor) => Cursor { next: cursor.settled.clone(), ..cursor }.text(),
        Err(_) => text.to_owned(),
    }
}

#[expect(clippy::disallowed_methods, reason = "it is compared with another machine's real clock")]
fn system_time() -> Timestamp {
    SystemTime::now().into()
}

#[derive(Deserialize)]
struct ChangePage {
    changes: Vec<Change>,
    #[serde(default)]
    continuation_token: String,
}

#[derive(Deserialize)]
struct Change {
    tuple_key: Tuple,
    operation: String,
    timestamp: Timestamp,
}

/// What reading the feed must remember.
#[derive(Default)]
pub(super) struct Feed {
    went_back: Option<Instant>,
    /// How far the server's clock is ahead of ours.
    skew: TimeDelta,
    /// Changes that were sent and got no answer, with when.
    unconfirmed: HashMap<RelationshipKey, Vec<(Option<Relationship>, Instant)>>,
}

impl Feed {
    pub fn server_time(&self) -> Timestamp {
        system_time() + self.skew
    }

    fn note_server_time(&mut self, date: Timestamp) {
        let skew = date - system_time();
        self.skew = if skew.abs() > VISIBLE_SKEW { skew } else { TimeDelta::zero() };
    }

    /// Noted before sending, as the caller may be gone before the answer comes.
    pub fn sending(&mut self, write: &[Relationship], delete: &[RelationshipKey]) -> Instant {
        let sent = Instant::now();
        self.forget(|at| at.elapsed() >= IN_DOUBT);
        let writes = write.iter().map(|each| (&each.key, Some(each.clone())));
        for (key, now) in writes.chain(delete.iter().map(|key| (key, None))) {
            let attempts = self.unconfirmed.entry(key.clone()).or_default();
            // An earlier attempt stays in doubt when a later one is confirmed.
            if attempts.iter().all(|(earlier, _)| *earlier != now) {
                attempts.push((now, sent));
            }
        }
        sent
    }

    pub fn forget(&mut self, is_over: impl Fn(Instant) -> bool) {
        self.unconfirmed.retain(|_, attempts| {
            attempts.retain(|(_, at)| !is_over(*at));
            !attempts.is_empty()
        });
    }

    fn event(&self, change: Change) -> Option<Event> {
        let changed = change.tuple_key.parsed()?;
        let key = changed.key.clone();
        let now = (change.operation != "TUPLE_OPERATION_DELETE").then_some(changed);
        let mut attempts = self.unconfirmed.get(&key).into_iter().flatten();
        let is_own = attempts.any(|(sent, at)| *sent == now && at.elapsed() < IN_DOUBT);
        Some(Event { key, now, is_own, position: RemotePosition::Time(change.timestamp) })
    }
}

impl OpenFga {
    pub(super) fn feed(&self) -> MutexGuard<'_, Feed> {
        self.feed.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads one page and moves past it.
    async fn page(&self, place: &mut Place) -> Result<Vec<Change>> {
        let size = PAGE.to_string();
        let from = match &*place {
            Place::Start => None,
            Place::Time(time) => Some(("start_time", time.as_str())),
            Place::Token(token) => Some(("continuation_token", token.as_str())),
        };
        let query = Vec::from_iter(from.into_iter().chain([("page_size", size.as_str())]));
        let request = self.http.request(Method::GET, &self.path("changes").await?).query(&query);
        let answer = self.http.send(request, SHORT_TIMEOUT).await?;
        answer.date.into_iter().for_each(|date| self.feed().note_server_time(date));
        let page: ChangePage = self.http.parse(&answer.body)?;
        if !page.changes.is_empty() && !page.continuation_token.is_empty() {
            *place = Place::Token(page.continuation_token);
        }
        Ok(page.changes)
    }

    /// Starts just before the present by the server's clock, so as not to read all of history.
    pub(super) async fn end_of_feed(&self) -> Result<String> {
        let path = self.existing_path("changes?page_size=1").await?;
        let date = self.http.send(self.http.request(Method::GET, &path), SHORT_TIMEOUT).await?.date;
        let mut next = date.map_or(Place::Start, |date| {
            Place::Time((date - SETTLING).to_rfc3339_opts(SecondsFormat::Secs, true))
        });
        while self.page(&mut next).await?.len() == PAGE {}
        Ok(Cursor { settled: next.clone(), mark: next.clone(), next }.text())
    }

    pub(super) async fn read_feed(&self, cursor: &str) -> Result<(Vec<Event>, String)> {
        let mut cursor = Cursor::parse(cursor)?;
        let (mut events, mut is_at_end) = (Vec::new(), false);
        while !is_at_end && events.len() < MOST_EVENTS {
            let changes = self.page(&mut cursor.next).await?;
            is_at_end = changes.len() < PAGE;
            let feed = self.feed();
            events.extend(changes.into_iter().filter_map(|change| feed.event(change)));
        }
        if is_at_end && self.is_time_to_go_back() {
            let Cursor { settled, mark, next } = cursor;
            cursor = Cursor { settled: mark, mark: next, next: settled };
        }
        Ok((events, cursor.text()))
    }

    pub(super) async fn refuses_cursor(&self, cursor: &str) -> bool {
        let Ok(mut cursor) = Cursor::parse(cursor) else { return true };
        matches!(self.page(&mut cursor.next).await, Err(RemoteError::Refused(_)))
    }

    fn is_time_to_go_back(&self) -> bool {
        let mut feed = self.feed();
        let last = feed.went_back.get_or_insert_with(Instant::now);
        let is_time = last.elapsed() >= SETTLING;
        if is_time {
            *last = Instant::now();
        }
        is_time
    }
}
