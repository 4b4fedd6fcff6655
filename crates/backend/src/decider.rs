//! Where a use case puts its questions: to the primary or, about the past, to the history.

use std::{mem::discriminant, sync::Arc};

use whocan_store::Head;
use whocan_types::{
    BackendKind, CheckRequest, LookupResourcesRequest, LookupSubjectsRequest, ObjectRef,
    RelationshipKey, Revision, Timestamp,
};

use crate::{
    At, Backend, Backends, Engine, Found, Need, Result, Schema, Source, Through, Trace, Verdict,
    evaluation::{self, aside},
};

const EXPLAIN_ATTEMPTS: usize = 3;

/// A server's verdict, where our own evaluation gives another.
pub struct Dissent {
    pub by: BackendKind,
    pub verdict: Verdict,
}

pub struct Decider {
    pub(crate) backends: Arc<Backends>,
    past: Option<(Revision, Arc<Schema>)>,
    /// A use case must not combine answers from before and after the database was replaced.
    epoch: u64,
}

impl Decider {
    pub fn new(backends: Arc<Backends>) -> Self {
        Self { epoch: backends.store.epoch(), backends, past: None }
    }

    fn confirmed<T>(&self, answer: T) -> Result<T> {
        self.backends.store.must_be_in_epoch(self.epoch)?;
        Ok(answer)
    }

    /// From here on, answers as of a revision that is still kept. Returns the model of the time.
    pub async fn go_back(&mut self, revision: Revision, model_version: u64) -> Result<Arc<Schema>> {
        let schema = self.backends.schemas.version(model_version).await?;
        self.past = Some((revision, schema.clone()));
        Ok(schema)
    }

    /// The revision that it has gone back to.
    pub fn past(&self) -> Option<Revision> {
        self.past.as_ref().map(|(revision, _)| *revision)
    }

    /// The latest revision, wherever it has gone back to.
    pub async fn head(&self) -> Result<Head> {
        self.confirmed(self.backends.store.head().await?)
    }

    /// Whether checks are answered from memory, so that thousands of them cost little.
    pub async fn is_in_memory(&self) -> Result<bool> {
        Ok(self.past.is_none() && self.backends.primary().await?.builtin.is_some())
    }

    /// Our own evaluation. It needs only the database, so a change can ask for it, and it works
    /// while a server is down.
    pub async fn evaluate<T: Send + 'static>(
        &self,
        need: Need,
        work: impl FnOnce(&Engine) -> Result<T> + Send + 'static,
    ) -> Result<At<T>> {
        let Backends { store, schemas, .. } = &*self.backends;
        let (revision, schema) = match &self.past {
            Some(past) => past.clone(),
            None => {
                if let Some(builtin) = self.backends.primary().await?.builtin {
                    return self.confirmed(builtin.ask(work).await?);
                }
                let head = store.head().await?;
                (head.revision, schemas.version(head.model_version).await?)
            }
        };
        let engine = need.load(store, &schema, revision).await?;
        self.confirmed(At { revision, answer: aside(move || work(&engine)).await? })
    }

    /// One verdict or failure for each check, in order.
    pub async fn check(
        &self,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<At<Vec<Result<Verdict>>>> {
        match self.past {
            None => self.confirmed(self.backends.check(checks, now).await?),
            Some(_) => {
                self.evaluate(Need::of_checks(&checks), move |engine| {
                    Ok(evaluation::check(engine, &checks, now))
                })
                .await
            }
        }
    }

    /// The whole list; paging is the caller's.
    pub async fn lookup_resources(
        &self,
        lookup: LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        match self.past {
            None => {
                let primary = self.backends.primary().await?.backend;
                self.confirmed(primary.lookup_resources(lookup, now).await?)
            }
            Some(_) => {
                self.evaluate(Need::Reach(lookup.clone()), move |engine| {
                    evaluation::resources(engine, &lookup, now)
                })
                .await
            }
        }
    }

    /// The whole list; paging is the caller's.
    pub async fn lookup_subjects(
        &self,
        lookup: LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        match self.past {
            None => {
                let primary = self.backends.primary().await?.backend;
                self.confirmed(primary.lookup_subjects(lookup, now).await?)
            }
            Some(_) => {
                self.evaluate(Need::of_subjects(&lookup), move |engine| {
                    evaluation::subjects(engine, &lookup, now)
                })
                .await
            }
        }
    }

    /// Our own evaluation of each check, as it would be without some relationships.
    pub async fn trace(
        &self,
        checks: Vec<CheckRequest>,
        without: Vec<RelationshipKey>,
        now: Timestamp,
    ) -> Result<At<Vec<Trace>>> {
        self.evaluate(Need::of_checks(&checks), move |engine| {
            evaluation::trace(engine, &checks, &without, now)
        })
        .await
    }

    /// The relations of other objects that a resource inherits from.
    pub async fn sources(
        &self,
        resource: ObjectRef,
        through: Through,
        now: Timestamp,
    ) -> Result<Vec<Source>> {
        let need = Need::Below { resources: vec![resource.clone()], subjects: Some(Vec::new()) };
        Ok(self
            .evaluate(need, move |engine| evaluation::sources(engine, &resource, through, now))
            .await?
            .answer)
    }

    /// Our evaluation of each check, and the primary's verdict where that differs.
    pub async fn explain(
        &self,
        checks: &[CheckRequest],
        now: Timestamp,
    ) -> Result<At<Vec<(Trace, Option<Dissent>)>>> {
        let server = self.backends.primary().await?.external.filter(|_| self.past.is_none());
        let mut attempt = 1;
        loop {
            let At { revision, answer: traces } =
                self.trace(checks.to_vec(), Vec::new(), now).await?;
            let Some(server) = &server else {
                return Ok(At {
                    revision,
                    answer: traces.into_iter().map(|trace| (trace, None)).collect(),
                });
            };
            let head = self.backends.store.head().await?;
            let verdicts = server.check(head, checks.to_vec(), now).await?.answer;
            let compare = |(trace, verdict): (Trace, Result<Verdict>)| {
                let is_other =
                    |verdict: &Verdict| discriminant(verdict) != discriminant(&trace.verdict);
                let dissent = Some(verdict?)
                    .filter(is_other)
                    .map(|verdict| Dissent { by: server.kind, verdict });
                Ok((trace, dissent))
            };
            let answer: Vec<_> =
                traces.into_iter().zip(verdicts).map(compare).collect::<Result<_>>()?;
            // Across a change, both may be right and still differ.
            let agrees = answer.iter().all(|(_, dissent)| dissent.is_none());
            if agrees
                || attempt == EXPLAIN_ATTEMPTS
                || self.backends.store.head().await?.revision == revision
            {
                return self.confirmed(At { revision, answer });
            }
            attempt += 1;
        }
    }
}
