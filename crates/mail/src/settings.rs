//! Where mail goes, and how it is protected on the way.

use std::num::NonZeroU8;

use lettre::{
    message::Mailbox,
    transport::smtp::{
        authentication::Credentials,
        client::{Certificate, TlsParameters},
        extension::ClientId,
    },
};
use percent_encoding::percent_decode_str;
use url::Url;
use whocan_oauth::TokenSource;

use crate::{
    ClientCredentials,
    connection::{Encryption, Server},
    mailer::with_ascii_domain,
    sign_in::SignIn,
};

/// As many as Exchange Online allows one mailbox.
const USUAL_CONNECTIONS: u8 = 3;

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
    /// In place of a password: the username signs in by XOAUTH2, with this client's tokens.
    pub oauth: Option<ClientCredentials>,
    /// Certificates to trust beside the system's, as PEM.
    pub authority: Option<Vec<u8>>,
    /// How many connections may be open at once; three if absent.
    pub max_connections: Option<NonZeroU8>,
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
        let in_ascii =
            |Mailbox { name, email }| Some(Mailbox::new(name, with_ascii_domain(&email)?));
        self.from.trim().parse().ok().and_then(in_ascii).ok_or_else(|| {
            wrong(format!("the sender {:?} must be like `Whocan <access@example.com>`", self.from))
        })
    }

    pub(crate) fn connections(&self) -> usize {
        self.max_connections.map_or(USUAL_CONNECTIONS, NonZeroU8::get).into()
    }

    pub(crate) fn server(&self) -> Result<Server, SettingsError> {
        let malformed = || {
            wrong(
                "the SMTP URL must be like `smtp://mail.example.com:587` or `smtps://mail.example.com`, \
                 with at most `?tls=none` or `?tls=starttls` after the first",
            )
        };
        let url = Url::parse(self.url.trim()).map_err(|_| malformed())?;
        let host = url.host_str().filter(|_| url.path().len() <= 1 && url.fragment().is_none());
        let host = host.ok_or_else(malformed)?.trim_matches(['[', ']']);
        // Only for the web's own schemes does a URL turn its host into Punycode.
        let host = idna::domain_to_ascii(&percent_decode_str(host).decode_utf8_lossy());
        let host = host.map_err(|_| malformed())?;
        let is_local = matches!(&*host, "localhost" | "127.0.0.1" | "::1");
        let (encryption, usual_port) = match (url.scheme(), url.query()) {
            ("smtps", None) => (Encryption::Implicit(self.tls(&host)?), 465),
            ("smtp", Some("tls=none")) => (Encryption::None, 25),
            ("smtp", None) if is_local => (Encryption::None, 25),
            ("smtp", None | Some("tls=starttls")) => (Encryption::StartTls(self.tls(&host)?), 587),
            _ => return Err(malformed()),
        };
        let sign_in = self.sign_in(&url)?;
        if !matches!(sign_in, SignIn::None) && matches!(encryption, Encryption::None) && !is_local {
            return Err(wrong(
                "the SMTP password or token would be sent in the clear; remove `?tls=none`",
            ));
        }
        // Some servers refuse a greeting from `localhost`.
        let greeting = ClientId::Domain(self.sender()?.email.domain().to_owned());
        Ok(Server { host, port: url.port().unwrap_or(usual_port), encryption, greeting, sign_in })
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

    fn sign_in(&self, url: &Url) -> Result<SignIn, SettingsError> {
        let in_url = |text: Option<&str>| {
            let text = text.filter(|text| !text.is_empty())?;
            Some(percent_decode_str(text).decode_utf8_lossy().into_owned())
        };
        let username = self.username.clone().or_else(|| in_url(Some(url.username())));
        let password = self.password.clone().or_else(|| in_url(url.password()));
        match (username, password, &self.oauth) {
            (None, None, None) => Ok(SignIn::None),
            (Some(username), Some(password), None) => {
                Ok(SignIn::Password(Credentials::new(username, password)))
            }
            (_, _, None) => Err(wrong("SMTP needs both a username and a password, or neither")),
            (_, Some(_), Some(_)) => {
                Err(wrong("SMTP has both a password and OAuth client credentials; keep one"))
            }
            (None, None, Some(_)) => {
                Err(wrong("SMTP with OAuth needs a username, which is the mailbox that sends"))
            }
            (Some(username), None, Some(client)) => {
                let tokens = TokenSource::new(client.clone());
                let tokens = tokens.map_err(|error| wrong(format!("SMTP: {error}")))?;
                Ok(SignIn::XOAuth2 { username, tokens })
            }
        }
    }
}
