//! Lookups, as applications call them.

mod slice;
mod unfinished;

use std::{collections::HashSet, sync::Arc};

use serde_json::json;
use slice::Slice;
use unfinished::List;
pub(crate) use unfinished::Unfinished;
use whocan_backend::{At, Found};
use whocan_types::{
    LookupResourcesRequest, LookupResponse, LookupSubjectsRequest, Relationship, Scope, Timestamp,
};

use crate::{
    Caller, Result, Service,
    authority::{Question, Sight, View},
};

/// A request without its limit and cursor.
enum Lookup {
    Resources(LookupResourcesRequest),
    Subjects(LookupSubjectsRequest),
}

impl Lookup {
    fn contextual(&self) -> &[Relationship] {
        match self {
            Self::Resources(lookup) => &lookup.contextual_relationships,
            Self::Subjects(lookup) => &lookup.contextual_relationships,
        }
    }

    fn as_seen_with(&self, sight: &Sight) -> String {
        let request = match self {
            Self::Resources(lookup) => json!(lookup),
            Self::Subjects(lookup) => json!(lookup),
        };
        format!("{sight:?} {request}")
    }
}

impl Service {
    pub async fn lookup_resources(
        &self,
        caller: &Caller,
        mut lookup: LookupResourcesRequest,
    ) -> Result<LookupResponse> {
        let question = Question {
            subject: Some(&lookup.subject),
            resource: None,
            contextual: &lookup.contextual_relationships,
        };
        let mut view = self.ask(caller, Scope::Check, question).await?;
        let slice = Slice::new(lookup.limit.take(), &lookup.cursor.take(), &lookup.type_name)?;
        self.go_back(&mut view, lookup.as_of, &[]).await?;
        self.page_of(view, Lookup::Resources(lookup), slice).await
    }

    pub async fn lookup_subjects(
        &self,
        caller: &Caller,
        mut lookup: LookupSubjectsRequest,
    ) -> Result<LookupResponse> {
        let question = Question {
            subject: None,
            resource: Some(&lookup.resource),
            contextual: &lookup.contextual_relationships,
        };
        let mut view = self.ask(caller, Scope::Check, question).await?;
        let slice = Slice::new(lookup.limit.take(), &lookup.cursor.take(), &lookup.type_name)?;
        self.go_back(&mut view, lookup.as_of, &[&lookup.resource]).await?;
        self.page_of(view, Lookup::Subjects(lookup), slice).await
    }

    async fn page_of(
        &self,
        mut view: View,
        lookup: Lookup,
        slice: Slice,
    ) -> Result<LookupResponse> {
        let (unfinished, now) = (self.unfinished_lists(), view.now);
        let question = lookup.as_seen_with(view.sight());
        let head = view.backend.head().await?.position();
        if let Some(found) = unfinished.find(&question, head, now).filter(|_| !slice.is_first()) {
            let page = slice.of(&found);
            if page.next_cursor.is_none() {
                unfinished.forget(&question);
            }
            return Ok(page);
        }
        let given = lookup.contextual().iter().filter_map(|it| it.expires_at);
        let given_expiry = given.filter(|expiry| *expiry > now).min();
        let found = Arc::new(view.list(lookup).await?);
        let page = slice.of(&found);
        if page.next_cursor.is_some() {
            let expiry = view.db.next_expiry(now).await?.into_iter().chain(given_expiry).min();
            let holds = now..expiry.unwrap_or(Timestamp::MAX_UTC);
            unfinished.keep(List { question, head, holds, found });
        }
        Ok(page)
    }
}

impl View {
    async fn list(&mut self, lookup: Lookup) -> Result<At<Found>> {
        let (mut found, is_of_people) = match lookup {
            Lookup::Resources(lookup) => {
                (self.backend.lookup_resources(lookup, self.now).await?, false)
            }
            Lookup::Subjects(lookup) => {
                let is_of_people = lookup.type_name == self.schema.bindings.person;
                (self.backend.lookup_subjects(lookup, self.now).await?, is_of_people)
            }
        };
        if !is_of_people {
            self.keep_in_sight(&mut found.answer).await?;
        }
        Ok(found)
    }

    async fn keep_in_sight(&mut self, found: &mut Found) -> Result<()> {
        let Sight::Within(organizations) = self.sight().clone() else { return Ok(()) };
        fn object(item: &str) -> &str {
            item.split_once('#').map_or(item, |(object, _)| object)
        }
        let conditional = found.conditional.iter().map(|conditional| &conditional.item);
        let objects: Vec<&str> = found
            .allowed
            .iter()
            .chain(conditional)
            .chain(&found.excluded)
            .chain(&found.undecided)
            .map(|item| object(item))
            .collect();
        let owned: HashSet<String> =
            self.db.owned_by(&objects, &organizations).await?.into_iter().collect();
        let is_shown = |item: &String| is_wildcard(item) || owned.contains(object(item));
        found.allowed.retain(is_shown);
        found.excluded.retain(is_shown);
        found.undecided.retain(is_shown);
        found.conditional.retain(|conditional| is_shown(&conditional.item));
        Ok(())
    }
}

fn is_wildcard(item: &str) -> bool {
    item.split_once(':').is_some_and(|(_, id)| id == whocan_types::WILDCARD)
}
