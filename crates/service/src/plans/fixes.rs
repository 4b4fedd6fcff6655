//! The smallest changes that would allow a check that is denied.

use whocan_backend::{
    Circumstances, Engine, Need, Obstacle, Schema, Source, Through, Trace, Verdict,
};
use whocan_store::ObjectKind;
use whocan_types::{CheckRequest, ObjectRef, OrganizationRole, Plan, RelationshipKey, Timestamp};

use super::{Move, overlay};
use crate::{Result, authority::View};

const MOST_FIXES: usize = 5;
const MOST_MOVES: usize = 3;
/// Of each kind: roles here, roles further up, groups.
const MOST_CANDIDATES: usize = 24;
const MOST_TRIALS: usize = 5_000;

/// The moves worth trying, from the least privilege to the most: lifting a block, a role on the
/// resource, a role on what contains it, a group, and a role in the organization.
fn candidates(
    schema: &Schema,
    check: &CheckRequest,
    trace: &Trace,
    sources: &[Source],
) -> Vec<Move> {
    let give = |object: &ObjectRef, relation: &str| {
        RelationshipKey::new(object.clone(), relation, check.subject.clone())
    };
    let weight = |key: &RelationshipKey| {
        schema
            .role(key.resource.type_name(), &key.relation)
            .map_or(0, |role| role.permissions.len())
    };
    let roles = schema.roles(check.resource.type_name()).iter();
    let mut here: Vec<_> = roles.rev().map(|role| give(&check.resource, &role.name)).collect();
    here.sort_by_key(weight);
    let mut elsewhere: Vec<_> = sources
        .iter()
        .filter(|source| !source.subtracts)
        .map(|source| give(&source.object, &source.relation))
        .collect();
    elsewhere.sort_by_cached_key(|key| {
        let type_name = key.resource.type_name();
        (
            schema.organization_role(type_name, &key.relation),
            weight(key),
            sources.iter().position(|it| it.object == key.resource),
        )
    });
    let of_kind = |kind| {
        elsewhere
            .iter()
            .filter(move |key| schema.kind_of(key.resource.type_name()) == Some(kind))
            .take(MOST_CANDIDATES)
    };
    let further = [ObjectKind::Resource, ObjectKind::Group, ObjectKind::Organization]
        .into_iter()
        .flat_map(of_kind)
        .cloned();
    let writes = here.into_iter().take(MOST_CANDIDATES).chain(further).filter(|key| {
        let is_owner = schema.organization_role(key.resource.type_name(), &key.relation)
            == Some(OrganizationRole::Owner);
        !schema.is_block(key) && !is_owner && schema.model.validate(&key.clone().into()).is_ok()
    });
    let blocks = trace.obstacles.iter().filter_map(|obstacle| match obstacle {
        // The subject's own end of it, so that nobody else is unblocked.
        Obstacle::Blocked { chain } => chain.first().filter(|own| own.key.subject == check.subject),
        _ => None,
    });
    let mut moves: Vec<Move> = Vec::new();
    for step in blocks.map(|own| Move::Delete(own.key.clone())).chain(writes.map(Move::Write)) {
        if !moves.contains(&step) {
            moves.push(step);
        }
    }
    moves
}

/// The shortest combinations that work, one for each set of objects that they change.
fn search(engine: &Engine, check: &CheckRequest, moves: &[Move], now: Timestamp) -> Vec<Vec<Move>> {
    let works = |chosen: &[&Move]| {
        let (mut added, removed) = overlay(chosen.iter().copied());
        added.extend(check.contextual_relationships.iter().cloned());
        let then =
            Circumstances { context: Some(&check.context), added: &added, removed: &removed, now };
        engine.check(&check.subject, &check.permission, &check.resource, &then)
            == Ok(Verdict::Allowed)
    };
    let places = |chosen: &[&Move]| {
        chosen.iter().map(|step| step.key().resource.clone()).collect::<Vec<_>>()
    };
    let (mut found, mut combinations): (Vec<Vec<&Move>>, _) = (Vec::new(), vec![(0, Vec::new())]);
    for _ in 0..MOST_MOVES {
        let longer = combinations.iter().flat_map(|(from, chosen): &(usize, Vec<&Move>)| {
            moves
                .iter()
                .enumerate()
                .skip(*from)
                .map(move |(index, next)| (index + 1, [chosen.as_slice(), &[next]].concat()))
        });
        combinations = longer.take(MOST_TRIALS).collect();
        for (_, chosen) in &combinations {
            if found.len() < MOST_FIXES
                && found.iter().all(|known| places(known) != places(chosen))
                && works(chosen)
            {
                found.push(chosen.clone());
            }
        }
        if !found.is_empty() {
            break;
        }
    }
    found.into_iter().map(|chosen| chosen.into_iter().cloned().collect()).collect()
}

impl View {
    /// The fixes of each check, which all have one subject and resource. A caller who does not
    /// read the organization hears only of those on the resource itself.
    pub(crate) async fn fixes(
        &mut self,
        traced: &[(&CheckRequest, &Trace)],
        reads_around: bool,
    ) -> Result<Vec<Vec<Plan>>> {
        let is_fixable = |trace: &Trace| trace.verdict == Verdict::Denied;
        let first =
            traced.iter().find(|(check, trace)| is_fixable(trace) && !check.subject.is_wildcard());
        let Some((first, _)) = first.filter(|_| self.backend.past().is_none()) else {
            return Ok(vec![Vec::new(); traced.len()]);
        };
        let sources = self
            .backend
            .sources(first.resource.clone(), Through::ArrowsAndUsersets, self.now)
            .await?;
        let each = traced.iter().map(|(check, trace)| {
            if is_fixable(trace) {
                candidates(&self.schema, check, trace, &sources)
            } else {
                Vec::new()
            }
        });
        let mut each: Vec<Vec<Move>> = each.collect();
        let (mut allowed, organization) =
            (each.concat(), self.db.object(&first.resource).await?.and_then(|it| it.organization));
        allowed.retain(|step| reads_around || step.key().resource == first.resource);
        self.keep_makeable(&mut allowed, organization.as_deref()).await?;
        if let Some((organization, person)) =
            organization.as_deref().zip(self.schema.person_id(&first.subject))
        {
            // A new role in the organization replaces the present one, so it must be a stronger one.
            let present = self.db.member(organization, person).await?.map(|member| member.role);
            allowed.retain(|step| match step.change(&self.schema) {
                Some(whocan_types::Change::ChangeRole { role, .. }) => {
                    present.is_some_and(|present| present < role)
                }
                _ => true,
            });
        }
        each.iter_mut().for_each(|moves| moves.retain(|step| allowed.contains(step)));

        let (checks, now): (Vec<_>, _) =
            (traced.iter().map(|(check, _)| (*check).clone()).collect(), self.now);
        let need = Need::of_checks(&checks);
        let work = move |engine: &Engine| {
            Ok(checks
                .iter()
                .zip(each)
                .map(|(check, moves)| search(engine, check, &moves, now))
                .collect())
        };
        let found: Vec<Vec<Vec<Move>>> = self.backend.evaluate(need, work).await?.answer;
        let mut plans = self.present_plans(found.concat()).await?.into_iter();
        Ok(found.iter().map(|own| plans.by_ref().take(own.len()).collect()).collect())
    }
}
