//! Brings the directory and the relationships into line with a new model.
//!
//! The directory is never lost: membership is written again wherever the new model has a place for
//! it that the old one had not.

use std::{collections::HashMap, sync::Arc};

use whocan_backend::Schema;
use whocan_store::{Applied, GroupMemberId, Membership, ObjectKind, ObjectRecord, Window};
use whocan_types::{Bindings, ObjectRef, OrganizationRole, Relationship, RelationshipKey};

use crate::{Result, authority::Edit, secrets::random_id};

/// One fact of the directory, as the old model and the new one spell it.
struct Fact {
    old: Option<RelationshipKey>,
    new: Option<RelationshipKey>,
    /// The old spelling stood in for a relation that the old model lacked.
    was_stand_in: bool,
    entry: Entry,
}

/// Where the directory keeps a fact.
enum Entry {
    Member { organization: String, person: String },
    GroupMember(ObjectRef, GroupMemberId),
    Link,
}

/// Whether two models give the directory the same meaning.
fn same_structure(old: &Bindings, new: &Bindings) -> bool {
    let links = |bindings: &Bindings| -> Vec<_> {
        let linked = bindings.types.iter().filter(|binding| !binding.parents.is_empty());
        linked.map(|binding| (binding.name.clone(), binding.parents.clone())).collect()
    };
    old.person == new.person
        && old.organizations == new.organizations
        && old.group == new.group
        && links(old) == links(new)
}

impl Edit {
    /// Removes what the new model strands, and carries on under it.
    pub(super) async fn adopt(
        &mut self,
        new: Arc<Schema>,
        stranded: Vec<Relationship>,
    ) -> Result<()> {
        let old = std::mem::replace(&mut self.schema, new.clone());
        let keys: Vec<_> = stranded.iter().map(|relationship| relationship.key.clone()).collect();
        self.db.apply(Vec::new(), &keys).await?;

        let mut applied = Applied { written: Vec::new(), removed: stranded };
        let objects = self.db.all_objects(None).await?;
        let is_misfiled = |record: &ObjectRecord| !self.is_filed_rightly(record);
        if !same_structure(&old.bindings, &new.bindings) || objects.iter().any(is_misfiled) {
            let former = self.refile(objects).await?;
            let facts = self.facts(&old, &former).await?;
            self.respell(facts, &applied.removed).await?;
            let revision = self.db.revision();
            self.db
                .each_relationship(revision, &mut |relationship| applied.written.push(relationship))
                .await?;
        }
        self.project(&applied).await?;
        for organization in
            self.db.list_organizations(None, None, self.now, &Window::first(u32::MAX)).await?.items
        {
            self.db.drop_idle_guests(&organization.id, &new.bindings.person).await?;
        }
        Ok(())
    }

    fn is_filed_rightly(&self, record: &ObjectRecord) -> bool {
        let (schema, type_name) = (&self.schema, record.object.type_name());
        match record.kind {
            ObjectKind::Organization => {
                type_name == schema.organization_type()
                    || schema.bindings.organization(type_name).is_some()
            }
            ObjectKind::Group => type_name == schema.group_type(),
            ObjectKind::Resource => schema.kind_of(type_name) == Some(ObjectKind::Resource),
        }
    }

    /// Gives organizations and groups the new model's types, and forgets resources that have
    /// become something else. Returns each retyped object's former name.
    async fn refile(
        &mut self,
        objects: Vec<ObjectRecord>,
    ) -> Result<HashMap<ObjectRef, ObjectRef>> {
        let schema = self.schema.clone();
        let misfiled: Vec<_> =
            objects.into_iter().filter(|record| !self.is_filed_rightly(record)).collect();
        let (resources, others): (Vec<_>, Vec<_>) =
            misfiled.into_iter().partition(|record| record.kind == ObjectKind::Resource);
        self.db
            .delete_objects(&resources.iter().map(|record| &record.object).collect::<Vec<_>>())
            .await?;

        let mut former = HashMap::new();
        for ObjectRecord { object, kind, .. } in others {
            let type_name = if kind == ObjectKind::Group {
                schema.group_type()
            } else {
                schema.organization_type()
            };
            let mut retyped = crate::input::object("source", type_name, object.id())?;
            // Sharing an id with a stranger would merge the two, and their access.
            let is_taken = self.db.object(&retyped).await?.is_some()
                || !self.db.relationships_touching(&[&retyped]).await?.is_empty();
            if is_taken {
                retyped = crate::input::object(
                    "source",
                    type_name,
                    &format!("{}-{}", object.id(), random_id(6)),
                )?;
            }
            self.db.retype_object(&object, &retyped).await?;
            former.insert(retyped, object);
        }
        Ok(former)
    }

