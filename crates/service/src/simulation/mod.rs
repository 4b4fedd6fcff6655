//! What changes would do, found by making them in a transaction that is then undone.

mod kept;
mod summaries;

use std::collections::HashSet;

use whocan_backend::{Circumstances, Engine, ImpactQuestion, Need, evaluation::refused};
use whocan_types::{
    Change, Direction, GrantUpdate, MemberUpdate, NewGrant, NewGroupMember, PermissionEffect,
    Problem, Relationship, RelationshipChanges, RelationshipKey, ResourceMove, Scope, Simulation,
    SimulationRequest, SubjectRef,
};

use crate::{
    Caller, Result, Service,
    authority::{Look, Sight, View},
};

const MOST_CHANGES: usize = 100;
/// Of an effect's people, and of its resources.
const MOST_NAMED: usize = 100;

/// What would be written and deleted.
#[derive(Clone, Default)]
struct Delta {
    added: Vec<Relationship>,
    removed: Vec<RelationshipKey>,
}

impl Delta {
    fn keys(&self) -> Vec<RelationshipKey> {
        self.added
            .iter()
            .map(|added| added.key.clone())
            .chain(self.removed.iter().cloned())
            .collect()
    }

    fn at(&self, now: whocan_types::Timestamp) -> Circumstances<'_> {
        Circumstances { added: &self.added, removed: &self.removed, ..Circumstances::at(now) }
    }
}

impl Service {
    async fn make(&self, caller: &Caller, organization: &str, change: Change) -> Result<()> {
        match change {
            Change::Grant { resource, role, subject, expires_at } => {
                let new = NewGrant { resource, role, subject, expires_at, condition: None };
                self.create_grant(caller, organization, new).await.map(drop)
            }
            Change::ChangeGrant { grant, role } => {
                let update = GrantUpdate { role: Some(role), expires_at: None };
                self.update_grant(caller, organization, &grant, update).await.map(drop)
            }
            Change::Revoke { grant } => {
                self.revoke_grant(caller, organization, &grant).await.map(drop)
            }
            Change::AddToGroup { group, member } => self
                .add_group_member(caller, organization, &group, NewGroupMember { member })
                .await
                .map(drop),
            Change::RemoveFromGroup { group, member } => {
                self.remove_group_member(caller, organization, &group, &member).await
            }
            Change::DeleteGroup { group } => self.delete_group(caller, organization, &group).await,
            Change::ChangeRole { person, role } => self
                .update_member(caller, organization, &person, MemberUpdate { role })
                .await
                .map(drop),
            Change::RemoveMember { person } => {
                self.remove_member(caller, organization, &person).await
            }
            Change::Move { resource, parent } => self
                .move_resource(caller, organization, &resource, ResourceMove { parent })
                .await
                .map(drop),
            Change::DeleteResource { resource } => {
                self.delete_resource(caller, organization, &resource).await
            }
        }
    }

    async fn make_each(
        &self,
        caller: &Caller,
        organization: &str,
        changes: Vec<Change>,
    ) -> Result<()> {
        if changes.len() > MOST_CHANGES {
            return Err(Problem::invalid(
                "changes",
                format!("Send at most {MOST_CHANGES} changes at a time."),
            ));
        }
        self.enter(caller, organization).await?;
        for change in changes {
            Box::pin(self.make(caller, organization, change)).await?;
        }
        Ok(())
    }

    /// Makes changes in order, each in a revision of its own. None is made if one would be refused
    /// as things stand.
    pub async fn make_changes(
        &self,
        caller: &Caller,
        organization: &str,
        changes: Vec<Change>,
    ) -> Result<()> {
        self.rehearsing().make_each(caller, organization, changes.clone()).await?;
        self.make_each(caller, organization, changes).await
    }

    /// Who would gain and lose what. Each change is tried as things stand, and their effects are
    /// worked out together. It is for those who may make them, and those who read everywhere.
    pub async fn simulate(
        &self,
        caller: &Caller,
        request: SimulationRequest,
    ) -> Result<Simulation> {
        caller.identified()?;
        let SimulationRequest { write, delete, organization, changes } = request;
        let (rehearsal, stand_in) = (self.rehearsing(), Caller::system("simulation"));
        let actor = if caller.everywhere(Scope::Read) { &stand_in } else { caller };
        let (mut view, names_all) = self
            .foresee(caller, organization.as_deref(), Look::at("what a change would do"))
            .await?;
        match organization {
            Some(_) if !write.is_empty() || !delete.is_empty() => {
                return Err(Problem::invalid(
                    "organization",
                    "Give either `write` and `delete`, or `organization` and `changes`.",
                ));
            }
            Some(organization) => rehearsal.make_each(actor, &organization, changes).await?,
            None if !changes.is_empty() => {
                return Err(Problem::invalid(
                    "organization",
                    "Say which organization the changes are in.",
                ));
            }
            None => drop(
                rehearsal
                    .change_relationships(actor, RelationshipChanges { write, delete })
                    .await?,
            ),
        }
        let mut delta = Delta::default();
        for (key, now) in rehearsal.rehearsed() {
            match now {
                Some(relationship) => delta.added.push(relationship),
                None => delta.removed.push(key),
            }
        }
        view.simulation(delta, names_all).await
    }
}

