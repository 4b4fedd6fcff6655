//! What an organization's admins should look at.

use chrono::TimeDelta;
use whocan_backend::Schema;
use whocan_store::{GrantQuery, ObjectKind, ObjectQuery, Ownership, Place, Window};
use whocan_types::{Attention, SubjectRef};

use crate::{Caller, Result, Service, authority::Look, grants::all_grants, invitations};

const SOON: TimeDelta = TimeDelta::days(7);
const STALE: TimeDelta = TimeDelta::days(3);

/// Narrows a query to the top resources on which nobody has a role that can share them.
pub(crate) fn ownerless<'a>(schema: &'a Schema, query: ObjectQuery<'a>) -> ObjectQuery<'a> {
    let (mut types, mut roles) = (Vec::new(), Vec::new());
    for binding in schema
        .bindings
        .resource_types()
        .filter(|it| query.types.as_ref().is_none_or(|only| only.contains(&&*it.name)))
    {
        let Some(share) = &binding.share_permission else { continue };
        let owning = binding.roles.iter().filter(|role| {
            !role.is_block && (role.name == *share || role.permissions.contains(share))
        });
        let owning: Vec<_> = owning.map(|role| format!("{}#{}", binding.name, role.name)).collect();
        types.extend((!owning.is_empty()).then_some(binding.name.as_str()));
        roles.extend(owning);
    }
    ObjectQuery {
        kind: Some(ObjectKind::Resource),
        place: Place::Top,
        types: Some(types),
        lacking: Some(roles),
        ..query
    }
}

impl Service {
    pub async fn attention(&self, caller: &Caller, organization: &str) -> Result<Attention> {
        let (mut view, _) = self.read(caller, organization, Look::at("the overview")).await?;
        let (schema, now, owner) = (view.schema.clone(), view.now, [organization.to_owned()]);
        let everyone: SubjectRef = format!("{}:*", schema.bindings.person)
            .parse()
            .map_err(|_| crate::authority::not_found("type", &schema.bindings.person))?;
        let (expiring_before, grants) = (now + SOON, || all_grants(&schema, organization));
        let ownerless = ownerless(
            &schema,
            ObjectQuery { ownership: Ownership::Of(&owner), ..ObjectQuery::default() },
        );
        Ok(Attention {
            guests: view.db.guests(organization).await?,
            expiring_grants: view
                .db
                .count_grants(
                    &GrantQuery { expires_before: Some(expiring_before), ..grants() },
                    now,
                )
                .await?,
            expiring_before,
            stale_invitations: view
                .db
                .invitations_ending_before(organization, now, now + invitations::LIFETIME - STALE)
                .await?,
            ownerless_resources: view.db.count_objects(&ownerless, &Window::first(0)).await?,
            public_grants: view
                .db
                .count_grants(&GrantQuery { subject: Some(&everyone), ..grants() }, now)
                .await?,
        })
    }
}
