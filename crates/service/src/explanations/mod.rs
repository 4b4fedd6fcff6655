//! Why a subject can, or cannot.

mod endings;
mod sentences;
mod steps;

use endings::{Endings, Revisions};
use sentences::Narrator;
pub(crate) use sentences::moment;
pub(crate) use steps::Teller;
use whocan_backend::{Dissent, Obstacle, Trace, Verdict, decision};
use whocan_types::{
    AccessExplanation, AsOf, CheckRequest, Context, Decision, Explanation, ObjectRef, Reason,
    Relationship, Revision, Scope, SubjectRef,
};

use crate::{
    Caller, Result, Service,
    authority::{Reads, View, not_found},
    names::sides,
};

/// A check with its trace, to be put into words.
pub(crate) struct Told {
    pub check: CheckRequest,
    pub trace: Trace,
    pub dissent: Option<Dissent>,
    /// Whether it is about what remains after a change: "can still edit".
    pub is_kept: bool,
}

impl Told {
    pub fn new(check: CheckRequest, trace: Trace) -> Self {
        Self { check, trace, dissent: None, is_kept: false }
    }

    fn relationships(&self) -> impl Iterator<Item = &Relationship> {
        let in_obstacles = self.trace.obstacles.iter().flat_map(sentences::chain_of);
        self.trace.paths.iter().flat_map(|path| path.chains.iter().flatten()).chain(in_obstacles)
    }
}

impl Service {
    pub async fn explain(&self, caller: &Caller, check: CheckRequest) -> Result<Explanation> {
        let (mut view, reads_around) = self.inquire(caller, &check).await?;
        let resource = check.resource.clone();
        let explained = view.explain_with_fixes(vec![check], reads_around).await?.pop();
        let mut explanation = explained.ok_or_else(|| not_found("resource", &resource))?;
        if reads_around {
            explanation.links = self.links_beside(&mut view, &resource).await?;
            explanation.links.retain(|link| link.permissions.contains(&explanation.permission));
        }
        Ok(explanation)
    }

    /// Explains every permission of a resource, which must be the organization's if one is given.
    pub async fn explain_access(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        subject: &SubjectRef,
        resource: &ObjectRef,
        context: Context,
        as_of: Option<AsOf>,
    ) -> Result<AccessExplanation> {
        let check = CheckRequest {
            context,
            as_of,
            ..CheckRequest::new(subject.clone(), "", resource.clone())
        };
        let (mut view, reads_around) = self.inquire(caller, &check).await?;
        let owner = view.db.object(resource).await?.map(|record| record.organization);
        if owner.is_none_or(|owner| organization.is_some() && owner.as_deref() != organization) {
            return Err(not_found("resource", resource));
        }
        Ok(AccessExplanation {
            permissions: view
                .explain_with_fixes(view.every_permission(&check), reads_around)
                .await?,
            subject: view.name(subject.clone()).await?,
            resource: view.name(resource.clone()).await?,
            links: if reads_around {
                self.links_beside(&mut view, resource).await?
            } else {
                Vec::new()
            },
        })
    }

    /// A view at the check's time, and whether the caller reads the resource's organization.
    async fn inquire(&self, caller: &Caller, check: &CheckRequest) -> Result<(View, bool)> {
        let mut view = self.ask(caller, Scope::Read, check.into()).await?;
        let reads_around = view.must_be_acquainted(caller, check).await?;
        self.go_back(&mut view, check.as_of, &[&check.resource]).await?;
        Ok((view, reads_around))
    }
}

impl View {
    /// An explanation names its resource, so a member gets none of what they never had a role on.
    /// Returns whether the caller reads the resource's organization.
    pub(crate) async fn must_be_acquainted(
        &mut self,
        caller: &Caller,
        check: &CheckRequest,
    ) -> Result<bool> {
        let reads_around = self.reads_around(caller, &check.resource).await?;
        if reads_around || self.schema.bindings.organization(check.resource.type_name()).is_some() {
            return Ok(reads_around);
        }
        let is_unrelated = |reason: &Reason| reason.relationships.is_empty();
        let is_stranger = |it: &Explanation| {
            it.decision == Decision::Denied && it.reasons.iter().all(is_unrelated)
        };
        let (told, revision, endings) =
            self.trace_with_endings(self.every_permission(check)).await?;
        match self.narrate(told, revision, &endings.deletions).await?.iter().all(is_stranger) {
            true => Err(not_found("resource", &check.resource)),
            false => Ok(false),
        }
    }

