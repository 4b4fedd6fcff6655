//! Puts the same questions to the engine and to a server.

use std::collections::{BTreeMap, BTreeSet};

use whocan_engine::{Circumstances, Engine};
use whocan_remote::{Found, RemoteError, Verdict};
use whocan_types::{
    BackendKind, CheckRequest, Context, LookupResourcesRequest, LookupSubjectsRequest,
    Relationship, Timestamp,
};

use crate::fixture::Fixture;

#[derive(Default)]
pub struct Questions {
    pub checks: Vec<CheckRequest>,
    pub resources: Vec<LookupResourcesRequest>,
    pub subjects: Vec<LookupSubjectsRequest>,
}

impl Questions {
    /// Both lookups that cover this check, unless they are there already.
    pub fn add_lookups(&mut self, check: &CheckRequest) {
        let CheckRequest { subject, permission, resource, context, .. } = check.clone();
        let type_name = match subject.relation() {
            Some(relation) => format!("{}#{relation}", subject.type_name()),
            None => subject.type_name().to_owned(),
        };
        let resources = LookupResourcesRequest {
            context: context.clone(),
            ..LookupResourcesRequest::new(subject, &permission, resource.type_name())
        };
        let subjects = crate::fixture::subjects_of(resource.as_str(), &permission, &type_name);
        let subjects = LookupSubjectsRequest { context, ..subjects };
        if !self.resources.contains(&resources) {
            self.resources.push(resources);
        }
        if !self.subjects.contains(&subjects) {
            self.subjects.push(subjects);
        }
    }
}

/// How many answers were the same, or differed in each documented way, and all that did neither.
#[derive(Default)]
pub struct Tally {
    pub counts: BTreeMap<&'static str, usize>,
    pub surprises: Vec<String>,
}

impl Tally {
    pub fn count(&mut self, what: &'static str) {
        *self.counts.entry(what).or_default() += 1;
    }

    pub fn finish(self, at_least: &[(&str, usize)]) {
        println!("{:#?}", self.counts);
        assert!(self.surprises.is_empty(), "{}", self.surprises.join("\n"));
        for (what, least) in at_least {
            assert!(self.counts.get(what) >= Some(least), "too few: {what}");
        }
    }
}

/// What a list says of one item.
fn verdict_on(found: &Found, item: &str) -> Verdict {
    let conditional = found.conditional.iter().find(|each| each.item == item);
    let wildcard = format!("{}:*", item.split(':').next().unwrap());
    match conditional {
        Some(each) => Verdict::Conditional(each.missing_context.clone()),
        None if found.allowed.iter().any(|each| each == item) => Verdict::Allowed,
        None if item == wildcard || found.excluded.iter().any(|each| each == item) => {
            Verdict::Denied
        }
        None => verdict_on(found, &wildcard),
    }
}

fn items(found: &Found) -> impl Iterator<Item = &String> {
    let conditional = found.conditional.iter().map(|each| &each.item);
    found.allowed.iter().chain(conditional).chain(&found.excluded)
}

pub struct Trial<'a> {
    pub it: &'a Fixture,
    pub engine: Engine,
    pub now: Timestamp,
    pub name: String,
    pub tally: &'a mut Tally,
}

