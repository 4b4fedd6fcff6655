//! Where mail goes, and how it is protected on the way.

use lettre::{
    AsyncSmtpTransport, Tokio1Executor,
    message::Mailbox,
    transport::smtp::{
        authentication::Credentials,
        client::{Certificate, Tls, TlsParameters},
        extension::ClientId,
    },
};
use percent_encoding::percent_decode_str;
use url::Url;

pub(crate) type Transport = AsyncSmtpTransport<Tokio1Executor>;

#[derive(Clone, Default)]
pub struct SmtpSettings {
    /// `smtp://HOST` for STARTTLS or `smtps://HOST` for TLS. `?tls=none` or `?tls=starttls` says
    /// otherwise, and `smtp://` to this machine is plain unless it does.
    pub url: String,
    /// An address, or `Name <address>`.
    pub from: String,
    /// These two outrank those in the URL.
    pub username: Option<String>,
    pub password: Option<String>,
    /// Certificates to trust beside the system's, as PEM.
    pub authority: Option<Vec<u8>>,
}

/// It never quotes the URL, which may hold a password.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SettingsError(String);

fn wrong(cause: impl Into<String>) -> SettingsError {
    SettingsError(cause.into())
}

impl SmtpSettings {
    pub(crate) fn sender(&self) -> Result<Mailbox, SettingsError> {
        self.from.trim().parse().map_err(|_| {
            wrong(format!("the sender {:?} must be like `Whocan <access@example.com>`", self.from))
        })
    }

    pub(crate) fn transport(&self) -> Result<Transport, SettingsError> {
        let malformed = || {
            wrong(
                "the SMTP URL must be like `smtp://mail.example.com:587` or `smtps://mail.example.com`, \
                 with at most `?tls=none` or `?tls=starttls` after the first",
            )
        };
        let url = Url::parse(self.url.trim()).map_err(|_| malformed())?;
        let host = url.host_str().filter(|_| url.path().len() <= 1 && url.fragment().is_none());
        let host = host.ok_or_else(malformed)?.trim_matches(['[', ']']);
        let is_local = matches!(host, "localhost" | "127.0.0.1" | "::1");
        let (tls, usual_port) = match (url.scheme(), url.query()) {
            ("smtps", None) => (Tls::Wrapper(self.tls(host)?), 465),
            ("smtp", Some("tls=none")) => (Tls::None, 25),
            ("smtp", None) if is_local => (Tls::None, 25),
            ("smtp", None | Some("tls=starttls")) => (Tls::Required(self.tls(host)?), 587),
            _ => return Err(malformed()),
        };
        let credentials = self.credentials(&url)?;
        if credentials.is_some() && matches!(tls, Tls::None) && !is_local {
            return Err(wrong("the SMTP password would be sent in the clear; remove `?tls=none`"));
        }
        // Some servers refuse a greeting from `localhost`.
        let greeting = ClientId::Domain(self.sender()?.email.domain().to_owned());
        let mut transport = Transport::builder_dangerous(host)
            .port(url.port().unwrap_or(usual_port))
            .tls(tls)
            .hello_name(greeting);
        if let Some(credentials) = credentials {
            transport = transport.credentials(credentials);
        }
        Ok(transport.build())
    }

    fn tls(&self, host: &str) -> Result<TlsParameters, SettingsError> {
        let mut tls = TlsParameters::builder(host.to_owned());
        if let Some(pem) = &self.authority {
            let is_pem = String::from_utf8_lossy(pem).contains("-----BEGIN CERTIFICATE-----");
            let certificate = Certificate::from_pem(pem).ok().filter(|_| is_pem);
            tls = tls.add_root_certificate(
                certificate
                    .ok_or_else(|| wrong("the SMTP authority's file holds no PEM certificate"))?,
            );
        }
        tls.build_rustls().map_err(|error| wrong(format!("TLS for SMTP is unusable: {error}")))
    }

    fn credentials(&self, url: &Url) -> Result<Option<Credentials>, SettingsError> {
        let in_url = |text: Option<&str>| {
            let text = text.filter(|text| !text.is_empty())?;
            Some(percent_decode_str(text).decode_utf8_lossy().into_owned())
        };
        let username = self.username.clone().or_else(|| in_url(Some(url.username())));
        match (username, self.password.clone().or_else(|| in_url(url.password()))) {
            (Some(username), Some(password)) => Ok(Some(Credentials::new(username, password))),
            (None, None) => Ok(None),
            _ => Err(wrong("SMTP needs both a username and a password, or neither")),
        }
    }
}
