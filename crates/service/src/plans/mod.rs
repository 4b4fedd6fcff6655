//! Small sets of changes that give someone access, or take it away.

mod fixes;
mod removal;

use whocan_backend::Schema;
use whocan_types::{Change, Plan, Relationship, RelationshipKey, Sentence, SubjectRef};

use crate::{
    Result,
    authority::View,
    grants::{grant_id, granted_role},
    names::{Names, sides, with_article},
};

/// One relationship to write or delete.
#[derive(Debug, Clone, PartialEq)]
enum Move {
    Write(RelationshipKey),
    Delete(RelationshipKey),
}

impl Move {
    fn key(&self) -> &RelationshipKey {
        let (Self::Write(key) | Self::Delete(key)) = self;
        key
    }

    /// The change that does just this, if there is one.
    fn change(&self, schema: &Schema) -> Option<Change> {
        let key @ RelationshipKey { resource, relation, subject } = self.key();
        let (group, member) = (resource.id().to_owned(), subject.clone());
        let is_membership = schema.is_group_membership(resource.type_name(), relation);
        Some(match self {
            Self::Write(_) if is_membership => Change::AddToGroup { group, member },
            Self::Delete(_) if is_membership => Change::RemoveFromGroup { group, member },
            Self::Write(_) if granted_role(schema, key).is_some() => Change::Grant {
                resource: resource.clone(),
                role: relation.clone(),
                subject: member,
                expires_at: None,
            },
            Self::Write(_) => Change::ChangeRole {
                person: schema.person_id(subject)?.to_owned(),
                role: schema.organization_role(resource.type_name(), relation)?,
            },
            Self::Delete(_) => {
                granted_role(schema, key).map(|_| Change::Revoke { grant: grant_id(key) })?
            }
        })
    }

    fn describe(&self, change: &Change, schema: &Schema, names: &Names) -> Sentence {
        let key = self.key();
        let role = schema.labelled(key.resource.type_name(), &key.relation).label;
        let (before, between) = match change {
            Change::AddToGroup { .. } => ("Add ".to_owned(), " to ".to_owned()),
            Change::RemoveFromGroup { .. } => ("Take ".to_owned(), " out of ".to_owned()),
            Change::Grant { .. } if schema.is_block(key) => {
                ("Block ".to_owned(), " on ".to_owned())
            }
            Change::Revoke { .. } if schema.is_block(key) => {
                ("Unblock ".to_owned(), " on ".to_owned())
            }
            Change::Revoke { .. } => (format!("Revoke the role {role} of "), " on ".to_owned()),
            Change::ChangeRole { role, .. } => {
                ("Make ".to_owned(), format!(" {} of ", with_article(role.label())))
            }
            _ => ("Give ".to_owned(), format!(" the role {role} on ")),
        };
        let mut text = Sentence::default();
        text.say(&before)
            .name(&names.of(&key.subject))
            .say(&between)
            .name(&names.of_object(&key.resource))
            .say(".");
        text
    }
}

/// The relationships that some moves write, and those that they delete.
fn overlay<'a>(
    moves: impl IntoIterator<Item = &'a Move>,
) -> (Vec<Relationship>, Vec<RelationshipKey>) {
    let (mut added, mut removed) = (Vec::new(), Vec::new());
    for step in moves {
        match step.clone() {
            Move::Write(key) => added.push(key.into()),
            Move::Delete(key) => removed.push(key),
        }
    }
    (added, removed)
}

impl View {
    async fn present_plans(&mut self, plans: Vec<Vec<Move>>) -> Result<Vec<Plan>> {
        let named: Vec<SubjectRef> = sides(plans.iter().flatten().map(Move::key));
        let names = self.names(&named).await?;
        let present = |moves: Vec<Move>| {
            let mut plan = Plan::default();
            for (step, change) in
                moves.iter().filter_map(|step| Some((step, step.change(&self.schema)?)))
            {
                plan.descriptions.push(step.describe(&change, &self.schema, &names));
                plan.changes.push(change);
            }
            let (write, delete) = overlay(&moves);
            (plan.relationships.write, plan.relationships.delete) =
                (write, delete.into_iter().map(Into::into).collect());
            plan
        };
        Ok(plans.into_iter().map(present).collect())
    }

    /// Keeps the moves that an admin of the organization can make.
    async fn keep_makeable(
        &mut self,
        moves: &mut Vec<Move>,
        organization: Option<&str>,
    ) -> Result<()> {
        let keys = moves.iter().map(Move::key);
        let objects: Vec<_> = keys
            .flat_map(|key| key.subject.object().into_iter().chain([key.resource.clone()]))
            .collect();
        let records = self.db.objects(&objects.iter().collect::<Vec<_>>()).await?;
        let is_foreign = |object: &_| {
            records
                .iter()
                .any(|it| it.object == *object && it.organization.as_deref() != organization)
        };
        moves.retain(|step| {
            let key = step.key();
            step.change(&self.schema).is_some()
                && !is_foreign(&key.resource)
                && !key.subject.object().is_some_and(|it| is_foreign(&it))
        });
        Ok(())
    }
}
