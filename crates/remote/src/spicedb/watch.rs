//! SpiceDB's change feed, read a moment at a time. The stream stays open between readings, as the
//! server may need longer than one of them to get through a backlog.

use std::{sync::PoisonError, time::Duration};

use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use tokio::time::{Instant, timeout_at};
use tonic::Status;

use super::{CHECK_BULK, SpiceDb, consistency, messages as pb};
use crate::{
    Event, RemotePosition, Result,
    api::{Api, MOST_EVENTS, SHORT_TIMEOUT},
};

const WATCH: &str = "/authzed.api.v1.WatchService/Watch";

/// Marks a cursor from a server with no schema. On PostgreSQL, the revision of an unused SpiceDB
/// counts as expired from its first write on, though nothing after it has been cleared away.
const UNUSED: &str = "unused:";

const IDLE_WAIT: Duration = Duration::from_secs(1);
/// After this long without a message, a stream may be on a dead connection.
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// After the first change, for those that follow it.
const GATHERING: Duration = Duration::from_millis(50);

pub(super) struct Watch {
    cursor: String,
    stream: BoxStream<'static, Result<pb::WatchResponse, Status>>,
    last_heard: Instant,
    /// Whether this stream has got past the cursor that it was opened with.
    has_advanced: bool,
}

pub(super) fn position_of(cursor: &str) -> Option<RemotePosition> {
    (!cursor.starts_with(UNUSED)).then(|| RemotePosition::Revision(cursor.to_owned()))
}

impl SpiceDb {
    /// An empty batch of checks is the one request that names a revision and needs no schema.
    async fn revision(&self, consistency: pb::Consistency) -> Result<String> {
        let request = pb::CheckBulkRequest { consistency, items: Vec::new() };
        let answer: pb::CheckBulkResponse =
            self.grpc.call(CHECK_BULK, request, SHORT_TIMEOUT).await?;
        let token = answer.checked_at.map(|at| at.token);
        token.ok_or_else(|| self.grpc.endpoint.unavailable("named no revision."))
    }

    pub(super) async fn end_of_feed(&self) -> Result<String> {
        let mark = if self.model().await?.is_none() { UNUSED } else { "" };
        Ok(format!("{mark}{}", self.revision(pb::Consistency::full()).await?))
    }

    /// Watch itself says nothing when the changes after a cursor have been cleared away.
    pub(super) async fn validate_cursor(&self, cursor: &str) -> Result<()> {
        if let Some(position) = position_of(cursor) {
            self.revision(consistency(Some(&position))?).await?;
        }
        Ok(())
    }

    async fn start_watch(&self, cursor: &str) -> Result<Watch> {
        self.validate_cursor(cursor).await?;
        let start_cursor = pb::Token { token: cursor.trim_start_matches(UNUSED).to_owned() };
        let kinds = vec![pb::WATCH_RELATIONSHIPS, pb::WATCH_CHECKPOINTS];
        let opening = self.grpc.open(WATCH, pb::WatchRequest { start_cursor, kinds });
        let stream = stream::once(opening).try_flatten().boxed();
        Ok(Watch {
            cursor: cursor.to_owned(),
            stream,
            last_heard: Instant::now(),
            has_advanced: false,
        })
    }

    pub(super) async fn watch(&self, cursor: &str) -> Result<(Vec<Event>, String)> {
        let open = self.watching.lock().unwrap_or_else(PoisonError::into_inner).take();
        let is_live = |open: &Watch| open.last_heard.elapsed() < LONGEST_SILENCE;
        let open = open.filter(|open| open.cursor == cursor && is_live(open));
        let mut watch = match open {
            Some(open) => open,
            None => self.start_watch(cursor).await?,
        };
        let (mut events, mut deadline) = (Vec::new(), Instant::now() + IDLE_WAIT);
        while events.len() < MOST_EVENTS {
            let Ok(received) = timeout_at(deadline, watch.stream.next()).await else { break };
            let pb::WatchResponse { updates, changes_through, metadata } = match received {
                Some(Ok(response)) => response,
                // SpiceDB drops a slow reader, for one. A new stream shows whether it is worse.
                _ if watch.has_advanced => return Ok((events, watch.cursor)),
                Some(Err(status)) => return Err(self.grpc.failure(&status).error),
                None => return Err(self.grpc.endpoint.unavailable("closed its change feed.")),
            };
            if let Some(through) = changes_through.filter(|it| it.token != watch.cursor) {
                (watch.cursor, watch.has_advanced) = (through.token, true);
            }
            let is_own = super::values::from_metadata(metadata) == self.signature;
            events.extend(updates.into_iter().filter_map(|update| {
                let changed = update.relationship.parsed()?;
                let (key, is_there) = (changed.key.clone(), update.operation != pb::DELETE);
                let position = RemotePosition::Revision(watch.cursor.clone());
                Some(Event { key, now: is_there.then_some(changed), is_own, position })
            }));
            watch.last_heard = Instant::now();
            if !events.is_empty() {
                deadline = deadline.min(watch.last_heard + GATHERING);
            }
        }
        let cursor = watch.cursor.clone();
        *self.watching.lock().unwrap_or_else(PoisonError::into_inner) = Some(watch);
        Ok((events, cursor))
    }
}
