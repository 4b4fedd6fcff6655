//! Checks and lookups go to the server. Our own evaluation fills in only what it cannot say.

use std::collections::BTreeSet;

use async_trait::async_trait;
use whocan_remote::RemoteError;
use whocan_store::Head;
use whocan_types::{
    CheckRequest, ConditionalItem, LookupResourcesRequest, LookupSubjectsRequest, Problem,
    ProblemCode, Relationship, Revision, Timestamp,
};

use super::{External, Standing};
use crate::{
    At, Backend, Found, Need, Result, Verdict,
    evaluation::{self, aside},
};

type Remote<T> = std::result::Result<T, RemoteError>;

/// A fault in the question itself, as opposed to a limit that evaluating it passed.
fn fault<T>(outcome: Result<T>) -> Option<Problem> {
    outcome.err().filter(|problem| problem.code == ProblemCode::InvalidInput)
}

impl External {
    /// Whether the server can be given these for one question.
    fn takes(&self, contextual: &[Relationship]) -> bool {
        contextual
            .iter()
            .all(|given| self.server.takes_contextual_relationships() && given.expires_at.is_none())
    }

    /// Callers learn that it is down, and only the log where it is.
    fn down(&self, cause: &str) -> Problem {
        tracing::warn!(backend = self.id, cause, "the backend did not answer");
        self.unavailable("did not answer")
    }

    fn undecided(&self, cause: &str) -> Problem {
        tracing::warn!(backend = self.id, cause, "the backend refused a question");
        let detail = format!(
            "{} would not decide this, so it is denied. The server's log has its reason.",
            self.kind.label()
        );
        Problem::new(ProblemCode::Undecidable, detail)
    }

    async fn slice(&self, need: Need) -> Result<whocan_engine::Engine> {
        let head = self.store.head().await?;
        need.load(&self.store, &*self.schemas.version(head.model_version).await?, head.revision)
            .await
    }

