//! The settings that name a backend, and adopting one that has data.

use anyhow::{Result, bail};
use indicatif::{ProgressBar, ProgressStyle};
use whocan_service::Service;
use whocan_types::{BackendAddress, BackendKind, ClientCredentials, Problem};

use crate::access::given;

/// Where there is no terminal to draw on, a line is logged for this many relationships.
const LOGGED_EVERY: u64 = 100_000;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Builtin,
    Spicedb,
    Openfga,
}

#[derive(clap::Args)]
pub struct BackendSettings {
    /// What makes the decisions [default: the one in use, at first builtin]
    #[arg(long, env = "WHOCAN_BACKEND")]
    backend: Option<Kind>,
    /// SpiceDB's gRPC port or OpenFGA's HTTP port, after http:// or https://
    #[arg(long, env = "WHOCAN_BACKEND_URL", value_name = "URL")]
    backend_url: Option<String>,
    /// The backend's preshared key
    #[arg(long, env = "WHOCAN_BACKEND_TOKEN", value_name = "TOKEN", hide_env_values = true)]
    backend_token: Option<String>,
    /// The OpenFGA store [default: its only one, made if there is none]
    #[arg(long, env = "WHOCAN_BACKEND_STORE", value_name = "ID")]
    backend_store: Option<String>,
    /// The OpenFGA model that your applications have pinned [default: the latest]
    #[arg(long, env = "WHOCAN_BACKEND_MODEL_ID", value_name = "ID", value_parser = ulid)]
    backend_model_id: Option<String>,
    /// Where to get access tokens for OpenFGA with client credentials, in place of --backend-token
    #[arg(long, env = "WHOCAN_BACKEND_TOKEN_URL", value_name = "URL")]
    backend_token_url: Option<String>,
    /// The client's id at --backend-token-url
    #[arg(long, env = "WHOCAN_BACKEND_CLIENT_ID", value_name = "ID")]
    backend_client_id: Option<String>,
    /// The client's secret at --backend-token-url
    #[arg(
        long,
        env = "WHOCAN_BACKEND_CLIENT_SECRET",
        value_name = "SECRET",
        hide_env_values = true
    )]
    backend_client_secret: Option<String>,
    /// The audience to ask for at --backend-token-url
    #[arg(long, env = "WHOCAN_BACKEND_AUDIENCE", value_name = "AUDIENCE")]
    backend_audience: Option<String>,
    /// The scopes to ask for at --backend-token-url
    #[arg(long, env = "WHOCAN_BACKEND_SCOPES", value_name = "LIST", value_delimiter = ',')]
    backend_scopes: Vec<String>,
}

/// An empty value is let through, and counts as none.
fn ulid(text: &str) -> Result<String, String> {
    let id = text.trim();
    let is_digit = |c: char| c.is_ascii_digit() || (c.is_ascii_uppercase() && !"ILOU".contains(c));
    let is_ulid = id.len() == 26 && id < "8" && id.chars().all(is_digit);
    match is_ulid || id.is_empty() {
        true => Ok(id.to_owned()),
        false => Err("expected a ULID, such as 01ARZ3NDEKTSV4RRFFQ69G5FAV".to_owned()),
    }
}

impl BackendSettings {
    pub fn address(&self) -> Result<Option<BackendAddress>> {
        let [url, token, store] =
            [&self.backend_url, &self.backend_token, &self.backend_store].map(given);
        let client_credentials = self.client_credentials()?;
        let kind = match (self.backend, &url) {
            (None, None) => return Ok(None),
            (Some(Kind::Builtin), None) => BackendKind::Builtin,
            (None | Some(Kind::Builtin), Some(_)) => {
                bail!("--backend-url needs --backend spicedb or --backend openfga")
            }
            (Some(_), None) => {
                bail!("this backend needs --backend-url, such as http://127.0.0.1:50051")
            }
            (Some(Kind::Spicedb), _) if store.is_some() => {
                bail!("SpiceDB has no stores; leave out --backend-store")
            }
            (Some(Kind::Spicedb), _) => BackendKind::SpiceDb,
            (Some(Kind::Openfga), _) => BackendKind::OpenFga,
        };
        let url = url.map(|url| url.trim_end_matches('/').to_owned());
        Ok(Some(BackendAddress { kind, url, token, store, client_credentials }))
    }

    pub fn pinned_model_id(&self) -> Result<Option<String>> {
        let id = given(&self.backend_model_id);
        if id.is_some() && !matches!(self.backend, Some(Kind::Openfga)) {
            bail!("--backend-model-id needs --backend openfga");
        }
        Ok(id)
    }

    fn client_credentials(&self) -> Result<Option<ClientCredentials>> {
        let required =
            [&self.backend_token_url, &self.backend_client_id, &self.backend_client_secret];
        let scopes = self.backend_scopes.iter().flat_map(|item| item.split_whitespace());
        let (audience, scopes) =
            (given(&self.backend_audience), Vec::from_iter(scopes.map(str::to_owned)));
        match required.map(given) {
            [None, None, None] if audience.is_none() && scopes.is_empty() => Ok(None),
            _ if !matches!(self.backend, Some(Kind::Openfga)) => {
                bail!("client credentials, such as --backend-client-id, need --backend openfga")
            }
            _ if given(&self.backend_token).is_some() => {
                bail!("both --backend-token and client credentials are set; keep one")
            }
            [Some(token_url), Some(client_id), Some(client_secret)] => {
                Ok(Some(ClientCredentials {
                    token_url,
                    client_id,
                    client_secret,
                    audience,
                    scopes,
                }))
            }
            _ => bail!(
                "client credentials need all of --backend-token-url, --backend-client-id and --backend-client-secret"
            ),
        }
    }
}

/// Imports what the backend has, if the database is new. Neither server says how much that is.
pub async fn adopt(service: &Service, model: Option<&str>) -> Result<(), Problem> {
    let style = ProgressStyle::with_template(
        "{spinner} Adopting the backend: {human_pos} relationships in {elapsed}",
    );
    let bar = ProgressBar::no_length()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
    let progress = || {
        bar.inc(1);
        if bar.is_hidden() && bar.position().is_multiple_of(LOGGED_EVERY) {
            tracing::info!(relationships = bar.position(), "adopting the backend");
        }
    };
    let adopted = service.adopt_backend(model, &progress).await;
    bar.finish_and_clear();
    if let Some(count) = adopted? {
        eprintln!("Adopted the backend's model and {count} relationships.");
    }
    Ok(())
}
