//! Grants: reading them, and what their ids mean.

mod giving;
mod remaining;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
pub(crate) use giving::role_named;
use whocan_backend::Schema;
use whocan_store::{GrantQuery, GrantRecord};
use whocan_types::{Grant, GrantFilter, ListQuery, Page, RelationshipKey, RoleBinding};

use crate::{
    Caller, Result, Service,
    authority::{Look, Reads, View, not_found},
    input,
    names::sides,
};

pub(crate) fn grant_id(key: &RelationshipKey) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(key.to_string())
}

pub(crate) fn grant_key(id: &str) -> Result<RelationshipKey> {
    let text =
        BASE64_URL_SAFE_NO_PAD.decode(id).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    text.and_then(|text| text.parse().ok()).ok_or_else(|| not_found("grant", &id))
}

/// Whether a role can be given to anyone as a grant. Membership has its own routes.
pub(crate) fn is_grantable(schema: &Schema, type_name: &str, role: &RoleBinding) -> bool {
    let is_membership = schema.organization_role(type_name, &role.name).is_some();
    let takes_others = role.subjects.iter().any(|form| *form != schema.bindings.person);
    !schema.is_group_membership(type_name, &role.name) && (takes_others || !is_membership)
}

/// The role that a relationship gives, if it is a grant.
pub(crate) fn granted_role<'a>(
    schema: &'a Schema,
    key: &RelationshipKey,
) -> Option<&'a RoleBinding> {
    let type_name = key.resource.type_name();
    let is_membership = schema.organization_role(type_name, &key.relation).is_some()
        && schema.person_id(&key.subject).is_some();
    schema
        .role(type_name, &key.relation)
        .filter(|role| is_grantable(schema, type_name, role) && !is_membership)
}

/// A query for all of an organization's grants.
pub(crate) fn all_grants<'a>(schema: &'a Schema, organization: &'a str) -> GrantQuery<'a> {
    let mut query =
        GrantQuery { organization, person_type: &schema.bindings.person, ..GrantQuery::default() };
    for binding in &schema.bindings.types {
        for role in &binding.roles {
            let relation = format!("{}#{}", binding.name, role.name);
            if schema.organization_role(&binding.name, &role.name).is_some() {
                query.memberships.push(relation.clone());
            }
            if is_grantable(schema, &binding.name, role) {
                query.roles.push(relation);
            }
        }
    }
    query
}

impl<D: Reads> View<D> {
    pub(crate) async fn present_grants(&mut self, records: Vec<GrantRecord>) -> Result<Vec<Grant>> {
        let names =
            self.names(&sides(records.iter().map(|record| &record.relationship.key))).await?;
        let present = |GrantRecord { relationship, granted_by, granted_at }| {
            let key = &relationship.key;
            Grant {
                // An id spells out both sides, so a hidden one's grant has none.
                id: if names.shows(key) { grant_id(key) } else { String::new() },
                resource: names.of_object(&key.resource),
                role: self.schema.labelled(key.resource.type_name(), &key.relation),
                is_block: self.schema.is_block(key),
                subject: names.of(&key.subject),
                expires_at: relationship.expires_at,
                condition: relationship.condition,
                granted_by,
                granted_at,
            }
        };
        Ok(records.into_iter().map(present).collect())
    }

    async fn present_grant(&mut self, record: GrantRecord) -> Result<Grant> {
        let id = grant_id(&record.relationship.key);
        self.present_grants(vec![record]).await?.pop().ok_or_else(|| not_found("grant", &id))
    }

    async fn grant_record(&mut self, key: &RelationshipKey) -> Result<GrantRecord> {
        let found = self.db.grant(key, self.now).await?;
        found
            .filter(|_| granted_role(&self.schema, key).is_some())
            .ok_or_else(|| not_found("grant", &grant_id(key)))
    }
}

impl Service {
    /// An organization's grants, oldest first. With a resource, they are its direct access.
    pub async fn grants(
        &self,
        caller: &Caller,
        organization: &str,
        filter: &GrantFilter,
        query: &ListQuery,
    ) -> Result<Page<Grant>> {
        let schema = self.schema().await?;
        let mut view = match (&filter.resource, &filter.subject) {
            (Some(resource), _) => self.review(caller, organization, resource).await?.0,
            (None, Some(subject)) => {
                let (person, look) =
                    (schema.person_id(subject), Look::at("the grants of {}").of(subject.clone()));
                self.read_about(caller, organization, person.unwrap_or_default(), look).await?.0
            }
            (None, None) => {
                self.read(caller, organization, Look::at("the list of grants")).await?.0
            }
        };
        let places = filter.resource.as_ref().map(|resource| {
            let roles = schema.roles(resource.type_name()).iter();
            roles.map(|role| (resource, role.name.as_str())).collect()
        });
        let wanted = GrantQuery {
            places,
            subject: filter.subject.as_ref(),
            expires_before: filter.expires_before,
            ..all_grants(&schema, organization)
        };
        let Page { items, next_cursor } =
            view.db.grants(&wanted, view.now, &input::window(query)?).await?;
        Ok(Page { items: view.present_grants(items).await?, next_cursor })
    }

    pub async fn grant(&self, caller: &Caller, organization: &str, id: &str) -> Result<Grant> {
        caller.identified()?;
        let key = grant_key(id)?;
        let (mut view, _) = self.review(caller, organization, &key.resource).await?;
        let record = view.grant_record(&key).await?;
        view.present_grant(record).await
    }
}
