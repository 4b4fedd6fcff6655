//! The doctor's findings, printed as they are made.

use std::{process::ExitCode, time::Duration};

use anyhow::{Result, anyhow};

pub const TIME_LIMIT: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Report {
    has_failed: bool,
}

impl Report {
    pub fn ok(&self, part: &str, finding: &str) {
        println!("ok    {part}: {finding}");
    }

    /// For something that works, though less well than it could. The exit status stays 0.
    pub fn warn(&self, part: &str, finding: &str, advice: &str) {
        print_with_advice("warn", part, finding, advice);
    }

    pub fn fail(&mut self, part: &str, finding: &str, advice: &str) {
        self.has_failed = true;
        print_with_advice("FAIL", part, finding, advice);
    }

    /// Runs a step within the time limit. If it fails, that is reported and there is no value.
    pub async fn attempt<T>(
        &mut self,
        part: &str,
        advice: &str,
        step: impl Future<Output = Result<T>>,
    ) -> Option<T> {
        let silent = |_| Err(anyhow!("there was no answer in {} s", TIME_LIMIT.as_secs()));
        let outcome = tokio::time::timeout(TIME_LIMIT, step).await.unwrap_or_else(silent);
        outcome.map_err(|error| self.fail(part, &format!("{error:#}"), advice)).ok()
    }

    /// The same for a step that gives its own finding.
    pub async fn examine(
        &mut self,
        part: &str,
        advice: &str,
        step: impl Future<Output = Result<String>>,
    ) {
        if let Some(finding) = self.attempt(part, advice, step).await {
            self.ok(part, &finding);
        }
    }

    pub fn exit_code(&self) -> ExitCode {
        if self.has_failed { ExitCode::FAILURE } else { ExitCode::SUCCESS }
    }
}

fn print_with_advice(level: &str, part: &str, finding: &str, advice: &str) {
    println!("{level}  {part}: {finding}");
    if !advice.is_empty() {
        println!("      {advice}");
    }
}
