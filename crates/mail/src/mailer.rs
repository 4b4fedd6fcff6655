//! Handing a letter to an SMTP server.

use std::time::Duration;

use lettre::{
    AsyncTransport, Message,
    address::Envelope,
    message::{
        Mailbox, MultiPart,
        header::{HeaderName, HeaderValue},
    },
    transport::smtp,
};

use crate::{Letter, SettingsError, SmtpSettings, letter::one_line, settings::Transport};

const MAX_REASON_LENGTH: usize = 300;

pub struct Mailer {
    transport: Transport,
    from: Mailbox,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct Undelivered {
    /// In the server's words, if it had any.
    pub reason: String,
    /// Whether sending the same again is pointless.
    pub is_permanent: bool,
}

impl Undelivered {
    fn new(reason: &str, is_permanent: bool) -> Self {
        Self { reason: one_line(reason).chars().take(MAX_REASON_LENGTH).collect(), is_permanent }
    }
}

impl From<smtp::Error> for Undelivered {
    fn from(error: smtp::Error) -> Self {
        let cause =
            std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string);
        match error.status().map(u16::from) {
            // 53x is about our own sign-in, which an operator can put right.
            Some(code) => {
                Self::new(&format!("{code} {cause}"), error.is_permanent() && code / 10 != 53)
            }
            None => Self::new(&format!("The mail server cannot be used: {cause}"), false),
        }
    }
}

impl Mailer {
    /// One attempt ends within this time, however slow the server is.
    pub const PATIENCE: Duration = Duration::from_secs(30);

    /// Checks the settings. The server is not asked anything yet.
    pub fn new(settings: &SmtpSettings) -> Result<Self, SettingsError> {
        Ok(Self { transport: settings.transport()?, from: settings.sender()? })
    }

    /// `id` is unique to this message, and made of letters and digits.
    pub async fn send(&self, id: &str, letter: &Letter) -> Result<(), Undelivered> {
        let sending = self.transport.send(self.message(id, letter)?);
        match tokio::time::timeout(Self::PATIENCE, sending).await {
            Ok(outcome) => Ok(outcome.map(drop)?),
            Err(_) => Err(Undelivered::new("The mail server did not answer in time.", false)),
        }
    }

    /// Connects and signs in, and sends nothing.
    pub async fn try_connection(&self) -> Result<(), Undelivered> {
        let is_open = self.transport.test_connection().await?;
        is_open.then_some(()).ok_or_else(|| Undelivered::new("The mail server hung up.", false))
    }

    fn message(&self, id: &str, letter: &Letter) -> Result<Message, Undelivered> {
        let unfit = |cause: &dyn std::fmt::Display| {
            Undelivered::new(&format!("No mail can be made for this address: {cause}"), true)
        };
        let address: lettre::Address = letter.to.parse().map_err(|error| unfit(&error))?;
        // Named outright, so that nothing in a header can add a recipient.
        let envelope = Envelope::new(Some(self.from.email.clone()), vec![address.clone()]);
        // Or an out-of-office reply would answer it.
        let automatic = HeaderValue::new(
            HeaderName::new_from_ascii_str("Auto-Submitted"),
            "auto-generated".into(),
        );
        Message::builder()
            .envelope(envelope.map_err(|error| unfit(&error))?)
            .message_id(Some(format!("<{id}@{}>", self.from.email.domain())))
            .from(self.from.clone())
            .to(Mailbox::new(letter.to_name.as_deref().map(one_line), address))
            .subject(one_line(&letter.subject))
            .raw_header(automatic)
            .multipart(MultiPart::alternative_plain_html(letter.text(), letter.html()))
            .map_err(|error| unfit(&error))
    }
}
