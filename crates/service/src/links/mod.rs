//! Share links: making, listing, rotating and revoking them.

mod guesses;
mod ownerless;
mod visits;

pub(crate) use guesses::Guesses;
use serde_json::json;
pub use visits::subscriber;
use whocan_backend::{Schema, Verdict};
use whocan_store::{LinkRecord, NewEvent, ObjectKind, ObjectRecord, Window};
use whocan_types::{
    CheckRequest, Link, LinkMode, ListQuery, NewLink, ObjectRef, Page, Problem, Relationship,
    RelationshipKey, Timestamp,
};

use crate::{
    Caller, Result, Service,
    authority::{Edit, Reads, View, forbidden, not_found},
    grants::role_named,
    input, secrets,
};

const KEY_PREFIX: &str = "wcl_";
/// Beside an explanation or a matrix.
const MOST_SHOWN: u32 = 50;

#[derive(Clone, Default)]
pub struct LinkSettings {
    pub mode: LinkMode,
    /// The application's address for a link, with `{key}` in it.
    pub url: Option<String>,
}

/// The grant that a link stands for.
fn lent(link: &LinkRecord, visitor: &ObjectRef) -> Relationship {
    RelationshipKey::new(link.resource.clone(), &link.role, visitor.clone()).into()
}

/// Someone whom no relationship names.
fn stranger(schema: &Schema) -> Result<ObjectRef> {
    schema.person(&secrets::random_id(24))
}

fn terms(link: &LinkRecord) -> serde_json::Value {
    json!({ "link": link.id, "role": link.role, "ends_with": link.ends_with, "expires_at": link.expires_at })
}

/// None if the model has no such role to lend.
fn lent_by(schema: &Schema, link: &LinkRecord, visitor: &ObjectRef) -> Option<Relationship> {
    let role = schema.role(link.resource.type_name(), &link.role)?;
    Some(lent(link, visitor)).filter(|it| !role.is_block && schema.model.validate(it).is_ok())
}

impl Service {
    /// The links that cover a resource: its own, and those of what contains it. Newest first.
    pub async fn links(
        &self,
        caller: &Caller,
        organization: &str,
        resource: &ObjectRef,
        query: &ListQuery,
    ) -> Result<Page<Link>> {
        let (mut view, powers) = self.review(caller, organization, resource).await?;
        view.links_over(&powers.record, self.link_settings().mode, &input::window(query)?).await
    }

    /// The newest of those, for someone who reads the organization. Links have no history.
    pub(crate) async fn links_beside(
        &self,
        view: &mut View,
        resource: &ObjectRef,
    ) -> Result<Vec<Link>> {
        let record = view.db.object(resource).await?.filter(|_| view.backend.past().is_none());
        let Some(record) = record else { return Ok(Vec::new()) };
        let (mode, newest) = (self.link_settings().mode, Window::first(MOST_SHOWN));
        Ok(view.links_over(&record, mode, &newest).await?.items)
    }

    /// Makes a link. Its key is in the answer and nowhere else.
    pub async fn create_link(
        &self,
        caller: &Caller,
        organization: &str,
        resource: &ObjectRef,
        new: NewLink,
    ) -> Result<Link> {
        let (mut edit, powers) = self.share(caller, organization, Some(resource)).await?;
        if powers.record.kind != ObjectKind::Resource {
            return Err(not_found("resource", resource));
        }
        let link = edit.new_link(resource, new.role, input::expiry(new.expires_at, edit.now)?)?;
        edit.allow_link(&powers, &link).await?;
        self.issue_link(edit, &powers.record, link, None).await
    }

    /// Gives a link a new key. The old one stops working at once.
    pub async fn rotate_link(&self, caller: &Caller, id: &str) -> Result<Link> {
        let (mut edit, link, resource, powers) = self.keep_link(caller, id).await?;
        if let Some(powers) = powers {
            edit.allow_link(&powers, &link).await?;
        }
        let before = terms(&link);
        self.issue_link(edit, &resource, link, Some(before)).await
    }

    pub async fn revoke_link(&self, caller: &Caller, id: &str) -> Result<()> {
        let (mut edit, link, resource, powers) = self.keep_link(caller, id).await?;
        // A role that the model has lost gives nothing, so any sharer may clear its link away.
        if let Some((powers, role)) =
            powers.zip(edit.schema.role(link.resource.type_name(), &link.role))
        {
            powers.must_give(&edit.schema, role)?;
        }
        edit.db.delete_link(id).await?;
        let summary = format!("revoked a link to {}", resource.name);
        let event = NewEvent::new(resource.organization.as_deref(), "link.revoked", summary);
        edit.db.audit(event.target(&link.resource).before(terms(&link))).await?;
        edit.commit().await.map(drop)
    }

