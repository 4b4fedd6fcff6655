//! `whocan serve`.

use std::{
    net::{SocketAddr, ToSocketAddrs},
    time::Duration,
};

use anyhow::{Context, Result, bail};
use axum::{ServiceExt, extract::Request, http::Uri, serve::ListenerExt};
use clap::builder::BoolishValueParser;
use tokio::net::TcpSocket;
use whocan_service::{Service, Settings};

use crate::{
    access,
    backend::{self, BackendSettings},
    deployment::{Data, in_full, open},
    integrations, log,
};

/// How long requests get to finish once the server is told to stop.
const GRACE: Duration = Duration::from_secs(10);
const BACKLOG: u32 = 1024;
const SHORTEST_SAFE_KEY: usize = 20;

#[derive(clap::Args)]
pub struct Serve {
    /// Add an account picker, a mail inbox and, with no --model, a sample company. Loopback only
    #[arg(long, env = "WHOCAN_DEV", value_parser = BoolishValueParser::new())]
    pub(super) dev: bool,

    /// The address and port to listen on
    #[arg(long, env = "WHOCAN_LISTEN", value_name = "ADDR", default_value = "127.0.0.1:3000", value_parser = address)]
    pub(super) listen: SocketAddr,

    #[command(flatten)]
    pub(super) data: Data,

    #[command(flatten)]
    backend: BackendSettings,

    /// Where people reach the console, for links and for signing in [default: from --listen]
    #[arg(long, env = "WHOCAN_PUBLIC_URL", value_name = "URL", value_parser = origin)]
    public_url: Option<String>,

    /// Let organizations choose the ids of new things, and their keys name any person. On with --dev
    #[arg(long, env = "WHOCAN_TRUST_ORGANIZATIONS", value_parser = BoolishValueParser::new())]
    trust_organizations: bool,
    /// For how many days questions about the past are answered [default: for good]
    #[arg(long, env = "WHOCAN_HISTORY_DAYS", value_name = "DAYS", value_parser = clap::value_parser!(u16).range(1..))]
    history_days: Option<u16>,
    /// A key with an operator's powers, sent as `Authorization: Bearer`
    #[arg(long, env = "WHOCAN_ADMIN_KEY", value_name = "KEY", hide_env_values = true)]
    admin_key: Option<String>,

    /// How the log is written. WHOCAN_LOG filters it
    #[arg(long, env = "WHOCAN_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    pub(super) log_format: log::Format,

    /// Log every check with its answer
    #[arg(long, env = "WHOCAN_DECISION_LOG", value_parser = BoolishValueParser::new())]
    decision_log: bool,

    #[command(flatten)]
    sign_in: access::SignIn,

    #[command(flatten)]
    mail: crate::mail::Mail,

    #[command(flatten)]
    network: access::Network,

    #[command(flatten)]
    links: integrations::Links,

    #[command(flatten)]
    entitlements: integrations::Entitlements,
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found =
        text.to_socket_addrs().ok().and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "expected an address and a port, such as 127.0.0.1:3000".to_owned())
}

pub fn origin(text: &str) -> Result<String, String> {
    let is_origin = |url: &Uri| {
        matches!(url.scheme_str(), Some("http" | "https"))
            && url.path() == "/"
            && url.query().is_none()
    };
    match text.parse::<Uri>() {
        Ok(url) if is_origin(&url) => Ok(text.trim_end_matches('/').to_owned()),
        _ => Err("expected a URL without a path, such as https://access.example.com".to_owned()),
    }
}

