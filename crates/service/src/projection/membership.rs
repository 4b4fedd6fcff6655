//! Who is in which organization and group, as relationships have it.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use whocan_backend::Schema;
use whocan_store::{Applied, MemberRecord, Membership, ObjectKind};
use whocan_types::{ObjectRef, OrganizationRole, Relationship, RelationshipKey};

use super::Registry;
use crate::{Result, authority::Edit};

/// The people who hold these relationships, each after the organization of what they hold.
fn holders<'a>(
    schema: &Schema,
    registry: &'a Registry,
    keys: impl Iterator<Item = &'a RelationshipKey>,
) -> Vec<(&'a str, &'a str)> {
    let holder = |key: &'a RelationshipKey| {
        let person = schema.person_id(&key.subject).filter(|_| !schema.is_block(key))?;
        Some((registry.organization_of(&key.resource)?, person))
    };
    let mut pairs = Vec::from_iter(HashSet::from_iter(keys.filter_map(holder)));
    pairs.sort_unstable();
    pairs
}

fn keys(relationships: &[Relationship]) -> impl Iterator<Item = &RelationshipKey> {
    relationships.iter().map(|relationship| &relationship.key)
}

impl Edit {
    pub(super) async fn project_membership(
        &mut self,
        applied: &Applied,
        registry: &Registry,
    ) -> Result<()> {
        let schema = self.schema.clone();
        let in_groups = |relationships| -> Vec<_> {
            keys(relationships)
                .filter(|key| schema.is_group_membership(key.resource.type_name(), &key.relation))
                .map(|key| (key.resource.clone(), schema.member_id(&key.subject)))
                .collect()
        };
        let (joined, left) = (in_groups(&applied.written), in_groups(&applied.removed));
        self.db.delete_group_members(&left).await?;
        self.db.add_group_members(&joined).await?;

        let mut with_new_roles: BTreeMap<&ObjectRef, BTreeSet<&str>> = BTreeMap::new();
        for key in keys(&applied.written).chain(keys(&applied.removed)) {
            let is_role =
                schema.organization_role(key.resource.type_name(), &key.relation).is_some()
                    && registry.kind_of(&key.resource) == Some(ObjectKind::Organization);
            if let Some(person) = schema.person_id(&key.subject).filter(|_| is_role) {
                with_new_roles.entry(&key.resource).or_default().insert(person);
            }
        }
        for (object, people) in with_new_roles {
            if let Some(organization) = registry.organization_of(object) {
                self.project_roles(organization, object, people.into_iter().collect()).await?;
            }
        }

        self.db.add_guests(&holders(&schema, registry, keys(&applied.written))).await?;
        let losers = holders(&schema, registry, keys(&applied.removed));
        Ok(self.db.drop_idle_guests_among(&losers, &schema.bindings.person).await?)
    }

    async fn project_roles(
        &mut self,
        organization: &str,
        object: &ObjectRef,
        people: Vec<&str>,
    ) -> Result<()> {
        let mut wanted = Vec::new();
        for person in &people {
            wanted.extend(self.schema.membership_keys(object, person)?);
        }
        let mut held: HashMap<String, Vec<Relationship>> = HashMap::default();
        for relationship in self.db.relationships(&wanted.iter().collect::<Vec<_>>()).await? {
            // A role that holds only under a condition gives no authority here.
            if relationship.condition.is_none()
                && relationship.expires_at.is_none_or(|end| end > self.now)
            {
                held.entry(relationship.key.subject.id().to_owned())
                    .or_default()
                    .push(relationship);
            }
        }
        let stored = self.db.members(organization, &people).await?;
        let mut stored: HashMap<String, MemberRecord> =
            stored.into_iter().map(|m| (m.person.id.clone(), m)).collect();

        let (mut memberships, mut before) = (Vec::new(), Vec::new());
        for person in people {
            let (present, held) = (stored.remove(person), held.remove(person).unwrap_or_default());
            if present.is_some() || !held.is_empty() {
                memberships.push(membership(
                    &self.schema,
                    object,
                    person,
                    present.as_ref().map(|m| m.role),
                    &held,
                ));
                before.extend(present);
            }
        }
        self.db.save_members(organization, &memberships).await?;

        // An application's own tenant, which nobody runs from here, is the application's to dissolve.
        let found = self.db.organizations(&[organization], None, self.now).await?;
        if found.iter().all(|record| record.discovered) {
            before.retain(|member| member.person.email.is_some());
        }
        self.keep_an_owner(organization, &before).await
    }

    /// Makes the holders of moved objects guests where those are now, and not where they were.
    pub(super) async fn move_guests(
        &mut self,
        moved: &HashMap<ObjectRef, Option<String>>,
        registry: &Registry,
    ) -> Result<()> {
        if moved.is_empty() {
            return Ok(());
        }
        let schema = self.schema.clone();
        let held = self.db.relationships_on(&moved.keys().collect::<Vec<_>>()).await?;
        self.db.add_guests(&holders(&schema, registry, keys(&held))).await?;
        let left: BTreeSet<&String> = moved.values().flatten().collect();
        for organization in left {
            self.db.drop_idle_guests(organization, &schema.bindings.person).await?;
        }
        Ok(())
    }
}

/// The role that a person's relationships give them.
///
/// A model may lack a relation for some roles, so the stored role stays while the relationships
/// are just what it would write.
fn membership(
    schema: &Schema,
    organization: &ObjectRef,
    person: &str,
    stored: Option<OrganizationRole>,
    held: &[Relationship],
) -> Membership {
    let role_of = |held: &Relationship| {
        schema.organization_role(organization.type_name(), &held.key.relation)
    };
    let strongest = held.iter().max_by_key(|held| role_of(held));
    let binding = schema.bindings.organization(organization.type_name());
    let is_consistent = |role: &OrganizationRole| {
        binding.and_then(|binding| binding.relation_for(*role))
            == strongest.map(|held| held.key.relation.as_str())
    };
    Membership {
        person: person.to_owned(),
        role: stored
            .filter(is_consistent)
            .or(strongest.and_then(role_of))
            .unwrap_or(OrganizationRole::Guest),
        expires_at: strongest.and_then(|held| held.expires_at),
    }
}
