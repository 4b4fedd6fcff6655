//! Relationships between two objects that are neither containment nor a role. They are how
//! organizations share with each other, as by a licence. Each side sees only its own end.

use serde_json::json;
use whocan_backend::Schema;
use whocan_model::SubjectForm;
use whocan_store::{NewEvent, ObjectKind};
use whocan_types::{
    Connection, ConnectionKind, ListQuery, NewConnection, ObjectRef, Page, Problem, Relationship,
    RelationshipKey, Scope,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, forbidden, not_found},
    grants::{grant_id, grant_key},
    input,
    names::{Names, sides},
};

fn kinds(schema: &Schema, type_name: &str) -> Vec<ConnectionKind> {
    let (model, binding) = (&schema.model, schema.bindings.of_type(type_name));
    let relations = model.type_id(type_name).into_iter().flat_map(|id| model.relations_of(id));
    let is_parent_link =
        |name: &str| binding.is_some_and(|it| it.parents.iter().any(|link| link.relation == name));
    let is_connectable = |name: &String| {
        matches!(schema.kind_of(name), Some(ObjectKind::Organization | ObjectKind::Resource))
    };
    let kind = |relation: &whocan_model::Relation| {
        let plain = relation.subjects.iter().filter(|subject| subject.form == SubjectForm::Object);
        let types: Vec<_> =
            plain.map(|subject| model.form_text(subject)).filter(is_connectable).collect();
        let is_one = !types.is_empty()
            && !is_parent_link(&relation.name)
            && schema.role(type_name, &relation.name).is_none()
            && schema.organization_role(type_name, &relation.name).is_none()
            && !schema.is_group_membership(type_name, &relation.name)
            && schema.kind_of(type_name).is_some();
        is_one
            .then(|| ConnectionKind { relation: schema.labelled(type_name, &relation.name), types })
    };
    relations.filter_map(|(_, relation)| kind(relation)).collect()
}

fn is_connection(
    schema: &Schema,
    RelationshipKey { resource, relation, subject }: &RelationshipKey,
) -> bool {
    let fits = |kind: &ConnectionKind| {
        kind.relation.name == *relation && kind.types.iter().any(|it| it == subject.type_name())
    };
    subject.plain_object().is_some() && kinds(schema, resource.type_name()).iter().any(fits)
}

fn present(schema: &Schema, names: &Names, key: &RelationshipKey) -> Connection {
    Connection {
        // An id spells out both sides.
        id: if names.shows(key) { grant_id(key) } else { String::new() },
        resource: names.of_object(&key.resource),
        relation: schema.labelled(key.resource.type_name(), &key.relation),
        subject: names.of(&key.subject),
    }
}

impl Service {
    /// The ways in which an object of this type can be connected to another.
    pub async fn connection_kinds(
        &self,
        caller: &Caller,
        type_name: &str,
    ) -> Result<Vec<ConnectionKind>> {
        caller.identified()?;
        Ok(kinds(&*self.schema().await?, type_name))
    }

    /// The connections from and to a resource or the organization's own object, oldest first.
    pub async fn connections(
        &self,
        caller: &Caller,
        organization: &str,
        object: &ObjectRef,
        query: &ListQuery,
    ) -> Result<Page<Connection>> {
        let (mut view, _) = self
            .read(caller, organization, Look::at("the connections of {}").of(object.clone()))
            .await?;
        view.object_in(organization, object).await?;
        let (schema, window, mut forms) = (view.schema.clone(), input::window(query)?, Vec::new());
        for binding in &schema.bindings.types {
            for ConnectionKind { relation, types } in kinds(&schema, &binding.name) {
                forms.extend(
                    types.iter().map(|other| format!("{}#{}@{other}", binding.name, relation.name)),
                );
            }
        }
        if forms.is_empty() {
            return Ok(Page::default());
        }
        let page = view.db.connections(object, &forms, view.now, &window).await?;
        let names = view.names(&sides(page.items.iter().map(|it| &it.key))).await?;
        Ok(page.map(|it| present(&schema, &names, &it.key)))
    }

    pub async fn connect(
        &self,
        caller: &Caller,
        organization: &str,
        new: NewConnection,
    ) -> Result<Connection> {
        let key = RelationshipKey::new(new.resource, &new.relation, new.subject);
        let mut edit = self.join_objects(caller, organization).await?;
        edit.object_in(organization, &key.resource).await?;
        let known = kinds(&edit.schema, key.resource.type_name());
        let Some(kind) = known.iter().find(|kind| kind.relation.name == key.relation) else {
            let names = input::choices(known.iter().map(|kind| kind.relation.name.as_str()));
            return Err(Problem::invalid(
                "relation",
                format!("Choose one of its relations to other objects: {names}."),
            ));
        };
        if !is_connection(&edit.schema, &key) {
            let types = input::choices(kind.types.iter().map(String::as_str));
            return Err(Problem::invalid(
                "subject",
                format!("Choose something of the type {types}."),
            ));
        }
        let other = edit.db.objects(&Vec::from_iter(&key.subject.object())).await?.pop();
        if other.is_none_or(|it| !edit.sight().covers(it.organization.as_deref())) {
            let message = "Choose something of this organization. Connecting to another takes an operator or a deployment-wide key.";
            return Err(Problem::invalid("subject", message));
        }
        let relationship = Relationship::from(key.clone());
        let names = edit.names(&sides([&key])).await?;
        if !edit.relate(vec![relationship], &[]).await?.applied.is_empty() {
            edit.audit_connection(&names, &key, true).await?;
        }
        let connection = present(&edit.schema, &names, &key);
        edit.commit().await?;
        Ok(connection)
    }

    pub async fn disconnect(&self, caller: &Caller, organization: &str, id: &str) -> Result<()> {
        let mut edit = self.join_objects(caller, organization).await?;
        let gone = || not_found("connection", &id);
        let key =
            grant_key(id).ok().filter(|key| is_connection(&edit.schema, key)).ok_or_else(gone)?;
        edit.object_in(organization, &key.resource).await?;
        let names = edit.names(&sides([&key])).await?;
        if !names.shows(&key) && !caller.everywhere(Scope::Write) {
            return Err(forbidden(
                "A connection to another organization is for an operator or a deployment-wide key to remove.",
            ));
        }
        if edit.relate(Vec::new(), std::slice::from_ref(&key)).await?.applied.is_empty() {
            return Err(gone());
        }
        edit.audit_connection(&names, &key, false).await?;
        edit.commit().await.map(drop)
    }
}

impl Edit {
    /// One event for each side, which names only what is its own.
    async fn audit_connection(
        &mut self,
        names: &Names,
        key: &RelationshipKey,
        is_made: bool,
    ) -> Result<()> {
        let Connection { resource, relation, subject, .. } = present(&self.schema, names, key);
        let mut owners = vec![resource.organization.clone(), subject.organization.clone()];
        owners.dedup();
        for owner in owners.iter().map(Option::as_deref) {
            let [from, to] =
                [&resource, &subject].map(|side| names.as_seen_from(side.clone(), owner));
            let (label, terms) = (&relation.label, json!({ "relation": relation.name }));
            let event = match is_made {
                true => NewEvent::new(
                    owner,
                    "connection.made",
                    format!("connected {} to {} as “{label}”", from.name, to.name),
                )
                .after(terms),
                false => NewEvent::new(
                    owner,
                    "connection.removed",
                    format!("disconnected {} from {} as “{label}”", from.name, to.name),
                )
                .before(terms),
            };
            self.db.audit(event.target(&from.reference).subject(&to.reference)).await?;
        }
        Ok(())
    }
}
