//! What is the same for both servers: translating, sending in parts, and trying again alone.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use async_trait::async_trait;
use futures_util::{StreamExt, TryStreamExt, stream};
use whocan_types::{
    CheckRequest, ConditionalItem, IgnoredRelationships, LookupResourcesRequest,
    LookupSubjectsRequest, Relationship, RelationshipKey, SubjectRef, Timestamp,
};

use crate::{
    CursorState, Dialect, Event, Found, Pinned, RemoteError, RemoteModel, RemotePosition, Result,
    Server, Verdict, Visitor,
    api::{Api, Listed, Written},
};

/// How many small requests one call has under way.
const AT_ONCE: usize = 8;

pub(crate) struct Client<A>(pub A);

type Stored = HashMap<RelationshipKey, Relationship>;

/// Runs a few requests at a time, and gives their answers in order.
async fn together<T>(requests: Vec<impl Future<Output = Result<T>>>) -> Result<Vec<T>> {
    stream::iter(requests).buffered(AT_ONCE).try_collect().await
}

/// These methods speak the server's own names and ids.
impl<A: Api> Client<A> {
    async fn stored_one(&self, key: &RelationshipKey) -> Result<Option<Relationship>> {
        match self.0.read(key, None).await {
            Ok(found) => Ok(found.into_iter().find(|stored| stored.key == *key)),
            // What the server will not even look for, it cannot have.
            Err(RemoteError::Refused(_)) => Ok(None),
            Err(unavailable) => Err(unavailable),
        }
    }

    async fn stored(&self, keys: Vec<&RelationshipKey>) -> Result<Stored> {
        let found = together(keys.into_iter().map(|key| self.stored_one(key)).collect()).await?;
        Ok(found.into_iter().flatten().map(|stored| (stored.key.clone(), stored)).collect())
    }

    pub async fn set(
        &self,
        model_id: &str,
        changes: BTreeMap<RelationshipKey, Option<Relationship>>,
    ) -> Result<()> {
        let mut changes = Vec::from_iter(changes);
        changes.sort_by_key(|(_, now)| now.is_some());
        for part in changes.chunks(A::MOST_WRITES) {
            let write = part.iter().filter_map(|(_, now)| now.clone()).collect();
            let delete = part.iter().filter(|(_, now)| now.is_none()).map(|(key, _)| key.clone());
            self.set_part(model_id, write, Vec::from_iter(delete)).await?;
        }
        Ok(())
    }

    /// If the plain request fails, sends only what differs from what is stored. A server refuses
    /// to delete what it could never hold, and OpenFGA to change a condition in place.
    async fn set_part(
        &self,
        model_id: &str,
        mut write: Vec<Relationship>,
        delete: Vec<RelationshipKey>,
    ) -> Result<()> {
        let mut keys = Vec::from_iter(&delete);
        match self.0.write(model_id, &write, &delete).await {
            Ok(Written::Done) => return Ok(()),
            Ok(Written::Conflict) => keys.extend(write.iter().map(|each| &each.key)),
            Err(RemoteError::Refused(_)) if !delete.is_empty() => {}
            Err(error) => return Err(error),
        }
        let stored = self.stored(keys).await?;
        let (delete, unseen): (Vec<_>, Vec<_>) =
            delete.into_iter().partition(|key| stored.contains_key(key));
        write.retain(|each| stored.get(&each.key) != Some(each));
        let keys = write.iter().map(|each| each.key.clone());
        let outdated: Vec<_> = keys.filter(|key| stored.contains_key(key)).collect();
        for (write, delete) in [(&[][..], &outdated), (&write, &delete)] {
            let is_needed = !write.is_empty() || !delete.is_empty();
            if is_needed && self.0.write(model_id, write, delete).await? == Written::Conflict {
                let cause = "Someone else is changing the same relationships.";
                return Err(RemoteError::Unavailable(cause.into()));
            }
        }
        self.delete_if_possible(model_id, &unseen).await
    }

    /// SpiceDB hides what has expired, yet counts it again if the model stops allowing an expiry.
    async fn delete_if_possible(&self, model_id: &str, keys: &[RelationshipKey]) -> Result<()> {
        let mut parts = Vec::from_iter((!keys.is_empty()).then_some(keys));
        while let Some(part) = parts.pop() {
            match self.0.write(model_id, &[], part).await {
                Err(RemoteError::Refused(_)) if part.len() > 1 => {
                    parts.extend(part.chunks(part.len().div_ceil(2)));
                }
                Ok(_) | Err(RemoteError::Refused(_)) => {}
                Err(unavailable) => return Err(unavailable),
            }
        }
        Ok(())
    }

