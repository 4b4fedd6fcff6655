//! Signing in to the SMTP server, with a password or with an OAuth access token.

use base64::{Engine, prelude::BASE64_STANDARD};
use lettre::transport::smtp::{
    authentication::{Credentials, DEFAULT_MECHANISMS, Mechanism},
    client::AsyncSmtpConnection,
};
use whocan_oauth::{Token, TokenSource};

use crate::{Undelivered, connection::step, undelivered::reason_for};

const SIGNED_IN: u16 = 235;
const CHALLENGE: u16 = 334;

pub(crate) enum SignIn {
    None,
    Password(Credentials),
    XOAuth2 { username: String, tokens: TokenSource },
}

/// The server's answer to a token that it did not take.
struct Refusal {
    reason: String,
    /// False if the server only asks to try later.
    is_final: bool,
}

impl SignIn {
    pub async fn perform(&self, smtp: &mut AsyncSmtpConnection) -> Result<(), Undelivered> {
        match self {
            Self::None => Ok(()),
            Self::Password(credentials) => {
                step(smtp.auth(DEFAULT_MECHANISMS, credentials)).await.map(drop)
            }
            Self::XOAuth2 { username, tokens } => xoauth2(smtp, username, tokens).await,
        }
    }
}

async fn xoauth2(
    smtp: &mut AsyncSmtpConnection,
    username: &str,
    tokens: &TokenSource,
) -> Result<(), Undelivered> {
    if !smtp.server_info().supports_auth_mechanism(Mechanism::Xoauth2) {
        return Err(Undelivered::new("The mail server does not offer XOAUTH2.", false));
    }
    let mut is_first_token = true;
    loop {
        let token = tokens.token().await;
        let token = token.map_err(|error| Undelivered::new(&error.to_string(), false))?;
        let offered = step(async { Ok::<_, Undelivered>(offer(smtp, username, &token).await) });
        let Err(Refusal { reason, is_final }) = offered.await? else { return Ok(()) };
        // A token can be revoked before it expires, so one fresh token is worth a try.
        if !(is_final && is_first_token && tokens.refused(&token)) {
            return Err(Undelivered::new(&reason, false));
        }
        is_first_token = false;
    }
}

/// Lettre's own XOAUTH2 stops at a challenge, and so loses the server's reason.
async fn offer(
    smtp: &mut AsyncSmtpConnection,
    username: &str,
    token: &Token,
) -> Result<(), Refusal> {
    let secret = token.secret();
    let encoded =
        BASE64_STANDARD.encode(format!("user={username}\x01auth=Bearer {secret}\x01\x01"));
    let mut answer = smtp.command(format!("AUTH XOAUTH2 {encoded}\r\n")).await;
    if answer.as_ref().is_ok_and(|answer| answer.has_code(CHALLENGE)) {
        // It announces a refusal, which the server gives after an empty reply.
        answer = smtp.command("\r\n").await;
    }
    let (reason, is_final) = match answer {
        Ok(answer) if answer.has_code(SIGNED_IN) => return Ok(()),
        Ok(answer) => (format!("The mail server answered XOAUTH2 with {}.", answer.code()), false),
        Err(error) => (reason_for(&error), error.is_permanent()),
    };
    // A server may quote the command, whole or cut short.
    let is_secret = |word: &str| {
        word.contains(secret) || encoded.get(..12).is_some_and(|start| word.contains(start))
    };
    let words =
        reason.split_whitespace().map(|word| if is_secret(word) { "[secret]" } else { word });
    Err(Refusal { reason: words.collect::<Vec<_>>().join(" "), is_final })
}
