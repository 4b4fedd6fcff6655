//! Lookups go to the server, and are worked out from the database too. The server may have cut its
//! list short, or gone back in time, so each item that only one side names is checked.

use std::collections::{BTreeSet, HashSet};

use whocan_remote::RemoteError;
use whocan_types::{
    CheckRequest, ConditionalItem, LookupResourcesRequest, LookupSubjectsRequest, ProblemCode,
    Timestamp,
};

use super::{
    External,
    checks::{Remote, fault},
};
use crate::{
    At, Found, Need, Result, Verdict,
    evaluation::{self, aside},
};

/// Whether the server's list names nothing that our own does not.
fn is_within(theirs: &Found, ours: &Found) -> bool {
    let allowed: HashSet<_> = ours.allowed.iter().collect();
    let conditional: HashSet<_> = ours.conditional.iter().map(|it| &it.item).collect();
    let excluded: HashSet<_> = theirs.excluded.iter().collect();
    theirs.allowed.iter().all(|item| allowed.contains(item))
        && theirs.conditional.iter().all(|it| conditional.contains(&it.item))
        && ours.excluded.iter().all(|item| excluded.contains(item))
        && ours.conditional.len() == theirs.conditional.len()
}

impl External {
    pub(super) async fn list_resources(
        &self,
        lookup: LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        let standing = self.fresh(now).await?;
        fault(evaluation::resources(&standing.proofreader, &lookup, now)).map_or(Ok(()), Err)?;
        let theirs = async {
            match self.takes(&lookup.contextual_relationships) {
                true => Some(self.server.lookup_resources(&standing.pinned, &lookup, now).await),
                false => None,
            }
        };
        let ours = async {
            let (engine, asked) = (self.slice(Need::Reach(lookup.clone())).await?, lookup.clone());
            aside(move || evaluation::resources(&engine, &asked, now)).await
        };
        let (theirs, ours) = tokio::join!(theirs, ours);
        let check_of = |item: &str| {
            Some(CheckRequest {
                context: lookup.context.clone(),
                contextual_relationships: lookup.contextual_relationships.clone(),
                ..CheckRequest::new(lookup.subject.clone(), &lookup.permission, item.parse().ok()?)
            })
        };
        let is_doubted = standing.doubts(&lookup.type_name, &lookup.permission);
        let answer = self.merge(theirs, ours?, is_doubted, check_of, now).await?;
        Ok(At { revision: standing.revision, answer })
    }

    pub(super) async fn list_subjects(
        &self,
        lookup: LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<At<Found>> {
        let standing = self.fresh(now).await?;
        fault(evaluation::subjects(&standing.proofreader, &lookup, now)).map_or(Ok(()), Err)?;
        let theirs = async {
            match self.takes(&lookup.contextual_relationships) {
                true => Some(self.server.lookup_subjects(&standing.pinned, &lookup, now).await),
                false => None,
            }
        };
        let ours = async {
            let (engine, asked) = (self.slice(Need::of_subjects(&lookup)).await?, lookup.clone());
            aside(move || evaluation::subjects(&engine, &asked, now)).await
        };
        let (theirs, ours) = tokio::join!(theirs, ours);
        let check_of = |item: &str| {
            Some(CheckRequest {
                context: lookup.context.clone(),
                contextual_relationships: lookup.contextual_relationships.clone(),
                ..CheckRequest::new(item.parse().ok()?, &lookup.permission, lookup.resource.clone())
            })
        };
        let is_doubted = standing.doubts(lookup.resource.type_name(), &lookup.permission);
        let answer = self.merge(theirs, ours?, is_doubted, check_of, now).await?;
        Ok(At { revision: standing.revision, answer })
    }

    /// `theirs` is none if the server could not be asked.
    async fn merge(
        &self,
        theirs: Option<Remote<Found>>,
        ours: Found,
        is_doubted: bool,
        check_of: impl Fn(&str) -> Option<CheckRequest> + Send,
        now: Timestamp,
    ) -> Result<Found> {
        let is_whole = self.server.lists_are_complete() && !is_doubted;
        let theirs = match theirs {
            Some(Ok(found)) if is_whole && is_within(&found, &ours) => return Ok(found),
            Some(Ok(found)) => found,
            None | Some(Err(RemoteError::Refused(_))) => Found::default(),
            Some(Err(RemoteError::Unavailable(cause))) => return Err(self.down(&cause)),
        };
        self.complete(theirs, ours, check_of, now).await
    }

    /// What both sides allow stands. Each item that only one names is put to the server as a check.
    async fn complete(
        &self,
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
        let verdicts = match checks.is_empty() {
            true => Vec::new(),
            false => self.check_at(self.store.head().await?, &checks, now).await?.answer,
        };
        let (mut conditional, mut denied, mut undecided) = (Vec::new(), Vec::new(), Vec::new());
        for (item, verdict) in items.into_iter().zip(verdicts) {
            // An item that is too costly or too deep for the server is denied, and the rest stand.
            if verdict.as_ref().is_err_and(|problem| problem.code == ProblemCode::Undecidable) {
                undecided.push(item.clone());
                denied.push(item);
                continue;
            }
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
            undecided,
        })
    }
}
