//! What a resource inherits, and what a person can reach.

use std::collections::HashMap;

use whocan_backend::{Backend, Schema, Source};
use whocan_store::{GrantQuery, ObjectQuery, Ownership};
use whocan_types::{
    InheritedAccess, InheritedGrant, InheritedRole, Labelled, ListQuery, LookupResourcesRequest,
    ObjectRef, Page, Problem, Reach, ReachFilter, ReachableResource, SubjectRef,
};

use crate::{
    Caller, Result, Service,
    authority::{View, not_found},
    grants::all_grants,
    input,
    names::object_entity,
};

/// The permissions of a resource that a source gives or takes.
fn affected(schema: &Schema, resource: &ObjectRef, source: &Source) -> Vec<Labelled> {
    let permissions = schema
        .permissions(resource.type_name())
        .filter(|name| source.names.iter().any(|fed| fed == name));
    permissions.map(|name| schema.labelled(resource.type_name(), name)).collect()
}

/// What a person has on one resource.
#[derive(Default)]
struct Held {
    allowed: Vec<Labelled>,
    conditional: Vec<Labelled>,
}

impl Held {
    fn includes(&self, permission: &str) -> bool {
        self.allowed.iter().chain(&self.conditional).any(|held| held.name == permission)
    }
}

impl Service {
    /// The grants and organization roles that reach a resource from elsewhere.
    pub async fn inherited_access(
        &self,
        caller: &Caller,
        organization: &str,
        resource: &ObjectRef,
        query: &ListQuery,
    ) -> Result<InheritedAccess> {
        let (mut view, _) = self.review(caller, organization, resource).await?;
        let (schema, window) = (view.schema.clone(), input::window(query)?);
        let mut sources = match schema.bindings.of_type(resource.type_name()) {
            Some(_) => view.backend.sources(resource.clone(), view.now).await?,
            None => Vec::new(),
        };
        sources.retain(|source| {
            schema.role(source.object.type_name(), &source.relation).is_some()
                && !affected(&schema, resource, source).is_empty()
        });
        sources.sort_by_key(|source| source.subtracts);

        let wanted = GrantQuery {
            roles: sources
                .iter()
                .map(|source| format!("{}#{}", source.object.type_name(), source.relation))
                .collect(),
            places: Some(
                sources.iter().map(|source| (&source.object, source.relation.as_str())).collect(),
            ),
            ..all_grants(&schema, organization)
        };
        let Page { items, next_cursor } = view.db.grants(&wanted, view.now, &window).await?;
        let keys: Vec<_> = items.iter().map(|record| record.relationship.key.clone()).collect();
        let grants = view.present_grants(items).await?.into_iter().zip(keys).filter_map(
            |(mut grant, key)| {
                let source = sources.iter().find(|source| {
                    source.object == key.resource && source.relation == key.relation
                })?;
                grant.is_block = source.subtracts;
                Some(InheritedGrant { grant, permissions: affected(&schema, resource, source) })
            },
        );
        let grants = Page { items: grants.collect(), next_cursor };

        let organization_roles = match window.cursor {
            None => view.inherited_roles(organization, resource, &sources).await?,
            Some(_) => Vec::new(),
        };
        Ok(InheritedAccess { organization_roles, grants })
    }