    /// Stores a link under a new key, and commits.
    async fn issue_link(
        &self,
        mut edit: Edit,
        resource: &ObjectRecord,
        mut link: LinkRecord,
        before: Option<serde_json::Value>,
    ) -> Result<Link> {
        let key = secrets::new_token(KEY_PREFIX);
        link.ends_with = secrets::ending(&key);
        edit.db.save_link(&link, &secrets::hash(&key)).await?;
        let (name, owner) = (&resource.name, resource.organization.as_deref());
        let role = edit.schema.labelled(link.resource.type_name(), &link.role).label;
        let event = match before {
            None => NewEvent::new(
                owner,
                "link.created",
                format!("made a link to {name} with the role {role}"),
            ),
            Some(before) => {
                NewEvent::new(owner, "link.rotated", format!("gave a link to {name} a new key"))
                    .before(before)
            }
        };
        edit.db.audit(event.target(&link.resource).after(terms(&link))).await?;
        let (LinkSettings { mode, url }, id) = (self.link_settings(), link.id.clone());
        let shown = edit.present_links(vec![link], &resource.object, *mode).await?.pop();
        edit.commit().await?;
        let url = url.as_ref().map(|url| url.replace("{key}", &key));
        Ok(Link { key: Some(key), url, ..shown.ok_or_else(|| not_found("link", &id))? })
    }
}

impl Edit {
    fn new_link(
        &self,
        resource: &ObjectRef,
        role: String,
        expires_at: Option<Timestamp>,
    ) -> Result<LinkRecord> {
        role_named(&self.schema, resource, &role)?;
        let link = LinkRecord {
            id: secrets::random_id(16),
            resource: resource.clone(),
            role,
            ends_with: String::new(),
            creator_name: self.db.actor().name.clone(),
            created_at: self.now,
            expires_at,
        };
        if lent_by(&self.schema, &link, &stranger(&self.schema)?).is_none() {
            let message = "A link needs a role that a person can be given with no condition.";
            return Err(Problem::invalid("role", message));
        }
        Ok(link)
    }

    /// Whoever gets a key could give its role, and for as long.
    async fn allow_link(
        &mut self,
        powers: &crate::authority::Powers,
        link: &LinkRecord,
    ) -> Result<()> {
        if !powers.knows_directory() {
            return Err(forbidden("A guest shares by e-mail. Send an invitation instead."));
        }
        let grant = lent(link, &stranger(&self.schema)?);
        self.allow_grant(powers, &Relationship { expires_at: link.expires_at, ..grant }).await
    }
}

impl<D: Reads> View<D> {
    /// A resource and what contains it, as far as they are in its organization.
    async fn line_of(&mut self, record: &ObjectRecord) -> Result<Vec<ObjectRef>> {
        let above = self.ancestors(record).await?.into_iter();
        let above = above.take_while(|it| it.organization == record.organization);
        Ok([record.object.clone()].into_iter().chain(above.map(|it| it.object)).collect())
    }

    async fn links_over(
        &mut self,
        record: &ObjectRecord,
        mode: LinkMode,
        window: &Window,
    ) -> Result<Page<Link>> {
        let line = self.line_of(record).await?;
        let Page { items, next_cursor } =
            self.db.links(&Vec::from_iter(&line), self.now, window).await?;
        Ok(Page { items: self.present_links(items, &record.object, mode).await?, next_cursor })
    }

    /// Each with what it gives on `target`, by our own evaluation.
    async fn present_links(
        &mut self,
        links: Vec<LinkRecord>,
        target: &ObjectRef,
        mode: LinkMode,
    ) -> Result<Vec<Link>> {
        if links.is_empty() {
            return Ok(Vec::new());
        }
        let (schema, visitor) = (self.schema.clone(), stranger(&self.schema)?);
        let permissions: Vec<_> = schema.permissions(target.type_name()).collect();
        let checks_of = |link: &LinkRecord| -> Vec<CheckRequest> {
            let grant = lent_by(&schema, link, &visitor).filter(|_| mode != LinkMode::FineGrained);
            let check = |name: &&str| CheckRequest {
                contextual_relationships: Vec::from_iter(grant.clone()),
                ..CheckRequest::new(visitor.clone().into(), name, target.clone())
            };
            permissions.iter().filter(|_| grant.is_some()).map(check).collect()
        };
        let checks: Vec<_> = links.iter().map(checks_of).collect();
        let mut traces =
            self.backend.trace(checks.concat(), Vec::new(), self.now).await?.answer.into_iter();
        let names =
            self.names(&Vec::from_iter(links.iter().map(|it| it.resource.clone().into()))).await?;
        let present = |(link, checks): (LinkRecord, Vec<CheckRequest>)| {
            let given =
                checks.iter().zip(&mut traces).filter(|(_, it)| it.verdict == Verdict::Allowed);
            Link {
                resource: names.of_object(&link.resource),
                role: schema.labelled(link.resource.type_name(), &link.role),
                mode,
                permissions: given
                    .map(|(it, _)| schema.labelled(target.type_name(), &it.permission))
                    .collect(),
                id: link.id,
                ends_with: link.ends_with,
                creator_name: link.creator_name,
                created_at: link.created_at,
                expires_at: link.expires_at,
                key: None,
                url: None,
            }
        };
        Ok(links.into_iter().zip(checks).map(present).collect())
    }
}
