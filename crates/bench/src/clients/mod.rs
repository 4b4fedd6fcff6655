//! The same questions, put to each server in its own way.

mod grpc;
mod http;
mod openfga;
mod spicedb;
mod whocan;

use anyhow::{Result, bail};
use http::Connection;
pub use openfga::OpenFga;
pub use spicedb::SpiceDb;
pub use whocan::WhocanClient;
use whocan_bench::{Check, List};

/// What both peers are started with.
pub const PEER_KEY: &str = "bench";

#[derive(Clone)]
pub enum Target {
    Empty { address: String },
    Whocan { address: String, key: String },
    SpiceDb(SpiceDb),
    OpenFga(OpenFga),
}

pub enum Client {
    Empty(WhocanClient),
    Whocan(WhocanClient),
    SpiceDb(SpiceDb),
    OpenFga(OpenFga),
}

impl Target {
    pub async fn connect(&self) -> Result<Client> {
        Ok(match self {
            Self::Empty { address } => Client::Empty(WhocanClient::connect(address, "").await?),
            Self::Whocan { address, key } => {
                Client::Whocan(WhocanClient::connect(address, key).await?)
            }
            Self::SpiceDb(client) => Client::SpiceDb(client.clone()),
            Self::OpenFga(client) => Client::OpenFga(client.clone()),
        })
    }
}

impl Client {
    /// Whether every answer is the right one. The empty handler has only to answer.
    pub async fn agrees(&mut self, checks: &[Check]) -> Result<bool> {
        match (self, checks) {
            (Self::Empty(client), [check]) => client.check(check).await.map(|_| true),
            (Self::Whocan(client), [check]) => Ok(client.check(check).await? == check.allowed),
            (Self::Whocan(client), batch) => {
                Ok(client.check_batch(batch).await?.eq(batch.iter().map(|check| check.allowed)))
            }
            (Self::SpiceDb(client), [check]) => Ok(client.check(check).await? == check.allowed),
            (Self::OpenFga(client), [check]) => Ok(client.check(check).await? == check.allowed),
            _ => bail!("only Whocan is asked in batches"),
        }
    }

    pub async fn list(&mut self, list: &List) -> Result<Vec<String>> {
        match self {
            Self::Empty(_) => bail!("the empty handler has no lists"),
            Self::Whocan(client) => client.list(list).await,
            Self::SpiceDb(client) => client.list(list).await,
            Self::OpenFga(client) => client.list(list).await,
        }
    }
}

/// A request that is not timed by itself, such as one that loads a peer.
pub async fn post(
    client: &reqwest::Client,
    url: &str,
    body: &serde_json::Value,
) -> Result<serde_json::Value> {
    let response = client.post(url).bearer_auth(PEER_KEY).body(body.to_string()).send().await?;
    let (status, text) = (response.status(), response.text().await?);
    anyhow::ensure!(status.is_success(), "{url}: {status} {text}");
    Ok(serde_json::from_str(&text)?)
}
