//! What organizations, groups and resources have in common: an id, a name and an owner.

use serde_json::json;
use whocan_store::{NewEvent, ObjectRecord};
use whocan_types::{ObjectRef, Problem, ProblemCode, quoted};

use crate::{
    Result,
    authority::{Edit, Reads, View, not_found},
    input,
    secrets::random_id,
};

impl<D: Reads> View<D> {
    /// Another organization's is not found, like one that does not exist.
    pub(crate) async fn object_in(
        &mut self,
        organization: &str,
        object: &ObjectRef,
    ) -> Result<ObjectRecord> {
        let record = self.db.object(object).await?;
        record
            .filter(|it| it.organization.as_deref() == Some(organization))
            .ok_or_else(|| not_found("resource", object))
    }
}

impl Edit {
    /// An object for something new, with the id that the caller chose or one made from its name.
    pub(crate) async fn new_object(
        &mut self,
        type_name: &str,
        chosen: Option<&str>,
        name: &str,
    ) -> Result<ObjectRef> {
        // Ids are shared by all organizations, so a made one is never just the name.
        let made = format!("{}-{}", input::slug(name, "id"), random_id(6));
        let object = input::object("id", type_name, self.chosen_id(chosen)?.unwrap_or(&made))?;
        match self.db.object(&object).await? {
            Some(_) => Err(id_taken(object.id())),
            None => Ok(object),
        }
    }

    /// Renames an organization, group or resource, if the name is new.
    pub(crate) async fn rename(
        &mut self,
        entry: ObjectRecord,
        name: &str,
        action: &'static str,
    ) -> Result<ObjectRecord> {
        if entry.name == name {
            return Ok(entry);
        }
        let summary = format!("renamed {} to {name}", entry.name);
        let event = NewEvent::new(entry.organization.as_deref(), action, summary)
            .target(&entry.object)
            .before(json!({ "name": entry.name }))
            .after(json!({ "name": name }));
        let renamed = ObjectRecord { name: name.to_owned(), ..entry };
        self.db.save_objects(&[&renamed]).await?;
        self.db.audit(event).await?;
        Ok(renamed)
    }
}

pub(crate) fn id_taken(id: &str) -> Problem {
    Problem::new(
        ProblemCode::AlreadyExists,
        format!("The id {} is taken. Choose another.", quoted(id)),
    )
    .at("id")
}