impl Serve {
    /// `url` is where it listens.
    pub(super) fn settings(&self, url: &str) -> Result<Settings> {
        if self.dev && !self.listen.ip().is_loopback() {
            bail!(
                "--dev lets anyone sign in as anyone, so it listens only on loopback, not on {}",
                self.listen
            );
        }
        let public_url = self.public_url.clone().unwrap_or_else(|| url.to_owned());
        let sign_in = self.sign_in.settings(&public_url)?;
        self.network.protection(&sign_in, self.dev)?;
        Ok(Settings {
            public_url,
            sign_in,
            links: self.links.settings(),
            entitlements: self.entitlements.settings()?,
            decision_log: self.decision_log,
            mail: self.mail.settings()?,
            admin_key: self.admin_key(),
            development: self.dev,
            retention: self.history_days.map(|days| chrono::TimeDelta::days(days.into())),
            backend: self.backend.address()?,
            pinned_model_id: self.backend.pinned_model_id()?,
            trust_organizations: self.trust_organizations || self.dev,
            ..Settings::default()
        })
    }

    pub async fn run(self) -> Result<()> {
        let model = self.data.model_source()?;
        // Bound now, to learn the port, and opened only when ready, so that nobody waits in vain.
        let cannot_listen = || format!("cannot listen on {}", self.listen);
        let socket = if self.listen.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(self.listen).with_context(cannot_listen)?;
        let url = format!("http://{}", socket.local_addr()?);
        let settings = self.settings(&url)?;
        let sign_in = settings.sign_in.clone();
        let protection = self.network.protection(&sign_in, self.dev)?;
        let store = open(&self.data.url(self.dev)).await?;
        let service = Service::new(store.clone(), settings);
        prepare(&service, model.as_deref()).await.map_err(in_full)?;
        crate::review::report(&service, &sign_in).await?;
        let chores = tokio::spawn(service.clone().run_chores());
        let mail = tokio::spawn(service.clone().run_mail());

        // So that the first request is as quick as any.
        if let Err(problem) = service.ready().await {
            tracing::warn!(%problem, "checks get 503 until the backend is ready");
        }
        let router = ServiceExt::<Request>::into_make_service_with_connect_info::<SocketAddr>(
            router(service, protection),
        );
        let (stop, overdue) = (stop_signal()?, stop_signal()?);
        let listener = socket.listen(BACKLOG).with_context(cannot_listen)?;
        println!("Whocan is ready at {url}");
        let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
        tokio::select! {
            served = axum::serve(listener, router).with_graceful_shutdown(stop) => served?,
            () = async { overdue.await; tokio::time::sleep(GRACE).await } => return Ok(()),
        }
        chores.abort();
        mail.abort();
        store.close().await;
        Ok(())
    }

    fn admin_key(&self) -> Option<String> {
        let key = self.admin_key.as_deref().map(str::trim).filter(|key| !key.is_empty());
        match key {
            _ if self.dev => {}
            None => tracing::info!("WHOCAN_ADMIN_KEY is not set, so there is no admin key"),
            Some(key) if key.len() < SHORTEST_SAFE_KEY => {
                tracing::warn!(
                    "the admin key is short enough to guess; use {SHORTEST_SAFE_KEY} or more random characters"
                );
            }
            Some(_) => {}
        }
        key.map(Into::into)
    }
}

/// Makes sure of the time, and takes up the model and the backend that the settings name.
async fn prepare(service: &Service, model: Option<&str>) -> Result<(), whocan_types::Problem> {
    service.compare_clock_with_last_run().await?;
    service.wait_for_clock().await?;
    backend::adopt(service, model).await?;
    if service.is_development() && model.is_none() {
        service.add_sample().await?;
    }
    service.install_model(model).await?;
    if service.is_development() {
        service.add_staff_accounts().await?;
    }
    service.take_up_backend().await?;
    service.check_backend_versions().await
}

fn router(service: Service, protection: whocan_api::Protection) -> whocan_api::Protected {
    let router = whocan_api::router(service.clone()).fallback(whocan_api::no_such_route);
    #[cfg(feature = "console")]
    let router = router.merge(crate::console::router(service.clone()));
    whocan_api::protect(router, service, protection)
}

/// Listens from this call on, before it is awaited.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(windows)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}
