//! What a revoke takes, and what it leaves through a group or a parent.

use whocan_backend::Verdict;
use whocan_store::GrantRecord;
use whocan_types::{CheckRequest, ExplainedPath, Relationship, RemainingAccess};

use super::{grant_key, granted_role};
use crate::{
    Caller, Result, Service,
    authority::{Reads, View, not_found},
};

const MAX_PATHS: usize = 10;

impl Service {
    /// What would be left without a grant.
    pub async fn remaining_access(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<RemainingAccess> {
        caller.identified()?;
        let key = grant_key(id)?;
        let (mut view, _) = self.review(caller, organization, &key.resource).await?;
        let record = view.grant_record(&key).await?;
        view.remaining(record, true).await
    }

    /// What is left now that a grant has ended.
    pub async fn access_after_revoke(
        &self,
        caller: &Caller,
        organization: &str,
        id: &str,
    ) -> Result<RemainingAccess> {
        caller.identified()?;
        let key = grant_key(id)?;
        let (mut view, _) = self.review(caller, organization, &key.resource).await?;
        let found =
            view.db.ended_grant(&key).await?.filter(|_| granted_role(&view.schema, &key).is_some());
        view.remaining(found.ok_or_else(|| not_found("revoked grant", &id))?, false).await
    }
}

impl<D: Reads> View<D> {
    /// Compares the subject's permissions with and without a grant, which may be gone already.
    ///
    /// A comparison that cannot be made gives empty lists: it must never hold up a revoke.
    pub(super) async fn remaining(
        &mut self,
        record: GrantRecord,
        is_stored: bool,
    ) -> Result<RemainingAccess> {
        let (schema, relationship) = (self.schema.clone(), record.relationship.clone());
        let key = &relationship.key;
        let role = granted_role(&schema, key).filter(|role| !role.is_block);
        let check = |permission: &String| {
            CheckRequest::new(key.subject.clone(), permission, key.resource.clone())
        };
        let checks: Vec<_> =
            role.into_iter().flat_map(|role| &role.permissions).map(check).collect();

        let restored = Relationship { expires_at: None, ..relationship.clone() };
        let contextual_relationships = if is_stored { Vec::new() } else { vec![restored] };
        let with_it = checks.iter().map(|check| CheckRequest {
            contextual_relationships: contextual_relationships.clone(),
            ..check.clone()
        });
        let with_it =
            self.backend.trace(with_it.collect(), Vec::new(), self.now).await.map(|at| at.answer);
        let hidden = if is_stored { vec![key.clone()] } else { Vec::new() };
        let without_it =
            self.backend.trace(checks.clone(), hidden, self.now).await.map(|at| at.answer);

        let (mut loses, mut keeps, mut kept) = (Vec::new(), Vec::new(), Vec::new());
        let outcomes = with_it.unwrap_or_default().into_iter().zip(without_it.unwrap_or_default());
        for (check, (before, after)) in checks.into_iter().zip(outcomes) {
            let permission = schema.labelled(key.resource.type_name(), &check.permission);
            if after.verdict == Verdict::Allowed {
                keeps.push(permission);
                kept.push(crate::explanations::Told::new(check, after));
            } else if before.verdict != Verdict::Denied {
                loses.push(permission);
            }
        }

        let (mut paths, revision) = (Vec::<ExplainedPath>::new(), self.revision().await?);
        for path in self
            .narrate(kept, revision, &Default::default())
            .await?
            .into_iter()
            .flat_map(|explanation| explanation.paths)
        {
            if paths.len() < MAX_PATHS
                && paths.iter().all(|shown| shown.relationships != path.relationships)
            {
                paths.push(path);
            }
        }
        Ok(RemainingAccess { grant: self.present_grant(record).await?, loses, keeps, paths })
    }
}
