//! Signing in through an OpenID Connect provider.

mod accounts;
mod entitlements;
mod flow;
mod review;

use std::sync::Arc;

use chrono::TimeDelta;
pub use flow::{CALLBACK_PATH, Callback, Departure};
use whocan_identity::{Claims, EmailTrust, Entitlement, Error, Provider, Role, Rules};
use whocan_store::PersonRecord;
use whocan_types::{PlatformRole, Problem, ProblemCode};

use crate::{Service, input};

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
            session_idle: TimeDelta::hours(2),
            session_lifetime: TimeDelta::hours(12),
            return_origins: Vec::new(),
        }
    }
}

impl SignInSettings {
    fn trusted_email(&self, claims: &Claims) -> Option<String> {
        input::email(&claims.trusted_email(&self.email_claim, self.email_trust)?).ok()
    }

    /// What the settings make of a person. `held` stays if a rule that gives it cannot be decided.
    pub(crate) fn platform_role(
        &self,
        person: &PersonRecord,
        claims: &Claims,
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
        let ruling = self.rules.apply(claims);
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