    async fn check_once(
        &self,
        model_id: &str,
        checks: &[CheckRequest],
    ) -> Result<Vec<Result<Verdict>>> {
        match self.0.check(model_id, checks).await {
            Err(refusal @ RemoteError::Refused(_)) => Ok(vec![Err(refusal); checks.len()]),
            answered => answered,
        }
    }

    /// One bad check can fail others in its request, so each refused one is asked again alone.
    async fn check_part(
        &self,
        model_id: &str,
        checks: &[CheckRequest],
    ) -> Result<Vec<Result<Verdict>>> {
        let mut outcomes = self.check_once(model_id, checks).await?;
        let (mut places, mut requests) = (Vec::new(), Vec::new());
        for (outcome, check) in outcomes.iter_mut().zip(checks) {
            if checks.len() > 1 && matches!(outcome, Err(RemoteError::Refused(_))) {
                places.push(outcome);
                requests.push(self.check_once(model_id, std::slice::from_ref(check)));
            }
        }
        for (place, alone) in places.into_iter().zip(together(requests).await?.concat()) {
            *place = alone;
        }
        Ok(outcomes)
    }
}

/// A lookup's rows in our names, and the items among them that need a check.
fn sift(dialect: &Dialect, rows: Vec<Listed>) -> (BTreeMap<SubjectRef, Verdict>, Vec<SubjectRef>) {
    let (mut verdicts, mut open) = (BTreeMap::new(), BTreeSet::new());
    for Listed { item, verdict } in rows {
        let Some(item) = dialect.our_subject(&item) else { continue };
        let is_settled = verdict.is_some_and(|verdict| {
            *verdicts.entry(item.clone()).or_insert_with(|| verdict.clone()) == verdict
        });
        if !is_settled {
            open.insert(item);
        }
    }
    (verdicts, open.into_iter().collect())
}

impl<A: Api> Client<A> {
    async fn settle(
        &self,
        pinned: &Pinned,
        rows: Vec<Listed>,
        check_of: impl Fn(&SubjectRef) -> Option<CheckRequest> + Send,
        now: Timestamp,
    ) -> Result<Found> {
        let (mut verdicts, open) = sift(&pinned.dialect, rows);
        let (open, checks): (Vec<_>, Vec<_>) =
            open.into_iter().filter_map(|item| check_of(&item).map(|check| (item, check))).unzip();
        for (item, verdict) in open.into_iter().zip(self.check(pinned, &checks, now).await?) {
            verdicts.insert(item, verdict?);
        }
        let has_wildcard =
            verdicts.iter().any(|(item, given)| item.is_wildcard() && *given != Verdict::Denied);
        let mut found = Found::default();
        for (item, verdict) in verdicts {
            let item = String::from(item);
            match verdict {
                Verdict::Allowed => found.allowed.push(item),
                Verdict::Conditional(missing_context) => {
                    found.conditional.push(ConditionalItem { item, missing_context });
                }
                Verdict::Denied => found.excluded.extend(has_wildcard.then_some(item)),
            }
        }
        Ok(found)
    }
}

#[async_trait]
impl<A: Api> Server for Client<A> {
    async fn store(&self) -> Result<Option<String>> {
        self.0.store().await
    }

    async fn model(&self) -> Result<Option<RemoteModel>> {
        self.0.model().await
    }

    async fn model_with_id(&self, id: &str) -> Result<Option<RemoteModel>> {
        self.0.model_with_id(id).await
    }

    async fn write_model(&self, dialect: &Dialect) -> Result<String> {
        self.0.write_model(dialect).await
    }

    fn write_limit(&self) -> usize {
        A::MOST_WRITES
    }

    async fn write(
        &self,
        pinned: &Pinned,
        write: &[Relationship],
        delete: &[RelationshipKey],
    ) -> Result<()> {
        let deleted = delete.iter().filter_map(|key| pinned.dialect.wire_key(key));
        let mut changes: BTreeMap<_, _> = deleted.map(|key| (key, None)).collect();
        for relationship in write {
            let theirs = pinned.dialect.wire(relationship)?;
            changes.insert(theirs.key.clone(), Some(theirs));
        }
        self.set(&pinned.model_id, changes).await
    }

    async fn read(&self, pinned: &Pinned, keys: &[RelationshipKey]) -> Result<Vec<Relationship>> {
        let keys: BTreeSet<_> =
            keys.iter().filter_map(|key| pinned.dialect.wire_key(key)).collect();
        let mut stored = self.stored(keys.iter().collect()).await?;
        Ok(keys.iter().filter_map(|key| pinned.dialect.ours(stored.remove(key)?)).collect())
    }

