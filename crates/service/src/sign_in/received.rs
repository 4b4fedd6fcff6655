//! Claims as they arrive, and which of those that are absent are unknown rather than empty.

use std::collections::BTreeSet;

use whocan_identity::{Claims, EmailTrust};
use whocan_store::{ClaimSources, PersonRecord};
use whocan_types::quoted;

use super::SignInSettings;
use crate::input;

#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    SignIn {
        /// Without the user info's.
        token_claims: &'a Claims,
        user_info_failure: Option<&'a str>,
    },
    AccessToken,
}

#[derive(Clone, Copy)]
pub(super) struct Received<'a> {
    pub claims: &'a Claims,
    pub source: Source<'a>,
}

impl Received<'_> {
    pub fn user_info_failure(&self) -> Option<&str> {
        match self.source {
            Source::SignIn { user_info_failure, .. } => user_info_failure,
            Source::AccessToken => None,
        }
    }

    pub fn is_access_token(&self) -> bool {
        matches!(self.source, Source::AccessToken)
    }

    /// Whether the provider may hold claims that did not arrive.
    fn is_partial(&self) -> bool {
        self.is_access_token() || self.user_info_failure().is_some()
    }

    /// Adds what these claims show to what is known of a person's claims.
    pub fn sources(&self, settings: &SignInSettings, mut sources: ClaimSources) -> ClaimSources {
        let (tokens, carried) = match self.source {
            Source::SignIn { token_claims, .. } => (token_claims, &mut sources.sign_in_tokens),
            Source::AccessToken => (self.claims, &mut sources.access_tokens),
        };
        let mut unknown = BTreeSet::new();
        for claim in settings.rules.claims() {
            if tokens.has(claim) {
                carried.insert(claim.to_owned());
            } else if self.is_partial() && !carried.contains(claim) {
                unknown.insert(claim.to_owned());
            }
        }
        ClaimSources { unknown, ..sources }
    }

    /// The user info that failed might have said that the address is not verified.
    pub fn email_trust(&self, settings: &SignInSettings) -> EmailTrust {
        let is_in_doubt = self.user_info_failure().is_some() && !self.claims.has("email_verified");
        match settings.email_trust {
            EmailTrust::UnlessUnverified if is_in_doubt => EmailTrust::Verified,
            trust => trust,
        }
    }

    /// The person's trusted address. Partial claims that do not contradict it leave it as it was.
    pub fn email(&self, settings: &SignInSettings, known: &PersonRecord) -> Option<String> {
        let (claim, trust) = (&settings.email_claim, self.email_trust(settings));
        if let Some(trusted) = self.claims.trusted_email(claim, trust) {
            return input::email(&trusted).ok();
        }
        let is_uncontradicted = |known: &String| {
            self.claims.text(claim).is_none_or(|said| {
                whocan_types::same_email(&said, known) && self.claims.email_flag(&said).is_none()
            })
        };
        let may_stay = self.is_partial() && trust != EmailTrust::Never;
        known.email.clone().filter(|known| may_stay && is_uncontradicted(known))
    }

    /// Why the person has no trusted address.
    pub fn email_warning(&self, settings: &SignInSettings) -> String {
        let (claim, trust) = (quoted(&settings.email_claim), self.email_trust(settings));
        let Some(address) = self.claims.text(&settings.email_claim) else {
            return format!("The provider sent no address in {claim}.");
        };
        if self.claims.trusted_email(&settings.email_claim, trust).is_some() {
            return format!("The value of {claim} is not an e-mail address.");
        }
        format!(
            "The provider does not vouch for the address in {claim}: {}. It does not count for invitations or for `operators`. See `oidc_trust_email`.",
            self.claims.why_untrusted(&address, trust)
        )
    }

    /// Why the rules on a claim could not be decided.
    pub fn why_unknown(&self, claim: &str) -> String {
        let name = quoted(claim);
        if self.claims.names(claim).is_none() {
            format!("The provider left {name} out, as it was too long.")
        } else if self.is_access_token() {
            format!("Access tokens have not carried {name}, so it is unknown.")
        } else {
            format!("Without the user info, {name} is unknown.")
        }
    }
}
