//! Checks go to the server. Our own evaluation can take its answer away, and never gives one.

use tokio::time::Instant;
use whocan_remote::RemoteError;
use whocan_store::Head;
use whocan_types::{CheckRequest, Problem, ProblemCode, Relationship, Timestamp};

use super::{External, Standing, confirming::Finding};
use crate::{
    At, Need, Result, Verdict,
    evaluation::{self, aside},
};

pub(super) type Remote<T> = std::result::Result<T, RemoteError>;

/// A fault in the question itself, as opposed to a limit that evaluating it passed.
pub(super) fn fault<T>(outcome: Result<T>) -> Option<Problem> {
    outcome.err().filter(|problem| problem.code == ProblemCode::InvalidInput)
}

/// What is known of one check after both sides have been asked.
enum Outcome {
    Settled(Result<Verdict>),
    /// The server allows more than our own verdict, which this is.
    Contested(Verdict),
}

impl External {
    /// Whether the server can be given these for one question.
    pub(super) fn takes(&self, contextual: &[Relationship]) -> bool {
        contextual
            .iter()
            .all(|given| self.server.takes_contextual_relationships() && given.expires_at.is_none())
    }

    /// Callers learn that it is down, and only the log where it is.
    pub(super) fn down(&self, cause: &str) -> Problem {
        tracing::warn!(backend = self.id, cause, "the backend did not answer");
        self.wake_follower.notify_one();
        self.unavailable("did not answer")
    }

    fn undecided(&self, cause: &str) -> Problem {
        tracing::warn!(backend = self.id, cause, "the backend refused a question");
        let why = match cause.contains("cost limit exceeded") {
            true => {
                "A condition costs more than it allows. Give the condition less input, such as a shorter list, or raise its `--max-condition-evaluation-cost`."
            }
            false => "The server's log has its reason.",
        };
        let detail = format!("{} would not decide this, so it is denied. {why}", self.kind.label());
        Problem::new(ProblemCode::Undecidable, detail)
    }

