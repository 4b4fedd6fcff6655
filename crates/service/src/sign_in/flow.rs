//! The trip to the provider and back.

use chrono::TimeDelta;
use whocan_identity::{Attempt, Prompt, Provider};
use whocan_store::AttemptRecord;
use whocan_types::{NewSession, Problem, ProblemCode, quoted};

use super::{
    provider_session,
    received::{Received, Source},
    refused, unproven,
};
use crate::{
    Caller, Device, Result, Service,
    cookies::{BROWSER_COOKIE, return_address},
    secrets,
};

/// Where the provider sends people back to.
pub const CALLBACK_PATH: &str = "/auth/callback";
/// Long enough to make an account there, and to confirm its address.
const ATTEMPT_LIFETIME: TimeDelta = TimeDelta::hours(1);
const BROWSER_PREFIX: &str = "wcb_";

pub struct Departure {
    pub url: String,
    /// A `Set-Cookie` value.
    pub cookie: String,
}

/// The parameters that the browser comes back with.
#[derive(Clone, Default)]
pub struct Callback<'a> {
    pub state: Option<&'a str>,
    pub code: Option<&'a str>,
    pub error: Option<&'a str>,
    pub issuer: Option<&'a str>,
}

/// An attempt is found only by its state and its browser together.
fn binding(browser: &str, state: &str) -> String {
    format!("{browser} {state}")
}

impl Service {
    pub(super) fn signing_provider(&self) -> Result<&Provider> {
        let unset = || Problem::new(ProblemCode::NotFound, "This server has no way to sign in.");
        self.provider().filter(|provider| provider.signs_in()).ok_or_else(unset)
    }

    /// `cookies` is the browser's `Cookie` header, and `next` where it wants to end up.
    pub async fn begin_sign_in(
        &self,
        cookies: &str,
        next: Option<&str>,
        prompt: Prompt<'_>,
    ) -> Result<Departure> {
        let now = self.now();
        let (url, Attempt { state, nonce, verifier }) =
            self.signing_provider()?.begin(prompt, now).await.map_err(unproven)?;
        // Kept if it is there, so that two tabs can sign in at once.
        let fresh = secrets::new_token(BROWSER_PREFIX);
        let known = self.cookie_value(cookies, BROWSER_COOKIE).filter(|it| it.len() == fresh.len());
        let browser = known.unwrap_or(&fresh);
        let next = return_address(next, &self.sign_in_settings().return_origins).to_owned();
        let attempt = AttemptRecord { nonce, verifier, next };
        self.keep_attempt(&binding(browser, &state), &attempt, now + ATTEMPT_LIFETIME).await?;
        Ok(Departure {
            url,
            cookie: self.cookie(BROWSER_COOKIE, browser, ATTEMPT_LIFETIME.num_seconds()),
        })
    }

    /// Returns the new session, and where the browser wanted to end up.
    pub async fn finish_sign_in(
        &self,
        cookies: &str,
        callback: Callback<'_>,
        device: Device,
    ) -> Result<(NewSession, String)> {
        let provider = self.signing_provider()?;
        let found = match self.cookie_value(cookies, BROWSER_COOKIE).zip(callback.state) {
            Some((browser, state)) => self.take_attempt(&binding(browser, state)).await?,
            None => None,
        };
        let AttemptRecord { nonce, verifier, next } = found.ok_or_else(|| {
            refused("This sign-in was used already, took too long, or began in another browser. Sign in again.")
        })?;
        if callback.issuer.is_some_and(|issuer| issuer != provider.issuer()) {
            return Err(refused("The answer came from another identity provider."));
        }
        let Some(code) = callback.code else {
            let cause = quoted(callback.error.unwrap_or("no code"));
            return Err(refused(format!("The identity provider did not sign you in ({cause}).")));
        };
        let attempt = Attempt { state: String::new(), nonce, verifier };
        let signed_in = provider.finish(&attempt, code, self.now()).await.map_err(|error| {
            tracing::warn!(reason = error.to_string(), "a sign-in failed");
            unproven(error)
        })?;
        let source = Source::SignIn {
            token_claims: &signed_in.token_claims,
            user_info_failure: signed_in.user_info_failure.as_deref(),
        };
        let received = Received { claims: &signed_in.claims, source };

        let mut edit = self.operate(&Caller::system("sign-in")).await?;
        // The provider's logout may have arrived while its tokens were on their way.
        let issued_at = signed_in.claims.issued_at().unwrap_or(edit.now);
        if edit.db.is_logged_out(&provider_session(&signed_in.id_token), issued_at).await? {
            return Err(refused("The identity provider has ended this session. Sign in again."));
        }
        let known = self.account(&mut edit, received).await?;
        let before = edit.db.lock_identity(&known.id).await?;
        let (person, _) = self.apply_claims(&mut edit, &known, before.as_ref(), received).await?;
        let session = self.start_session(edit, person, Some(&signed_in.id_token), device).await?;
        if let Some(earlier) = self.session_token(cookies) {
            self.sign_out(earlier).await?;
        }
        Ok((session, next))
    }
}
