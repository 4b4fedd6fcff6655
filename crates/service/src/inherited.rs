//! What a resource inherits.

use whocan_backend::{Schema, Source, Through};
use whocan_store::GrantQuery;
use whocan_types::{
    InheritedAccess, InheritedGrant, InheritedRole, Labelled, ListQuery, ObjectRef, Page,
    SubjectRef,
};

use crate::{Caller, Result, Service, authority::View, grants::all_grants, input};

/// The permissions of a resource that a source gives or takes.
fn affected(schema: &Schema, resource: &ObjectRef, source: &Source) -> Vec<Labelled> {
    let permissions = schema
        .permissions(resource.type_name())
        .filter(|name| source.names.iter().any(|fed| fed == name));
    permissions.map(|name| schema.labelled(resource.type_name(), name)).collect()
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
            Some(_) => view.backend.sources(resource.clone(), Through::Arrows, view.now).await?,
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
}
