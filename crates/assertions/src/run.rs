//! Tries each assertion, and explains those that fail.

use std::collections::BTreeSet;

use whocan_engine::{Circumstances, Engine, Found, QueryError, Verdict};
use whocan_types::{ObjectRef, SubjectRef, Timestamp};

use crate::{
    Claim, Decision, ExpectedSubject, Failure, Report, Suite, expansion::Expander, reasons,
};

const MOST_EXPLAINED: usize = 5;

/// Nothing if an assertion holds; otherwise what came out instead, and why.
type Outcome = Result<Option<(String, Vec<String>)>, QueryError>;

impl Suite {
    pub fn engine(&self) -> Engine {
        let mut engine = Engine::new(self.model.clone());
        self.relationships.iter().for_each(|relationship| engine.insert(relationship));
        engine
    }

    pub fn run(&self, now: Timestamp) -> Report {
        let mut report = Report { warnings: self.warnings.clone(), ..Report::new(&self.path) };
        let engine = self.engine();
        let mut expander = Expander::new(&self.model, &self.relationships, now);
        for scenario in &self.scenarios {
            for assertion in &scenario.assertions {
                let (context, added) = (assertion.context.as_ref(), &scenario.relationships[..]);
                let circumstances = Circumstances { context, added, ..Circumstances::at(now) };
                let trial =
                    Trial { engine: &engine, circumstances, permission: &assertion.permission };
                let (what, outcome) = trial.of(&assertion.claim, &mut expander);
                let (summary, reasons) = match outcome {
                    Ok(None) => {
                        report.passed += 1;
                        continue;
                    }
                    Ok(Some((instead, reasons))) => (format!("{what} {instead}"), reasons),
                    Err(error) => (format!("{what} has no answer"), vec![error.message]),
                };
                let (line, scenario) = (assertion.line, scenario.name.clone());
                report.failures.push(Failure { line, scenario, summary, reasons });
            }
        }
        report.failures.sort_by_key(|failure| failure.line);
        report
    }
}

struct Trial<'a> {
    engine: &'a Engine,
    circumstances: Circumstances<'a>,
    permission: &'a str,
}

impl Trial<'_> {
    /// What a claim is about, and how it fares.
    fn of(&self, claim: &Claim, expander: &mut Expander) -> (String, Outcome) {
        let permission = self.permission;
        match claim {
            Claim::Check { subject, resource, expected } => (
                format!("{resource}#{permission}@{subject}"),
                self.check(subject, resource, *expected),
            ),
            Claim::Resources { subject, type_name, expected } => {
                let found = self.engine.lookup_resources(
                    subject,
                    permission,
                    type_name,
                    &self.circumstances,
                );
                let explain = |item: &str| Some(self.reasons(subject, &item.parse().ok()?));
                let what = format!("the list of {type_name}#{permission} for {subject}");
                (what, found.map(|found| compare(&found, expected, None, explain)))
            }
            Claim::Subjects { resource, subject_types, expected, excluded } => {
                let found = self.subjects(resource, subject_types);
                let explain = |item: &str| Some(self.reasons(&item.parse().ok()?, resource));
                let what =
                    format!("the list of {} in {resource}#{permission}", subject_types.join(", "));
                (what, found.map(|found| compare(&found, expected, excluded.as_ref(), explain)))
            }
            Claim::Expansion { resource, expected } => {
                let found = expander.expand(resource, permission);
                let found = found.map_err(|message| QueryError { field: None, message });
                let outcome = found.and_then(|found| self.expansion(resource, &found, expected));
                (format!("the list of subjects in {resource}#{permission}"), outcome)
            }
        }
    }

    fn check(&self, subject: &SubjectRef, resource: &ObjectRef, expected: Decision) -> Outcome {
        let decision =
            match self.engine.check(subject, self.permission, resource, &self.circumstances)? {
                Verdict::Allowed => Decision::Allowed,
                Verdict::Denied => Decision::Denied,
                Verdict::Conditional(_) => Decision::Conditional,
            };
        let instead = || format!("is {decision:?}, not {expected:?}").to_lowercase();
        Ok((decision != expected).then(|| (instead(), self.reasons(subject, resource))))
    }

    /// The list must be the expected one, and the engine must allow all who are certain in it.
    fn expansion(
        &self,
        resource: &ObjectRef,
        found: &BTreeSet<ExpectedSubject>,
        expected: &BTreeSet<ExpectedSubject>,
    ) -> Outcome {
        let missing = expected.difference(found).map(|line| format!("expected {line}"));
        let extra = found.difference(expected).map(|line| format!("found    {line}"));
        let mut lines: Vec<String> = missing.chain(extra).collect();
        // A userset stays listed even where a subtracted permission takes it in.
        let certain = found.iter().filter_map(ExpectedSubject::certain_subject);
        for subject in certain.filter(|subject| subject.relation().is_none()) {
            if let Some((instead, reasons)) = self.check(&subject, resource, Decision::Allowed)? {
                lines.extend([format!("{subject} {instead}")].into_iter().chain(reasons));
            }
        }
        Ok((!lines.is_empty()).then(|| ("differs".into(), lines)))
    }

    fn subjects(
        &self,
        resource: &ObjectRef,
        subject_types: &[String],
    ) -> Result<Found, QueryError> {
        let mut all = Found::default();
        for each in subject_types {
            let found = self.engine.lookup_subjects(
                resource,
                self.permission,
                each,
                &self.circumstances,
            )?;
            all.allowed.extend(found.allowed);
            all.conditional.extend(found.conditional);
            all.excluded.extend(found.excluded);
        }
        Ok(all)
    }

    fn reasons(&self, subject: &SubjectRef, resource: &ObjectRef) -> Vec<String> {
        let trace = self.engine.explain(subject, self.permission, resource, &self.circumstances);
        trace.map_or_else(|error| vec![error.message], |trace| reasons::lines(&trace))
    }
}

/// A store file cannot expect a conditional item, so one always fails the assertion.
fn compare(
    found: &Found,
    expected: &BTreeSet<String>,
    excluded: Option<&BTreeSet<String>>,
    explain: impl Fn(&str) -> Option<Vec<String>>,
) -> Option<(String, Vec<String>)> {
    let allowed: BTreeSet<String> = found.allowed.iter().cloned().collect();
    let left_out: BTreeSet<String> = found.excluded.iter().cloned().collect();
    let excluded = excluded.unwrap_or(&left_out);
    let differences = (expected.difference(&allowed).map(|item| (item, "is missing")))
        .chain(allowed.difference(expected).map(|item| (item, "is not expected")))
        .chain(found.conditional.iter().map(|each| (&each.item, "is conditional")))
        .chain(excluded.difference(&left_out).map(|item| (item, "is not excluded")))
        .chain(left_out.difference(excluded).map(|item| (item, "is excluded")));
    let mut lines = Vec::new();
    for (index, (item, difference)) in differences.enumerate() {
        lines.push(format!("{item} {difference}"));
        if index < MOST_EXPLAINED {
            lines.extend(explain(item).into_iter().flatten().map(|reason| format!("  {reason}")));
        }
    }
    (!lines.is_empty()).then(|| ("differs".into(), lines))
}
