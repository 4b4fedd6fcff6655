//! Sends changes to a server in chunks, and sets aside any single one that it cannot take.

use std::collections::HashMap;

use whocan_remote::{Pinned, RemoteError};
use whocan_types::{Problem, ProblemCode, Relationship, RelationshipKey};

use super::{Courier, failure};
use crate::{Result, Schema};

/// How often one change must fail, while the server takes a marker each time, to be set aside.
const FAILURES_ALONE: usize = 3;

/// How each key should stand; none for deleted.
pub(super) type Wanted = HashMap<RelationshipKey, Option<Relationship>>;

/// What was refused, and why.
pub(super) type Refused = Vec<(String, String)>;

type Chunk<'a> = [(&'a RelationshipKey, Option<&'a Relationship>)];

impl Courier {
    /// Halves a refused chunk until the change at fault is alone. With `isolates_faults`, it does
    /// the same to a chunk that makes the server fail, as long as the server takes other writes.
    pub(super) async fn send(
        &self,
        pinned: &Pinned,
        schema: &Schema,
        wanted: &Wanted,
        isolates_faults: bool,
    ) -> Result<Refused> {
        let now = (self.now)();
        let unexpired =
            |relationship: &&Relationship| relationship.expires_at.is_none_or(|end| end > now);
        let mut changes: Vec<(&RelationshipKey, Option<&Relationship>)> =
            wanted.iter().map(|(key, wanted)| (key, wanted.as_ref().filter(unexpired))).collect();
        // What takes access away goes first, so that no state on the way allows more than either end.
        changes.sort_by_cached_key(|(key, write)| (write.is_some() != schema.is_block(key), *key));

        let (server, mut refused) = (&self.backend.server, Refused::new());
        let mut chunks: Vec<_> = changes.chunks(server.write_limit()).rev().collect();
        while let Some(chunk) = chunks.pop() {
            let reason = match self.send_chunk(pinned, chunk).await? {
                Ok(()) => continue,
                Err(RemoteError::Refused(reason)) => reason,
                Err(error) if isolates_faults => match self.isolate(pinned, chunk, error).await? {
                    Some(reason) => reason,
                    None => continue,
                },
                Err(error) => return Err(failure(error)),
            };
            if let [(key, _)] = chunk {
                // A server that has lost its model refuses everything, and that is no refusal.
                if refused.is_empty() && server.model().await.map_err(failure)?.is_none() {
                    return Err(Problem::new(ProblemCode::Unavailable, "It has lost its model."));
                }
                let change = key.to_string();
                tracing::warn!(backend = self.backend.id, change, reason, "a change is set aside");
                refused.push((change, reason));
            } else {
                let (first, second) = chunk.split_at(chunk.len() / 2);
                chunks.extend([second, first]);
            }
        }
        Ok(refused)
    }

    async fn send_chunk(
        &self,
        pinned: &Pinned,
        chunk: &Chunk<'_>,
    ) -> Result<std::result::Result<(), RemoteError>> {
        let write: Vec<_> = chunk.iter().filter_map(|(_, write)| write.cloned()).collect();
        let deleted = chunk.iter().filter(|(_, write)| write.is_none());
        let delete: Vec<_> = deleted.map(|(key, _)| (*key).clone()).collect();
        self.leadership.confirm().await?;
        let outcome = self.backend.server.write(pinned, &write, &delete).await;
        if matches!(outcome, Err(RemoteError::Unavailable(_))) {
            self.late_writes.expect(chunk.iter().map(|(key, _)| (*key).clone()));
        }
        Ok(outcome)
    }

    /// Says why a chunk is at fault, or none if it went through after all. It fails if the server
    /// takes no writes.
    async fn isolate(
        &self,
        pinned: &Pinned,
        chunk: &Chunk<'_>,
        mut error: RemoteError,
    ) -> Result<Option<String>> {
        for _ in 0..FAILURES_ALONE {
            if self.backend.write_marker(pinned).await.is_err() {
                return Err(failure(error));
            }
            if chunk.len() > 1 {
                break;
            }
            match self.send_chunk(pinned, chunk).await? {
                Ok(()) => return Ok(None),
                Err(again) => error = again,
            }
        }
        // The last failure, too, may have been the start of an outage.
        if chunk.len() == 1 && self.backend.write_marker(pinned).await.is_err() {
            return Err(failure(error));
        }
        Ok(Some(format!("It fails on this change, and takes others. {error}")))
    }
}
