//! Whocan's mail: the message, and its delivery over SMTP.

mod connection;
mod letter;
mod mailer;
mod pool;
mod settings;
mod sign_in;
#[cfg(feature = "testing")]
pub mod testing;
mod undelivered;

pub use letter::Letter;
pub use mailer::Mailer;
pub use settings::{SettingsError, SmtpSettings};
pub use undelivered::Undelivered;
pub use whocan_oauth::Credentials as ClientCredentials;
