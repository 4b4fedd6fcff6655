//! Checks for checks, lookups and explanations.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use whocan_backend::Backends;
use whocan_types::{ObjectRef, OrganizationRole, Problem, Relationship, Scope, SubjectRef, quoted};

use super::{Caller, Look, Service, Sight, View, forbidden, not_found};
use crate::Result;

/// What a question names. A lookup leaves one side open.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub subject: Option<&'a SubjectRef>,
    pub resource: Option<&'a ObjectRef>,
    pub contextual: &'a [Relationship],
}

impl<'a> From<&'a whocan_types::CheckRequest> for Question<'a> {
    fn from(check: &'a whocan_types::CheckRequest) -> Self {
        Self {
            subject: Some(&check.subject),
            resource: Some(&check.resource),
            contextual: &check.contextual_relationships,
        }
    }
}

impl Question<'_> {
    fn objects(&self) -> Vec<ObjectRef> {
        let keys = self.contextual.iter().map(|relationship| &relationship.key);
        let contextual = keys.flat_map(|key| [Some(key.resource.clone()), key.subject.object()]);
        [self.resource.cloned(), self.subject.and_then(SubjectRef::object)]
            .into_iter()
            .chain(contextual)
            .flatten()
            .collect()
    }

    fn look(&self) -> Look {
        match (self.subject.cloned(), self.resource.cloned()) {
            (Some(subject), Some(resource)) => {
                Look::at("the access of {} to {}").of(subject).of(resource)
            }
            (Some(subject), None) => Look::at("what {} can reach").of(subject),
            (None, Some(resource)) => Look::at("who has access to {}").of(resource),
            (None, None) => Look::at("access"),
        }
    }
}

/// The organizations that a caller may ask about.
struct Remit {
    /// About anyone's access.
    anyones: Sight,
    /// About their own.
    own: Sight,
}

impl Service {
    /// The backend, for a caller who may check anything unobserved. This is on the path of every
    /// check, so for a presumed key or the admin key it reads nothing.
    pub(crate) async fn trust(&self, caller: &Caller) -> Result<Option<&Arc<Backends>>> {
        if !caller.everywhere(Scope::Check) || caller.is_support() {
            return Ok(None);
        }
        self.recheck(caller).await?;
        Ok(Some(&self.0.backend))
    }

    /// Leave to ask one question. The view's sight is what the answer may name.
    pub(crate) async fn ask(
        &self,
        caller: &Caller,
        scope: Scope,
        question: Question<'_>,
    ) -> Result<View> {
        let (mut view, rulings) = self.ask_each(caller, scope, &[question]).await?;
        for ruling in rulings {
            view.sight = ruling?;
        }
        Ok(view)
    }

    /// For each question, what its answer may name, or why it may not be asked.
    pub(crate) async fn ask_each(
        &self,
        caller: &Caller,
        scope: Scope,
        questions: &[Question<'_>],
    ) -> Result<(View, Vec<Result<Sight>>)> {
        caller.identified()?;
        let mut view = self.view(caller, Sight::Within(Vec::new())).await?;
        if caller.everywhere(scope) && !caller.is_support() {
            return Ok((view, vec![Ok(Sight::All); questions.len()]));
        }
        let remit = remit(caller, scope, &mut view).await?;
        let named: Vec<ObjectRef> = questions.iter().flat_map(Question::objects).collect();
        let records = view.db.objects(&named.iter().collect::<Vec<_>>()).await?;
        let owners: HashMap<_, _> =
            records.into_iter().map(|o| (o.object, o.organization)).collect();
        let owner = |object: &ObjectRef| owners.get(object).and_then(Option::as_deref);

        let looked_at: BTreeSet<_> =
            questions.iter().map(|it| it.resource.and_then(owner)).collect();
        for organization in looked_at {
            let look = match questions {
                [only] => only.look(),
                _ => Look::at("a batch of checks"),
            };
            self.record_look(caller, organization, &look).await?;
        }
        let mut rulings = Vec::with_capacity(questions.len());
        for question in questions {
            let asked_of = question.subject.and_then(|subject| view.schema.person_id(subject));
            let is_own = asked_of.is_some()
                && asked_of == caller.person_id()
                && question.contextual.is_empty();
            let sight = if is_own { &remit.own } else { &remit.anyones };
            let is_person = |object: &ObjectRef| object.type_name() == view.schema.bindings.person;
            let unseen = question.objects().into_iter().find(|object| {
                (!is_person(object) || Some(object) == question.resource)
                    && !sight.covers(owner(object))
            });
            let is_blind = matches!(sight, Sight::Within(ids) if ids.is_empty()) && !is_own;
            rulings.push(match unseen {
                Some(object) if view.schema.model.type_id(object.type_name()).is_none() => {
                    let field =
                        if Some(&object) == question.resource { "resource" } else { "subject" };
                    let message = format!("The model has no type {}.", quoted(object.type_name()));
                    Err(Problem::invalid(field, message))
                }
                Some(object) if !remit.own.covers(owner(&object)) => {
                    Err(not_found("resource", &object))
                }
                None if !is_blind => Ok(sight.clone()),
                _ => Err(forbidden(
                    "You can ask about your own access only. Ask an admin about other people's.",
                )),
            });
        }
        Ok((view, rulings))
    }
}

impl View {
    /// Whether the caller may know of all that the resource's organization has.
    pub(crate) async fn reads_around(
        &mut self,
        caller: &Caller,
        resource: &ObjectRef,
    ) -> Result<bool> {
        let owner = self.db.object(resource).await?.and_then(|record| record.organization);
        match owner.filter(|_| caller.person_id().is_some()) {
            Some(organization) => Ok(self.standing(caller, &organization).await?.can().read),
            None => Ok(true),
        }
    }
}

async fn remit(caller: &Caller, scope: Scope, view: &mut View) -> Result<Remit> {
    if caller.everywhere(scope) {
        return Ok(Remit { anyones: Sight::All, own: Sight::All });
    }
    if let Some(key) = caller.key() {
        caller.must_have_scope(scope)?;
        let sight = Sight::Within(key.organization.iter().cloned().collect());
        return Ok(Remit { anyones: sight.clone(), own: sight });
    }
    let person: Vec<&str> = caller.person_id().into_iter().collect();
    let mut affiliations = view.db.affiliations(&person, view.now).await?;
    affiliations.retain(|(_, held)| caller.reaches(&held.organization));
    let from = |least| {
        let held = affiliations.iter().filter(|(_, held)| held.role >= least);
        Sight::Within(held.map(|(_, held)| held.organization.clone()).collect())
    };
    Ok(Remit { anyones: from(OrganizationRole::Admin), own: from(OrganizationRole::Guest) })
}
