//! Checks and lookups, as applications call them.

use std::collections::HashSet;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use whocan_backend::{At, Found, Verdict, decision};
use whocan_types::{
    BatchCheckRequest, BatchCheckResponse, CheckRequest, CheckResponse, Decision,
    LookupResourcesRequest, LookupResponse, LookupSubjectsRequest, Problem, ProblemCode, Revision,
    Scope,
};

use crate::{
    Caller, Result, Service,
    authority::{Question, Sight, View},
    input,
};

/// The most checks in one batch.
pub const MAX_BATCH_SIZE: usize = 10_000;

fn respond(revision: Revision, outcome: Result<Verdict>) -> CheckResponse {
    let ((decision, missing_context), error) = match outcome {
        Ok(verdict) => (decision(verdict), None),
        Err(problem) => (decision(Verdict::Denied), Some(problem)),
    };
    CheckResponse {
        allowed: decision == Decision::Allowed,
        decision,
        revision,
        missing_context,
        error,
    }
}

fn unanswered() -> Problem {
    Problem::new(ProblemCode::Internal, "The backend left a check unanswered.")
}

impl Service {
    pub async fn check(&self, caller: &Caller, check: CheckRequest) -> Result<CheckResponse> {
        let mut response =
            self.check_all(caller, vec![check]).await?.pop().ok_or_else(unanswered)?;
        response.error.take().map_or(Ok(response), Err)
    }

    /// A check that cannot be decided is denied with its error, and the others are still answered.
    pub async fn check_batch(
        &self,
        caller: &Caller,
        batch: BatchCheckRequest,
    ) -> Result<BatchCheckResponse> {
        if batch.checks.len() > MAX_BATCH_SIZE {
            return Err(Problem::invalid(
                "checks",
                format!("Send at most {MAX_BATCH_SIZE} checks at a time."),
            ));
        }
        Ok(BatchCheckResponse { results: self.check_all(caller, batch.checks).await? })
    }

    async fn check_all(
        &self,
        caller: &Caller,
        checks: Vec<CheckRequest>,
    ) -> Result<Vec<CheckResponse>> {
        let as_of = checks.first().and_then(|check| check.as_of);
        if let Some(other) = checks.iter().position(|check| check.as_of != as_of) {
            let message =
                "A batch is answered from one revision. Give every check the same `as_of`.";
            return Err(Problem::invalid(&format!("checks[{other}].as_of"), message));
        }
        if let Some(backend) = self.trust(caller).filter(|_| as_of.is_none()) {
            let At { revision, answer } = backend.check(checks, self.now()).await?;
            return Ok(answer.into_iter().map(|outcome| respond(revision, outcome)).collect());
        }
        let questions: Vec<Question> = checks.iter().map(Into::into).collect();
        let (mut view, rulings) = self.ask_each(caller, Scope::Check, &questions).await?;
        let guarded = checks
            .iter()
            .zip(&rulings)
            .filter(|(_, ruling)| matches!(ruling, Ok(Sight::Within(_))));
        self.go_back(
            &mut view,
            as_of,
            &guarded.map(|(check, _)| &check.resource).collect::<Vec<_>>(),
        )
        .await?;
        let admitted = checks
            .into_iter()
            .zip(&rulings)
            .filter(|(_, ruling)| ruling.is_ok())
            .map(|(check, _)| check)
            .collect();
        let At { revision, answer } = view.backend.check(admitted, view.now).await?;
        let mut answers = answer.into_iter();
        let mut outcome =
            |ruling: Result<Sight>| ruling.and_then(|_| answers.next().ok_or_else(unanswered)?);
        Ok(rulings.into_iter().map(|ruling| respond(revision, outcome(ruling))).collect())
    }

