//! Raw relationships, from applications and from files.

use std::collections::{BTreeMap, HashSet};

use serde_json::json;
use whocan_store::{NewEvent, ObjectKind};
use whocan_types::{
    Committed, FieldError, ObjectRef, OrganizationRole, Problem, ProblemCode, Relationship,
    RelationshipChanges, RelationshipKey, quoted,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Sight, forbidden, not_for_keys, not_found},
    names::counted,
    projection::{Related, named_by},
};

/// The most writes and deletes in one request.
const MAX_WRITE_SIZE: usize = 10_000;

const ERRORS_SHOWN: usize = 20;
/// An audit event lists this many of each kind. The log of revisions has them all.
pub(crate) const LISTED_IN_AUDIT: usize = 100;

pub(crate) fn refuse_any(mut errors: Vec<FieldError>) -> Result<()> {
    let Some(FieldError { field, message }) = errors.first() else { return Ok(()) };
    let detail = match errors.len() {
        1 => format!("{field}: {message}"),
        count => format!(
            "{count} relationships are refused, so none was changed. The first is {field}: {message}"
        ),
    };
    errors.truncate(ERRORS_SHOWN);
    Err(Problem { errors, ..Problem::new(ProblemCode::InvalidInput, detail) })
}

impl Service {
    /// Writes and deletes relationships, all or nothing.
    pub async fn change_relationships(
        &self,
        caller: &Caller,
        changes: RelationshipChanges,
    ) -> Result<Committed> {
        let mut edit = self.relate(caller).await?;
        if changes.write.len() + changes.delete.len() > MAX_WRITE_SIZE {
            let message =
                format!("Send at most {MAX_WRITE_SIZE} at a time, or use `whocan import`.");
            return Err(Problem::invalid("write", message));
        }
        refuse_any(edit.faults(&changes))?;
        let delete: Vec<_> =
            changes.delete.into_iter().map(|relationship| relationship.key).collect();
        edit.stay_at_home(changes.write.iter().map(|r| &r.key).chain(&delete).collect()).await?;
        edit.refuse_strangers(&changes.write).await?;
        let related = edit.relate(changes.write, &delete).await?;
        edit.audit_relationships(&related).await?;
        let removed: HashSet<_> = related.applied.removed.iter().map(|it| &it.key).collect();
        let unheard_of: HashSet<_> = delete.iter().filter(|key| !removed.contains(key)).collect();
        edit.delete_unheard_of(Vec::from_iter(unheard_of)).await?;
        let revision = edit.commit().await?;
        Ok(Committed { revision, pending: !self.backends_in_use().has_received(revision).await })
    }
}

impl Edit {
    fn faults(&self, changes: &RelationshipChanges) -> Vec<FieldError> {
        let model = &self.schema.model;
        let mut errors = Vec::new();
        let mut written: BTreeMap<&RelationshipKey, &Relationship> = BTreeMap::new();
        for (index, relationship) in changes.write.iter().enumerate() {
            let twin = written
                .insert(&relationship.key, relationship)
                .filter(|twin| *twin != relationship);
            let fault = model.validate(relationship).err().map(|error| error.to_string());
            let fault = fault.or(relationship.check_context_depth().err());
            let fault =
                fault.or(twin.map(|_| "it is written twice, with different limits".to_owned()));
            errors.extend(
                fault.map(|message| FieldError { field: format!("write[{index}]"), message }),
            );
        }
        for (index, Relationship { key, .. }) in changes.delete.iter().enumerate() {
            let fault = model.validate_key(key).err().map(|error| error.to_string());
            let fault =
                fault.or(written.get(key).map(|_| "it is both written and deleted".to_owned()));
            errors.extend(
                fault.map(|message| FieldError { field: format!("delete[{index}]"), message }),
            );
        }
        errors
    }

