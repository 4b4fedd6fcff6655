//! Bringing a person's account and access into line with the claims that arrived.

use whocan_identity::Ruling;
use whocan_store::{IdentityRecord, NewEvent, PersonRecord};
use whocan_types::{ProviderIdentity, quoted};

use super::{accounts::label, entitlements::Report, received::Received};
use crate::{Result, Service, authority::Edit};

impl Service {
    /// Runs the rules, and stores the claims with what came of them. `before` is what was stored.
    pub(super) async fn apply_claims(
        &self,
        edit: &mut Edit,
        known: &PersonRecord,
        before: Option<&IdentityRecord>,
        received: Received<'_>,
    ) -> Result<(PersonRecord, IdentityRecord)> {
        let settings = self.sign_in_settings();
        let earlier = before.map(|it| it.sources.clone()).unwrap_or_default();
        let sources = received.sources(settings, earlier);
        let ruling = settings.rules.apply_without(received.claims, &sources.unknown);
        let mut person = self.described(known.clone(), received);
        person.platform_role = settings.platform_role_by(&person, &ruling, known.platform_role);
        edit.save_account(known, &person).await?;

        let mut report = Report {
            given: Vec::from_iter(person.platform_role.map(|it| format!("The role {}", label(it)))),
            warnings: self.claim_warnings(&person, &ruling, received),
        };
        // Access tokens often lack claims, and come too often to record that each time.
        for claim in ruling.unknown_claims.iter().filter(|_| !received.is_access_token()) {
            let summary = format!(
                "could not apply the rules on {} to {}, as the provider left that claim out",
                quoted(claim),
                person.name
            );
            let event = NewEvent::new(None, "claims.left_out", summary);
            edit.db.audit(event.subject(&edit.schema.person(&person.id)?)).await?;
        }
        edit.entitle(&person, &ruling, &mut report).await?;
        if !received.is_access_token()
            || before.is_none_or(|it| it.identity.warnings != report.warnings)
        {
            self.log_warnings(&person, &report, received);
        }

        let mut record = IdentityRecord { sources, ..self.new_record(edit, received, report) };
        record.issued_at = before.map_or(record.issued_at, |it| it.issued_at.max(record.issued_at));
        edit.db.save_identity(&person.id, &record).await?;
        Ok((person, record))
    }

    pub(super) fn new_record(
        &self,
        edit: &Edit,
        Received { claims, .. }: Received<'_>,
        Report { given, warnings }: Report,
    ) -> IdentityRecord {
        let id = claims.account_id();
        let subject = if claims.subject_is_login() { &id } else { claims.subject() };
        IdentityRecord {
            identity: ProviderIdentity {
                issuer: self.issuer().to_owned(),
                subject: subject.to_owned(),
                claims: claims.clone().about_the_person().0,
                given,
                warnings,
                received_at: edit.now,
            },
            account_id: Some(id),
            issued_at: claims.issued_at().unwrap_or(edit.now),
            sources: Default::default(),
        }
    }

    fn claim_warnings(
        &self,
        person: &PersonRecord,
        ruling: &Ruling<'_>,
        received: Received<'_>,
    ) -> Vec<String> {
        let settings = self.sign_in_settings();
        let mut warnings = Vec::from_iter(received.user_info_failure().map(str::to_owned));
        if person.email.is_none() {
            warnings.push(received.email_warning(settings));
        }
        for claim in settings.rules.claims() {
            if ruling.unknown_claims.contains(claim) {
                let cause = received.why_unknown(claim);
                warnings.push(format!(
                    "{cause} What it gave before is kept, and nothing new is given."
                ));
            } else if !received.claims.has(claim) {
                let claim = quoted(claim);
                warnings.push(format!("The provider sent no {claim}, so no rule on it matches."));
            }
        }
        warnings
    }

    fn log_warnings(&self, person: &PersonRecord, report: &Report, received: Received<'_>) {
        for warning in &report.warnings {
            tracing::warn!(person = person.id, warning, "about the provider's claims");
        }
        // Only in the log, as the person's own page would tell anyone which addresses are listed.
        let settings = self.sign_in_settings();
        if let (None, Some(address)) = (&person.email, received.claims.text(&settings.email_claim))
            && settings.operators.iter().any(|name| whocan_types::same_email(name, &address))
        {
            tracing::warn!(
                person = person.id,
                address,
                "`operators` lists this address, but it is not trusted; list the person's id instead, or see `oidc_trust_email`"
            );
        }
    }
}