    pub(super) async fn slice(&self, need: Need) -> Result<whocan_engine::Engine> {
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

    /// The server's outcome for each check; none for one that it cannot be asked.
    async fn ask(
        &self,
        standing: &Standing,
        checks: &[CheckRequest],
        now: Timestamp,
    ) -> Result<Vec<Option<Remote<Verdict>>>> {
        let is_sent = |check: &CheckRequest| self.takes(&check.contextual_relationships);
        let sent: Vec<_> = checks.iter().filter(|check| is_sent(check)).cloned().collect();
        let mut answers = match self.server.check(&standing.pinned, &sent, now).await {
            Ok(answers) => answers.into_iter(),
            Err(RemoteError::Unavailable(cause)) => return Err(self.down(&cause)),
            Err(RemoteError::Refused(cause)) => return Err(self.undecided(&cause)),
        };
        let unanswered = || Err(RemoteError::Unavailable("A check was left unanswered.".into()));
        let answer = |check| is_sent(check).then(|| answers.next().unwrap_or_else(unanswered));
        Ok(checks.iter().map(answer).collect())
    }

    /// Asks the server, and then the database about whatever the server did not deny.
    async fn ask_both(
        &self,
        standing: &Standing,
        checks: &[CheckRequest],
        now: Timestamp,
    ) -> Result<Vec<Outcome>> {
        let theirs = self.ask(standing, checks, now).await?;
        let is_final = |theirs: &Option<Remote<Verdict>>| {
            matches!(theirs, Some(Ok(Verdict::Denied) | Err(RemoteError::Unavailable(_))))
        };
        let open = checks.iter().zip(&theirs).filter(|(_, theirs)| !is_final(theirs));
        let open = open.map(|(check, _)| check.clone()).collect();
        let mut ours = self.own_checks(open, now).await?.into_iter();
        let settle = |(check, theirs): (&CheckRequest, Option<Remote<Verdict>>)| {
            let ours = if is_final(&theirs) { None } else { ours.next() };
            let is_doubted = standing.doubts(check.resource.type_name(), &check.permission);
            Outcome::Settled(match (theirs, ours) {
                (Some(Err(RemoteError::Unavailable(cause))), _) => Err(self.down(&cause)),
                (Some(Ok(verdict)), None | Some(Ok(Verdict::Allowed))) => Ok(verdict),
                (Some(Err(RemoteError::Refused(cause))), None | Some(Ok(Verdict::Allowed))) => {
                    Err(self.undecided(&cause))
                }
                (Some(Ok(theirs)), Some(Ok(ours))) if !is_doubted => match (&theirs, &ours) {
                    (Verdict::Conditional(_), Verdict::Conditional(_)) => Ok(theirs),
                    // A shadow's drift is for its disagreements to show.
                    _ if !standing.is_followed => Ok(theirs),
                    _ => return Outcome::Contested(ours),
                },
                (_, Some(ours)) => ours,
                (None, None) => Err(self.undecided("a check was left unanswered")),
            })
        };
        Ok(checks.iter().zip(theirs).map(settle).collect())
    }

    /// One verdict or failure for each check, in order.
    pub(super) async fn decide(
        &self,
        standing: &Standing,
        checks: &[CheckRequest],
        now: Timestamp,
    ) -> Result<Vec<Result<Verdict>>> {
        let faults: Vec<_> =
            evaluation::check(&standing.proofreader, checks, now).into_iter().map(fault).collect();
        let valid = checks.iter().zip(&faults).filter(|(_, fault)| fault.is_none());
        let valid: Vec<_> = valid.map(|(check, _)| check.clone()).collect();
        let outcomes = self.ask_both(standing, &valid, now).await?;

        let contested = valid.into_iter().zip(&outcomes);
        let contested = contested.filter(|(_, outcome)| matches!(outcome, Outcome::Contested(_)));
        let contested: Vec<_> = contested.map(|(check, _)| check).collect();
        let finding = match contested.is_empty() {
            true => Finding::Changed,
            false => Box::pin(self.examine(standing, contested.clone(), now)).await?,
        };
        // Asked again, in case the first answer is from before the server was put right.
        let mut again = match finding {
            Finding::Consistent => self.ask(standing, &contested, now).await?.into_iter(),
            _ => Vec::new().into_iter(),
        };
        let mut verdicts = outcomes.into_iter().map(|outcome| match (outcome, &finding) {
            (Outcome::Settled(outcome), _) => outcome,
            (Outcome::Contested(ours), Finding::Changed) => Ok(ours),
            (Outcome::Contested(_), Finding::Contradicted) => Err(self.contradicted()),
            (Outcome::Contested(ours), Finding::Consistent) => match again.next().flatten() {
                Some(Ok(theirs)) => Ok(theirs),
                Some(Err(RemoteError::Unavailable(cause))) => Err(self.down(&cause)),
                _ => Ok(ours),
            },
        });
        let unanswered = || Err(self.undecided("a check was left unanswered"));
        let next = |fault: Option<Problem>| fault.map(Err).or_else(|| verdicts.next());
        Ok(faults.into_iter().map(next).map(|outcome| outcome.unwrap_or_else(unanswered)).collect())
    }

    /// Where the server contradicts the log, this waits a moment for that to be settled.
    pub(super) async fn check_at(
        &self,
        mut head: Head,
        checks: &[CheckRequest],
        now: Timestamp,
    ) -> Result<At<Vec<Result<Verdict>>>> {
        let started = Instant::now();
        loop {
            let standing = self.standing_at(head.revision, Some(now)).await?;
            let answer = self.decide(&standing, checks, now).await?;
            let mut problems = answer.iter().filter_map(|outcome| outcome.as_ref().err());
            if !problems.any(|problem| *problem == self.contradicted())
                || !self.wait_for_change(&standing, started).await?
            {
                return Ok(At { revision: standing.revision, answer });
            }
            head = self.store.head().await?;
        }
    }
}
