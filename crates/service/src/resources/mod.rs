//! The registry of resources: browsing, registering, renaming and deleting.

mod moving;

use serde_json::json;
use whocan_backend::Schema;
use whocan_store::{NewEvent, ObjectKind, ObjectQuery, ObjectRecord, Ownership, Place};
use whocan_types::{
    Entity, ListQuery, NewResource, ObjectRef, Page, Problem, ProblemCode, Resource,
    ResourceDetail, ResourceFilter, ResourceUpdate,
};

use crate::{
    Caller, Result, Service,
    authority::{Look, Reads, View, not_found},
    input,
    names::object_entity,
};

impl<D: Reads> View<D> {
    async fn resource_record(
        &mut self,
        organization: &str,
        object: &ObjectRef,
    ) -> Result<ObjectRecord> {
        let is_here = |record: &ObjectRecord| {
            record.kind == ObjectKind::Resource
                && record.organization.as_deref() == Some(organization)
        };
        self.db.object(object).await?.filter(is_here).ok_or_else(|| not_found("resource", object))
    }

    async fn present_resources(&mut self, records: Vec<ObjectRecord>) -> Result<Vec<Resource>> {
        let containers = self
            .db
            .containers(&records.iter().map(|record| &record.object).collect::<Vec<_>>())
            .await?;
        let parents: Vec<_> =
            records.iter().filter_map(|record| record.parent.clone().map(Into::into)).collect();
        let names = self.names(&parents).await?;
        let present = |record: ObjectRecord| Resource {
            type_label: self.schema.type_label(record.object.type_name()),
            has_children: containers.contains(&record.object),
            parent: record.parent.filter(|parent| names.shows_object(parent)),
            id: record.object,
            name: record.name,
            organization: record.organization,
            created_at: record.created_at,
        };
        Ok(records.into_iter().map(present).collect())
    }

    async fn present_resource(&mut self, record: ObjectRecord) -> Result<Resource> {
        let object = record.object.clone();
        self.present_resources(vec![record])
            .await?
            .pop()
            .ok_or_else(|| not_found("resource", &object))
    }

    /// What contains an object, nearest first.
    pub(crate) async fn ancestors(&mut self, record: &ObjectRecord) -> Result<Vec<ObjectRecord>> {
        let mut found = self.db.with_ancestors(&[&record.object]).await?;
        found.retain(|other| other.object != record.object);
        let (mut line, mut next) = (Vec::new(), record.parent.clone());
        while let Some(place) = found.iter().position(|other| Some(&other.object) == next.as_ref())
        {
            let parent = found.swap_remove(place);
            next = parent.parent.clone();
            line.push(parent);
        }
        Ok(line)
    }
}

pub(crate) fn must_be_resource_type(schema: &Schema, type_name: &str) -> Result<()> {
    let types = || schema.bindings.resource_types().map(|binding| binding.name.as_str());
    if types().any(|name| name == type_name) {
        return Ok(());
    }
    let types = input::choices(types());
    Err(Problem::invalid("type", format!("Choose one of the model's resource types: {types}.")))
}

/// The types that pass a filter, or none if all do.
fn wanted_types<'a>(schema: &'a Schema, filter: &'a ResourceFilter) -> Option<Vec<&'a str>> {
    let only = input::given(&filter.type_name);
    let Some(child) = input::given(&filter.can_contain) else { return only.map(|only| vec![only]) };
    let parents = schema.bindings.of_type(child).into_iter().flat_map(|binding| &binding.parents);
    let types = parents.flat_map(|link| &link.types).map(String::as_str);
    Some(types.filter(|name| only.is_none_or(|only| only == *name)).collect())
}

impl Service {
    pub async fn resources(
        &self,
        caller: &Caller,
        organization: &str,
        filter: &ResourceFilter,
        query: &ListQuery,
    ) -> Result<Page<Resource>> {
        let (mut view, _) = self.read(caller, organization, Look::at("the resources")).await?;
        let (schema, owner) = (view.schema.clone(), [organization.to_owned()]);
        let place = match &filter.parent {
            Some(parent) => Place::Inside(parent),
            None if filter.top_level => Place::Top,
            None => Place::Anywhere,
        };
        let wanted = ObjectQuery {
            ownership: Ownership::Of(&owner),
            kind: Some(ObjectKind::Resource),
            place,
            types: wanted_types(&schema, filter),
            ..ObjectQuery::default()
        };
        let wanted =
            if filter.ownerless { crate::attention::ownerless(&schema, wanted) } else { wanted };
        let Page { items, next_cursor } =
            view.db.list_objects(&wanted, &input::window(query)?).await?;
        Ok(Page { items: view.present_resources(items).await?, next_cursor })
    }

