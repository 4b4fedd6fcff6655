//! The public face: names in, names out.

use std::sync::Arc;

use whocan_model::{Model, RelationId, ResolvedKey, SubjectForm, TypeId};
use whocan_types::{Context, ObjectRef, Relationship, RelationshipKey, SubjectRef, Timestamp};

use crate::{
    Effect, Found, ImpactQuestion, QueryError, Source, Through, Trace, Verdict,
    cycles::CycleRule,
    explain,
    impact::Comparison,
    index::{Edge, Index, Kind, Limits, Link, ObjectId},
    lookup,
    overlay::Overlay,
    query::{Place, Query, Subject},
    sources,
};

/// Everything besides the stored relationships that an answer depends on.
#[derive(Debug, Clone, Copy)]
pub struct Circumstances<'a> {
    /// A relationship that expires at or before this counts for nothing.
    pub now: Timestamp,
    pub context: Option<&'a Context>,
    /// Relationships that hold for this question only. Each replaces a stored one with its key.
    pub added: &'a [Relationship],
    /// Stored relationships that this question does not see.
    pub removed: &'a [RelationshipKey],
}

impl Circumstances<'_> {
    pub fn at(now: Timestamp) -> Self {
        Self { now, context: None, added: &[], removed: &[] }
    }

    fn check_context_depth(&self) -> Result<(), QueryError> {
        let context = self.context.map_or(Ok(()), whocan_types::check_context_depth);
        context.map_err(|message| QueryError::input("context", message))?;
        let added = self.added.iter().try_for_each(Relationship::check_context_depth);
        added.map_err(|message| QueryError::input("contextual_relationships", message))
    }
}

/// A model with its relationships. A clone is quick, and shares all that neither side changes.
#[derive(Debug, Clone)]
pub struct Engine {
    model: Arc<Model>,
    cycles: CycleRule,
    index: Index,
}

