//! The permissions that a subject has, by resource.

use std::collections::HashMap;

use whocan_backend::Verdict;
use whocan_store::{ObjectKind, ObjectQuery, Ownership, Window};
use whocan_types::{
    CheckRequest, LookupResourcesRequest, Problem, ReachFilter, SubjectRef, TypeBinding,
};

use crate::{Result, authority::View, input};

/// Up to this many resources, listing all that anyone has is quick.
const MOST_TO_COUNT: u64 = 10_000;
/// How many resources are tried for each row of a page.
const TRIES_PER_ROW: u32 = 10;

/// The permissions that a subject has on one resource, by their places among those of its type.
#[derive(Default, PartialEq)]
pub(super) struct Held {
    pub allowed: Vec<u16>,
    pub conditional: Vec<u16>,
}

pub(super) type Holdings = HashMap<String, Held>;

impl View {
    /// The types on which a subject could have something: one, or all.
    fn types_for(&self, subject: &SubjectRef, only: Option<&str>) -> Result<Vec<&TypeBinding>> {
        let bindings = &self.schema.bindings;
        let mut types: Vec<_> = bindings
            .resource_types()
            .filter(|it| only.is_none_or(|only| only == it.name))
            .collect();
        if types.is_empty() && only.is_some() {
            let types = input::choices(bindings.resource_types().map(|it| it.name.as_str()));
            let advice = format!("Choose one of the model's resource types: {types}.");
            return Err(Problem::invalid("type", advice));
        }
        types.retain(|_| bindings.of_type(subject.type_name()).is_some());
        Ok(types)
    }

    /// Everything that a subject has on resources of one type, or of all.
    pub(super) async fn holdings(
        &self,
        subject: &SubjectRef,
        only: Option<&str>,
    ) -> Result<Holdings> {
        let mut holdings = Holdings::new();
        for binding in self.types_for(subject, only)? {
            for (place, permission) in (0..).zip(&binding.permissions) {
                let lookup =
                    LookupResourcesRequest::new(subject.clone(), &permission.name, &binding.name);
                let found = self.backend.lookup_resources(lookup, self.now).await?.answer;
                for object in found.allowed {
                    holdings.entry(object).or_default().allowed.push(place);
                }
                for it in found.conditional {
                    holdings.entry(it.item).or_default().conditional.push(place);
                }
            }
        }
        Ok(holdings)
    }

    /// What a subject has on the resources that come next by name, if that may fill the window.
    /// It spares listing everything for someone who reaches much of a large organization.
    pub(super) async fn holdings_ahead(
        &mut self,
        subject: &SubjectRef,
        filter: &ReachFilter,
        window: &Window,
    ) -> Result<Option<Holdings>> {
        if !self.backend.is_in_memory().await? {
            return Ok(None);
        }
        let owner = input::given(&filter.organization).map(str::to_owned);
        let sight = self.sight().clone();
        let ownership =
            if owner.is_some() { Ownership::Of(owner.as_slice()) } else { sight.ownership() };
        let wanted =
            ObjectQuery { ownership, kind: Some(ObjectKind::Resource), ..ObjectQuery::default() };
        if !self.db.has_more_objects(&wanted, MOST_TO_COUNT).await? {
            return Ok(None);
        }
        let ahead = Window { limit: window.limit * TRIES_PER_ROW, ..window.clone() };
        let records = self.db.list_objects(&wanted, &ahead).await?.items;

        let types = self.types_for(subject, input::given(&filter.type_name))?;
        let (mut checks, mut places) = (Vec::new(), Vec::new());
        for object in records.iter().map(|record| &record.object) {
            let binding = types.iter().filter(|it| it.name == object.type_name());
            for (place, permission) in (0..).zip(binding.flat_map(|it| &it.permissions)) {
                checks.push(CheckRequest::new(subject.clone(), &permission.name, object.clone()));
                places.push((object.as_str(), place));
            }
        }
        let verdicts = self.backend.check(checks, self.now).await?.answer;
        let mut holdings = Holdings::new();
        for ((object, place), verdict) in places.into_iter().zip(verdicts) {
            match verdict? {
                Verdict::Allowed => holdings.entry(object.into()).or_default().allowed.push(place),
                Verdict::Conditional(_) => {
                    holdings.entry(object.into()).or_default().conditional.push(place);
                }
                Verdict::Denied => {}
            }
        }
        Ok((holdings.len() > window.limit as usize).then_some(holdings))
    }
}
