//! Creating, listing, renaming and deleting organizations.

use serde_json::json;
use whocan_store::{NewEvent, ObjectKind, ObjectRecord, OrganizationRecord, PersonRecord};
use whocan_types::{
    Abilities, ListQuery, NewOrganization, ObjectRef, Organization, OrganizationRole,
    OrganizationSummary, OrganizationUpdate, Page, Problem,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, Sight},
    input,
    objects::id_taken,
    secrets::random_id,
};

fn present(record: OrganizationRecord, can: Abilities) -> Organization {
    let OrganizationRecord { id, object, name, created_at, role, .. } = record;
    Organization { id, name, object, created_at, role, can }
}

impl Service {
    /// The organizations that the caller may know of.
    pub async fn organizations(
        &self,
        caller: &Caller,
        query: &ListQuery,
    ) -> Result<Page<Organization>> {
        let mut view = self.survey(caller).await?;
        let among = match view.sight() {
            Sight::All => None,
            Sight::Within(ids) => Some(ids.clone()),
        };
        let window = input::window(query)?;
        let page = view
            .db
            .list_organizations(among.as_deref(), caller.person_id(), view.now, &window)
            .await?;
        Ok(page.map(|record| {
            let can = caller.abilities(&record).unwrap_or_default();
            present(record, can)
        }))
    }

    pub async fn organization(&self, caller: &Caller, organization: &str) -> Result<Organization> {
        let (_, standing) = self.enter(caller, organization).await?;
        Ok(present(standing.record.clone(), standing.can()))
    }

    pub async fn organization_summary(
        &self,
        caller: &Caller,
        organization: &str,
    ) -> Result<OrganizationSummary> {
        let (mut view, _) = self.read(caller, organization, Look::at("the overview")).await?;
        Ok(view.db.organization_summary(organization, view.now).await?)
    }

    pub async fn create_organization(
        &self,
        caller: &Caller,
        new: NewOrganization,
    ) -> Result<Organization> {
        let mut edit = self.found(caller).await?;
        let name = input::name(&new.name)?;
        let owner = first_owner(caller, &new)?;
        input::object("owner", &edit.schema.bindings.person, owner)?;
        let object = edit.organization_object(&new, &name).await?;
        let id = object.id().to_owned();

        edit.db.add_organizations(&[(id.clone(), object.clone())], false).await?;
        let entry = ObjectRecord {
            organization: Some(id.clone()),
            name: name.clone(),
            ..ObjectRecord::new(object.clone(), ObjectKind::Organization, edit.now)
        };
        edit.db.save_objects(&[&entry]).await?;
        edit.db.discover_people(&[PersonRecord::unnamed(owner)]).await?;
        edit.set_role(&id, &object, owner, OrganizationRole::Owner).await?;
        let event = NewEvent::new(Some(&id), "organization.created", format!("created {name}"));
        let owner = edit.schema.person(owner)?;
        edit.db.audit(event.target(&object).subject(&owner).after(json!({ "name": name }))).await?;
        edit.commit().await?;
        self.organization(caller, &id).await
    }

    pub async fn update_organization(
        &self,
        caller: &Caller,
        organization: &str,
        update: OrganizationUpdate,
    ) -> Result<Organization> {
        let (mut edit, standing) = self.own(caller, organization).await?;
        let name = input::name(&update.name)?;
        if let Some(entry) = edit.db.object(&standing.record.object).await? {
            edit.rename(entry, &name, "organization.renamed").await?;
        }
        edit.commit().await?;
        Ok(present(OrganizationRecord { name, ..standing.record.clone() }, standing.can()))
    }

    /// Removes it with all that it holds. Its audit events pass to the deployment's log.
    pub async fn delete_organization(&self, caller: &Caller, organization: &str) -> Result<()> {
        let (mut edit, standing) = self.own(caller, organization).await?;
        let objects = edit.db.all_objects(Some(organization)).await?;
        let removed =
            edit.erase(&objects.iter().map(|entry| &entry.object).collect::<Vec<_>>()).await?;
        edit.db.delete_organization(organization).await?;
        let OrganizationRecord { name, object, .. } = standing.record;
        let event =
            NewEvent::new(None, "organization.deleted", format!("deleted the organization {name}"));
        let before = json!({ "id": organization, "name": name, "objects": objects.len(), "relationships": removed.len() });
        edit.db.audit(event.target(&object).before(before)).await?;
        edit.commit().await.map(drop)
    }
}

fn first_owner<'a>(caller: &'a Caller, new: &'a NewOrganization) -> Result<&'a str> {
    match (input::given(&new.owner), caller.person_id()) {
        (Some(owner), own)
            if own == Some(owner) || caller.everywhere(whocan_types::Scope::Write) =>
        {
            Ok(owner)
        }
        (Some(_), _) => {
            Err(Problem::invalid("owner", "You become the owner. Transfer ownership afterwards."))
        }
        (None, Some(own)) => Ok(own),
        (None, None) => {
            Err(Problem::invalid("owner", "Give the id of the person who will own it."))
        }
    }
}

impl Edit {
    pub(crate) fn chosen_id<'a>(&self, id: Option<&'a str>) -> Result<Option<&'a str>> {
        if id.is_some() && !self.names_freely() {
            let message = "Leave the id empty, and one is made. All organizations share ids, so choosing one takes an operator, a deployment-wide key or `--trust-organizations`.";
            return Err(Problem::invalid("id", message));
        }
        Ok(id)
    }
    async fn organization_object(
        &mut self,
        new: &NewOrganization,
        name: &str,
    ) -> Result<ObjectRef> {
        let schema = self.schema.clone();
        let type_name = input::given(&new.type_name).unwrap_or(schema.organization_type());
        if type_name != schema.organization_type()
            && schema.bindings.organization(type_name).is_none()
        {
            let others = schema
                .bindings
                .organizations
                .iter()
                .skip(1)
                .map(|binding| binding.type_name.as_str());
            let types = input::choices([schema.organization_type()].into_iter().chain(others));
            return Err(Problem::invalid("type", format!("An organization's type is {types}.")));
        }
        let chosen = self.chosen_id(input::given(&new.id))?;
        let slug = input::slug(name, "organization");
        let object = input::object("id", type_name, chosen.unwrap_or(&slug))?;
        let is_free = self.names_freely()
            && self.db.object(&object).await?.is_none()
            && self.db.organizations(&[object.id()], None, self.now).await?.is_empty();
        match chosen {
            _ if is_free => Ok(object),
            Some(id) => Err(id_taken(id)),
            None => input::object("id", type_name, &format!("{slug}-{}", random_id(6))),
        }
    }
}
