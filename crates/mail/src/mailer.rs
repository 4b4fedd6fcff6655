//! Handing a letter to an SMTP server.

use std::sync::Arc;

use lettre::{
    Address, Message,
    address::Envelope,
    message::{
        Mailbox, MultiPart,
        header::{HeaderName, HeaderValue},
    },
};

use crate::{
    Letter, SettingsError, SmtpSettings, Undelivered, connection::Outgoing, letter::one_line,
    pool::Pool,
};

pub struct Mailer {
    pool: Arc<Pool>,
    max_connections: usize,
    from: Mailbox,
}

/// The address with its domain in Punycode, which every server takes.
pub(crate) fn with_ascii_domain(address: &Address) -> Option<Address> {
    if address.domain().is_ascii() {
        return Some(address.clone());
    }
    Address::new(address.user(), idna::domain_to_ascii(address.domain()).ok()?).ok()
}

impl Mailer {
    /// Checks the settings. The server is not asked anything yet.
    pub fn new(settings: &SmtpSettings) -> Result<Self, SettingsError> {
        let max_connections = settings.connections();
        let pool = Pool::new(settings.server()?, max_connections);
        Ok(Self { pool, max_connections, from: settings.sender()? })
    }

    /// How many mails can be on their way at once. More wait for a connection.
    pub fn max_connections(&self) -> usize {
        self.max_connections
    }

    /// `id` is unique to this message, and made of letters and digits. Every step has a time limit,
    /// but the server gets ten minutes to accept the message.
    pub async fn send(&self, id: &str, letter: &Letter) -> Result<(), Undelivered> {
        self.pool.send(&self.outgoing(id, letter)?).await
    }

    /// Connects and signs in, and sends nothing.
    pub async fn try_connection(&self) -> Result<(), Undelivered> {
        self.pool.try_connection().await
    }

    fn outgoing(&self, id: &str, letter: &Letter) -> Result<Outgoing, Undelivered> {
        let unfit = |cause: &dyn std::fmt::Display| {
            Undelivered::new(&format!("No mail can be made for this address: {cause}"), true)
        };
        let to: Address = letter.to.parse().map_err(|error| unfit(&error))?;
        let to = with_ascii_domain(&to).ok_or_else(|| unfit(&"its domain is not a valid name"))?;
        let from = self.from.email.clone();
        // Named outright, so that nothing in a header can add a recipient.
        let envelope = Envelope::new(Some(from.clone()), vec![to.clone()]);
        // Or an out-of-office reply would answer it.
        let automatic = HeaderValue::new(
            HeaderName::new_from_ascii_str("Auto-Submitted"),
            "auto-generated".into(),
        );
        let message = Message::builder()
            .envelope(envelope.map_err(|error| unfit(&error))?)
            .message_id(Some(format!("<{id}@{}>", from.domain())))
            .from(self.from.clone())
            .to(Mailbox::new(letter.to_name.as_deref().map(one_line), to.clone()))
            .subject(one_line(&letter.subject))
            .raw_header(automatic)
            .multipart(MultiPart::alternative_plain_html(letter.text(), letter.html()))
            .map_err(|error| unfit(&error))?;
        Ok(Outgoing { from, to, bytes: message.formatted() })
    }
}
