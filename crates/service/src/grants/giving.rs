//! Giving, changing and revoking grants.

use serde_json::{Value, json};
use whocan_backend::Schema;
use whocan_store::NewEvent;
use whocan_types::{
    Grant, GrantUpdate, NewGrant, ObjectRef, Problem, ProblemCode, Relationship, RelationshipKey,
    RemainingAccess, RoleBinding, SubjectRef, Timestamp,
};

use super::{grant_key, granted_role, is_grantable};
use crate::{
    Caller, Result, Service,
    authority::{Edit, Powers},
    input,
};

/// The role of that name on a resource, or a message that lists the roles there are.
pub(crate) fn role_named<'a>(
    schema: &'a Schema,
    resource: &ObjectRef,
    name: &str,
) -> Result<&'a RoleBinding> {
    let type_name = resource.type_name();
    let roles = || {
        let all = schema.roles(type_name).iter();
        all.filter(|role| is_grantable(schema, type_name, role))
    };
    roles().find(|role| role.name == name).ok_or_else(|| {
        let names = input::choices(roles().map(|role| role.name.as_str()));
        Problem::invalid("role", format!("Choose one of the roles of `{type_name}`: {names}."))
    })
}

fn terms(relationship: &Relationship) -> Value {
    let Relationship { key, expires_at, condition } = relationship;
    json!({ "role": key.relation, "expires_at": expires_at, "condition": condition })
}

fn until(expires_at: Option<Timestamp>) -> String {
    expires_at.map(|end| format!(" until {}", crate::explanations::moment(end))).unwrap_or_default()
}

impl Service {
    pub async fn create_grant(
        &self,
        caller: &Caller,
        organization: &str,
        new: NewGrant,
    ) -> Result<Grant> {
        let (mut edit, powers) = self.share(caller, organization, Some(&new.resource)).await?;
        let subject = edit.grantee(&powers, new.subject).await?;
        let key = RelationshipKey::new(new.resource, &new.role, subject);
        let expires_at = input::expiry(new.expires_at, edit.now)?;
        let relationship = Relationship { key, expires_at, condition: new.condition };
        edit.allow_grant(&powers, &relationship).await?;
        let replaced =
            edit.db.grant(&relationship.key, edit.now).await?.map(|record| record.relationship);
        let grant = edit.give(organization, relationship, replaced).await?;
        edit.commit().await?;
        Ok(grant)
    }

    pub async fn update_grant(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
        update: GrantUpdate,
    ) -> Result<Grant> {
        caller.identified()?;
        let key = grant_key(id)?;
        let (mut edit, powers) = self.share(caller, organization, Some(&key.resource)).await?;
        let old = edit.grant_record(&key).await?.relationship;
        powers.must_give(&edit.schema, role_named(&edit.schema, &key.resource, &key.relation)?)?;
        edit.grantee_in_sight(&powers, &key.subject).await?;

        let mut new = old.clone();
        new.key.relation = update.role.unwrap_or(key.relation);
        if let Some(expires_at) = update.expires_at {
            new.expires_at = input::expiry(expires_at, edit.now)?;
        }
        edit.allow_grant(&powers, &new).await?;
        if new.key != old.key && edit.db.grant(&new.key, edit.now).await?.is_some() {
            let detail = "They have that role already. Revoke this grant instead.";
            return Err(Problem::new(ProblemCode::AlreadyExists, detail).at("role"));
        }
        let grant = edit.give(organization, new, Some(old)).await?;
        edit.commit().await?;
        Ok(grant)
    }

    /// Revokes a grant, and says what its subject still has.
    pub async fn revoke_grant(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<RemainingAccess> {
        caller.identified()?;
        let key = grant_key(id)?;
        let (mut edit, powers) = self.share(caller, organization, Some(&key.resource)).await?;
        let record = edit.grant_record(&key).await?;
        powers.must_give(&edit.schema, role_named(&edit.schema, &key.resource, &key.relation)?)?;

        let before = terms(&record.relationship);
        let remaining = edit.remaining(record, true).await?;
        edit.relate(Vec::new(), std::slice::from_ref(&key)).await?;
        let Grant { subject, role, resource, is_block, .. } = &remaining.grant;
        let summary = match is_block {
            true => format!("unblocked {} on {}", subject.name, resource.name),
            false => {
                format!("revoked the role {} of {} on {}", role.label, subject.name, resource.name)
            }
        };
        let event = NewEvent::new(Some(organization), "grant.revoked", summary);
        edit.db
            .audit(event.target(&key.resource).subject(&subject.reference).before(before))
            .await?;
        edit.commit().await?;
        Ok(remaining)
    }
}

impl Edit {
    /// The subject as relationships name it, if the caller may choose it.
    async fn grantee(&mut self, powers: &Powers, subject: SubjectRef) -> Result<SubjectRef> {
        let subject = match subject.plain_object() {
            Some(group) if group.type_name() == self.schema.group_type() => {
                self.schema.group_subject(&group)?
            }
            _ => subject,
        };
        let organization = &powers.standing.record;
        if !powers.knows_directory() {
            return Err(Problem::invalid(
                "subject",
                "A guest shares by e-mail. Send an invitation instead.",
            ));
        }
        if let Some(person) = self.schema.person_id(&subject)
            && !powers.provisions()
            && self.db.member(&organization.id, person).await?.is_none()
        {
            let message = format!(
                "This person is not in {}. Invite them by e-mail instead.",
                organization.name
            );
            return Err(Problem::invalid("subject", message));
        }
        self.grantee_in_sight(powers, &subject).await?;
        Ok(subject)
    }

