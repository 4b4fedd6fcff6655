//! Checks and lookups in the server's names and ids.

use std::{
    collections::{BTreeMap, HashSet},
    hash::{BuildHasher, RandomState},
    sync::LazyLock,
};

use whocan_model::RelationId;
use whocan_types::{
    BackendKind, CheckRequest, Context, LookupResourcesRequest, LookupSubjectsRequest, ObjectRef,
    Relationship, SubjectRef, Timestamp,
};

use super::{Dialect, context};
use crate::Result;

/// SpiceDB will not be asked about `user:*`. Someone it has never heard of has the same access.
static STRANGER: LazyLock<String> = LazyLock::new(|| {
    let random = RandomState::new();
    format!("anyone-{:016x}{:016x}", random.hash_one(0), random.hash_one(1))
});

impl Dialect {
    /// Whether the server's "allowed" for this permission needs a second opinion. OpenFGA passes
    /// over a relationship whose condition it cannot evaluate if another beside it holds, and so
    /// can miss a block. SpiceDB ignores caveats and expiry on a few kinds of relation.
    pub fn may_allow_too_much(&self, type_name: &str, permission: &str) -> bool {
        self.is_among(&self.doubtful, type_name, permission)
    }

    fn is_among(&self, relations: &HashSet<RelationId>, type_name: &str, name: &str) -> bool {
        let relation =
            self.model.type_id(type_name).and_then(|id| self.model.relation_id(id, name));
        relation.is_some_and(|relation| relations.contains(&relation))
    }

    fn listed_relation(&self, type_name: &str, name: &str) -> Result<String> {
        if self.is_among(&self.unlistable, type_name, name) {
            return Err(self.refusal("its lists are known to be wrong for such a permission"));
        }
        self.asked_relation(type_name, name)
    }

    pub(crate) fn check(&self, ours: &CheckRequest, now: Timestamp) -> Result<CheckRequest> {
        Ok(CheckRequest {
            subject: self.asked_subject(&ours.subject)?,
            permission: self.asked_relation(ours.resource.type_name(), &ours.permission)?,
            resource: self.asked_object(&ours.resource)?,
            context: self.asked_context(&ours.context, now),
            contextual_relationships: self.contextual(&ours.contextual_relationships, now)?,
            as_of: None,
        })
    }

    pub(crate) fn lookup_resources(
        &self,
        ours: &LookupResourcesRequest,
        now: Timestamp,
    ) -> Result<LookupResourcesRequest> {
        let subject = self.asked_subject(&ours.subject)?;
        let permission = self.listed_relation(&ours.type_name, &ours.permission)?;
        let type_name = self.conversion.type_name(&ours.type_name);
        Ok(LookupResourcesRequest {
            context: self.asked_context(&ours.context, now),
            contextual_relationships: self.contextual(&ours.contextual_relationships, now)?,
            ..LookupResourcesRequest::new(subject, &permission, type_name)
        })
    }

    pub(crate) fn lookup_subjects(
        &self,
        ours: &LookupSubjectsRequest,
        now: Timestamp,
    ) -> Result<LookupSubjectsRequest> {
        let type_name = match ours.type_name.split_once('#') {
            Some((owner, relation)) => {
                let relation = self.asked_relation(owner, relation)?;
                format!("{}#{relation}", self.conversion.type_name(owner))
            }
            None => {
                self.model.find_type(&ours.type_name).map_err(|error| self.refusal(error))?;
                self.conversion.type_name(&ours.type_name).to_owned()
            }
        };
        Ok(LookupSubjectsRequest {
            resource: self.asked_object(&ours.resource)?,
            permission: self.listed_relation(ours.resource.type_name(), &ours.permission)?,
            type_name,
            context: self.asked_context(&ours.context, now),
            contextual_relationships: self.contextual(&ours.contextual_relationships, now)?,
            as_of: None,
            limit: None,
            cursor: None,
        })
    }

    /// A name that only the translation has is refused like any other that the model lacks.
    fn asked_relation(&self, type_name: &str, name: &str) -> Result<String> {
        let found = self.model.find_type(type_name);
        let found = found.and_then(|owner| self.model.find_relation(owner, name));
        found.map_err(|error| self.refusal(error))?;
        Ok(self.conversion.relation_name(name).to_owned())
    }

    fn asked_object(&self, ours: &ObjectRef) -> Result<ObjectRef> {
        self.encode_object(&self.conversion.object(ours).map_err(|error| self.refusal(error))?)
    }

    fn asked_subject(&self, ours: &SubjectRef) -> Result<SubjectRef> {
        self.model.find_subject(ours).map_err(|error| self.refusal(error))?;
        let renamed = self.conversion.subject(ours).map_err(|error| self.refusal(error))?;
        if ours.is_wildcard() && self.kind == BackendKind::SpiceDb {
            let stranger = ObjectRef::new(renamed.type_name(), &STRANGER);
            return stranger.map(SubjectRef::from).map_err(|error| self.refusal(error));
        }
        self.encode(&renamed)
    }

    fn asked_context(&self, ours: &Context, now: Timestamp) -> Context {
        let mut context = context::asked(&self.model, ours);
        if let Some(clock) = self.conversion.clock_parameter() {
            context.insert(clock.to_owned(), now.to_rfc3339().into());
        }
        context
    }

    fn contextual(&self, ours: &[Relationship], now: Timestamp) -> Result<Vec<Relationship>> {
        if self.kind == BackendKind::SpiceDb && !ours.is_empty() {
            return Err(self.refusal("it has no contextual relationships"));
        }
        let latest: BTreeMap<_, _> = ours.iter().map(|given| (&given.key, given)).collect();
        let unexpired = latest.into_values().filter(|r| r.expires_at.is_none_or(|end| end > now));
        unexpired.map(|given| self.wire(given)).collect()
    }
}
