//! The settings that name a backend, and adopting one that has data.

use anyhow::{Result, bail};
use indicatif::{ProgressBar, ProgressStyle};
use whocan_service::Service;
use whocan_types::{BackendAddress, BackendKind, Problem};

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
}

impl BackendSettings {
    pub fn address(&self) -> Result<Option<BackendAddress>> {
        let [url, token, store] =
            [&self.backend_url, &self.backend_token, &self.backend_store].map(crate::access::given);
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
        Ok(Some(BackendAddress { kind, url, token, store }))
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
