//! Giving a resource its place: in a parent, at the top of a tree, or in an organization.

use serde_json::json;
use whocan_backend::Schema;
use whocan_store::{NewEvent, ObjectKind, ObjectRecord};
use whocan_types::{
    Entity, ObjectRef, Problem, ProblemCode, RelationshipKey, Resource, ResourceMove, Scope,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Standing, forbidden, not_found},
    names::{object_entity, with_article},
    projection::Registry,
};

/// The labels of the types of one kind that an object's parent links lead to.
fn parent_labels(schema: &Schema, object: &ObjectRef, kind: ObjectKind) -> Vec<String> {
    let links = schema
        .bindings
        .of_type(object.type_name())
        .into_iter()
        .flat_map(|binding| &binding.parents);
    let types =
        links.flat_map(|link| &link.types).filter(|name| schema.kind_of(name) == Some(kind));
    types.map(|name| with_article(&schema.type_label(name))).collect()
}

impl Service {
    pub async fn move_resource(
        &self,
        caller: &Caller,
        organization: &str,
        object: &ObjectRef,
        to: ResourceMove,
    ) -> Result<Resource> {
        let (mut edit, standing) = self.manage(caller, organization).await?;
        let entry = edit.resource_record(organization, object).await?;
        let parent = edit.new_parent(organization, object, to.parent.as_ref()).await?;
        let place = parent.as_ref().map_or("the top level", |parent| &parent.name);
        let left = match &entry.parent {
            Some(left) => Some(edit.name(left.clone()).await?.reference),
            None => None,
        };
        let event = NewEvent::new(
            Some(organization),
            "resource.moved",
            format!("moved {} to {place}", entry.name),
        )
        .target(object)
        .before(json!({ "parent": left }))
        .after(json!({ "parent": to.parent }));
        // Even a move to where it is shown takes away any other parent that it has.
        let is_elsewhere = entry.parent != to.parent;
        if edit.place(&standing, entry, parent.as_ref()).await? || is_elsewhere {
            edit.db.audit(event).await?;
        }
        let entry = edit.resource_record(organization, object).await?;
        let resource = edit.present_resource(entry).await?;
        edit.commit().await?;
        Ok(resource)
    }

    /// Gives an organization a resource or group that has none, with all that is inside it.
    pub async fn assign(
        &self,
        caller: &Caller,
        organization: &str,
        object: &ObjectRef,
    ) -> Result<Entity> {
        let (mut edit, standing) = self.manage(caller, organization).await?;
        if !caller.everywhere(Scope::Write) {
            return Err(forbidden(
                "Only operators and deployment-wide keys can assign what has no organization.",
            ));
        }
        let found = edit.db.object(object).await?.filter(|entry| entry.organization.is_none());
        let entry = found.ok_or_else(|| not_found("unassigned resource", object))?;
        if let Some(parent) = &entry.parent {
            let message =
                format!("{} is inside {parent}. Assign that, and this follows.", entry.name);
            return Err(Problem::invalid("resource", message));
        }
        let link = edit.organization_link(&standing, object)?;
        let mut registry = Registry::default();
        registry.load(&mut edit, std::slice::from_ref(object)).await?;
        registry.assign(object, Some(organization.to_owned()));
        edit.settle(&mut registry).await?;
        edit.relate(link.into_iter().map(Into::into).collect(), &[]).await?;

        let summary = format!("assigned {} to {}", entry.name, standing.record.name);
        edit.db
            .audit(NewEvent::new(Some(organization), "resource.assigned", summary).target(object))
            .await?;
        let entity = object_entity(
            &edit.schema,
            ObjectRecord { organization: Some(organization.to_owned()), ..entry },
        )?;
        edit.commit().await?;
        Ok(entity)
    }
}

impl Edit {
    /// The parent that was asked for, if the object can go there.
    pub(super) async fn new_parent(
        &mut self,
        organization: &str,
        object: &ObjectRef,
        parent: Option<&ObjectRef>,
    ) -> Result<Option<ObjectRecord>> {
        let Some(parent) = parent else { return Ok(None) };
        let parent = self.resource_record(organization, parent).await.map_err(|problem| {
            match problem.code {
                ProblemCode::NotFound => problem.at("parent"),
                _ => problem,
            }
        })?;
        if self.schema.parent_key(object, &parent.object).is_none() {
            let kind = with_article(&self.schema.type_label(object.type_name()));
            return Err(Problem::invalid(
                "parent",
                match parent_labels(&self.schema, object, ObjectKind::Resource) {
                    places if places.is_empty() => format!(
                        "In this model {kind} is not inside anything. Leave the parent empty."
                    ),
                    places => {
                        format!("In this model {kind} can be inside {}.", places.join(" or "))
                    }
                },
            ));
        }
        let above = self.ancestors(&parent).await?;
        let line: Vec<&ObjectRecord> = [&parent].into_iter().chain(&above).collect();
        if let Some(own) = line.iter().position(|record| record.object == *object) {
            let names: Vec<&str> =
                line.iter().take(own + 1).rev().map(|record| record.name.as_str()).collect();
            let detail = format!(
                "A resource cannot be inside itself: {}. Choose a place outside it.",
                names.join(" → ")
            );
            return Err(Problem::new(ProblemCode::Cycle, detail).at("parent"));
        }
        Ok(Some(parent))
    }

    /// The link from an object to the organization, where the model has one.
    fn organization_link(
        &self,
        standing: &Standing,
        object: &ObjectRef,
    ) -> Result<Option<RelationshipKey>> {
        let link = self.schema.parent_key(object, &standing.record.object);
        let owners = parent_labels(&self.schema, object, ObjectKind::Organization);
        if link.is_none() && !owners.is_empty() {
            let message = format!(
                "In this model {} belongs to {}, and {} is {}.",
                with_article(&self.schema.type_label(object.type_name())),
                owners.join(" or "),
                standing.record.name,
                with_article(&self.schema.type_label(standing.record.object.type_name())),
            );
            return Err(Problem::invalid("type", message));
        }
        Ok(link)
    }

    /// Saves a resource under a parent, or at the top, and links it there instead of where it was.
    /// Returns whether a link changed.
    pub(crate) async fn place(
        &mut self,
        standing: &Standing,
        entry: ObjectRecord,
        parent: Option<&ObjectRecord>,
    ) -> Result<bool> {
        let (schema, object) = (self.schema.clone(), entry.object.clone());
        let to_parent = parent.and_then(|parent| schema.parent_key(&object, &parent.object));
        let to_organization = self.organization_link(standing, &object)?;
        let inherits = parent.is_some()
            && schema.bindings.of_type(object.type_name()).is_some_and(|t| t.inherits_organization);

        // Every link of the relation goes, or an earlier parent would still pass access down.
        let from_parent = entry.parent.as_ref().and_then(|left| schema.parent_key(&object, left));
        let relations: Vec<&str> =
            from_parent.iter().chain(&to_parent).map(|key| key.relation.as_str()).collect();
        let mut delete: Vec<_> = self
            .db
            .relationships_by(&[&object], &relations)
            .await?
            .into_iter()
            .map(|r| r.key)
            .collect();
        let mut write: Vec<_> = to_parent.into_iter().collect();
        if inherits { &mut delete } else { &mut write }.extend(to_organization);
        delete.retain(|key| !write.contains(key));

        let entry = ObjectRecord { parent: parent.map(|parent| parent.object.clone()), ..entry };
        self.db.save_objects(&[&entry]).await?;
        let related = self.relate(write.into_iter().map(Into::into).collect(), &delete).await?;
        Ok(!related.applied.is_empty())
    }
}
