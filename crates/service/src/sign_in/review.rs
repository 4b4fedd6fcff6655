//! What start-up makes of the sign-in settings.

use whocan_identity::{Claims, Role};
use whocan_store::{NewEvent, PersonRecord};
use whocan_types::quoted;

use crate::{Caller, Result, Service, authority::Edit, names::counted};

/// How many accounts with two people are named at one start-up.
const MAX_PAIRS: u64 = 50;

impl Service {
    /// Takes operator and support from those to whom the settings no longer give it, and returns
    /// what an operator should know about the settings.
    pub async fn review_sign_in(&self) -> Result<Vec<String>> {
        let (settings, mut warnings) = (self.sign_in_settings(), Vec::new());
        if self.provider().is_none() {
            return Ok(warnings);
        }
        let mut edit = self.operate(&Caller::system("start-up")).await?;
        edit.index_older_identities().await?;
        for (one, other) in edit.db.people_sharing_an_account(self.issuer(), MAX_PAIRS).await? {
            warnings.push(format!(
                "the people {} and {} are one account at the provider; unlink the one that access tokens made, with DELETE /v1/people/ID/identity",
                quoted(&one),
                quoted(&other)
            ));
        }
        for person in edit.db.staff().await? {
            let due = match edit.db.identity_record(&person.id).await? {
                Some(record) if record.identity.issuer == self.issuer() => {
                    let claims = Claims(record.identity.claims);
                    let ruling = settings.rules.apply_without(&claims, &record.sources.unknown);
                    settings.platform_role_by(&person, &ruling, person.platform_role)
                }
                None if self.is_development() => continue,
                _ => None,
            };
            // Old claims may take a role away, but only fresh ones give more.
            let platform_role = due.min(person.platform_role);
            edit.save_account(&person, &PersonRecord { platform_role, ..person.clone() }).await?;
        }

        let rules = settings.rules.all();
        for (number, rule) in (1..).zip(rules) {
            let Some(organization) = &rule.organization else { continue };
            let named = quoted(organization);
            if edit.db.organizations(&[organization], None, edit.now).await?.is_empty() {
                warnings.push(format!(
                    "claim rule {number} names the organization {named}, which does not exist"
                ));
            }
            if let Some(group) = &rule.group
                && edit.group_for_rule(organization, group).await?.is_none()
            {
                let group = quoted(group);
                warnings.push(format!(
                    "claim rule {number} names the group {group}, which {named} does not have"
                ));
            }
        }
        let has_operator = !settings.operators.is_empty()
            || rules.iter().any(|rule| rule.role == Some(Role::Operator));
        if self.signs_in() && !has_operator {
            warnings.push("nobody can be an operator in the console; set WHOCAN_OPERATORS".into());
        }
        edit.commit().await?;
        Ok(warnings)
    }
}

impl Edit {
    /// An earlier release stored no account ids, but the claims that it stored hold them.
    async fn index_older_identities(&mut self) -> Result<()> {
        let mut count = 0;
        loop {
            let older = self.db.unindexed_identities().await?.into_iter();
            let ids: Vec<_> =
                older.map(|(person, it)| (person, Claims(it.claims).account_id())).collect();
            if ids.is_empty() {
                break;
            }
            count += ids.len();
            self.db.index_identities(&ids).await?;
        }
        if count > 0 {
            let people = counted(count, "person", "people");
            let summary = format!("recorded the provider's account ids of {people}");
            self.db.audit(NewEvent::new(None, "person.accounts_indexed", summary)).await?;
        }
        Ok(())
    }
}
