//! What start-up makes of the sign-in settings.

use whocan_identity::{Claims, Role};
use whocan_store::PersonRecord;
use whocan_types::quoted;

use crate::{Caller, Result, Service};

impl Service {
    /// Takes operator and support from those to whom the settings no longer give it, and returns
    /// what an operator should know about the settings.
    pub async fn review_sign_in(&self) -> Result<Vec<String>> {
        let (settings, mut warnings) = (self.sign_in_settings(), Vec::new());
        if self.provider().is_none() {
            return Ok(warnings);
        }
        let mut edit = self.operate(&Caller::system("start-up")).await?;
        for person in edit.db.staff().await? {
            let due = match edit.db.identity(&person.id).await? {
                Some(identity) if identity.issuer == self.issuer() => {
                    settings.platform_role(&person, &Claims(identity.claims), person.platform_role)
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
