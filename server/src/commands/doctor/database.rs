//! The doctor's look at the database.

use anyhow::anyhow;
use whocan_service::{Setup, Severity, database_findings, inspect, inspect_setup};

use super::report::{Report, TIME_LIMIT};

/// Returns the backends and the model that it holds, which are none if it cannot be read.
pub async fn examine(report: &mut Report, url: &str) -> Setup {
    let mut setup = Setup::default();
    let step = async {
        let Some(found) = inspect(url).await.map_err(|error| anyhow!("{error}"))? else {
            return Ok("it is new, and will be set up at start-up".into());
        };
        setup = inspect_setup(url).await.map_err(|error| anyhow!("{error}"))?;
        Ok(format!(
            "at revision {}, with {} migrations to run",
            found.revision, found.pending_migrations
        ))
    };
    report.examine("database", "Check `database`, and that its server runs.", step).await;
    // A server that cannot be reached has been reported above.
    let findings = tokio::time::timeout(TIME_LIMIT, database_findings(url)).await;
    for finding in findings.ok().and_then(Result::ok).unwrap_or_default() {
        let (sentence, advice) = (finding.sentence, finding.advice);
        match finding.severity {
            Severity::Fine => report.ok("database", &sentence),
            Severity::Warning => report.warn("database", &sentence, advice),
            Severity::Failure => report.fail("database", &sentence, advice),
        }
    }
    setup
}
