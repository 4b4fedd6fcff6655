//! Replays all that has ever borne on one subject's access to one resource.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
};

use whocan_store::{Life, RevisionRecord, Span};
use whocan_types::{
    Cause, ObjectRef, Relationship, RelationshipKey, Revision, SubjectRef, Timestamp,
};

use crate::{
    Backends, Circumstances, Decider, Engine, Result, Schema, Verdict,
    evaluation::{aside, refused},
    slices::{links, stored_forms, walk_down},
};

/// A moment at which the subject's permissions changed.
pub struct Turn {
    pub at: Timestamp,
    pub revision: Revision,
    pub cause: Cause,
    pub by: Option<String>,
    pub gained: Vec<String>,
    pub lost: Vec<String>,
    pub added: Vec<Relationship>,
    pub removed: Vec<Relationship>,
}

/// What one revision did.
#[derive(Default)]
struct Delta {
    model: Option<Arc<Schema>>,
    added: Vec<Relationship>,
    removed: Vec<Relationship>,
}

impl Decider {
    /// Oldest first. What was held where the history begins is not a turn.
    pub async fn timeline(
        &self,
        subject: SubjectRef,
        resource: ObjectRef,
        now: Timestamp,
    ) -> Result<Vec<Turn>> {
        let Backends { store, schemas, .. } = &*self.backends;
        let (mut db, head) = (store.read(), store.head().await?);
        let mut deltas: BTreeMap<Revision, Delta> = BTreeMap::new();
        let versions: BTreeMap<_, _> = db
            .model_revisions()
            .await?
            .into_iter()
            .map(|(version, made)| (made.max(head.history_from), version))
            .collect();
        for (made, version) in versions {
            deltas.entry(made).or_default().model = Some(schemas.version(version).await?);
        }
        let models: Vec<_> = deltas.values().filter_map(|delta| delta.model.clone()).collect();
        let links = Vec::from_iter(
            models.iter().flat_map(|schema| links(&schema.model)).collect::<BTreeSet<_>>(),
        );
        let lives = walk_down(
            &mut db,
            Span::Ever,
            &links,
            vec![resource.clone()],
            Some(&stored_forms(&subject)),
        )
        .await?;
        for Life { relationship, created, removed } in lives {
            if let Some(removed) = removed {
                deltas.entry(removed).or_default().removed.push(relationship.clone());
            }
            deltas.entry(created.max(head.history_from)).or_default().added.push(relationship);
        }
        deltas.retain(|revision, _| *revision <= head.revision);
        let mut revisions = db.revisions(&deltas.keys().copied().collect::<Vec<_>>()).await?;
        revisions.sort_by_key(|record| record.revision);
        let mut turns = aside(move || {
            let mut replay = Replay {
                subject,
                resource,
                state: None,
                held: HashMap::new(),
                permissions: Vec::new(),
                last: None,
                turns: Vec::new(),
            };
            for (record, delta) in revisions.into_iter().zip(deltas.into_values()) {
                replay.pass_time(record.at)?;
                replay.apply(record, delta)?;
            }
            replay.pass_time(now)?;
            Ok(replay.turns)
        })
        .await?;
        turns.retain(|turn| turn.cause == Cause::Expiry || turn.revision > head.history_from);
        Ok(turns)
    }
}

struct Replay {
    subject: SubjectRef,
    resource: ObjectRef,
    state: Option<(Arc<Schema>, Engine)>,
    held: HashMap<RelationshipKey, Relationship>,
    permissions: Vec<String>,
    last: Option<RevisionRecord>,
    turns: Vec<Turn>,
}

impl Replay {
    fn apply(
        &mut self,
        record: RevisionRecord,
        Delta { model, added, removed }: Delta,
    ) -> Result<()> {
        let is_new_model = model.is_some() && self.state.is_some();
        if let Some(schema) = model {
            let mut engine = Engine::new(schema.model.clone());
            self.held.values().for_each(|relationship| engine.insert(relationship));
            self.state = Some((schema, engine));
        }
        let Some((_, engine)) = &mut self.state else { return Ok(()) };
        for relationship in &removed {
            engine.remove(&relationship.key);
            self.held.remove(&relationship.key);
        }
        for relationship in &added {
            engine.insert(relationship);
            self.held.insert(relationship.key.clone(), relationship.clone());
        }
        let (at, revision, by) = (record.at, record.revision, Some(record.actor_name.clone()));
        self.last = Some(record);
        let cause = if is_new_model { Cause::Model } else { Cause::Change };
        self.note(Turn {
            at,
            revision,
            cause,
            by,
            gained: Vec::new(),
            lost: Vec::new(),
            added,
            removed,
        })
    }

    /// Lets what expires up to a time do so.
    fn pass_time(&mut self, until: Timestamp) -> Result<()> {
        let Some(RevisionRecord { revision, at: since, .. }) = self.last else { return Ok(()) };
        let mut ending: BTreeMap<Timestamp, Vec<Relationship>> = BTreeMap::new();
        for relationship in self.held.values() {
            if let Some(end) = relationship.expires_at.filter(|end| since < *end && *end <= until) {
                ending.entry(end).or_default().push(relationship.clone());
            }
        }
        for (at, mut removed) in ending {
            removed.sort_by(|one, other| one.key.cmp(&other.key));
            let (gained, lost, added) = Default::default();
            self.note(Turn {
                at,
                revision,
                cause: Cause::Expiry,
                by: None,
                gained,
                lost,
                added,
                removed,
            })?;
        }
        Ok(())
    }

    /// Keeps the turn if the permissions are not what they were.
    fn note(&mut self, turn: Turn) -> Result<()> {
        let Some((schema, engine)) = &self.state else { return Ok(()) };
        let mut permissions = Vec::new();
        for name in schema.permissions(self.resource.type_name()) {
            match engine.check(&self.subject, name, &self.resource, &Circumstances::at(turn.at)) {
                Ok(Verdict::Allowed) => permissions.push(name.to_owned()),
                // The model of the time may not have had the subject's type.
                Err(error) if error.field.is_none() => return Err(refused(error)),
                _ => {}
            }
        }
        let missing = |these: &[String], from: &[String]| {
            these.iter().filter(|name| !from.contains(name)).cloned().collect()
        };
        let (gained, lost): (Vec<_>, Vec<_>) =
            (missing(&permissions, &self.permissions), missing(&self.permissions, &permissions));
        if !gained.is_empty() || !lost.is_empty() {
            self.turns.push(Turn { gained, lost, ..turn });
        }
        self.permissions = permissions;
        Ok(())
    }
}
