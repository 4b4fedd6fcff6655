//! What running a file came to.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use crate::LoadError;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Report {
    pub path: PathBuf,
    /// Why no assertion could be tried.
    pub error: Option<LoadError>,
    pub warnings: Vec<String>,
    pub passed: usize,
    pub failures: Vec<Failure>,
}

/// An assertion that does not hold.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Failure {
    pub line: usize,
    /// The name of the test that it is in.
    pub scenario: Option<String>,
    pub summary: String,
    /// Why the engine answered as it did, line by line.
    pub reasons: Vec<String>,
}

impl Report {
    pub(crate) fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            error: None,
            warnings: Vec::new(),
            passed: 0,
            failures: Vec::new(),
        }
    }

    pub fn holds(&self) -> bool {
        self.error.is_none() && self.failures.is_empty()
    }
}

/// For a terminal: any faults, and then one line with the outcome.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = self.path.display();
        if let Some(error) = &self.error {
            return writeln!(f, "{error}\nFAIL {path}: not run");
        }
        self.warnings.iter().try_for_each(|warning| writeln!(f, "{warning}"))?;
        for Failure { line, scenario, summary, reasons } in &self.failures {
            let scenario =
                scenario.as_deref().map(|name| format!(", in {}", whocan_types::quoted(name)));
            writeln!(f, "failed: {summary}\n --> {path}:{line}{}", scenario.unwrap_or_default())?;
            reasons.iter().try_for_each(|reason| writeln!(f, "  {reason}"))?;
            writeln!(f)?;
        }
        match (self.passed, self.failures.len()) {
            (0, 0) => writeln!(f, "ok   {path}: valid, but it asserts nothing"),
            (1, 0) => writeln!(f, "ok   {path}: 1 assertion holds"),
            (passed, 0) => writeln!(f, "ok   {path}: {passed} assertions hold"),
            (passed, failed) => writeln!(f, "FAIL {path}: {failed} failed, {passed} passed"),
        }
    }
}
