//! Signing in to the SMTP server.

use lettre::transport::smtp::{
    authentication::{Credentials, DEFAULT_MECHANISMS},
    client::AsyncSmtpConnection,
};

use crate::{Undelivered, connection::step};

pub(crate) enum SignIn {
    None,
    Password(Credentials),
}

impl SignIn {
    pub async fn perform(&self, smtp: &mut AsyncSmtpConnection) -> Result<(), Undelivered> {
        match self {
            Self::None => Ok(()),
            Self::Password(credentials) => {
                step(smtp.auth(DEFAULT_MECHANISMS, credentials)).await.map(drop)
            }
        }
    }
}
