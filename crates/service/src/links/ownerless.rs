//! Resources that an application makes for a visitor who has no account yet.

use chrono::TimeDelta;
use serde_json::json;
use whocan_store::{NewEvent, ObjectKind, ObjectRecord};
use whocan_types::{Link, NewOwnerlessResource, ObjectRef, Problem, Relationship, RelationshipKey};

use crate::{
    Caller, Result, Service, authority::Edit, explanations::moment, input,
    resources::must_be_resource_type,
};

const LONGEST_LIFETIME: TimeDelta = TimeDelta::days(366);

impl Service {
    pub async fn create_ownerless(
        &self,
        caller: &Caller,
        new: NewOwnerlessResource,
    ) -> Result<Link> {
        let organization = input::given(&new.organization).or(caller.home());
        let (mut edit, standing) = match organization {
            Some(id) => {
                self.manage(caller, id).await.map(|(edit, standing)| (edit, Some(standing)))?
            }
            None => (self.relate(caller).await?, None),
        };
        must_be_resource_type(&edit.schema, &new.type_name)?;
        let lifetime = TimeDelta::seconds(new.lifetime_seconds.into());
        if lifetime.is_zero() || lifetime > LONGEST_LIFETIME {
            return Err(Problem::invalid(
                "lifetime_seconds",
                "Choose from one second to 366 days.",
            ));
        }
        let (name, end) = (input::name(&new.name)?, edit.now + lifetime);
        let object = edit.new_object(&new.type_name, input::given(&new.id), &name).await?;
        let link = edit.new_link(&object, new.role, None)?;
        let summary =
            format!("made {name}, which is deleted on {} unless it is claimed", moment(end));
        let entry = ObjectRecord {
            organization: organization.map(Into::into),
            name,
            ..ObjectRecord::new(object.clone(), ObjectKind::Resource, edit.now)
        };
        match standing {
            Some(standing) => drop(edit.place(&standing, entry.clone(), None).await?),
            None => edit.db.save_objects(&[&entry]).await?,
        }
        edit.db.add_lifetime(&object, end).await?;
        let event = NewEvent::new(organization, "resource.registered", summary);
        edit.db
            .audit(event.target(&object).after(json!({ "name": entry.name, "ends_at": end })))
            .await?;
        Ok(Link { expires_at: Some(end), ..self.issue_link(edit, &entry, link, None).await? })
    }

    /// Makes the caller the owner of a link's resource, unless someone else came first.
    pub(super) async fn claim(&self, caller: &Caller, key_hash: &str) -> Result<bool> {
        let Some((mut edit, link, person)) = self.take_by_link(caller, key_hash).await? else {
            return Ok(false);
        };
        let (schema, person) = (edit.schema.clone(), edit.schema.person(&person)?);
        let roles = schema.roles(link.resource.type_name()).iter();
        let grant = |role: &str| {
            Relationship::from(RelationshipKey::new(link.resource.clone(), role, person.clone()))
        };
        let strongest = roles
            .filter(|role| !role.is_block)
            .find(|role| schema.model.validate(&grant(&role.name)).is_ok());
        let (Some(role), Some(record)) = (strongest, edit.db.object(&link.resource).await?) else {
            return Ok(false);
        };
        if !edit.db.lift_lifetime(&link.resource).await? {
            return Ok(false);
        }
        edit.relate(vec![grant(&role.name)], &[]).await?;
        let summary =
            format!("claimed {} through a link, and got the role {}", record.name, role.label);
        let event = NewEvent::new(record.organization.as_deref(), "resource.claimed", summary);
        let terms = json!({ "link": link.id, "role": role.name });
        edit.db.audit(event.target(&link.resource).subject(&person).after(terms)).await?;
        edit.commit().await?;
        Ok(true)
    }
}

impl Edit {
    /// Deletes a resource whose lifetime has ended, with what was made inside it. What was moved
    /// there, is also elsewhere or is another organization's, stays.
    pub(crate) async fn reap(&mut self, resource: &ObjectRef) -> Result<()> {
        let Some(record) = self.db.object(resource).await? else { return Ok(()) };
        let (mut doomed, mut spared, mut searched) = (vec![resource.clone()], Vec::new(), 0);
        let schema = self.schema.clone();
        let parent_relations = schema.parent_relations();
        while let Some(frontier) = doomed.get(searched..).filter(|rest| !rest.is_empty()) {
            let mut children = self.db.children(&Vec::from_iter(frontier)).await?;
            children.retain(|it| it.object != *resource);
            let objects = Vec::from_iter(children.iter().map(|it| &it.object));
            let native = std::collections::HashSet::<_>::from_iter(
                self.db.born_in_place(&objects, &parent_relations).await?,
            );
            let is_its_own = |it: &ObjectRecord| {
                native.contains(&it.object) && it.organization == record.organization
            };
            let (inside, others): (Vec<_>, Vec<_>) = children.into_iter().partition(is_its_own);
            spared.extend(others);
            searched = doomed.len();
            doomed.extend(inside.into_iter().map(|it| it.object));
        }
        let removed = self.erase(&Vec::from_iter(&doomed)).await?;
        for left in spared {
            self.link_to_its_organization(&left).await?;
        }
        let summary = format!("deleted {}, which nobody had claimed", record.name);
        let before = json!({ "name": record.name, "resources": doomed.len(), "relationships": removed.len() });
        let event = NewEvent::new(record.organization.as_deref(), "resource.reaped", summary);
        Ok(self.db.audit(event.target(resource).before(before)).await?)
    }

    /// Or, having lost its parent, it would be out of its admins' reach.
    async fn link_to_its_organization(&mut self, record: &ObjectRecord) -> Result<()> {
        let owner = Vec::from_iter(record.organization.as_deref());
        let owner = self.db.organizations(&owner, None, self.now).await?.pop();
        let link = owner.and_then(|owner| self.schema.parent_key(&record.object, &owner.object));
        self.relate(Vec::from_iter(link.map(Into::into)), &[]).await.map(drop)
    }
}
