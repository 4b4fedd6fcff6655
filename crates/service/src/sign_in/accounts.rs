//! Who a provider's subject is here.

use serde_json::json;
use whocan_identity::Claims;
use whocan_store::{Account, NewEvent, PersonRecord};
use whocan_types::{PlatformRole, Problem, ProblemCode, ProviderIdentity, quoted};

use super::{received::Received, refused};
use crate::input::MAX_NAME_LENGTH;
use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, not_found},
    input,
};

impl Service {
    pub(super) fn account_of<'a>(&'a self, claims: &'a Claims) -> Account<'a> {
        Account {
            issuer: self.issuer(),
            subject: claims.subject(),
            id: claims.account_id(),
            subject_is_login: claims.subject_is_login(),
        }
    }

    /// People are keyed by their account at the provider. The subject claim only names a newcomer.
    pub(super) async fn account(
        &self,
        edit: &mut Edit,
        received: Received<'_>,
    ) -> Result<PersonRecord> {
        let claims = received.claims;
        if let Some(known) = edit.db.person_known_as(&self.account_of(claims)).await? {
            return Ok(known);
        }
        let settings = self.sign_in_settings();
        let (claim, named) = (&settings.subject_claim, quoted(&settings.subject_claim));
        // An Okta user gets the `sub` of their ID token, even if an access token comes first.
        let id = match claim == "sub" && claims.subject_is_login() && self.signs_in() {
            true => Some(claims.account_id()),
            false => claims.text(claim),
        };
        let id = id.ok_or_else(|| {
            let cause = received.user_info_failure().map(|it| format!(" {it}")).unwrap_or_default();
            refused(format!(
                "The provider sent no {named} claim, from which a person's id is taken.{cause}"
            ))
        })?;
        let is_address = *claim == settings.email_claim || claim == "email";
        let trust = received.email_trust(settings);
        if is_address && claims.trusted_email(claim, trust).is_none() {
            return Err(refused(format!(
                "Your id here is your address, and the provider has not verified it: {}.",
                claims.why_untrusted(&id, trust)
            )));
        }
        let subject = input::object("id", &edit.schema.bindings.person, &id)
            .map_err(|problem| refused(format!("The {named} claim is unfit. {problem}")))?;
        // Or whoever next takes a username at the provider would inherit its access.
        if edit.db.identity(&id).await?.is_some() {
            return Err(refused(format!(
                "The id {} belongs to another account at the provider. An operator can unlink that one.",
                quoted(&id)
            )));
        }
        let stored = edit.db.person(&id).await?.unwrap_or_else(|| PersonRecord::unnamed(&id));
        // An address that is stored was proved by another account, and must not pass to this one.
        let person = PersonRecord { email: None, ..stored.clone() };
        edit.save_account(&stored, &person).await?;
        let summary =
            format!("made an account for {}", self.described(person.clone(), received).name);
        let event = NewEvent::new(None, "person.created", summary).subject(&subject);
        edit.db
            .audit(event.after(json!({ "issuer": self.issuer(), "subject": claims.subject() })))
            .await?;
        edit.db.discover_people(std::slice::from_ref(&person)).await?;
        Ok(person)
    }

    /// The person, with the name and address that the claims give.
    pub(super) fn described(&self, known: PersonRecord, received: Received<'_>) -> PersonRecord {
        let email = received.email(self.sign_in_settings(), &known);
        let is_unnamed = known.name == known.id;
        // An access token often has only a username, which should not replace a full name.
        let said = received.claims.name().filter(|_| is_unnamed || !received.is_access_token());
        let said = said.map(|name| input::one_line(&name, MAX_NAME_LENGTH));
        let fallback = email.clone().filter(|_| is_unnamed);
        let name = said.filter(|name| !name.is_empty()).or(fallback).unwrap_or(known.name);
        PersonRecord { name, email, ..known }
    }

    /// The claims that a person last signed in with. One's own, or anyone's for support.
    pub async fn identity(&self, caller: &Caller, person: &str) -> Result<ProviderIdentity> {
        let mut view = match caller.person_id() == Some(person) {
            true => self.see_own_account(caller).await?,
            false => {
                let look: Look = self.look_at_person("the claims of {}", person).await?;
                self.oversee(caller, look).await?
            }
        };
        view.db.identity(person).await?.ok_or_else(never_signed_in)
    }

    /// For an operator: frees a person's id for whoever next signs in with it, and signs them out.
    pub async fn unlink_identity(&self, caller: &Caller, person: &str) -> Result<()> {
        let mut edit = self.operate(caller).await?;
        let known = edit.db.person(person).await?.ok_or_else(|| not_found("person", &person))?;
        let identity = edit.db.identity(person).await?.ok_or_else(never_signed_in)?;
        edit.db.delete_identity(person).await?;
        edit.db.end_sessions_of(person, None).await?;
        edit.save_account(&known, &PersonRecord { platform_role: None, ..known.clone() }).await?;
        let summary = format!("unlinked {} from their account at the provider", known.name);
        let event = NewEvent::new(None, "person.unlinked", summary)
            .subject(&edit.schema.person(person)?)
            .before(json!({ "issuer": identity.issuer, "subject": identity.subject }));
        edit.db.audit(event).await?;
        edit.commit().await.map(drop)
    }
}

fn never_signed_in() -> Problem {
    Problem::new(
        ProblemCode::NotFound,
        "This person has not signed in through the identity provider.",
    )
}

pub(super) fn label(role: PlatformRole) -> &'static str {
    match role {
        PlatformRole::Operator => "Operator",
        PlatformRole::Support => "Support",
    }
}

impl Edit {
    pub(super) async fn save_account(
        &mut self,
        before: &PersonRecord,
        after: &PersonRecord,
    ) -> Result<()> {
        if before != after {
            self.db.save_person(after).await?;
        }
        let summary = match (before.platform_role, after.platform_role) {
            (old, Some(new)) if old != Some(new) => {
                format!("gave {} the role {}", after.name, label(new))
            }
            (Some(old), None) => format!("took the role {} from {}", label(old), after.name),
            _ => return Ok(()),
        };
        let event = NewEvent::new(None, "person.role_changed", summary)
            .subject(&self.schema.person(&after.id)?)
            .before(json!({ "platform_role": before.platform_role }))
            .after(json!({ "platform_role": after.platform_role }));
        Ok(self.db.audit(event).await?)
    }
}