impl Trial<'_> {
    /// Gives both sides the relationships. An expired one that the server would not know to be
    /// expired is kept from it, as Whocan does.
    pub async fn load(&mut self, relationships: &[Relationship]) -> Result<(), RemoteError> {
        relationships.iter().for_each(|each| self.engine.insert(each));
        let dialect = &self.it.pinned.dialect;
        let is_live = |each: &Relationship| each.expires_at.is_none_or(|end| end > self.now);
        let (write, delete): (Vec<_>, Vec<_>) = (relationships.iter().cloned())
            .partition(|each| is_live(each) || dialect.as_read_back(each).expires_at.is_some());
        let delete = Vec::from_iter(delete.into_iter().map(|each| each.key));
        self.it.server.write(&self.it.pinned, &write, &delete).await?;
        let stored = self.it.export().await;
        for each in write.iter().filter(|each| is_live(each)) {
            assert!(stored.contains(&dialect.as_read_back(each)), "{}: {each:?}", self.name);
        }
        Ok(())
    }

    fn given<'c>(&self, context: &'c Context) -> Circumstances<'c> {
        Circumstances { context: Some(context), ..Circumstances::at(self.now) }
    }

    fn kind(&self) -> BackendKind {
        self.it.process.address().kind
    }

    /// "same", or the name of the documented difference that accounts for two answers.
    fn account(
        &self,
        ours: &Option<Verdict>,
        theirs: &Result<Verdict, RemoteError>,
    ) -> Option<&'static str> {
        match (ours, theirs) {
            (Some(ours), Ok(theirs)) if ours == theirs => Some("same"),
            (None, Err(RemoteError::Refused(_))) => Some("same"),
            (Some(Verdict::Conditional(_)), Ok(Verdict::Conditional(_))) => {
                Some("other missing parameters are named")
            }
            (Some(_), Ok(Verdict::Conditional(_)))
            | (Some(Verdict::Conditional(_)), Ok(Verdict::Denied))
                if self.kind() == BackendKind::OpenFga =>
            {
                Some("conditional on one side only")
            }
            _ => None,
        }
    }

    fn note(&mut self, account: Option<&'static str>, detail: impl FnOnce() -> String) {
        match account {
            Some(account) => self.tally.count(account),
            None => self.tally.surprises.push(format!("{}: {}", self.name, detail())),
        }
    }

    fn compare_lists(
        &mut self,
        what: &str,
        ours: Option<Found>,
        theirs: Result<Found, RemoteError>,
    ) {
        let account = match (&ours, &theirs) {
            (Some(ours), Ok(theirs)) => {
                let named: BTreeSet<_> = items(ours).chain(items(theirs)).collect();
                let each = named.into_iter().map(|item| {
                    let is_hidden = self.kind() == BackendKind::OpenFga
                        && ours.excluded.contains(item)
                        && !theirs.allowed.contains(item);
                    match is_hidden {
                        true => Some("a wildcard's exceptions are not listed"),
                        false => self
                            .account(&Some(verdict_on(ours, item)), &Ok(verdict_on(theirs, item))),
                    }
                });
                let all: Option<Vec<_>> = each.collect();
                all.map(|all| all.into_iter().find(|each| *each != "same").unwrap_or("same list"))
            }
            (None, Err(RemoteError::Refused(_))) => Some("same list"),
            (_, Err(RemoteError::Refused(cause))) if cause.contains("known to be wrong") => {
                Some("a list is not asked for")
            }
            (_, Err(RemoteError::Refused(cause))) if cause.contains("missing context") => {
                Some("a list is refused for missing context")
            }
            _ => None,
        };
        self.note(account, || format!("{what}: ours {ours:?}, theirs {theirs:?}"));
    }

    pub async fn compare(&mut self, questions: &Questions) {
        let Fixture { server, pinned, .. } = self.it;
        let answers = server.check(pinned, &questions.checks, self.now).await;
        let answers = answers.unwrap_or_else(|error| panic!("{}: {error}", self.name));
        for (check, theirs) in questions.checks.iter().zip(answers) {
            let CheckRequest { subject, permission, resource, context, .. } = check;
            let ours = self.engine.check(subject, permission, resource, &self.given(context)).ok();
            let is_foreseen = pinned.dialect.may_allow_too_much(resource.type_name(), permission)
                && (self.kind() == BackendKind::SpiceDb
                    || matches!(ours, Some(Verdict::Conditional(_))));
            let account = self
                .account(&ours, &theirs)
                .or(is_foreseen.then_some("a second opinion is needed"));
            self.note(account, || {
                format!("check {resource}#{permission}@{subject}: ours {ours:?}, theirs {theirs:?}")
            });
        }
        for lookup in &questions.resources {
            let LookupResourcesRequest { subject, permission, type_name, context, .. } = lookup;
            let ours =
                self.engine.lookup_resources(subject, permission, type_name, &self.given(context));
            let theirs = server.lookup_resources(pinned, lookup, self.now).await;
            self.compare_lists(
                &format!("resources {type_name}#{permission}@{subject}"),
                ours.ok(),
                theirs,
            );
        }
        for lookup in &questions.subjects {
            let LookupSubjectsRequest { resource, permission, type_name, context, .. } = lookup;
            let ours =
                self.engine.lookup_subjects(resource, permission, type_name, &self.given(context));
            let theirs = server.lookup_subjects(pinned, lookup, self.now).await;
            self.compare_lists(
                &format!("subjects {resource}#{permission}@{type_name}"),
                ours.ok(),
                theirs,
            );
        }
    }
}
