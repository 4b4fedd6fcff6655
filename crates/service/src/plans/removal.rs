//! Everything that it takes to end one person's access to a resource.

use whocan_backend::{Circumstances, Engine, Need, Verdict, evaluation::refused};
use whocan_types::{AccessRemoval, CheckRequest, ObjectRef, RelationshipKey, SubjectRef};

use super::{Move, overlay};
use crate::{
    Caller, Result, Service,
    authority::{Look, View},
    input,
};

/// Each round cuts every path that is shown, so more are needed only past that cap.
const MOST_ROUNDS: usize = 20;

impl Service {
    /// Takes the person's own end of each path: a grant, or their place in a group. What comes
    /// from the organization or is public takes a block, where the model has one.
    pub async fn access_removal(
        &self,
        caller: &Caller,
        organization: &str,
        resource: &ObjectRef,
        person: &str,
    ) -> Result<AccessRemoval> {
        let look = Look::at("who has access to {}").of(resource.clone());
        let (mut view, _) = self.read(caller, organization, look).await?;
        view.object_in(organization, resource).await?;
        let subject: SubjectRef =
            input::object("person", &view.schema.bindings.person, person)?.into();
        let checks =
            view.every_permission(&CheckRequest::new(subject.clone(), "", resource.clone()));
        let mut moves: Vec<Move> = Vec::new();
        for _ in 0..MOST_ROUNDS {
            let traces =
                view.backend.trace(checks.clone(), overlay(&moves).1, view.now).await?.answer;
            let chains = traces.iter().flat_map(|trace| &trace.paths).flat_map(|path| &path.chains);
            let mut own: Vec<_> = chains
                .filter_map(|chain| chain.first())
                .map(|own| &own.key)
                .filter(|key| key.subject == subject)
                .collect();
            own.sort();
            own.dedup();
            let mut cuts = own.into_iter().map(|key| Move::Delete(key.clone())).collect();
            view.keep_makeable(&mut cuts, Some(organization)).await?;
            if cuts.is_empty() {
                break;
            }
            moves.extend(cuts);
        }
        let schema = view.schema.clone();
        let mut remaining = view.allowed_after(&checks, &moves).await?;
        for role in schema.roles(resource.type_name()) {
            let block = RelationshipKey::new(resource.clone(), &role.name, subject.clone());
            if role.is_block
                && !remaining.is_empty()
                && schema.model.validate(&block.clone().into()).is_ok()
            {
                // First, as a guest who has lost their last grant can no longer be blocked.
                let with_it = [&[Move::Write(block)], moves.as_slice()].concat();
                let left = view.allowed_after(&checks, &with_it).await?;
                if left.len() < remaining.len() {
                    (moves, remaining) = (with_it, left);
                }
            }
        }
        Ok(AccessRemoval {
            plan: view.present_plans(vec![moves]).await?.pop().unwrap_or_default(),
            remaining: remaining
                .iter()
                .map(|name| schema.labelled(resource.type_name(), name))
                .collect(),
        })
    }
}

impl View {
    /// The permissions that would not be denied.
    async fn allowed_after(&self, checks: &[CheckRequest], moves: &[Move]) -> Result<Vec<String>> {
        let (need, checks, (added, removed), now) =
            (Need::of_checks(checks), checks.to_vec(), overlay(moves), self.now);
        let work = move |engine: &Engine| {
            let (then, mut left) = (
                Circumstances { added: &added, removed: &removed, ..Circumstances::at(now) },
                Vec::new(),
            );
            for check in checks {
                let verdict = engine
                    .check(&check.subject, &check.permission, &check.resource, &then)
                    .map_err(refused)?;
                left.extend((verdict != Verdict::Denied).then_some(check.permission));
            }
            Ok(left)
        };
        Ok(self.backend.evaluate(need, work).await?.answer)
    }
}
