//! Finds out what a server can do. Nothing here changes the server.

use async_trait::async_trait;
use whocan_types::{BackendAddress, BackendKind};

use crate::{Dialect, RemoteError, Result, endpoint::Endpoint, openfga, spicedb};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Version {
    /// With what is known of it, as in "v1.56.2".
    Supported(String),
    /// The server does not say, or has a fault that only denies. The text is for operators.
    Doubtful(String),
    /// It is too old, or has a known fault. The text says which, and what to do.
    Unsupported(String),
}

#[async_trait]
pub trait Examiner: Send + Sync {
    async fn version(&self) -> Result<Version>;

    /// The address with the OpenFGA store that it means, or none if a store has yet to be made.
    async fn existing_address(&self) -> Result<Option<BackendAddress>>;

    /// Whether the server would take this model. It is refused if the server would refuse it, and
    /// unavailable if the server did not say.
    ///
    /// Neither server has a dry run. So the model is sent with a fault added where the server looks
    /// last: it is never stored, and an error about anything else is about the model.
    async fn try_model(&self, dialect: &Dialect) -> Result<()>;

    /// Fails if the change feed cannot be read. It is refused if the server has none.
    async fn try_feed(&self) -> Result<()>;
}

/// The name that the added fault refers to, and that no model defines.
pub(crate) const UNDEFINED: &str = "whocan_dry_run_undefined";

/// Checks the address, and sends nothing yet. Call it within a Tokio runtime.
pub fn examine(address: &BackendAddress) -> Result<Box<dyn Examiner>> {
    match address.kind {
        BackendKind::SpiceDb => Ok(Box::new(spicedb::examiner::SpiceDbExaminer::new(address)?)),
        BackendKind::OpenFga => Ok(Box::new(openfga::examiner::OpenFgaExaminer::new(address)?)),
        BackendKind::Builtin => {
            Err(RemoteError::Refused("The built-in engine has no address.".into()))
        }
    }
}

/// The model's text, unless it defines the name, which would make the added fault valid.
pub(crate) fn text_for_dry_run(dialect: &Dialect) -> Result<&str> {
    match dialect.text().contains(UNDEFINED) {
        false => Ok(dialect.text()),
        true => Err(RemoteError::Unavailable(format!("The model has the name `{UNDEFINED}`."))),
    }
}

pub(crate) fn dry_run_outcome(endpoint: &Endpoint, answer: Result<()>) -> Result<()> {
    match answer {
        // The token is blanked out of errors, and a short one may be part of the name.
        Err(RemoteError::Refused(said)) if said.contains(&endpoint.cleaned(UNDEFINED)) => Ok(()),
        Ok(()) => Err(RemoteError::Unavailable("The server accepted an invalid model.".into())),
        failure => failure,
    }
}
