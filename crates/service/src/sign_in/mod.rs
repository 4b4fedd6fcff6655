//! Signing in through an OpenID Connect provider.

mod access_tokens;
mod accounts;
mod applying;
mod entitlements;
mod flow;
mod logout;
mod received;
mod review;

use std::sync::Arc;

use chrono::TimeDelta;
pub use flow::{CALLBACK_PATH, Callback, Departure};
pub use logout::BACKCHANNEL_LOGOUT_PATH;
pub(crate) use logout::provider_session;
use whocan_identity::{Claims, EmailTrust, Entitlement, Error, Provider, Role, Rules, Ruling};
use whocan_store::PersonRecord;
use whocan_types::{PlatformRole, Problem, ProblemCode};

use crate::Service;

#[derive(Clone)]
pub struct SignInSettings {
    pub provider: Option<Arc<Provider>>,
    /// The claim that becomes a person's id when they first come.
    pub subject_claim: String,
    pub email_claim: String,
    pub email_trust: EmailTrust,
    /// People's ids or, with an `@`, their trusted addresses.
    pub operators: Vec<String>,
    pub rules: Rules,
    /// Whether the rules also run for callers with access tokens.
    pub rules_for_access_tokens: bool,
    pub session_idle: TimeDelta,
    pub session_lifetime: TimeDelta,
    /// Other sites that people may be sent on to once they are signed in.
    pub return_origins: Vec<String>,
}

impl Default for SignInSettings {
    fn default() -> Self {
        Self {
            provider: None,
            subject_claim: "sub".into(),
            email_claim: "email".into(),
            email_trust: EmailTrust::default(),
            operators: Vec::new(),
            rules: Rules::default(),
            rules_for_access_tokens: false,
            session_idle: TimeDelta::hours(2),
            session_lifetime: TimeDelta::hours(12),
            return_origins: Vec::new(),
        }
    }
}

impl SignInSettings {
    /// What the settings make of a person. `held` stays if a rule that gives it cannot be decided.
    pub(crate) fn platform_role(
        &self,
        person: &PersonRecord,
        claims: &Claims,
        held: Option<PlatformRole>,
    ) -> Option<PlatformRole> {
        self.platform_role_by(person, &self.rules.apply(claims), held)
    }

    fn platform_role_by(
        &self,
        person: &PersonRecord,
        ruling: &Ruling<'_>,
        held: Option<PlatformRole>,
    ) -> Option<PlatformRole> {
        // Some providers let people choose their id, so an address is never compared with one.
        let is_named = |name: &String| match name.contains('@') {
            true => {
                person.email.as_ref().is_some_and(|email| whocan_types::same_email(email, name))
            }
            false => *name == person.id,
        };
        if self.operators.iter().any(is_named) {
            return Some(PlatformRole::Operator);
        }
        let is_due = |(ours, theirs): &(PlatformRole, Role)| {
            ruling.staff_role() == Some(*theirs)
                || (held == Some(*ours) && ruling.may_still_give(&Entitlement::Staff(*theirs)))
        };
        let roles =
            [(PlatformRole::Operator, Role::Operator), (PlatformRole::Support, Role::Support)];
        roles.into_iter().find(is_due).map(|(role, _)| role)
    }
}

impl Service {
    pub(crate) fn provider(&self) -> Option<&Provider> {
        self.sign_in_settings().provider.as_deref()
    }

    pub(crate) fn issuer(&self) -> &str {
        self.provider().map_or("", Provider::issuer)
    }

    /// Whether people can sign in through a provider.
    pub fn signs_in(&self) -> bool {
        self.provider().is_some_and(Provider::signs_in)
    }

    /// The other site that the form for signing out may lead to.
    pub fn sign_out_origin(&self) -> Option<String> {
        self.provider().filter(|it| it.signs_in()).map(Provider::sign_out_origin)
    }
}

fn refused(detail: impl Into<String>) -> Problem {
    Problem::new(ProblemCode::Unauthenticated, detail)
}

pub(crate) fn unproven(error: Error) -> Problem {
    match error {
        Error::Refused(detail) => refused(detail),
        Error::Settings(detail) | Error::Unavailable(detail) => {
            Problem::new(ProblemCode::Unavailable, detail)
        }
    }
}