    async fn grantee_in_sight(&mut self, powers: &Powers, subject: &SubjectRef) -> Result<()> {
        let Some(object) = subject.object().filter(|_| self.schema.person_id(subject).is_none())
        else {
            return Ok(());
        };
        match self.db.object(&object).await? {
            Some(record)
                if powers.links() || self.sight().covers(record.organization.as_deref()) =>
            {
                Ok(())
            }
            _ => Err(Problem::invalid(
                "subject",
                format!("Choose a person or group of {}.", powers.standing.record.name),
            )),
        }
    }

    pub(crate) async fn allow_grant(
        &mut self,
        powers: &Powers,
        relationship: &Relationship,
    ) -> Result<()> {
        let (schema, key) = (self.schema.clone(), &relationship.key);
        let role = role_named(&schema, &key.resource, &key.relation)?;
        powers.must_give(&schema, role)?;
        powers.must_favour(&key.subject)?;
        if let Some(end) = powers.gives_until(&schema, role)
            && relationship.expires_at.is_none_or(|wanted| wanted > end)
        {
            let message = format!(
                "Your own access lasts{}. Choose an end no later than that.",
                until(Some(end))
            );
            return Err(Problem::invalid("expires_at", message));
        }
        if let Some(person) = schema.person_id(&key.subject).filter(|_| role.is_block)
            && let Some(member) = self.db.member(powers.standing.id(), person).await?
        {
            powers.standing.must_command(member.role).map_err(|problem| problem.at("subject"))?;
        }
        if granted_role(&self.schema, key).is_none() {
            return Err(Problem::invalid(
                "role",
                "This is an organization role. Change it on the person's membership.",
            ));
        }
        relationship.check_context_depth().map_err(|cause| {
            Problem::invalid("condition", format!("This cannot be stored: {cause}."))
        })?;
        let refuse = |field, cause: String| {
            Problem::invalid(field, format!("The model does not allow this: {cause}"))
        };
        self.schema
            .model
            .validate_key(key)
            .map_err(|error| refuse("subject", error.to_string()))?;
        self.schema
            .model
            .validate(relationship)
            .map_err(|error| refuse("condition", error.to_string()))
    }

    /// Writes a grant that is allowed, in place of an earlier one.
    pub(crate) async fn give(
        &mut self,
        organization: &str,
        new: Relationship,
        old: Option<Relationship>,
    ) -> Result<Grant> {
        let delete: Vec<_> =
            old.iter().map(|old| old.key.clone()).filter(|key| *key != new.key).collect();
        let is_news = !self.relate(vec![new.clone()], &delete).await?.applied.is_empty();
        let record = self.grant_record(&new.key).await?;
        let grant = self.present_grant(record).await?;
        if !is_news {
            return Ok(grant);
        }
        let (who, role, what, until) =
            (&grant.subject.name, &grant.role.label, &grant.resource.name, until(new.expires_at));
        let summary = match &old {
            None if grant.is_block => format!("blocked {who} on {what}{until}"),
            None => format!("gave {who} the role {role} on {what}{until}"),
            Some(old) if old.key == new.key && until.is_empty() => {
                format!("let {who} keep the role {role} on {what} with no end")
            }
            Some(old) if old.key == new.key => {
                format!("let {who} keep the role {role} on {what}{until}")
            }
            Some(old) => {
                let was =
                    self.schema.labelled(old.key.resource.type_name(), &old.key.relation).label;
                format!("changed the role of {who} on {what} from {was} to {role}{until}")
            }
        };
        let action = if old.is_some() { "grant.changed" } else { "grant.created" };
        let mut event = NewEvent::new(Some(organization), action, summary)
            .target(&new.key.resource)
            .subject(&grant.subject.reference)
            .after(terms(&new));
        if let Some(old) = &old {
            event = event.before(terms(old));
        }
        self.db.audit(event).await?;
        Ok(grant)
    }
}
