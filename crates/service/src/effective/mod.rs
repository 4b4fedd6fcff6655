//! Effective permissions in lists: from a subject's side, from a resource's, and two compared.

mod comparison;
mod holdings;
mod matrix;
mod reach;

use whocan_backend::{Circumstances, Engine, Need, Schema, Verdict};
use whocan_types::{CheckRequest, HeldPermission, Relationship, Timestamp};

use crate::{Result, authority::View};

/// Whether a relationship is a role that gives a permission on its own resource.
fn gives(
    schema: &Schema,
    Relationship { key, expires_at, .. }: &Relationship,
    permission: &str,
    now: Timestamp,
) -> bool {
    let role = schema.role(key.resource.type_name(), &key.relation).filter(|role| !role.is_block);
    let counts = role.is_some_and(|role| {
        role.name == permission || role.permissions.iter().any(|it| it == permission)
    });
    counts && expires_at.is_none_or(|end| end > now)
}

impl View {
    /// Says how each of these allowed checks is held. `own` are the relationships that name their
    /// subjects on their resources.
    async fn how_held(
        &self,
        checks: Vec<CheckRequest>,
        own: &[Relationship],
    ) -> Result<Vec<HeldPermission>> {
        let mut by_pair = std::collections::HashMap::<_, Vec<_>>::new();
        own.iter().for_each(|it| {
            by_pair.entry((&it.key.resource, &it.key.subject)).or_default().push(it)
        });
        let held = |check: &CheckRequest| {
            let roles = by_pair.get(&(&check.resource, &check.subject));
            let is_direct = roles
                .into_iter()
                .flatten()
                .any(|role| gives(&self.schema, role, &check.permission, self.now));
            let labelled = self.schema.labelled(check.resource.type_name(), &check.permission);
            HeldPermission {
                name: labelled.name,
                label: labelled.label,
                is_inherited: !is_direct,
                is_expiring: false,
            }
        };
        let mut held: Vec<_> = checks.iter().map(held).collect();
        let need = Need::of_checks(&checks);
        let work = move |engine: &Engine| {
            let in_the_end = Circumstances::at(Timestamp::MAX_UTC);
            for (held, check) in held.iter_mut().zip(checks) {
                held.is_expiring =
                    engine.check(&check.subject, &check.permission, &check.resource, &in_the_end)
                        != Ok(Verdict::Allowed);
            }
            Ok(held)
        };
        Ok(self.backend.evaluate(need, work).await?.answer)
    }
}

/// Whether some permission is of the kinds that a filter asks for.
fn passes(
    held: &[HeldPermission],
    permission: Option<&str>,
    inherited: bool,
    expiring: bool,
) -> bool {
    let mut asked = held.iter().filter(|held| permission.is_none_or(|name| held.name == name));
    asked.any(|held| (held.is_inherited || !inherited) && (held.is_expiring || !expiring))
}
