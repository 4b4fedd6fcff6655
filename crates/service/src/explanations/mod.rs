//! Why a subject can, or cannot.

mod sentences;

use sentences::Narrator;
pub(crate) use sentences::moment;
use whocan_backend::{Backend, Dissent, Obstacle, Trace, Verdict, decision};
use whocan_types::{
    AccessExplanation, CheckRequest, Decision, Explanation, ObjectRef, Reason, Relationship,
    Revision, Scope, SubjectRef,
};

use crate::{
    Caller, Result, Service,
    authority::{Question, Reads, View, not_found},
    names::sides,
};

/// How many expired and removed relationships are tried, for each side of a denial.
const LAPSED_TRIED: u64 = 200;

impl Service {
    pub async fn explain(&self, caller: &Caller, check: CheckRequest) -> Result<Explanation> {
        let mut view = self.ask(caller, Scope::Read, (&check).into()).await?;
        let resource = check.resource.clone();
        view.must_be_acquainted(caller, &check).await?;
        view.explain(vec![check]).await?.pop().ok_or_else(|| not_found("resource", &resource))
    }

    /// Explains every permission of a resource, which must be the organization's if one is given.
    pub async fn explain_access(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        subject: &SubjectRef,
        resource: &ObjectRef,
    ) -> Result<AccessExplanation> {
        let question =
            Question { subject: Some(subject), resource: Some(resource), contextual: &[] };
        let mut view = self.ask(caller, Scope::Read, question).await?;
        let owner = view.db.object(resource).await?.map(|record| record.organization);
        if owner.is_none_or(|owner| organization.is_some() && owner.as_deref() != organization) {
            return Err(not_found("resource", resource));
        }
        let check = CheckRequest::new(subject.clone(), "", resource.clone());
        view.must_be_acquainted(caller, &check).await?;
        let checks = view.every_permission(&check);
        Ok(AccessExplanation {
            permissions: view.explain(checks).await?,
            subject: view.name(subject.clone()).await?,
            resource: view.name(resource.clone()).await?,
        })
    }
}

/// Every relationship that a trace names.
fn relationships(trace: &Trace) -> impl Iterator<Item = &Relationship> {
    let in_obstacles = trace.obstacles.iter().flat_map(sentences::chain_of);
    trace.paths.iter().flat_map(|path| path.chains.iter().flatten()).chain(in_obstacles)
}

impl View {
    /// An explanation names its resource, so a member gets none of what they never had a role on.
    async fn must_be_acquainted(&mut self, caller: &Caller, check: &CheckRequest) -> Result<()> {
        if self.reads_around(caller, &check.resource).await? {
            return Ok(());
        }
        let is_unrelated = |reason: &Reason| reason.relationships.is_empty();
        let is_stranger = |it: &Explanation| {
            it.decision == Decision::Denied && it.reasons.iter().all(is_unrelated)
        };
        let is_organization =
            self.schema.bindings.organization(check.resource.type_name()).is_some();
        match !is_organization
            && self.explain(self.every_permission(check)).await?.iter().all(is_stranger)
        {
            true => Err(not_found("resource", &check.resource)),
            false => Ok(()),
        }
    }

    /// The same check, for each permission of its resource.
    fn every_permission(&self, check: &CheckRequest) -> Vec<CheckRequest> {
        let permissions = self.schema.permissions(check.resource.type_name());
        permissions
            .map(|name| CheckRequest { permission: name.to_owned(), ..check.clone() })
            .collect()
    }
}

impl<D: Reads> View<D> {
    /// Explains checks that all have one subject and resource.
    async fn explain(&mut self, checks: Vec<CheckRequest>) -> Result<Vec<Explanation>> {
        let traced = self.backend.explain(&checks, self.now).await?;
        let (mut traces, dissents): (Vec<_>, Vec<_>) = traced.answer.into_iter().unzip();
        if let Some(check) =
            checks.first().filter(|_| traces.iter().any(|trace| trace.verdict == Verdict::Denied))
        {
            let lapsed = self.lapsed(check).await?;
            if !lapsed.is_empty() {
                let mut with_lapsed = checks.clone();
                with_lapsed
                    .iter_mut()
                    .for_each(|check| check.contextual_relationships.extend(lapsed.clone()));
                // They are past their time, so they can add a reason but never change a verdict.
                let retraced = self.backend.trace(with_lapsed, Vec::new(), self.now).await?.answer;
                for (trace, retrace) in traces.iter_mut().zip(retraced) {
                    if trace.verdict == retrace.verdict {
                        trace.obstacles = retrace.obstacles;
                    }
                }
            }
        }
        let told = checks
            .into_iter()
            .zip(traces)
            .zip(dissents)
            .map(|((check, trace), dissent)| (check, trace, dissent));
        self.narrate(told.collect(), traced.revision).await
    }

    /// The expired relationships that have been cleared away, and that may be why a check fails.
    async fn lapsed(&mut self, check: &CheckRequest) -> Result<Vec<Relationship>> {
        let sources = self.backend.sources(check.resource.clone(), self.now).await?;
        let resources: Vec<&ObjectRef> =
            sources.iter().map(|source| &source.object).chain([&check.resource]).collect();
        let subject = check.subject.object().map(String::from).unwrap_or_default();
        let mut lapsed = self.db.lapsed_relationships(&resources, &subject, LAPSED_TRIED).await?;
        let is_given = |lapsed: &Relationship| {
            check.contextual_relationships.iter().any(|given| given.key == lapsed.key)
        };
        lapsed.retain(|lapsed| {
            lapsed.expires_at.is_some_and(|end| end <= self.now)
                && !is_given(lapsed)
                && self.schema.model.validate(lapsed).is_ok()
        });
        Ok(lapsed)
    }

    /// Puts traces into words.
    pub(crate) async fn narrate(
        &mut self,
        traced: Vec<(CheckRequest, Trace, Option<Dissent>)>,
        revision: Revision,
    ) -> Result<Vec<Explanation>> {
        let mut named = Vec::new();
        for (check, trace, _) in &traced {
            named.extend([check.subject.clone(), check.resource.clone().into()]);
            named.extend(sides(relationships(trace).map(|relationship| &relationship.key)));
            named.extend(trace.obstacles.iter().filter_map(|obstacle| match obstacle {
                Obstacle::RequirementMissing { object, .. } => Some(object.clone().into()),
                _ => None,
            }));
        }
        let names = self.names(&named).await?;
        let explain = |(check, trace, dissent): (CheckRequest, Trace, Option<Dissent>)| {
            let narrator = Narrator { schema: &self.schema, names: &names, check: &check };
            let (decision, missing_context) =
                decision(dissent.as_ref().map_or(&trace.verdict, |it| &it.verdict).clone());
            Explanation {
                disagreement: dissent
                    .map(|dissent| sentences::disagreement(&dissent, &trace.verdict)),
                allowed: decision == Decision::Allowed,
                decision,
                revision,
                missing_context,
                permission: self.schema.labelled(check.resource.type_name(), &check.permission),
                summary: narrator.summary(decision),
                paths: trace.paths.iter().map(|path| narrator.path(path)).collect(),
                more_paths: trace.more_paths,
                reasons: trace.obstacles.iter().map(|obstacle| narrator.reason(obstacle)).collect(),
            }
        };
        Ok(traced.into_iter().map(explain).collect())
    }
}
