//! What happens with time: expiry, and the record of keys' use.

use std::{sync::Arc, time::Duration};

use serde_json::json;
use whocan_store::{InvitationRecord, NewEvent};
use whocan_types::InvitationStatus;

use crate::{Caller, Result, Service, authority::Look, names::sides};

const PAUSE: Duration = Duration::from_secs(1);
/// In one change, so that a mass expiry does not hold up other writes.
const BATCH: u64 = 200;

impl Service {
    /// Does the chores, and keeps the backends up to date, for as long as it is polled.
    pub async fn run_chores(self) {
        let clock = self.clone();
        let delivering =
            self.backends_in_use().run(Arc::new(self.clone()), Arc::new(move || clock.now()));
        tokio::join!(delivering, self.repeat_chores());
    }

    async fn repeat_chores(&self) {
        loop {
            if let Err(problem) = self.do_chores().await {
                tracing::warn!(%problem, "the chores will be tried again");
            }
            drop(tokio::time::timeout(PAUSE, self.backends_in_use().expiry_due()).await);
        }
    }

    /// Checks the clock, clears away what has expired, notes which keys were used, and lets the
    /// backend catch up.
    ///
    /// No decision waits for this: what has expired counts for nothing from its own moment on.
    pub async fn do_chores(&self) -> Result<()> {
        self.checkpoint().await?;
        self.record_rollback().await?;
        if !self.check_clock().await? {
            return Ok(());
        }
        while self.sweep().await? {}
        self.record_key_uses().await?;
        self.unfinished_lists().tidy();
        self.forget_history().await?;
        self.backends_in_use().warm(self.now()).await
    }

    /// Returns whether there was anything to do.
    pub(crate) async fn sweep(&self) -> Result<bool> {
        let sweeper = Caller::system("expiry");
        let mut view = self.oversee(&sweeper, Look::at("what has expired")).await?;
        if view.db.expired_relationships(view.now, 1).await?.is_empty()
            && view.db.overdue_invitations(view.now, 1).await?.is_empty()
            && view.db.ended_lifetimes(view.now, 1).await?.is_empty()
        {
            return Ok(false);
        }
        let mut edit = self.operate(&sweeper).await?;
        let expired = edit.db.expired_relationships(edit.now, BATCH).await?;
        let keys: Vec<_> = expired.iter().map(|relationship| relationship.key.clone()).collect();
        let names = edit.names(&sides(&keys)).await?;
        edit.relate(Vec::new(), &keys).await?;
        for relationship in expired {
            let key = &relationship.key;
            let (subject, resource) = (names.of(&key.subject), names.of_object(&key.resource));
            let subject = names.as_seen_from(subject, resource.organization.as_deref());
            let role = edit.schema.labelled(key.resource.type_name(), &key.relation).label;
            let summary = format!(
                "ended the role {role} of {} on {}, which had expired",
                subject.name, resource.name
            );
            let event = NewEvent::new(resource.organization.as_deref(), "grant.expired", summary)
                .target(&key.resource)
                .subject(&subject.reference)
                .before(json!({ "role": key.relation, "expires_at": relationship.expires_at }));
            edit.db.audit(event).await?;
        }
        for invitation in edit.db.overdue_invitations(edit.now, BATCH).await? {
            let summary =
                format!("ended the invitation of {}, which had expired", invitation.email);
            let ended = InvitationRecord {
                status: InvitationStatus::Expired,
                mail_due_at: None,
                ..invitation
            };
            edit.record_invitation(&ended, "invitation.expired", summary).await?;
        }
        for resource in edit.db.ended_lifetimes(edit.now, BATCH).await? {
            edit.reap(&resource).await?;
        }
        edit.commit().await?;
        Ok(true)
    }
}
