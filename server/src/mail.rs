//! The settings for mail.

use std::{num::NonZeroU8, path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use whocan_mail::{Mailer, SmtpSettings};
use whocan_service::MailSettings;

use crate::access::given;

#[derive(clap::Args)]
#[command(next_help_heading = "Mail")]
pub struct Mail {
    /// smtp://HOST:PORT for STARTTLS, or smtps://HOST:PORT for TLS. Without it, inviters get a link
    #[arg(long, env = "WHOCAN_SMTP_URL", value_name = "URL", hide_env_values = true)]
    smtp_url: Option<String>,

    /// Who signs in to the mail server
    #[arg(long, env = "WHOCAN_SMTP_USERNAME", value_name = "NAME")]
    smtp_username: Option<String>,

    /// Their password
    #[arg(long, env = "WHOCAN_SMTP_PASSWORD", value_name = "SECRET", hide_env_values = true)]
    smtp_password: Option<String>,

    /// A PEM certificate to trust for the mail server, beside the system's
    #[arg(long, env = "WHOCAN_SMTP_CA_FILE", value_name = "FILE")]
    smtp_ca_file: Option<PathBuf>,

    /// How many connections to the mail server this process may have open [default: 3]
    #[arg(long, env = "WHOCAN_SMTP_MAX_CONNECTIONS", value_name = "COUNT")]
    smtp_max_connections: Option<NonZeroU8>,

    /// The sender, such as "Acme <access@example.com>"
    #[arg(long, env = "WHOCAN_MAIL_FROM", value_name = "ADDRESS")]
    mail_from: Option<String>,

    /// How many invitations an organization, or a person, may send in an hour. 0 for no limit
    #[arg(long, env = "WHOCAN_INVITATIONS_PER_HOUR", value_name = "COUNT", default_value = "1000")]
    invitations_per_hour: u32,
}

impl Mail {
    pub fn settings(&self) -> Result<MailSettings> {
        let invitations_per_hour = Some(self.invitations_per_hour).filter(|limit| *limit > 0);
        let Some(url) = given(&self.smtp_url) else {
            return Ok(MailSettings { mailer: None, invitations_per_hour });
        };
        let read = |file: &PathBuf| std::fs::read(file).with_context(|| file.display().to_string());
        let mailer = Mailer::new(&SmtpSettings {
            url,
            from: given(&self.mail_from)
                .context("`smtp_url` needs `mail_from`, the sender's address")?,
            username: given(&self.smtp_username),
            password: self.smtp_password.clone().filter(|password| !password.is_empty()),
            authority: self.smtp_ca_file.as_ref().map(read).transpose()?,
            max_connections: self.smtp_max_connections,
        })?;
        Ok(MailSettings { mailer: Some(Arc::new(mailer)), invitations_per_hour })
    }
}
