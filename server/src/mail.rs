//! The settings for mail.

use std::{num::NonZeroU8, path::PathBuf, sync::Arc};

use anyhow::{Context, Result, bail};
use whocan_mail::{ClientCredentials, Mailer, SmtpSettings};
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

    /// Where to get access tokens with client credentials, to sign in by XOAUTH2 without a password
    #[arg(long, env = "WHOCAN_SMTP_TOKEN_URL", value_name = "URL")]
    smtp_token_url: Option<String>,

    /// The client's id at --smtp-token-url
    #[arg(long, env = "WHOCAN_SMTP_CLIENT_ID", value_name = "ID")]
    smtp_client_id: Option<String>,

    /// The client's secret at --smtp-token-url
    #[arg(long, env = "WHOCAN_SMTP_CLIENT_SECRET", value_name = "SECRET", hide_env_values = true)]
    smtp_client_secret: Option<String>,

    /// The scopes to ask for at --smtp-token-url
    #[arg(long, env = "WHOCAN_SMTP_SCOPES", value_name = "LIST", value_delimiter = ',')]
    smtp_scopes: Vec<String>,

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
            oauth: self.client_credentials()?,
            authority: self.smtp_ca_file.as_ref().map(read).transpose()?,
            max_connections: self.smtp_max_connections,
        })?;
        Ok(MailSettings { mailer: Some(Arc::new(mailer)), invitations_per_hour })
    }

    fn client_credentials(&self) -> Result<Option<ClientCredentials>> {
        let scopes = self.smtp_scopes.iter().flat_map(|item| item.split_whitespace());
        let scopes: Vec<String> = scopes.map(Into::into).collect();
        match [&self.smtp_token_url, &self.smtp_client_id, &self.smtp_client_secret].map(given) {
            [None, None, None] if scopes.is_empty() => Ok(None),
            [Some(token_url), Some(client_id), Some(client_secret)] => {
                Ok(Some(ClientCredentials {
                    token_url,
                    client_id,
                    client_secret,
                    audience: None,
                    scopes,
                }))
            }
            _ => bail!(
                "XOAUTH2 needs all of `smtp_token_url`, `smtp_client_id` and `smtp_client_secret`"
            ),
        }
    }
}
