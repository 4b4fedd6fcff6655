//! One conversation with the SMTP server, with a time limit on each step.

use std::time::Duration;

use lettre::{
    Address,
    transport::smtp::{
        client::{AsyncSmtpConnection, TlsParameters},
        commands::{Data, Mail, Rcpt},
        extension::{ClientId, Extension, MailBodyParameter, MailParameter},
    },
};
use tokio::time::timeout;

use crate::{Undelivered, sign_in::SignIn};

/// For connecting, for signing in, and for each command before the message.
pub(crate) const STEP_TIMEOUT: Duration = Duration::from_secs(30);
/// For the answer to the message itself, as RFC 5321 advises. The server has the mail by then and
/// may be scanning it, so giving up early would deliver it twice.
const ACCEPT_TIMEOUT: Duration = Duration::from_secs(600);
const QUIT_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) enum Encryption {
    None,
    StartTls(TlsParameters),
    Implicit(TlsParameters),
}

/// Where the server is, and how to get in.
pub(crate) struct Server {
    pub host: String,
    pub port: u16,
    pub encryption: Encryption,
    pub greeting: ClientId,
    pub sign_in: SignIn,
}

/// A message as it goes over the wire.
pub(crate) struct Outgoing {
    pub from: Address,
    pub to: Address,
    pub bytes: Vec<u8>,
}

/// Runs one step of the conversation within its time limit.
pub(crate) async fn step<T, E>(work: impl Future<Output = Result<T, E>>) -> Result<T, Undelivered>
where
    Undelivered: From<E>,
{
    let late = |_| Undelivered::new("The mail server did not answer in time.", false);
    Ok(timeout(STEP_TIMEOUT, work).await.map_err(late)??)
}

impl Server {
    /// Connects and signs in. A failure here is no fault of any mail, so it is never permanent.
    pub async fn connect(&self) -> Result<Connection, Undelivered> {
        let connecting = async {
            let mut smtp = step(self.greet()).await?;
            self.sign_in.perform(&mut smtp).await?;
            Ok(Connection(smtp))
        };
        connecting.await.map_err(|error| Undelivered { is_permanent: false, ..error })
    }

    async fn greet(&self) -> Result<AsyncSmtpConnection, lettre::transport::smtp::Error> {
        let implicit = match &self.encryption {
            Encryption::Implicit(tls) => Some(tls.clone()),
            Encryption::None | Encryption::StartTls(_) => None,
        };
        // This limit is for each of the host's addresses, so that a silent one leaves time for the next.
        let (address, limit) = ((self.host.as_str(), self.port), Some(STEP_TIMEOUT / 3));
        let mut smtp =
            AsyncSmtpConnection::connect_tokio1(address, limit, &self.greeting, implicit, None)
                .await?;
        if let Encryption::StartTls(tls) = &self.encryption {
            smtp.starttls(tls.clone(), &self.greeting).await?;
        }
        Ok(smtp)
    }
}

/// A connection that is signed in. After any failure it must be closed, not used again.
pub(crate) struct Connection(AsyncSmtpConnection);

impl Connection {
    /// Names the sender. The server has nothing of the mail yet, so this is safe to try again.
    pub async fn begin(&mut self, mail: &Outgoing) -> Result<(), Undelivered> {
        let offers = |extension| self.0.server_info().supports_feature(extension);
        let mut parameters = Vec::new();
        if !(mail.from.user().is_ascii() && mail.to.user().is_ascii()) {
            if !offers(Extension::SmtpUtfEight) {
                let reason = "The mail server lacks SMTPUTF8, which an address needs when the part before its @ is not ASCII.";
                return Err(Undelivered::new(reason, true));
            }
            parameters.push(MailParameter::SmtpUtfEight);
        }
        if !mail.bytes.is_ascii() && offers(Extension::EightBitMime) {
            parameters.push(MailParameter::Body(MailBodyParameter::EightBitMime));
        }
        step(self.0.command(Mail::new(Some(mail.from.clone()), parameters))).await.map(drop)
    }

    /// Names the recipient, sends the message, and waits for the server to accept it.
    pub async fn finish(&mut self, mail: &Outgoing) -> Result<(), Undelivered> {
        step(self.0.command(Rcpt::new(mail.to.clone(), Vec::new()))).await?;
        step(self.0.command(Data)).await?;
        match timeout(ACCEPT_TIMEOUT, self.0.message(&mail.bytes)).await {
            Ok(Ok(_)) => Ok(()),
            Ok(Err(refusal)) if refusal.status().is_some() => Err(refusal.into()),
            Ok(Err(_)) | Err(_) => Err(Undelivered::new(
                "The mail server did not confirm the mail, which may have arrived anyway.",
                false,
            )),
        }
    }

    pub async fn close(mut self) {
        _ = timeout(QUIT_TIMEOUT, self.0.abort()).await;
    }
}
