//! Checks, as applications call them.

use whocan_backend::{At, Verdict, decision};
use whocan_types::{
    AsOf, BatchCheckRequest, BatchCheckResponse, CheckRequest, CheckResponse, Decision,
    HeldPermissions, PermissionsRequest, Problem, ProblemCode, Revision, Scope,
};

use crate::{
    Caller, Result, Service,
    authority::{Question, Sight},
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

/// Without the context, which may hold anything.
fn log(caller: &Caller, check: &CheckRequest, answer: &CheckResponse) {
    let decision = match answer.decision {
        _ if answer.error.is_some() => "error",
        Decision::Allowed => "allowed",
        Decision::Denied => "denied",
        Decision::Conditional => "conditional",
    };
    tracing::info!(
        event = "decision",
        subject = check.subject.as_str(),
        permission = input::one_line(&check.permission, 254),
        resource = check.resource.as_str(),
        decision,
        revision = answer.revision,
        caller = caller.credential_id().or(caller.person_id()).unwrap_or("-"),
    );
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

    /// Every permission that a subject has on a resource, in the model's order.
    pub async fn permissions(
        &self,
        caller: &Caller,
        asked: PermissionsRequest,
    ) -> Result<HeldPermissions> {
        caller.identified()?;
        let (PermissionsRequest { subject, resource, context }, schema) =
            (asked, self.schema().await?);
        schema
            .model
            .find_type(resource.type_name())
            .map_err(|error| Problem::invalid("resource", error.to_string()))?;
        let names: Vec<_> = schema.permissions(resource.type_name()).collect();
        let check = |name: &&str| CheckRequest {
            context: context.clone(),
            ..CheckRequest::new(subject.clone(), name, resource.clone())
        };
        let mut held = HeldPermissions::default();
        for (name, answer) in
            names.iter().zip(self.check_all(caller, names.iter().map(check).collect()).await?)
        {
            answer.error.map_or(Ok(()), Err)?;
            match answer.decision {
                Decision::Allowed => held.permissions.push((*name).to_owned()),
                Decision::Conditional => held.conditional.push((*name).to_owned()),
                Decision::Denied => {}
            }
        }
        Ok(held)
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
        let asked = self.logs_decisions().then(|| checks.clone());
        let answers: Vec<_> = match self.trust(caller).await?.filter(|_| as_of.is_none()) {
            Some(backend) => {
                let At { revision, answer } = backend.check(checks, self.certain_now()?).await?;
                answer.into_iter().map(|outcome| respond(revision, outcome)).collect()
            }
            // Boxed, as it is many times the size of the usual path.
            None => Box::pin(self.check_in_sight(caller, checks, as_of)).await?,
        };
        self.metrics().count(&answers);
        asked.iter().flatten().zip(&answers).for_each(|(check, answer)| log(caller, check, answer));
        Ok(answers)
    }

    async fn check_in_sight(
        &self,
        caller: &Caller,
        checks: Vec<CheckRequest>,
        as_of: Option<AsOf>,
    ) -> Result<Vec<CheckResponse>> {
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
}