    /// Holds a key of one organization to that organization's objects, and to new ones.
    async fn stay_at_home(&mut self, keys: Vec<&RelationshipKey>) -> Result<()> {
        if matches!(self.sight(), Sight::All) {
            return Ok(());
        }
        if keys.iter().any(|key| self.schema.kind_of(key.resource.type_name()).is_none()) {
            return Err(forbidden(
                "People belong to no one organization, so relationships on them take a deployment-wide key.",
            ));
        }
        let role = |key: &&RelationshipKey| {
            self.schema.organization_role(key.resource.type_name(), &key.relation)
        };
        let touches_owners = keys.iter().any(|key| role(key) == Some(OrganizationRole::Owner));
        let named: HashSet<ObjectRef> = keys
            .iter()
            .flat_map(|key| [Some(key.resource.clone()), key.subject.object()])
            .flatten()
            .collect();
        let stored = self.db.objects(&named.iter().collect::<Vec<_>>()).await?;
        let foreign =
            stored.iter().find(|record| !self.sight().covers(record.organization.as_deref()));
        let is_new_organization = |object: &&ObjectRef| {
            self.schema.kind_of(object.type_name()) == Some(ObjectKind::Organization)
                && stored.iter().all(|record| record.object != **object)
        };
        match foreign.map(|record| &record.object).or(named.iter().find(is_new_organization)) {
            Some(object) => Err(not_found("resource", object)),
            None if touches_owners => Err(not_for_keys()),
            None => Ok(()),
        }
    }

    /// Holds a key that may not bring in ids to what its organization has already.
    async fn refuse_strangers(&mut self, write: &[Relationship]) -> Result<()> {
        let Sight::Within(home) = self.sight().clone() else { return Ok(()) };
        if self.names_freely() {
            return Ok(());
        }
        let mut named = named_by(write);
        let stored = self.db.objects(&named.iter().collect::<Vec<_>>()).await?;
        let mut known: HashSet<ObjectRef> =
            stored.into_iter().map(|record| record.object).collect();
        let ids: Vec<&str> = named.iter().map(ObjectRef::id).collect();
        for (person, held) in self.db.affiliations(&ids, self.now).await? {
            if home.contains(&held.organization) {
                known.insert(self.schema.person(&person)?);
            }
        }
        named.retain(|object| !known.contains(object));
        named.first().map_or(Ok(()), |stranger| {
            Err(forbidden(format!(
                "{} is not in this key's organization. Register or invite it first; bringing in ids takes a deployment-wide key or `--trust-organizations`.",
                quoted(stranger.as_str())
            )))
        })
    }

    /// One event in the log of each organization whose objects were changed.
    pub(crate) async fn audit_relationships(
        &mut self,
        Related { applied, registry }: &Related,
    ) -> Result<()> {
        let mut by_organization: BTreeMap<Option<&str>, [Vec<&Relationship>; 2]> = BTreeMap::new();
        for relationship in &applied.written {
            by_organization
                .entry(registry.organization_of(&relationship.key.resource))
                .or_default()[0]
                .push(relationship);
        }
        for relationship in &applied.removed {
            by_organization
                .entry(registry.organization_of(&relationship.key.resource))
                .or_default()[1]
                .push(relationship);
        }
        let mut events = Vec::new();
        for (organization, [written, deleted]) in by_organization {
            let is_own = |relationship: &&Relationship| {
                let owner = relationship
                    .key
                    .subject
                    .object()
                    .and_then(|object| registry.organization_of(&object));
                organization.is_none() || owner.is_none() || owner == organization
            };
            let listed = |all: &[&Relationship]| {
                json!(all.iter().copied().filter(is_own).take(LISTED_IN_AUDIT).collect::<Vec<_>>())
            };
            let only = match (written.as_slice(), deleted.as_slice()) {
                ([only], []) | ([], [only]) => Some(*only).filter(is_own),
                _ => None,
            };
            let what = |count| {
                only.map_or_else(
                    || counted(count, "relationship", "relationships"),
                    |only| only.key.to_string(),
                )
            };
            let summary = match (written.len(), deleted.len()) {
                (count, 0) => format!("wrote {}", what(count)),
                (0, count) => format!("deleted {}", what(count)),
                (count, gone) => format!("wrote {} and deleted {gone}", what(count)),
            };
            let mut event = NewEvent::new(organization, "relationships.changed", summary)
                .before(listed(&deleted))
                .after(listed(&written));
            if let Some(only) = only {
                event = event.target(&only.key.resource).subject(&only.key.subject);
            }
            events.push(event);
        }
        Ok(self.db.audit_all(&events).await?)
    }
}
