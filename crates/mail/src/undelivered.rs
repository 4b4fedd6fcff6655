//! Why a mail was not sent.

use lettre::transport::smtp;

use crate::letter::one_line;

const MAX_REASON_LENGTH: usize = 300;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct Undelivered {
    /// In the server's words, if it had any.
    pub reason: String,
    /// Whether sending the same again is pointless.
    pub is_permanent: bool,
}

impl Undelivered {
    pub(crate) fn new(reason: &str, is_permanent: bool) -> Self {
        Self { reason: one_line(reason).chars().take(MAX_REASON_LENGTH).collect(), is_permanent }
    }
}

/// The server's code and words, or else what kept it from answering.
pub(crate) fn reason_for(error: &smtp::Error) -> String {
    let cause = std::error::Error::source(error).map_or(error.to_string(), ToString::to_string);
    match error.status() {
        Some(code) => format!("{code} {cause}"),
        None => format!("The mail server cannot be used: {cause}"),
    }
}

impl From<smtp::Error> for Undelivered {
    fn from(error: smtp::Error) -> Self {
        // 53x is about our own sign-in, which an operator can put right.
        let is_about_sign_in = error.status().is_some_and(|code| u16::from(code) / 10 == 53);
        Self::new(&reason_for(&error), error.is_permanent() && !is_about_sign_in)
    }
}