impl Engine {
    pub fn new(model: Arc<Model>) -> Self {
        let index = Index::new(model.types().map(|(id, _)| id));
        Self { cycles: CycleRule::of(&model), model, index }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// How many relationships it holds, expired ones included.
    pub fn len(&self) -> usize {
        self.index.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Stores a relationship in place of any with its key. One that the model does not allow
    /// counts for nothing, and neither does the one it replaces.
    pub fn insert(&mut self, relationship: &Relationship) {
        let key = &relationship.key;
        let Ok((resolved, condition)) = self.model.resolve(relationship) else {
            return self.remove(key);
        };
        let ResolvedKey { relation, subject_type, form } = resolved;
        let resource = self.index.intern(self.model.relation(relation).owner, key.resource.id());
        let subject = self.index.intern(subject_type, key.subject.id());
        let edge = Edge::new(relation, Kind::new(subject_type, form), subject);
        self.index.insert(Link { resource, edge }, Limits::of(relationship, condition));
    }

    pub fn remove(&mut self, key: &RelationshipKey) {
        let Ok(ResolvedKey { relation, subject_type, form }) = self.model.resolve_key(key) else {
            return;
        };
        let resource_type = self.model.relation(relation).owner;
        let resource = self.index.find(resource_type, key.resource.id());
        if let Some((resource, subject)) =
            resource.zip(self.index.find(subject_type, key.subject.id()))
        {
            let edge = Edge::new(relation, Kind::new(subject_type, form), subject);
            self.index.remove(Link { resource, edge });
            self.index.release(resource_type, resource);
            self.index.release(subject_type, subject);
        }
    }

    /// Whether a subject, which may be a userset or a wildcard, has a permission or relation.
    pub fn check(
        &self,
        subject: &SubjectRef,
        permission: &str,
        resource: &ObjectRef,
        circumstances: &Circumstances,
    ) -> Result<Verdict, QueryError> {
        let (resource_type, relation) =
            self.permission("resource", resource.type_name(), permission)?;
        let (subject_type, kind) = self.subject_kind(subject)?;
        if circumstances.added.is_empty()
            && circumstances.removed.is_empty()
            && let Some(object) = self.index.find(resource_type, resource.id())
        {
            circumstances.check_context_depth()?;
            let known = self.index.find(subject_type, subject.id());
            let subject = Subject { kind, object: known.unwrap_or(ObjectId::STRANGER) };
            return self
                .query(&self.index, circumstances)
                .check(subject, Place { object, relation });
        }
        self.ask(subject, permission, resource, circumstances, |query, who, place| {
            query.check(who, place)
        })
    }

    /// A check with its reasons.
    pub fn explain(
        &self,
        subject: &SubjectRef,
        permission: &str,
        resource: &ObjectRef,
        circumstances: &Circumstances,
    ) -> Result<Trace, QueryError> {
        self.ask(subject, permission, resource, circumstances, explain::explain)
    }

    /// The objects of a type on which a subject has a permission.
    pub fn lookup_resources(
        &self,
        subject: &SubjectRef,
        permission: &str,
        type_name: &str,
        circumstances: &Circumstances,
    ) -> Result<Found, QueryError> {
        let (_, relation) = self.permission("type", type_name, permission)?;
        let (subject_type, kind) = self.subject_kind(subject)?;
        let mut overlay = self.overlay(circumstances)?;
        let subject = Subject { kind, object: overlay.intern(subject_type, subject.id()) };
        lookup::resources(&self.query(&overlay, circumstances), subject, relation)
    }

    /// The subjects that have a permission on a resource. `subject_type` is like `user` or
    /// `group#member`.
    pub fn lookup_subjects(
        &self,
        resource: &ObjectRef,
        permission: &str,
        subject_type: &str,
        circumstances: &Circumstances,
    ) -> Result<Found, QueryError> {
        let (resource_type, relation) =
            self.permission("resource", resource.type_name(), permission)?;
        let unknown = |error| QueryError::input("type", error);
        let kind = match subject_type.split_once('#') {
            None => {
                Kind::new(self.model.find_type(subject_type).map_err(unknown)?, SubjectForm::Object)
            }
            Some((type_name, userset)) => {
                let owner = self.model.find_type(type_name).map_err(unknown)?;
                Kind::userset(self.model.find_relation(owner, userset).map_err(unknown)?)
            }
        };
        let mut overlay = self.overlay(circumstances)?;
        let place = Place { object: overlay.intern(resource_type, resource.id()), relation };
        lookup::subjects(&self.query(&overlay, circumstances), place, kind)
    }

    /// The writable relations of other objects that a resource inherits from, nearest first.
    pub fn sources(
        &self,
        resource: &ObjectRef,
        through: Through,
        circumstances: &Circumstances,
    ) -> Result<Vec<Source>, QueryError> {
        let type_id = self.model.find_type(resource.type_name());
        let type_id = type_id.map_err(|error| QueryError::input("resource", error))?;
        let mut overlay = self.overlay(circumstances)?;
        let object = overlay.intern(type_id, resource.id());
        sources::sources(&self.query(&overlay, circumstances), type_id, object, through)
    }

    /// Who would gain and lose what if `after`'s relationships were added and removed: for each
    /// permission in turn, any loss and then any gain. Conditional, and a condition that fails,
    /// count as not allowed.
    pub fn impact(
        &self,
        question: &ImpactQuestion,
        after: &Circumstances,
    ) -> Result<Vec<Effect>, QueryError> {
        let subject_type = self.model.find_type(question.subject_type);
        let subject_type = subject_type.map_err(|error| QueryError::input("type", error))?;
        let names = question.permissions.iter();
        let permissions: Result<Vec<_>, QueryError> =
            names.map(|(owner, name)| Ok(self.permission("type", owner, name)?.1)).collect();
        let overlay = self.overlay(after)?;
        let comparison = Comparison {
            before: self.query(&self.index, after),
            after: self.query(&overlay, after),
            subject: Kind::new(subject_type, SubjectForm::Object),
        };
        comparison.effects(&permissions?, question.ignored)
    }

    fn ask<'a, T>(
        &'a self,
        subject: &'a SubjectRef,
        permission: &str,
        resource: &'a ObjectRef,
        circumstances: &Circumstances<'a>,
        answer: impl FnOnce(&Query<Overlay<'a>>, Subject, Place) -> Result<T, QueryError>,
    ) -> Result<T, QueryError> {
        let (resource_type, relation) =
            self.permission("resource", resource.type_name(), permission)?;
        let (subject_type, kind) = self.subject_kind(subject)?;
        let mut overlay = self.overlay(circumstances)?;
        let subject = Subject { kind, object: overlay.intern(subject_type, subject.id()) };
        let place = Place { object: overlay.intern(resource_type, resource.id()), relation };
        answer(&self.query(&overlay, circumstances), subject, place)
    }

    fn permission(
        &self,
        type_field: &'static str,
        type_name: &str,
        name: &str,
    ) -> Result<(TypeId, RelationId), QueryError> {
        let owner = self.model.find_type(type_name);
        let owner = owner.map_err(|error| QueryError::input(type_field, error))?;
        let relation = self.model.find_relation(owner, name);
        Ok((owner, relation.map_err(|error| QueryError::input("permission", error))?))
    }

    fn subject_kind(&self, subject: &SubjectRef) -> Result<(TypeId, Kind), QueryError> {
        let found = self.model.find_subject(subject);
        let (type_id, form) = found.map_err(|error| QueryError::input("subject", error))?;
        Ok((type_id, Kind::new(type_id, form)))
    }

    fn overlay<'a>(&'a self, circumstances: &Circumstances<'a>) -> Result<Overlay<'a>, QueryError> {
        circumstances.check_context_depth()?;
        Overlay::new(&self.model, &self.index, circumstances)
    }

    fn query<'a, R>(
        &'a self,
        relationships: &'a R,
        circumstances: &Circumstances<'a>,
    ) -> Query<'a, R> {
        let Circumstances { now, context, .. } = *circumstances;
        let (model, cycles) = (&*self.model, &self.cycles);
        Query { model, cycles, relationships, now, context, outcomes: Default::default() }
    }
}
