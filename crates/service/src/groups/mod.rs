//! Creating, listing, renaming and deleting groups.

mod membership;

use serde_json::json;
use whocan_backend::Schema;
use whocan_store::{GroupRecord, NewEvent, ObjectKind, ObjectRecord};
use whocan_types::{
    Group, GroupFilter, GroupUpdate, ListQuery, MAX_PAGE_SIZE, NewGroup, ObjectRef, Page, Problem,
    ProblemCode,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Look, Reads, View, not_found},
    input,
};

fn present(schema: &Schema, GroupRecord { entry, people, groups }: GroupRecord) -> Result<Group> {
    Ok(Group {
        id: entry.object.id().to_owned(),
        subject: schema.group_subject(&entry.object)?,
        name: entry.name,
        description: entry.description,
        people,
        groups,
        created_at: entry.created_at,
    })
}

pub(crate) fn group_object(schema: &Schema, id: &str) -> Result<ObjectRef> {
    ObjectRef::new(schema.group_type(), id).map_err(|_| not_found("group", &id))
}

impl<D: Reads> View<D> {
    pub(crate) async fn group_record(
        &mut self,
        organization: &str,
        id: &str,
    ) -> Result<GroupRecord> {
        let object = group_object(&self.schema, id)?;
        self.db.group(organization, &object).await?.ok_or_else(|| not_found("group", &id))
    }
}

impl Service {
    pub async fn groups(
        &self,
        caller: &Caller,
        organization: &str,
        filter: &GroupFilter,
        query: &ListQuery,
    ) -> Result<Page<Group>> {
        let schema = self.schema().await?;
        let (mut view, _) = match &filter.member {
            None => self.read(caller, organization, Look::at("the list of groups")).await?,
            Some(member) => {
                let (person, look) =
                    (schema.person_id(member), Look::at("the groups of {}").of(member.clone()));
                self.read_about(caller, organization, person.unwrap_or_default(), look).await?
            }
        };
        let member = filter.member.as_ref().map(|member| membership::member_id(&schema, member));
        let page =
            view.db.list_groups(organization, member.as_ref(), &input::window(query)?).await?;
        page.try_map(|record| present(&schema, record))
    }

    pub async fn group(&self, caller: &Caller, organization: &str, id: &str) -> Result<Group> {
        let (mut view, _) =
            self.read(caller, organization, self.look_at_group("the group {}", id).await?).await?;
        let record = view.group_record(organization, id).await?;
        present(&view.schema, record)
    }

    pub async fn create_group(
        &self,
        caller: &Caller,
        organization: &str,
        new: NewGroup,
    ) -> Result<Group> {
        let (mut edit, standing) = self.manage(caller, organization).await?;
        let schema = edit.schema.clone();
        let name = input::name(&new.name)?;
        let description = input::description(new.description.as_deref().unwrap_or_default())?;
        let object = edit.new_object(schema.group_type(), input::given(&new.id), &name).await?;
        edit.refuse_namesake(organization, &object, &name).await?;

        let entry = ObjectRecord {
            organization: Some(organization.to_owned()),
            name: name.clone(),
            description,
            ..ObjectRecord::new(object.clone(), ObjectKind::Group, edit.now)
        };
        edit.db.save_objects(&[&entry]).await?;
        let link = schema.parent_key(&object, &standing.record.object);
        edit.relate(link.into_iter().map(Into::into).collect(), &[]).await?;
        let event =
            NewEvent::new(Some(organization), "group.created", format!("created the group {name}"));
        edit.db.audit(event.target(&object).after(json!({ "name": name }))).await?;
        edit.commit().await?;
        present(&schema, GroupRecord { entry, people: 0, groups: 0 })
    }

    pub async fn update_group(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
        update: GroupUpdate,
    ) -> Result<Group> {
        let (mut edit, _) = self.manage(caller, organization).await?;
        let mut group = edit.group_record(organization, id).await?;
        if let Some(name) = update.name.as_deref().map(input::name).transpose()? {
            edit.refuse_namesake(organization, &group.entry.object, &name).await?;
            group.entry = edit.rename(group.entry, &name, "group.renamed").await?;
        }
        let description = update.description.as_deref().map(input::description).transpose()?;
        if let Some(description) = description.filter(|new| *new != group.entry.description) {
            let summary = format!("changed the description of {}", group.entry.name);
            let event = NewEvent::new(Some(organization), "group.described", summary)
                .target(&group.entry.object)
                .before(json!({ "description": group.entry.description }))
                .after(json!({ "description": description }));
            group.entry.description = description;
            edit.db.save_objects(&[&group.entry]).await?;
            edit.db.audit(event).await?;
        }
        let group = present(&edit.schema, group)?;
        edit.commit().await?;
        Ok(group)
    }

    /// Removes the group with its grants. Its people, and the groups in it, stay.
    pub async fn delete_group(&self, caller: &Caller, organization: &str, id: &str) -> Result<()> {
        let (mut edit, _) = self.manage(caller, organization).await?;
        let ObjectRecord { object, name, .. } = edit.group_record(organization, id).await?.entry;
        let removed = edit.erase(&[&object]).await?;
        let event =
            NewEvent::new(Some(organization), "group.deleted", format!("deleted the group {name}"));
        edit.db
            .audit(
                event
                    .target(&object)
                    .before(json!({ "name": name, "relationships": removed.len() })),
            )
            .await?;
        edit.commit().await.map(drop)
    }

    pub(crate) async fn look_at_group(&self, what: &'static str, id: &str) -> Result<Look> {
        Ok(match group_object(&*self.schema().await?, id) {
            Ok(object) => Look::at(what).of(object),
            Err(_) => Look::at("a group that does not exist"),
        })
    }
}

impl Edit {
    /// Two groups with one name could not be told apart in a picker.
    async fn refuse_namesake(
        &mut self,
        organization: &str,
        group: &ObjectRef,
        name: &str,
    ) -> Result<()> {
        let similar =
            self.db.list_groups(organization, None, &input::best(name, MAX_PAGE_SIZE)).await?;
        let is_namesake = |other: &GroupRecord| {
            other.entry.object != *group && other.entry.name.to_lowercase() == name.to_lowercase()
        };
        if similar.items.iter().any(is_namesake) {
            let detail = format!("There is already a group named {name}. Choose another name.");
            return Err(Problem::new(ProblemCode::AlreadyExists, detail).at("name"));
        }
        Ok(())
    }
}
