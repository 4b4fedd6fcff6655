//! The token sources for backends with client credentials.

use std::sync::{Mutex, PoisonError};

use whocan_oauth::{Credentials, TokenSource};
use whocan_types::ClientCredentials;

use crate::{RemoteError, Result};

const MAX_SOURCES: usize = 16;

/// Each look at a server makes a new client. They share a source, because issuers ration tokens.
/// The most recently used comes last.
static SOURCES: Mutex<Vec<(ClientCredentials, TokenSource)>> = Mutex::new(Vec::new());

pub(crate) fn source_for(credentials: &ClientCredentials) -> Result<TokenSource> {
    let mut sources = SOURCES.lock().unwrap_or_else(PoisonError::into_inner);
    let source = match sources.iter().position(|(known, _)| known == credentials) {
        Some(index) => sources.remove(index).1,
        None => {
            let ClientCredentials { token_url, client_id, client_secret, audience, scopes } =
                credentials.clone();
            TokenSource::new(Credentials { token_url, client_id, client_secret, audience, scopes })
                .map_err(|error| RemoteError::Refused(error.to_string()))?
        }
    };
    if sources.len() == MAX_SOURCES {
        sources.remove(0);
    }
    sources.push((credentials.clone(), source.clone()));
    Ok(source)
}
