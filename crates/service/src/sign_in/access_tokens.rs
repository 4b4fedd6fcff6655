//! Callers with access tokens: finding their accounts, and running the rules for them.

use chrono::TimeDelta;
use serde_json::json;
use whocan_identity::Claims;
use whocan_store::{Db, IdentityRecord, NewEvent, PersonRecord};
use whocan_types::{Problem, ProblemCode};

use super::{
    entitlements::Report,
    received::{Received, Source},
};
use crate::{Caller, Result, Service, secrets};

/// A token from further in the future would outrank the sign-ins that really come after it.
const MAX_CLOCK_SKEW: TimeDelta = TimeDelta::seconds(60);
const MAX_ATTEMPTS: usize = 5;

/// Whether anything that is kept differs, apart from times and the claims that no rule reads.
fn differs(before: &IdentityRecord, after: &IdentityRecord) -> bool {
    before.sources != after.sources
        || before.identity.given != after.identity.given
        || before.identity.warnings != after.identity.warnings
}

impl Service {
    /// The name under which a token's holder can be cached. With rules, each token has its own, so
    /// that each is looked at.
    pub(crate) fn token_holder_key(&self, claims: &Claims) -> String {
        match self.sign_in_settings().rules_for_access_tokens {
            true => secrets::hash(&json!(claims).to_string()),
            false => format!("{}\n{}", claims.subject(), claims.account_id()),
        }
    }

    /// The person that a token belongs to. Only a newcomer or a newer token causes a write.
    pub(crate) async fn person_for_token(
        &self,
        mut db: Db,
        claims: &Claims,
    ) -> Result<PersonRecord> {
        if let Some(known) = db.person_known_as(&self.account_of(claims)).await? {
            if !self.sign_in_settings().rules_for_access_tokens {
                return Ok(known);
            }
            match db.identity_record(&known.id).await? {
                Some(record) if !self.is_newer(claims, Some(&record)) => return Ok(known),
                _ => {}
            }
        }
        for _ in 0..MAX_ATTEMPTS {
            if let Some(person) = Box::pin(self.apply_token(claims)).await? {
                return Ok(person);
            }
        }
        let detail = "Several new tokens of this person arrived at once. Try again.";
        Err(Problem::new(ProblemCode::Unavailable, detail))
    }

    /// Whether the rules are to run for this token. One from the same second as the last claims
    /// may be the older of the two, so it does not count.
    fn is_newer(&self, claims: &Claims, last: Option<&IdentityRecord>) -> bool {
        self.sign_in_settings().rules_for_access_tokens
            && claims.issued_at().is_some_and(|issued_at| {
                issued_at <= self.now() + MAX_CLOCK_SKEW
                    && last.is_none_or(|last| issued_at > last.issued_at)
            })
    }

    /// None if other claims were applied meanwhile, so that it must be tried again.
    async fn apply_token(&self, claims: &Claims) -> Result<Option<PersonRecord>> {
        let received = Received { claims, source: Source::AccessToken };
        let mut edit = self.operate(&Caller::system("sign-in")).await?;
        let known = self.account(&mut edit, received).await?;
        let before = edit.db.lock_identity(&known.id).await?;
        if !self.is_newer(claims, before.as_ref()) {
            if before.is_some() {
                return Ok(Some(known));
            }
            let person = self.described(known.clone(), received);
            edit.save_account(&known, &person).await?;
            let record = self.new_record(&edit, received, Report::default());
            edit.db.save_identity(&person.id, &record).await?;
            edit.commit().await?;
            return Ok(Some(person));
        }

        let (person, after) =
            self.apply_claims(&mut edit, &known, before.as_ref(), received).await?;
        if person != known || before.as_ref().is_some_and(|before| differs(before, &after)) {
            let summary = format!("applied the claims in an access token of {}", person.name);
            let event = NewEvent::new(None, "claims.applied", summary);
            edit.db.audit(event.subject(&edit.schema.person(&person.id)?)).await?;
        }
        let revision = edit.db.revision();
        let is_kept = edit.commit().await? == revision;
        // A change with nothing in it is undone. The token's time must still be stored, or one
        // from before it could give back what this one lacks.
        let is_done = match before.filter(|_| !is_kept) {
            Some(before) => {
                self.advance_issued_at(&person.id, before.issued_at, after.issued_at).await?
            }
            None => true,
        };
        Ok(is_done.then_some(person))
    }
}
