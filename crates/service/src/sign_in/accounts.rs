//! Who a provider's subject is here.

use serde_json::json;
use whocan_identity::Claims;
use whocan_store::{NewEvent, PersonRecord};
use whocan_types::{PlatformRole, Problem, ProblemCode, ProviderIdentity, quoted};

use super::{entitlements::Report, refused};
use crate::input::MAX_NAME_LENGTH;
use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, not_found},
    input,
};

impl Service {
    /// Brings a person's account and access into line with what the provider says at sign-in.
    pub(super) async fn take_in(&self, edit: &mut Edit, claims: Claims) -> Result<PersonRecord> {
        let settings = self.sign_in_settings();
        let known = self.account(edit, &claims).await?;
        let mut person = self.described(known.clone(), &claims);
        person.platform_role = settings.platform_role(&person, &claims, known.platform_role);
        edit.save_account(&known, &person).await?;

        let mut report = Report::default();
        report.given.extend(person.platform_role.map(|role| format!("The role {}", label(role))));
        if person.email.is_none() {
            let claim = quoted(&settings.email_claim);
            report.warnings.push(match claims.text(&settings.email_claim) {
                Some(_) => format!(
                    "The provider does not vouch for the address in {claim}, so it is not used."
                ),
                None => format!("The provider sent no address in {claim}."),
            });
        }
        edit.entitle(&person, &settings.rules.apply(&claims), &mut report).await?;
        self.keep_identity(edit, &person, claims, report).await?;
        Ok(person)
    }

    /// Makes the account of someone who comes with an access token. Rules wait for a sign-in.
    pub(crate) async fn enrol_token_holder(&self, claims: &Claims) -> Result<PersonRecord> {
        let mut edit = self.operate(&Caller::system("sign-in")).await?;
        if let Some(known) = edit.db.person_known_as(self.issuer(), claims.subject()).await? {
            return Ok(known);
        }
        let known = self.account(&mut edit, claims).await?;
        let person = self.described(known.clone(), claims);
        edit.save_account(&known, &person).await?;
        self.keep_identity(&mut edit, &person, claims.clone(), Report::default()).await?;
        edit.commit().await?;
        Ok(person)
    }

    /// People are keyed by issuer and subject. The subject claim only names a newcomer.
    async fn account(&self, edit: &mut Edit, claims: &Claims) -> Result<PersonRecord> {
        if let Some(known) = edit.db.person_known_as(self.issuer(), claims.subject()).await? {
            return Ok(known);
        }
        let settings = self.sign_in_settings();
        let (claim, named) = (&settings.subject_claim, quoted(&settings.subject_claim));
        let id = claims.text(claim).ok_or_else(|| {
            refused(format!(
                "The provider sent no {named} claim, from which a person's id is taken."
            ))
        })?;
        let is_address = *claim == settings.email_claim || claim == "email";
        if is_address && claims.trusted_email(claim, settings.email_trust).is_none() {
            return Err(refused(
                "Your id here is your address, and the provider has not verified it.",
            ));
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
        let person = edit.db.person(&id).await?.unwrap_or_else(|| PersonRecord::unnamed(&id));
        let summary =
            format!("made an account for {}", self.described(person.clone(), claims).name);
        let event = NewEvent::new(None, "person.created", summary).subject(&subject);
        edit.db
            .audit(event.after(json!({ "issuer": self.issuer(), "subject": claims.subject() })))
            .await?;
        edit.db.discover_people(std::slice::from_ref(&person)).await?;
        Ok(person)
    }

    fn described(&self, known: PersonRecord, claims: &Claims) -> PersonRecord {
        let email = self.sign_in_settings().trusted_email(claims);
        let said = claims.name().map(|name| input::one_line(&name, MAX_NAME_LENGTH));
        let fallback = email.clone().filter(|_| known.name == known.id);
        let name = said.filter(|name| !name.is_empty()).or(fallback).unwrap_or(known.name);
        PersonRecord { name, email, ..known }
    }

    async fn keep_identity(
        &self,
        edit: &mut Edit,
        person: &PersonRecord,
        claims: Claims,
        Report { given, warnings }: Report,
    ) -> Result<()> {
        let identity = ProviderIdentity {
            issuer: self.issuer().to_owned(),
            subject: claims.subject().to_owned(),
            claims: claims.about_the_person().0,
            given,
            warnings,
            received_at: edit.now,
        };
        Ok(edit.db.save_identity(&person.id, &identity).await?)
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

fn label(role: PlatformRole) -> &'static str {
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