    pub async fn lookup_resources(
        &self,
        caller: &Caller,
        lookup: LookupResourcesRequest,
    ) -> Result<LookupResponse> {
        let question = Question {
            subject: Some(&lookup.subject),
            resource: None,
            contextual: &lookup.contextual_relationships,
        };
        let mut view = self.ask(caller, Scope::Check, question).await?;
        let slice = Slice::new(lookup.limit, &lookup.cursor, &lookup.type_name)?;
        self.go_back(&mut view, lookup.as_of, &[]).await?;
        let mut found = view.backend.lookup_resources(lookup, view.now).await?;
        view.keep_in_sight(&mut found.answer).await?;
        Ok(slice.of(found))
    }

    pub async fn lookup_subjects(
        &self,
        caller: &Caller,
        lookup: LookupSubjectsRequest,
    ) -> Result<LookupResponse> {
        let question = Question {
            subject: None,
            resource: Some(&lookup.resource),
            contextual: &lookup.contextual_relationships,
        };
        let mut view = self.ask(caller, Scope::Check, question).await?;
        let slice = Slice::new(lookup.limit, &lookup.cursor, &lookup.type_name)?;
        self.go_back(&mut view, lookup.as_of, &[&lookup.resource]).await?;
        let wants_people = lookup.type_name == view.schema.bindings.person;
        let mut found = view.backend.lookup_subjects(lookup, view.now).await?;
        if !wants_people {
            view.keep_in_sight(&mut found.answer).await?;
        }
        Ok(slice.of(found))
    }
}

impl View {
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
            .map(|item| object(item))
            .collect();
        let owned: HashSet<String> =
            self.db.owned_by(&objects, &organizations).await?.into_iter().collect();
        let is_shown = |item: &String| is_wildcard(item) || owned.contains(object(item));
        found.allowed.retain(is_shown);
        found.excluded.retain(is_shown);
        found.conditional.retain(|conditional| is_shown(&conditional.item));
        Ok(())
    }
}

fn is_wildcard(item: &str) -> bool {
    item.split_once(':').is_some_and(|(_, id)| id == whocan_types::WILDCARD)
}

/// One page of a sorted list. The cursor is the last item of the page before, so a change between
/// pages never skips or repeats what stayed.
struct Slice {
    after: String,
    limit: usize,
}

impl Slice {
    fn new(limit: Option<u32>, cursor: &Option<String>, type_name: &str) -> Result<Self> {
        let listed = type_name.split('#').next();
        let decode = |cursor| {
            let text = BASE64_URL_SAFE_NO_PAD
                .decode(cursor)
                .ok()
                .and_then(|bytes| String::from_utf8(bytes).ok());
            let item =
                text.filter(|item| item.split_once(':').map(|(type_name, _)| type_name) == listed);
            item.ok_or_else(|| Problem::from(whocan_store::StoreError::BadCursor))
        };
        let after = input::given(cursor).map(decode).transpose()?.unwrap_or_default();
        Ok(Self { after, limit: input::limit(limit)? as usize })
    }

    fn of(&self, At { revision, answer: found }: At<Found>) -> LookupResponse {
        let is_ahead = |item: &String| *item > self.after;
        let mut items: Vec<_> =
            found.allowed.into_iter().filter(is_ahead).take(self.limit + 1).collect();
        let mut conditional: Vec<_> = found
            .conditional
            .into_iter()
            .filter(|c| is_ahead(&c.item))
            .take(self.limit + 1)
            .collect();

        let mut both: Vec<&String> =
            items.iter().chain(conditional.iter().map(|c| &c.item)).collect();
        both.sort();
        let last = both
            .get(self.limit - 1)
            .filter(|_| both.len() > self.limit)
            .map(|last| (*last).clone());
        if let Some(last) = &last {
            items.retain(|item| item <= last);
            conditional.retain(|c| c.item <= *last);
        }
        let has_wildcard =
            items.iter().chain(conditional.iter().map(|c| &c.item)).any(|item| is_wildcard(item));
        LookupResponse {
            items,
            next_cursor: last.map(|last| BASE64_URL_SAFE_NO_PAD.encode(last)),
            revision,
            conditional,
            excluded: if has_wildcard { found.excluded } else { Vec::new() },
        }
    }
}