    /// Every membership, and each object's link to its parent or else its organization.
    async fn facts(
        &mut self,
        old: &Schema,
        former: &HashMap<ObjectRef, ObjectRef>,
    ) -> Result<Vec<Fact>> {
        let new = self.schema.clone();
        let was = |object: &ObjectRef| former.get(object).unwrap_or(object).clone();
        let everything = Window::first(u32::MAX);
        let mut facts = Vec::new();
        for organization in
            self.db.list_organizations(None, None, self.now, &everything).await?.items
        {
            let (object, old_object) = (&organization.object, was(&organization.object));
            for member in self.db.list_members(&organization.id, None, &everything).await?.items {
                let old_key = old.membership_key(&old_object, &member.person.id, member.role)?;
                let old_role = old_key
                    .as_ref()
                    .and_then(|key| old.organization_role(old_object.type_name(), &key.relation));
                let new_key = new.membership_key(object, &member.person.id, member.role)?;
                facts.push(Fact {
                    old: old_key,
                    new: new_key,
                    was_stand_in: old_role != Some(member.role),
                    entry: Entry::Member {
                        organization: organization.id.clone(),
                        person: member.person.id,
                    },
                });
            }
            for record in self.db.all_objects(Some(&organization.id)).await? {
                if record.kind != ObjectKind::Organization {
                    let holder = record.parent.as_ref().unwrap_or(object);
                    let old_key = old.parent_key(&was(&record.object), &was(holder));
                    facts.push(Fact {
                        old: old_key,
                        new: new.parent_key(&record.object, holder),
                        was_stand_in: false,
                        entry: Entry::Link,
                    });
                }
            }
        }
        for (group, member) in self.db.all_group_members().await? {
            let old_member = match &member {
                GroupMemberId::Group(inner) => GroupMemberId::Group(was(inner)),
                other => other.clone(),
            };
            let old_key = old.group_member_key(&was(&group), &old_member)?;
            facts.push(Fact {
                old: old_key,
                new: new.group_member_key(&group, &member)?,
                was_stand_in: false,
                entry: Entry::GroupMember(group, member),
            });
        }
        Ok(facts)
    }

    /// Writes the facts whose old spelling is gone or never was, with the limits that they had.
    async fn respell(&mut self, mut facts: Vec<Fact>, stranded: &[Relationship]) -> Result<()> {
        facts.retain(|fact| fact.new != fact.old);
        let keys: Vec<_> = facts.iter().flat_map(|fact| fact.old.iter().chain(&fact.new)).collect();
        let stored = self.db.relationships(&keys).await?;
        let stored: HashMap<_, _> =
            stored.iter().map(|relationship| (&relationship.key, relationship)).collect();
        let stranded: HashMap<_, _> =
            stranded.iter().map(|relationship| (&relationship.key, relationship)).collect();

        let respelt = facts.iter().filter_map(|fact| {
            let key = fact.new.clone().filter(|key| !stored.contains_key(key))?;
            let Some(old) = &fact.old else { return Some(key.into()) };
            let before = stranded.get(old).or(stored.get(old).filter(|_| fact.was_stand_in))?;
            Some(Relationship { key, ..(*before).clone() })
        });
        let write = respelt
            .filter(|relationship| self.schema.model.validate(relationship).is_ok())
            .collect();
        self.db.apply(write, &[]).await?;
        for fact in &facts {
            let before = fact.old.as_ref().and_then(|old| stranded.get(old).or(stored.get(old)));
            let Some(before) =
                before.filter(|it| it.expires_at.is_some() || it.condition.is_some())
            else {
                continue;
            };
            let respelt = fact.new.clone().map(|key| Relationship { key, ..(*before).clone() });
            if respelt.is_none_or(|respelt| self.schema.model.validate(&respelt).is_err()) {
                self.forget(&fact.entry).await?;
            }
        }
        Ok(())
    }

    /// The directory holds no limits, so a limited membership that has no place in the model ends.
    async fn forget(&mut self, entry: &Entry) -> Result<()> {
        match entry {
            Entry::Member { organization, person } => {
                let guest = Membership {
                    person: person.clone(),
                    role: OrganizationRole::Guest,
                    expires_at: None,
                };
                self.db.save_members(organization, &[guest]).await?;
            }
            Entry::GroupMember(group, member) => {
                self.db.delete_group_members(&[(group.clone(), member.clone())]).await?
            }
            Entry::Link => {}
        }
        Ok(())
    }
}