    /// The resources on which a person has some permission, by name.
    pub async fn reach(
        &self,
        caller: &Caller,
        person: &str,
        filter: &ReachFilter,
        query: &ListQuery,
    ) -> Result<Reach> {
        let look = self.look_at_person("what {} can reach", person).await?;
        let organization = input::given(&filter.organization);
        let (mut view, sees_tree) = match organization {
            Some(organization) => {
                let (mut view, standing) =
                    self.read_about(caller, organization, person, look).await?;
                if !view.sight().covers(None) {
                    view.member_record(organization, person).await?;
                }
                (view, standing.can().read)
            }
            None => {
                let view = self.follow(caller, person, look).await?;
                let sees_all = view.sight().covers(None);
                (view, sees_all)
            }
        };
        let window = input::window(query)?;
        view.db.person(person).await?.ok_or_else(|| not_found("person", &person))?;
        let subject = view.schema.person(person)?.into();
        let held = view.holdings(subject, input::given(&filter.type_name)).await?;

        let permission = input::given(&filter.permission);
        let matching =
            held.iter().filter(|(_, held)| permission.is_none_or(|name| held.includes(name)));
        let (owner, sight) = (organization.map(str::to_owned), view.sight().clone());
        let wanted = ObjectQuery {
            ownership: if owner.is_some() {
                Ownership::Of(owner.as_slice())
            } else {
                sight.ownership()
            },
            among: Some(matching.map(|(object, _)| object.as_str()).collect()),
            ..ObjectQuery::default()
        };
        let total = view.db.count_objects(&wanted, &window).await?;
        let page = view.db.list_objects(&wanted, &window).await?;

        let parents = page.items.iter().filter_map(|record| record.parent.clone());
        let parents: Vec<SubjectRef> = parents
            .filter(|parent| sees_tree || held.contains_key(parent.as_str()))
            .map(Into::into)
            .collect();
        let names = view.names(&parents).await?;
        let resources = page.try_map(|record| {
            let held = held.get(record.object.as_str());
            Ok::<_, Problem>(ReachableResource {
                parent: record
                    .parent
                    .as_ref()
                    .filter(|parent| names.shows_object(parent))
                    .map(|parent| names.of_object(parent)),
                permissions: held.map(|held| held.allowed.clone()).unwrap_or_default(),
                conditional: held.map(|held| held.conditional.clone()).unwrap_or_default(),
                resource: object_entity(&view.schema, record)?,
            })
        })?;
        Ok(Reach { total, resources })
    }
}

impl View {
    /// One row for each membership relation, and for each source in another organization.
    async fn inherited_roles(
        &mut self,
        organization: &str,
        resource: &ObjectRef,
        sources: &[Source],
    ) -> Result<Vec<InheritedRole>> {
        let objects: Vec<SubjectRef> =
            sources.iter().map(|source| source.object.clone().into()).collect();
        let names = self.names(&objects).await?;
        let mut roles: Vec<InheritedRole> = Vec::new();
        for source in sources.iter().filter(|source| !source.subtracts) {
            let (type_name, from) = (source.object.type_name(), names.of_object(&source.object));
            let is_foreign = from.organization.as_deref() != Some(organization);
            if !is_foreign && self.schema.organization_role(type_name, &source.relation).is_none() {
                continue;
            }
            let holders =
                self.db.holders(&source.object, &source.relation, is_foreign, self.now).await?;
            let role = InheritedRole {
                role: self.schema.labelled(type_name, &source.relation),
                holders: if names.shows_object(&source.object) { holders } else { 0 },
                organization: from,
                permissions: affected(&self.schema, resource, source),
            };
            if holders > 0 && !roles.contains(&role) {
                roles.push(role);
            }
        }
        Ok(roles)
    }

    /// Everything that a subject has on resources of one type, or of all, by resource.
    async fn holdings(
        &mut self,
        subject: SubjectRef,
        only: Option<&str>,
    ) -> Result<HashMap<String, Held>> {
        let schema = self.schema.clone();
        let types: Vec<_> = schema
            .bindings
            .resource_types()
            .filter(|t| only.is_none_or(|only| only == t.name))
            .collect();
        if types.is_empty() && only.is_some() {
            let types = input::choices(
                schema.bindings.resource_types().map(|binding| binding.name.as_str()),
            );
            return Err(Problem::invalid(
                "type",
                format!("Choose one of the model's resource types: {types}."),
            ));
        }
        let mut held: HashMap<String, Held> = HashMap::new();
        for binding in
            types.into_iter().filter(|_| schema.bindings.of_type(subject.type_name()).is_some())
        {
            for permission in &binding.permissions {
                let lookup =
                    LookupResourcesRequest::new(subject.clone(), &permission.name, &binding.name);
                let found = self.backend.lookup_resources(lookup, self.now).await?.answer;
                let labelled = binding.labelled(&permission.name);
                for object in found.allowed {
                    held.entry(object).or_default().allowed.push(labelled.clone());
                }
                for object in found.conditional {
                    held.entry(object.item).or_default().conditional.push(labelled.clone());
                }
            }
        }
        Ok(held)
    }
}
