//! What a SpiceDB can do.

use std::time::Duration;

use async_trait::async_trait;
use tonic::Code;
use whocan_types::BackendAddress;

use super::{READ_SCHEMA, WRITE_SCHEMA, grpc::Grpc, messages as pb};
use crate::{
    Dialect, Examiner, RemoteError, Result, Version,
    api::SHORT_TIMEOUT,
    endpoint::Endpoint,
    examiner::{UNDEFINED, dry_run_outcome, text_for_dry_run},
};

const WATCH: &str = "/authzed.api.v1.WatchService/Watch";
/// A feed that is off says so at once. One that is on is silent until something changes.
const FEED_WAIT: Duration = Duration::from_secs(2);

/// The first whose change feed says who wrote.
const OLDEST: [u32; 3] = [1, 38, 0];
const EXPORTS_NO_CAVEATS: [u32; 3] = [1, 39, 0];
/// Earlier releases can deny wrongly where an arrow follows a relation with a caveat.
const FIXES_CAVEATS_ON_ARROWS: [u32; 3] = [1, 44, 2];

pub(crate) struct SpiceDbExaminer {
    grpc: Grpc,
    address: BackendAddress,
}

/// Reads `v1.56.2` or `v1.56.2+enterprise.v1`. A build from source has no release number.
fn release(version: &str) -> Option<[u32; 3]> {
    let numbers = version.trim_start_matches('v').split(['-', '+']).next()?.split('.');
    let numbers: Option<Vec<u32>> = numbers.map(|number| number.parse().ok()).collect();
    <[u32; 3]>::try_from(numbers?).ok().filter(|release| *release != [0, 0, 0])
}

fn judge(version: Option<String>) -> Version {
    let (version, oldest) =
        (version.unwrap_or_default(), OLDEST.map(|it| it.to_string()).join("."));
    match release(&version) {
        None => Version::Doubtful(format!(
            "SpiceDB does not give its version. Make sure that it is {oldest} or later, and not 1.39.0."
        )),
        Some(release) if release < OLDEST => Version::Unsupported(format!(
            "SpiceDB {version} is older than {oldest}, the oldest that Whocan supports. Upgrade it."
        )),
        Some(EXPORTS_NO_CAVEATS) => Version::Unsupported(format!(
            "SpiceDB {version} exports relationships without their caveats, so Whocan would take conditional access for unconditional. Upgrade it to 1.39.1 or later."
        )),
        Some(release) if release < FIXES_CAVEATS_ON_ARROWS => Version::Doubtful(format!(
            "SpiceDB {version} can wrongly deny a check where an arrow follows a relation with a caveat. Upgrade it to 1.44.2 or later."
        )),
        Some(_) => Version::Supported(version),
    }
}

impl SpiceDbExaminer {
    pub fn new(address: &BackendAddress) -> Result<Self> {
        Ok(Self { grpc: Grpc::new(Endpoint::new(address)?)?, address: address.clone() })
    }
}

#[async_trait]
impl Examiner for SpiceDbExaminer {
    async fn version(&self) -> Result<Version> {
        Ok(judge(self.grpc.version(READ_SCHEMA).await?))
    }

    async fn existing_address(&self) -> Result<Option<BackendAddress>> {
        Ok(Some(self.address.clone()))
    }

    /// SpiceDB validates definitions in order, and all before it opens a transaction.
    async fn try_model(&self, dialect: &Dialect) -> Result<()> {
        let text = text_for_dry_run(dialect)?;
        let schema =
            format!("{text}\ndefinition whocan_dry_run {{\nrelation fault: {UNDEFINED}\n}}\n");
        let answer = self.grpc.call(WRITE_SCHEMA, pb::WriteSchemaRequest { schema }, SHORT_TIMEOUT);
        dry_run_outcome(&self.grpc.endpoint, answer.await.map_err(Into::into))
    }

    async fn try_feed(&self) -> Result<()> {
        // This connects, so that the wait below is for the feed alone.
        self.grpc.version(READ_SCHEMA).await?;
        let first = async { self.grpc.open::<(), ()>(WATCH, ()).await?.message().await };
        match tokio::time::timeout(FEED_WAIT, first).await {
            Err(_) | Ok(Ok(Some(()))) => Ok(()),
            Ok(Ok(None)) => Err(self.grpc.endpoint.unavailable("closed its change feed.")),
            Ok(Err(status)) => Err(match status.code() {
                Code::Unimplemented | Code::FailedPrecondition => RemoteError::Refused(format!(
                    "SpiceDB has no Watch service ({}).",
                    self.grpc.endpoint.cleaned(status.message())
                )),
                _ => self.grpc.failure(&status).error,
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_and_faulty_releases_are_told_from_the_rest() {
        let judged = |version: &str| judge(Some(version.into()));
        for good in ["v1.44.2", "1.100.0", "v1.56.2+enterprise.v1", "v2.0.0-rc1"] {
            assert_eq!(judged(good), Version::Supported(good.into()));
        }
        for bad in ["v1.37.2", "v1.9.0", "v1.39.0", "v1.39.0+enterprise.v1"] {
            assert!(matches!(judged(bad), Version::Unsupported(_)), "{bad}");
        }
        for unknown in [
            "v1.38.0",
            "v1.39.1",
            "v1.44.1",
            "",
            "(devel)",
            "96ab96624",
            "v0.0.0-20260101000000-96ab96624",
        ] {
            assert!(matches!(judged(unknown), Version::Doubtful(_)), "{unknown}");
        }
    }
}
