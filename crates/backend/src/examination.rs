//! Whether a server is of a supported version, and would take a model. Nothing is changed on it.

use std::time::Duration;

use whocan_remote::{Dialect, RemoteError, Version, examine};
use whocan_types::{BackendAddress, Problem, ProblemCode};

use crate::Result;

/// A server that is down holds up a save, or start-up, for this long.
const WAIT: Duration = Duration::from_secs(5);

type Answer<T> = std::result::Result<T, RemoteError>;

async fn briefly<T>(asking: impl Future<Output = Answer<T>>) -> Answer<T> {
    let silent =
        |_| Err(RemoteError::Unavailable(format!("There was no answer in {} s.", WAIT.as_secs())));
    tokio::time::timeout(WAIT, asking).await.unwrap_or_else(silent)
}

/// Fails only if the server is known to be too old or faulty. One that is down is not judged.
pub async fn supported_version(address: &BackendAddress) -> Result<()> {
    accept(briefly(async { examine(address)?.version().await }).await.ok())
}

pub(crate) fn accept(version: Option<Version>) -> Result<()> {
    match version {
        Some(Version::Unsupported(cause)) => Err(Problem::invalid("url", cause)),
        _ => Ok(()),
    }
}

/// What is known of a model that a server did not refuse.
pub struct ModelFit {
    /// Why the server could not be asked, if it could not.
    pub unconfirmed: Option<String>,
    pub warnings: Vec<String>,
}

/// Asks the server, because its operator may have changed its limits. If it does not say, the model
/// is compared with the default limits, which can only give a warning.
pub async fn model_fit(address: &BackendAddress, dialect: &Dialect) -> Result<ModelFit> {
    let (label, mut warnings) = (address.kind.label(), dialect.cost_warnings());
    let answer = match examine(address) {
        Ok(examiner) => briefly(examiner.try_model(dialect)).await,
        Err(error) => Err(RemoteError::Unavailable(error.to_string())),
    };
    let unconfirmed = match answer {
        Ok(()) => None,
        Err(RemoteError::Refused(said)) => {
            let (said, remedy) = (said.trim_end_matches('.'), remedy(&said));
            let detail = format!("{label} cannot take this model. {said}.{remedy}");
            return Err(Problem::new(ProblemCode::InvalidModel, detail).at("source"));
        }
        Err(RemoteError::Unavailable(cause)) => {
            warnings.extend(dialect.exceeded_default_limit().map(|limit| {
                format!("{limit} The server could not be asked about its own, so it may refuse the model. {cause}")
            }));
            Some(cause)
        }
    };
    Ok(ModelFit { unconfirmed, warnings })
}

fn remedy(said: &str) -> &'static str {
    if said.contains("number of type definitions") {
        " Use fewer types, or raise its `--max-types-per-authorization-model`."
    } else if said.contains("exceeds size limit") {
        " Make the model smaller, or raise its `--max-authorization-model-size-in-bytes`."
    } else if said.contains("expiration") {
        " Expiration needs SpiceDB 1.46.2, or 1.40.0 with `--enable-experimental-relationship-expiration`."
    } else {
        ""
    }
}