    /// One resource. The organization's own object is one too, for roles beyond membership.
    pub async fn resource(
        &self,
        caller: &Caller,
        organization: &str,
        object: &ObjectRef,
    ) -> Result<ResourceDetail> {
        let (mut view, powers) = self.open(caller, organization, object, "{}").await?;
        let (schema, type_name) = (view.schema.clone(), object.type_name());
        let mut resource = view.present_resource(powers.record.clone()).await?;
        let mut ancestors = Vec::new();
        if powers.standing.can().read {
            let line = view.ancestors(&powers.record).await?.into_iter();
            let in_sight =
                line.take_while(|record| view.sight().covers(record.organization.as_deref()));
            ancestors =
                in_sight.map(|record| object_entity(&schema, record)).collect::<Result<_>>()?;
            ancestors.reverse();
        } else {
            (resource.parent, resource.has_children) = (None, false);
        }
        let roles = schema.roles(type_name).iter();
        let grantable = roles.filter(|role| {
            crate::grants::is_grantable(&schema, type_name, role)
                && powers.must_give(&schema, role).is_ok()
        });
        let held = schema.permissions(type_name).filter(|name| powers.holds(name));
        Ok(ResourceDetail {
            resource,
            ancestors,
            permissions: held.map(|name| schema.labelled(type_name, name)).collect(),
            grantable: grantable.map(|role| role.name.clone()).collect(),
            can_see_access: powers.sees_access(),
        })
    }

    pub async fn register_resource(
        &self,
        caller: &Caller,
        organization: &str,
        new: NewResource,
    ) -> Result<Resource> {
        let (mut edit, standing) = self.manage(caller, organization).await?;
        let schema = edit.schema.clone();
        must_be_resource_type(&schema, &new.type_name)?;
        let name = input::name(&new.name)?;
        let object = edit.new_object(&new.type_name, input::given(&new.id), &name).await?;
        let parent = edit.new_parent(organization, &object, new.parent.as_ref()).await?;
        let entry = ObjectRecord {
            organization: Some(organization.to_owned()),
            name: name.clone(),
            ..ObjectRecord::new(object.clone(), ObjectKind::Resource, edit.now)
        };
        edit.place(&standing, entry, parent.as_ref()).await?;
        let entry = edit.resource_record(organization, &object).await?;

        let mut summary =
            format!("registered the {} {name}", schema.type_label(&new.type_name).to_lowercase());
        summary.extend(parent.map(|parent| format!(" in {}", parent.name)));
        let event = NewEvent::new(Some(organization), "resource.registered", summary);
        edit.db
            .audit(event.target(&object).after(json!({ "name": name, "parent": entry.parent })))
            .await?;
        let resource = edit.present_resource(entry).await?;
        edit.commit().await?;
        Ok(resource)
    }

    pub async fn update_resource(
        &self,
        caller: &Caller,
        organization: &str,
        object: &ObjectRef,
        update: ResourceUpdate,
    ) -> Result<Resource> {
        let (mut edit, _) = self.manage(caller, organization).await?;
        let entry = edit.resource_record(organization, object).await?;
        let entry = edit.rename(entry, &input::name(&update.name)?, "resource.renamed").await?;
        let resource = edit.present_resource(entry).await?;
        edit.commit().await?;
        Ok(resource)
    }

    /// Removes an empty resource with all its relationships.
    pub async fn delete_resource(
        &self,
        caller: &Caller,
        organization: &str,
        object: &ObjectRef,
    ) -> Result<()> {
        let (mut edit, _) = self.manage(caller, organization).await?;
        let ObjectRecord { name, .. } = edit.resource_record(organization, object).await?;
        if !edit.db.containers(&[object]).await?.is_empty() {
            let detail = format!("{name} contains other resources. Move or delete them first.");
            return Err(Problem::new(ProblemCode::NotEmpty, detail));
        }
        let removed = edit.erase(&[object]).await?;
        let summary = format!(
            "deleted the {} {name}",
            edit.schema.type_label(object.type_name()).to_lowercase()
        );
        let event = NewEvent::new(Some(organization), "resource.deleted", summary);
        edit.db
            .audit(
                event
                    .target(object)
                    .before(json!({ "name": name, "relationships": removed.len() })),
            )
            .await?;
        edit.commit().await.map(drop)
    }

    /// The resources and groups that no link ties to an organization.
    pub async fn unassigned(&self, caller: &Caller, query: &ListQuery) -> Result<Page<Entity>> {
        let mut view = self.oversee(caller, Look::at("what has no organization")).await?;
        let wanted = ObjectQuery { ownership: Ownership::Unassigned, ..ObjectQuery::default() };
        let page = view.db.list_objects(&wanted, &input::window(query)?).await?;
        page.try_map(|record| object_entity(&view.schema, record))
    }
}
