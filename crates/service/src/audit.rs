//! Reading the audit log.

use whocan_types::{AuditEvent, AuditFilter, ListQuery, Page};

use crate::{Caller, Result, Service, authority::Look, input};

impl Service {
    /// An organization's log or, with none, the deployment's. Newest first.
    pub async fn audit_events(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        query: &ListQuery,
    ) -> Result<Page<AuditEvent>> {
        self.filtered_audit_events(caller, organization, &AuditFilter::default(), query).await
    }

    pub async fn filtered_audit_events(
        &self,
        caller: &Caller,
        organization: Option<&str>,
        filter: &AuditFilter,
        query: &ListQuery,
    ) -> Result<Page<AuditEvent>> {
        let look = Look::at("the audit log");
        let mut view = match organization {
            Some(organization) => self.read(caller, organization, look).await?.0,
            None => self.oversee(caller, look).await?,
        };
        Ok(view
            .db
            .audit_events(
                organization,
                filter,
                &view.schema.bindings.person,
                &input::window(query)?,
            )
            .await?)
    }
}
