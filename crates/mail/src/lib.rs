//! Whocan's mail: the message, and its delivery over SMTP.

mod letter;
mod mailer;
mod settings;
#[cfg(feature = "testing")]
pub mod testing;

pub use letter::Letter;
pub use mailer::{Mailer, Undelivered};
pub use settings::{SettingsError, SmtpSettings};
