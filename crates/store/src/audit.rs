//! The audit log.

use serde_json::Value;
use whocan_types::{Actor, AuditEvent, AuditFilter, Page, Revision, Timestamp};

use crate::{
    Change, Db, Result, Store, Window,
    paging::{Order, search_key},
    sql::{Param, Row, Sql, json, params, sql, word},
};

/// What was done. Who did it, and when, come from the change.
#[derive(Debug, Clone, Default)]
pub struct NewEvent {
    organization: Option<String>,
    action: &'static str,
    summary: String,
    target: Option<String>,
    subject: Option<String>,
    before: Option<Value>,
    after: Option<Value>,
}

impl NewEvent {
    pub fn new(organization: Option<&str>, action: &'static str, summary: String) -> Self {
        Self { organization: organization.map(Into::into), action, summary, ..Self::default() }
    }

    pub fn target(self, target: &impl ToString) -> Self {
        Self { target: Some(target.to_string()), ..self }
    }

    pub fn subject(self, subject: &impl ToString) -> Self {
        Self { subject: Some(subject.to_string()), ..self }
    }

    pub fn before(self, before: Value) -> Self {
        Self { before: Some(before), ..self }
    }

    pub fn after(self, after: Value) -> Self {
        Self { after: Some(after), ..self }
    }

    fn row(&self, actor: &Actor, at: Timestamp, revision: Option<Revision>) -> Vec<Param> {
        let [target, subject] =
            [&self.target, &self.subject].map(|text| text.as_deref().unwrap_or(""));
        params![
            at,
            revision,
            self.organization,
            word(&actor.kind),
            actor.id,
            actor.name,
            self.action,
            self.summary,
            search_key(&[&actor.name, &self.summary, self.action, target, subject]),
            self.target,
            self.subject,
            self.before.as_ref().map(json),
            self.after.as_ref().map(json),
        ]
    }
}

pub(crate) fn read_actor(row: &Row) -> Result<Actor> {
    Ok(Actor {
        kind: row.word("actor_kind")?,
        id: row.get("actor_id")?,
        name: row.get("actor_name")?,
    })
}

pub(crate) fn read_event(row: &Row) -> Result<AuditEvent> {
    Ok(AuditEvent {
        id: row.number("id")?,
        at: row.time("at")?,
        revision: row.optional_number("revision")?,
        organization: row.get("organization_id")?,
        actor: read_actor(row)?,
        action: row.get("action")?,
        summary: row.get("summary")?,
        target: row.get("target")?,
        subject: row.get("subject")?,
        before: read_value(row, "value_before")?,
        after: read_value(row, "value_after")?,
    })
}

/// A value with a context that is nested too deeply to parse is given as its text.
fn read_value(row: &Row, column: &str) -> Result<Option<Value>> {
    let text: Option<String> = row.get(column)?;
    Ok(text.map(|text| serde_json::from_str(&text).unwrap_or(Value::String(text))))
}

/// The condition that a column names this organization, or none.
pub(crate) fn in_organization(column: &str, organization: Option<&str>) -> Sql {
    match organization {
        Some(id) => sql!(format!("{column} = ?"), id),
        None => sql!(format!("{column} IS NULL")),
    }
}

impl Db {
    async fn add_events(
        &mut self,
        events: &[NewEvent],
        actor: &Actor,
        at: Timestamp,
        revision: Option<Revision>,
    ) -> Result<()> {
        let insert =
            "INSERT INTO audit_events (at, revision, organization_id, actor_kind, actor_id,
            actor_name, action, summary, search_key, target, subject, value_before, value_after)";
        self.with_values(insert, events, |event| event.row(actor, at, revision), "").await.map(drop)
    }

    /// An organization's events or, with none, the deployment's; newest first.
    pub async fn audit_events(
        &mut self,
        organization: Option<&str>,
        filter: &AuditFilter,
        person_type: &str,
        window: &Window,
    ) -> Result<Page<AuditEvent>> {
        let mut sql = sql!("SELECT e.* FROM audit_events e WHERE");
        sql.push(in_organization("organization_id", organization));
        let AuditFilter { actor, person, resource, action, from, to } = filter;
        let conditions = [
            actor.as_ref().map(|id| sql!("actor_id = ?", id)),
            person.as_ref().map(|id| sql!("subject = ?", format!("{person_type}:{id}"))),
            resource.as_ref().map(|object| sql!("target = ?", object)),
            action.as_ref().map(|name| {
                let start = format!("substr(action || '.', 1, {})", name.chars().count() + 1);
                sql!(format!("{start} = ?"), format!("{name}."))
            }),
            from.map(|time| sql!("at >= ?", time)),
            to.map(|time| sql!("at <= ?", time)),
        ];
        conditions.into_iter().flatten().for_each(|condition| sql.and(condition));
        window.narrow(&mut sql, "search_key");
        self.page(sql, Order::Newest("id"), window, read_event).await
    }
}

impl Change {
    pub async fn audit(&mut self, event: NewEvent) -> Result<()> {
        self.audit_all(&[event]).await
    }

    pub async fn audit_all(&mut self, events: &[NewEvent]) -> Result<()> {
        let (actor, at, revision) = (self.actor.clone(), self.at, self.revision());
        self.add_events(events, &actor, at, Some(revision)).await?;
        self.audited |= !events.is_empty();
        Ok(())
    }

    /// For an organization that the change affects, and that may not know who made it.
    pub async fn audit_from_outside(&mut self, event: NewEvent) -> Result<()> {
        let actor = Actor { id: String::new(), name: "Someone".into(), ..self.actor.clone() };
        let (at, revision) = (self.at, self.revision());
        self.add_events(&[event], &actor, at, Some(revision)).await
    }
}

impl Store {
    /// Records something that changed nothing, and so takes no revision.
    pub async fn audit_look(&self, actor: &Actor, at: Timestamp, event: NewEvent) -> Result<()> {
        self.write().add_events(&[event], actor, at, None).await
    }
}