    fn keeps_revisions(&self) -> bool {
        A::KEEPS_REVISIONS
    }

    async fn read_at(
        &self,
        pinned: &Pinned,
        keys: &[RelationshipKey],
        position: &RemotePosition,
    ) -> Result<Vec<Relationship>> {
        let keys: BTreeSet<_> =
            keys.iter().filter_map(|key| pinned.dialect.wire_key(key)).collect();
        let rows = together(keys.iter().map(|key| self.0.read(key, Some(position))).collect());
        let wanted = rows.await?.into_iter().flatten().filter(|row| keys.contains(&row.key));
        Ok(wanted.filter_map(|row| pinned.dialect.ours(row)).collect())
    }

    fn position(&self) -> Option<RemotePosition> {
        self.0.position()
    }

    fn position_of(&self, cursor: &str) -> Option<RemotePosition> {
        self.0.position_of(cursor)
    }

    async fn cursor(&self) -> Result<String> {
        self.0.cursor().await
    }

    async fn cursor_state(&self, cursor: &str) -> Result<CursorState> {
        self.0.cursor_state(cursor).await
    }

    fn rewind(&self, cursor: &str) -> String {
        self.0.rewind(cursor)
    }

    async fn export(
        &self,
        pinned: &Pinned,
        at: Option<&RemotePosition>,
        visit: &mut Visitor<'_>,
    ) -> Result<IgnoredRelationships> {
        let mut ignored = IgnoredRelationships::default();
        let mut translate = |theirs: Relationship| {
            let key = theirs.key.clone();
            match pinned.dialect.ours(theirs) {
                Some(ours) => visit(ours),
                None => ignored.add(&key),
            }
        };
        self.0.export(at, &mut translate).await?;
        Ok(ignored)
    }

    async fn changes(&self, pinned: &Pinned, cursor: &str) -> Result<(Vec<Event>, String)> {
        let (events, cursor) = self.0.changes(cursor).await?;
        let translate = |event: Event| {
            let now = event.now.and_then(|theirs| pinned.dialect.ours(theirs));
            Some(Event { key: pinned.dialect.our_key(&event.key)?, now, ..event })
        };
        Ok((events.into_iter().filter_map(translate).collect(), cursor))
    }

    fn takes_contextual_relationships(&self) -> bool {
        A::TAKES_CONTEXTUAL_RELATIONSHIPS
    }

    fn lists_are_complete(&self) -> bool {
        A::LISTS_ARE_COMPLETE
    }

    async fn check(
        &self,
        pinned: &Pinned,
        checks: &[CheckRequest],
        now: Timestamp,
    ) -> Result<Vec<Result<Verdict>>> {
        let mut sent = Vec::new();
        let translate = |check| pinned.dialect.check(check, now).map(|theirs| sent.push(theirs));
        let faults: Vec<Result<()>> = checks.iter().map(translate).collect();
        let mut answers = Vec::new();
        for part in sent.chunks(A::MOST_CHECKS) {
            answers.extend(self.check_part(&pinned.model_id, part).await?);
        }
        let mut answers = answers.into_iter();
        let unanswered = || Err(RemoteError::Unavailable("A check was left unanswered.".into()));
        let outcomes = faults.into_iter();
        Ok(outcomes
            .map(|fault| fault.and_then(|()| answers.next().unwrap_or_else(unanswered)))
            .collect())
    }

    async fn lookup_resources(
        &self,
        pinned: &Pinned,
        lookup: &LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<Found> {
        let theirs = pinned.dialect.lookup_resources(lookup, now)?;
        let rows = self.0.lookup_resources(&pinned.model_id, &theirs).await?;
        let check_of = |item: &SubjectRef| {
            Some(CheckRequest {
                context: lookup.context.clone(),
                contextual_relationships: lookup.contextual_relationships.clone(),
                ..CheckRequest::new(lookup.subject.clone(), &lookup.permission, item.object()?)
            })
        };
        self.settle(pinned, rows, check_of, now).await
    }

    async fn lookup_subjects(
        &self,
        pinned: &Pinned,
        lookup: &LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<Found> {
        let theirs = pinned.dialect.lookup_subjects(lookup, now)?;
        let rows = self.0.lookup_subjects(&pinned.model_id, &theirs).await?;
        let check_of = |item: &SubjectRef| {
            Some(CheckRequest {
                context: lookup.context.clone(),
                contextual_relationships: lookup.contextual_relationships.clone(),
                ..CheckRequest::new(item.clone(), &lookup.permission, lookup.resource.clone())
            })
        };
        self.settle(pinned, rows, check_of, now).await
    }
}