impl View {
    async fn simulation(&mut self, delta: Delta, names_all: bool) -> Result<Simulation> {
        let (revision, mut found) = self.impact(&delta, HashSet::new()).await?;
        if let Sight::Within(organizations) = self.sight().clone() {
            let touched: HashSet<&str> =
                found.iter().flat_map(|effect| &effect.resources).map(String::as_str).collect();
            let foreign = self.db.not_owned_by(&Vec::from_iter(touched), &organizations).await?;
            if !foreign.is_empty() {
                found = self.impact(&delta, foreign.into_iter().collect()).await?.1;
            }
        }
        found.sort_by_key(|effect| effect.direction == whocan_backend::Direction::Gain);
        let first = |all: &[String]| -> Vec<SubjectRef> {
            let named = all
                .iter()
                .filter_map(|text| text.parse::<SubjectRef>().ok())
                .filter(|it| names_all && !it.is_wildcard());
            named.take(MOST_NAMED).collect()
        };
        let named: HashSet<_> = found
            .iter()
            .flat_map(|it| [first(&it.subjects), first(&it.resources)])
            .flatten()
            .collect();
        let (mut named, schema) = (Vec::from_iter(named), self.schema.clone());
        if !self.sight().covers(None) {
            let ids = Vec::from_iter(named.iter().filter_map(|it| schema.person_id(it)));
            let known = self.acquainted(&ids).await?;
            named.retain(|it| schema.person_id(it).is_none_or(|id| known.contains_key(id)));
        }
        let names = self.names(&named).await?;
        let named = HashSet::<_>::from_iter(named);
        let present = |effect: &whocan_backend::Effect| {
            let everyone = effect.subjects.iter().any(|subject| subject.ends_with(":*"));
            let [people, resources] = [&effect.subjects, &effect.resources].map(|all| {
                first(all).iter().filter(|it| named.contains(it)).map(|it| names.of(it)).collect()
            });
            PermissionEffect {
                direction: if effect.direction == whocan_backend::Direction::Gain {
                    Direction::Gain
                } else {
                    Direction::Loss
                },
                type_name: effect.type_name.clone(),
                permission: self.schema.labelled(&effect.type_name, &effect.permission),
                everyone,
                people_count: effect.subjects.len() as u64 - u64::from(everyone),
                people,
                resource_count: effect.resources.len() as u64,
                resources,
            }
        };
        let effects: Vec<PermissionEffect> = found.iter().map(present).collect();
        let summaries = summaries::summarize(&self.schema, &found, &effects);
        let kept = if names_all { self.kept(delta, revision).await? } else { Vec::new() };
        Ok(Simulation { revision, effects, summaries, kept })
    }

    async fn impact(
        &self,
        delta: &Delta,
        ignored: HashSet<String>,
    ) -> Result<(u64, Vec<whocan_backend::Effect>)> {
        let (schema, own, now) = (self.schema.clone(), delta.clone(), self.now);
        let work = move |engine: &Engine| {
            let bindings = &schema.bindings;
            if bindings.of_type(&bindings.person).is_none() {
                return Ok(Vec::new());
            }
            // Being in a group, or having a role in the organization, is the change and not its effect.
            let asked = bindings
                .types
                .iter()
                .filter(|it| it.name != bindings.person && !bindings.is_group(&it.name));
            let each = asked.flat_map(|it| {
                it.permissions.iter().map(|permission| (it.name.clone(), permission.name.clone()))
            });
            let permissions: Vec<_> = each
                .filter(|(type_name, name)| schema.organization_role(type_name, name).is_none())
                .collect();
            let question = ImpactQuestion {
                subject_type: &bindings.person,
                permissions: &permissions,
                ignored: &ignored,
            };
            engine.impact(&question, &own.at(now)).map_err(refused)
        };
        let found = self.backend.evaluate(Need::Around(delta.keys()), work).await?;
        Ok((found.revision, found.answer))
    }
}