    /// The same check, for each permission of its resource.
    pub(crate) fn every_permission(&self, check: &CheckRequest) -> Vec<CheckRequest> {
        let permissions = self.schema.permissions(check.resource.type_name());
        permissions
            .map(|name| CheckRequest { permission: name.to_owned(), ..check.clone() })
            .collect()
    }

    /// Explains checks that all have one subject and resource.
    async fn explain_with_fixes(
        &mut self,
        checks: Vec<CheckRequest>,
        reads_around: bool,
    ) -> Result<Vec<Explanation>> {
        let (told, revision, endings) = self.trace_with_endings(checks).await?;
        let fixes = self
            .fixes(&told.iter().map(|it| (&it.check, &it.trace)).collect::<Vec<_>>(), reads_around)
            .await?;
        let explanations = self.narrate(told, revision, &endings.deletions).await?;
        Ok(explanations
            .into_iter()
            .zip(fixes)
            .map(|(told, fixes)| Explanation { fixes, ..told })
            .collect())
    }

    async fn trace_with_endings(
        &mut self,
        checks: Vec<CheckRequest>,
    ) -> Result<(Vec<Told>, Revision, Endings)> {
        let traced = self.backend.explain(&checks, self.now).await?;
        let told = checks
            .iter()
            .cloned()
            .zip(traced.answer)
            .map(|(check, (trace, dissent))| Told { dissent, ..Told::new(check, trace) });
        let mut told: Vec<Told> = told.collect();
        let endings = match told.iter().find(|it| it.trace.verdict == Verdict::Denied) {
            Some(denied) => self.endings(&denied.check, traced.revision).await?,
            None => Endings::default(),
        };
        if !endings.relationships.is_empty() {
            let mut with_ended = checks;
            with_ended.iter_mut().for_each(|check| {
                check.contextual_relationships.extend(endings.relationships.clone())
            });
            for (Told { trace, .. }, retrace) in told
                .iter_mut()
                .zip(self.backend.trace(with_ended, Vec::new(), self.now).await?.answer)
            {
                if trace.verdict == retrace.verdict {
                    trace.obstacles = retrace.obstacles;
                }
            }
        }
        Ok((told, traced.revision, endings))
    }
}

impl<D: Reads> View<D> {
    /// Puts traces into words.
    pub(crate) async fn narrate(
        &mut self,
        told: Vec<Told>,
        revision: Revision,
        deletions: &Revisions,
    ) -> Result<Vec<Explanation>> {
        let mut named = Vec::new();
        for one @ Told { check, trace, .. } in &told {
            named.extend([check.subject.clone(), check.resource.clone().into()]);
            named.extend(sides(one.relationships().map(|relationship| &relationship.key)));
            named.extend(trace.obstacles.iter().filter_map(|obstacle| match obstacle {
                Obstacle::RequirementMissing { object, .. } => Some(object.clone().into()),
                _ => None,
            }));
        }
        let names = self.names(&named).await?;
        let on_paths = told
            .iter()
            .flat_map(|it| &it.trace.paths)
            .flat_map(|path| path.chains.iter().flatten());
        let keys: std::collections::BTreeSet<_> =
            on_paths.map(|relationship| &relationship.key).collect();
        let lives = self.db.lives_of(revision, &Vec::from_iter(keys)).await?;
        let origins = self.revisions_of(&lives, |life| Some(life.created)).await?;
        let explain = |Told { check, trace, dissent, is_kept }| {
            let teller = Teller { schema: &self.schema, names: &names, origins: &origins };
            let narrator =
                Narrator { schema: &self.schema, names: &names, check: &check, teller, deletions };
            let (decision, missing_context) =
                decision(dissent.as_ref().map_or(&trace.verdict, |it| &it.verdict).clone());
            Explanation {
                allowed: decision == Decision::Allowed,
                decision,
                revision,
                missing_context,
                permission: self.schema.labelled(check.resource.type_name(), &check.permission),
                summary: narrator.summary(decision),
                paths: trace.paths.iter().map(|path| narrator.path(path, is_kept)).collect(),
                more_paths: trace.more_paths,
                path_count: trace.path_count,
                reasons: narrator.reasons(&trace.obstacles),
                fixes: Vec::new(),
                links: Vec::new(),
                disagreement: dissent
                    .map(|dissent| sentences::disagreement(&dissent, &trace.verdict)),
            }
        };
        Ok(told.into_iter().map(explain).collect())
    }
}
