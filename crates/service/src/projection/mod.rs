//! Keeps the directory in step with relationships, whoever writes them.
//!
//! Every change of relationships goes through [`Edit::relate`], so an organization, group or
//! resource that first appears in one shows in the console at once.

mod membership;
mod placement;

use foldhash::HashSet;
pub(crate) use placement::Registry;
use whocan_store::{Applied, PersonRecord};
use whocan_types::{ObjectRef, Problem, Relationship, RelationshipKey};

use crate::{Result, authority::Edit};

/// What a write changed, and the objects that it named as they are now.
pub(crate) struct Related {
    pub applied: Applied,
    pub registry: Registry,
}

impl Edit {
    /// Writes and deletes relationships, and lets the directory follow.
    pub async fn relate(
        &mut self,
        write: Vec<Relationship>,
        delete: &[RelationshipKey],
    ) -> Result<Related> {
        for relationship in &write {
            self.schema.model.validate(relationship).map_err(|error| {
                Problem::new(
                    whocan_types::ProblemCode::InvalidInput,
                    format!("The model does not allow this: {error}"),
                )
            })?;
        }
        let applied = self.db.apply(write, delete).await?;
        let registry = self.project(&applied).await?;
        Ok(Related { applied, registry })
    }

    pub async fn project(&mut self, applied: &Applied) -> Result<Registry> {
        let written = named_by(&applied.written);
        let is_person = |object: &ObjectRef| self.schema.kind_of(object.type_name()).is_none();
        let (people, objects): (Vec<_>, Vec<_>) = written.into_iter().partition(is_person);
        let mut people: Vec<_> =
            people.iter().map(|person| PersonRecord::unnamed(person.id())).collect();
        people.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        self.db.discover_people(&people).await?;

        let mut registry = Registry::default();
        registry.load(self, &named_by(&applied.removed)).await?;
        registry.discover(self, objects).await?;
        registry.relink(self, applied).await?;
        self.settle(&mut registry).await?;
        self.project_membership(applied, &registry).await?;
        Ok(registry)
    }

    /// Removes objects with their relationships on both sides, and ends the invitations to them.
    pub async fn erase(&mut self, objects: &[&ObjectRef]) -> Result<Vec<Relationship>> {
        let touching = self.db.relationships_touching(objects).await?;
        let keys: Vec<_> = touching.into_iter().map(|relationship| relationship.key).collect();
        let applied = self.db.apply(Vec::new(), &keys).await?;
        let invitations = self.db.pending_invitations_to(objects).await?;
        self.withdraw_invitations(invitations).await?;

        let mut owners: Vec<String> =
            self.db.objects(objects).await?.into_iter().filter_map(|o| o.organization).collect();
        owners.sort();
        owners.dedup();
        self.db.delete_objects(objects).await?;
        let registry = self.project(&applied).await?;
        let mut elsewhere = std::collections::BTreeMap::<_, usize>::new();
        let homes =
            applied.removed.iter().filter_map(|it| registry.organization_of(&it.key.resource));
        homes
            .filter(|home| owners.iter().all(|it| it != home))
            .for_each(|home| *elsewhere.entry(home).or_default() += 1);
        for (home, count) in elsewhere {
            let count = crate::names::counted(count, "relationship", "relationships");
            let summary =
                format!("deleted something in another organization, which ended {count} here");
            self.db
                .audit_from_outside(whocan_store::NewEvent::new(
                    Some(home),
                    "connection.removed",
                    summary,
                ))
                .await?;
        }
        for organization in owners {
            self.db.drop_idle_guests(&organization, &self.schema.bindings.person).await?;
        }
        Ok(applied.removed)
    }
}

/// Each object on either side, once, in order.
pub(crate) fn named_by(relationships: &[Relationship]) -> Vec<ObjectRef> {
    let mut seen: HashSet<&str> = HashSet::default();
    let mut objects = Vec::new();
    for RelationshipKey { resource, subject, .. } in relationships.iter().map(|r| &r.key) {
        if seen.insert(resource.as_str()) {
            objects.push(resource.clone());
        }
        if seen.insert(subject.as_str().split('#').next().unwrap_or_default()) {
            objects.extend(subject.object());
        }
    }
    objects
}
