//! What `whocan doctor` says about the database's server. Nothing here changes anything.

use crate::{Result, location::Location, postgres};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Fine,
    /// Whocan works, but something is at risk.
    Warning,
    Failure,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DatabaseFinding {
    pub severity: Severity,
    /// Begins in lower case, to follow a label.
    pub sentence: String,
    /// Empty when all is fine.
    pub advice: &'static str,
}

/// Works on a new database too. SQLite has no server, and so no findings.
pub async fn database_findings(url: &str) -> Result<Vec<DatabaseFinding>> {
    match Location::of(url)? {
        Location::Sqlite(_) => Ok(Vec::new()),
        Location::Postgres(hosts) => postgres::findings(&hosts).await,
    }
}