    async fn own_checks(
        &self,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<Vec<Result<Verdict>>> {
        if checks.is_empty() {
            return Ok(Vec::new());
        }
        let engine = self.slice(Need::of_checks(&checks)).await?;
        aside(move || Ok(evaluation::check(&engine, &checks, now))).await
    }

    async fn decide(
        &self,
        standing: &Standing,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<Vec<Result<Verdict>>> {
        let faults: Vec<_> =
            evaluation::check(&standing.proofreader, &checks, now).into_iter().map(fault).collect();
        let is_sent = |check: &CheckRequest, fault: &Option<Problem>| {
            fault.is_none() && self.takes(&check.contextual_relationships)
        };
        let sent: Vec<_> = checks
            .iter()
            .zip(&faults)
            .filter(|(check, fault)| is_sent(check, fault))
            .map(|(check, _)| check.clone())
            .collect();
        let mut answers = match self.server.check(&standing.pinned, &sent, now).await {
            Ok(answers) => answers.into_iter(),
            Err(RemoteError::Unavailable(cause)) => return Err(self.down(&cause)),
            Err(RemoteError::Refused(cause)) => return Err(self.undecided(&cause)),
        };
        let theirs: Vec<Option<Remote<Verdict>>> = checks
            .iter()
            .zip(&faults)
            .map(|(check, fault)| is_sent(check, fault).then(|| answers.next()).flatten())
            .collect();

        let is_final = |(check, theirs): (&CheckRequest, &Option<Remote<Verdict>>)| match theirs {
            Some(Ok(verdict)) => {
                *verdict == Verdict::Denied
                    || !standing.doubts(check.resource.type_name(), &check.permission)
            }
            Some(Err(error)) => matches!(error, RemoteError::Unavailable(_)),
            None => false,
        };
        let finals: Vec<bool> = checks.iter().zip(&theirs).map(is_final).collect();
        let open = checks
            .into_iter()
            .zip(faults.iter().zip(&finals))
            .filter(|(_, (fault, is_final))| fault.is_none() && !**is_final);
        let mut ours =
            self.own_checks(open.map(|(check, _)| check).collect(), now).await?.into_iter();
        let settle =
            |((fault, theirs), is_final): ((Option<Problem>, Option<Remote<Verdict>>), bool)| {
                if let Some(fault) = fault {
                    return Err(fault);
                }
                let ours = if is_final { None } else { ours.next().transpose()? };
                match (theirs, ours) {
                    (Some(Err(RemoteError::Unavailable(cause))), _) => Err(self.down(&cause)),
                    // Ours can take an answer away, or name what is missing. It never gives one.
                    (Some(Ok(verdict)), None | Some(Verdict::Allowed)) => Ok(verdict),
                    (Some(Err(RemoteError::Refused(cause))), None | Some(Verdict::Allowed)) => {
                        Err(self.undecided(&cause))
                    }
                    (_, Some(verdict)) => Ok(verdict),
                    (None, None) => Err(self.undecided("a check was left unanswered")),
                }
            };
        Ok(faults.into_iter().zip(theirs).zip(finals).map(settle).collect())
    }

    /// The server's list, if it can be used as it is; else whatever it gave.
    fn sift(
        &self,
        is_doubted: bool,
        listed: Remote<Found>,
    ) -> Result<std::result::Result<Found, Found>> {
        match listed {
            Ok(found) if self.server.lists_are_complete() && !is_doubted => Ok(Ok(found)),
            Ok(found) => Ok(Err(found)),
            Err(RemoteError::Refused(_)) => Ok(Err(Found::default())),
            Err(RemoteError::Unavailable(cause)) => Err(self.down(&cause)),
        }
    }

    /// Completes a list that the server may have cut short. What both sides allow stands; each
    /// item that only one names is put to the server as a check.
    async fn complete(
        &self,
        standing: &Standing,
        theirs: Found,
        ours: Found,
        check_of: impl Fn(&str) -> Option<CheckRequest> + Send,
        now: Timestamp,
    ) -> Result<Found> {
        let [their_allowed, our_allowed] = [theirs.allowed, ours.allowed].map(BTreeSet::from_iter);
        let conditional = theirs
            .conditional
            .into_iter()
            .chain(ours.conditional)
            .map(|conditional| conditional.item);
        let mut open: BTreeSet<String> =
            their_allowed.symmetric_difference(&our_allowed).cloned().chain(conditional).collect();
        let mut allowed: BTreeSet<String> =
            their_allowed.intersection(&our_allowed).cloned().collect();
        // OpenFGA does not say whom a wildcard leaves out.
        let mut excluded: BTreeSet<String> =
            theirs.excluded.into_iter().chain(ours.excluded).collect();
        open.retain(|item| !excluded.contains(item));

        let (items, checks): (Vec<_>, Vec<_>) =
            open.into_iter().filter_map(|item| check_of(&item).map(|check| (item, check))).unzip();
        let (mut conditional, mut denied) = (Vec::new(), Vec::new());
        for (item, verdict) in items.into_iter().zip(self.decide(standing, checks, now).await?) {
            match verdict? {
                Verdict::Allowed => drop(allowed.insert(item)),
                Verdict::Conditional(missing_context) => {
                    conditional.push(ConditionalItem { item, missing_context })
                }
                Verdict::Denied => denied.push(item),
            }
        }
        match allowed
            .iter()
            .chain(conditional.iter().map(|c| &c.item))
            .any(|item| item.ends_with(":*"))
        {
            true => excluded.extend(denied),
            false => excluded.clear(),
        }
        Ok(Found {
            allowed: allowed.into_iter().collect(),
            conditional,
            excluded: excluded.into_iter().collect(),
        })
    }
}

#[async_trait]
impl Backend for External {
    async fn catch_up(&self, now: Timestamp) -> Result<Revision> {
        let revision = self.fresh(now).await?.revision;
        if self.record().await?.is_failing {
            Err(self.unavailable("cannot be reached"))
        } else {
            Ok(revision)
        }
    }

    async fn check(
        &self,
        head: Head,
        checks: Vec<CheckRequest>,
        now: Timestamp,
    ) -> Result<At<Vec<Result<Verdict>>>> {
        let standing = self.standing_at(head.revision, Some(now)).await?;
        Ok(At { revision: standing.revision, answer: self.decide(&standing, checks, now).await? })
    }

    async fn lookup_resources(
        &self,
        lookup: LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        let standing = self.fresh(now).await?;
        fault(evaluation::resources(&standing.proofreader, &lookup, now)).map_or(Ok(()), Err)?;
        let theirs = match self.takes(&lookup.contextual_relationships) {
            true => self.sift(
                standing.doubts(&lookup.type_name, &lookup.permission),
                self.server.lookup_resources(&standing.pinned, &lookup, now).await,
            )?,
            false => Err(Found::default()),
        };
        let answer = match theirs {
            Ok(whole) => whole,
            Err(partial) => {
                let (engine, asked) =
                    (self.slice(Need::Reach(lookup.clone())).await?, lookup.clone());
                let ours = aside(move || evaluation::resources(&engine, &asked, now)).await?;
                let LookupResourcesRequest {
                    subject,
                    permission,
                    context,
                    contextual_relationships,
                    ..
                } = lookup;
                let check_of = |item: &str| {
                    let check = CheckRequest::new(subject.clone(), &permission, item.parse().ok()?);
                    Some(CheckRequest {
                        context: context.clone(),
                        contextual_relationships: contextual_relationships.clone(),
                        ..check
                    })
                };
                self.complete(&standing, partial, ours, check_of, now).await?
            }
        };
        Ok(At { revision: standing.revision, answer })
    }

    async fn lookup_subjects(
        &self,
        lookup: LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        let standing = self.fresh(now).await?;
        fault(evaluation::subjects(&standing.proofreader, &lookup, now)).map_or(Ok(()), Err)?;
        let theirs = match self.takes(&lookup.contextual_relationships) {
            true => self.sift(
                standing.doubts(lookup.resource.type_name(), &lookup.permission),
                self.server.lookup_subjects(&standing.pinned, &lookup, now).await,
            )?,
            false => Err(Found::default()),
        };
        let answer = match theirs {
            Ok(whole) => whole,
            Err(partial) => {
                let (engine, asked) =
                    (self.slice(Need::of_subjects(&lookup)).await?, lookup.clone());
                let ours = aside(move || evaluation::subjects(&engine, &asked, now)).await?;
                let LookupSubjectsRequest {
                    resource,
                    permission,
                    context,
                    contextual_relationships,
                    ..
                } = lookup;
                let check_of = |item: &str| {
                    let check =
                        CheckRequest::new(item.parse().ok()?, &permission, resource.clone());
                    Some(CheckRequest {
                        context: context.clone(),
                        contextual_relationships: contextual_relationships.clone(),
                        ..check
                    })
                };
                self.complete(&standing, partial, ours, check_of, now).await?
            }
        };
        Ok(At { revision: standing.revision, answer })
    }
}
